"""The one way to filter, sort, page and export a list of records."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from arraycenter.errors import Refusal
from arraycenter.intake.columns import slug
from arraycenter.output import spreadsheets
from arraycenter.output.shape import Column, Table
from arraycenter.web.filters import Filters

PAGE_ROWS = 50
MAX_EXPORT_ROWS = 200_000
EXPORTS = ("csv", "xlsx")


def paginate(request: HttpRequest, rows: QuerySet[Any] | Sequence[Any]) -> Page[Any]:
    return Paginator(rows, PAGE_ROWS).get_page(request.GET.get("page"))


def download(content: bytes, media_type: str, name: str) -> HttpResponse:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return HttpResponse(content, media_type, headers=headers)


def check_export(rows: int) -> None:
    if rows > MAX_EXPORT_ROWS:
        raise Refusal(f"An export holds up to {MAX_EXPORT_ROWS:,} rows. Narrow the filters.")


def export(table: Table, form: str | None, name: str) -> HttpResponse:
    if form == "csv":
        return download(spreadsheets.as_csv([table]), spreadsheets.CSV_TYPE, f"{name}.csv")
    return download(spreadsheets.as_xlsx([table]), spreadsheets.XLSX_TYPE, f"{name}.xlsx")


@dataclass(frozen=True)
class Listing:
    """A list page that filters, sorts, pages and exports records.

    A template that extends listing.html adds the page's own buttons and words.

    `imports` names the kind of file that feeds the list. `tabs` is only for a set of tabs that is
    under no entry of the menu, since the base page draws the others.
    """

    title: str
    filters: type[Filters]
    columns: Sequence[Column]
    empty: str
    template: str = "listing.html"
    tabs: str = ""
    imports: str = ""
    # The name of an export's file, where it isn't made from the title.
    key: str = ""

    def table(
        self,
        records: Any,
        *,
        only: Sequence[str] = (),
        without: Sequence[str] = (),
        empty: str = "",
    ) -> Table:
        columns = [c for c in self.columns if c.key not in without and (c.key in only or not only)]
        return Table.from_records(
            records,
            *columns,
            key=self.key or slug(self.title),
            title=self.title,
            empty=empty or self.empty,
        )

    def respond(
        self,
        request: HttpRequest,
        records: QuerySet[Any],
        *,
        without: Sequence[str] = (),
        **context: Any,
    ) -> HttpResponse:
        filters = self.filters.of_page(request, records)
        rows = self._sorted(filters.qs if filters.is_valid() else records.none(), request)
        if (form := request.GET.get("format")) in EXPORTS and filters.is_valid():
            return self._export(rows, form)
        page = paginate(request, rows)
        narrowed = any(request.GET.get(name) for name in filters.filters)
        table = self.table(
            page, without=without, empty="Nothing matches these filters." if narrowed else ""
        )
        context |= {"title": self.title, "form": filters.form, "narrowed": narrowed}
        context |= {"tab_set": self.tabs, "imports": self.imports}
        return render(request, self.template, context | {"table": table, "page": page})

    def _sorted(self, rows: QuerySet[Any], request: HttpRequest) -> QuerySet[Any]:
        asked = request.GET.get("sort", "")
        for column in self.columns:
            if column.sort and column.key == asked.removeprefix("-"):
                order = F(column.sort).desc if asked.startswith("-") else F(column.sort).asc
                return rows.order_by(order(nulls_last=True), "pk")
        return rows

    def _export(self, rows: QuerySet[Any], form: str) -> HttpResponse:
        check_export(rows.count())
        table = self.table(rows, without=[c.key for c in self.columns if c.kind == "button"])
        return export(table, form, table.key)
