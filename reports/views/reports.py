"""The pages that list, build and show reports."""

from dataclasses import replace
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from arraycenter.errors import Refusal
from arraycenter.output.shape import Table
from arraycenter.site_url import absolute
from arraycenter.web import time_picker
from arraycenter.web.optional_parts import usage_of
from arraycenter.web.permissions import actor_of, requires
from reports import background_reports, catalogue, document, formats, report_settings, serialization
from reports.catalogue import ScopedReport
from reports.forms import SwitchesForm, scope_choices

FIRST_ROWS = 25
ALL_ROWS = 5000


@requires("read")
def index(request: HttpRequest) -> HttpResponse:
    return render(request, "reports/index.html", {"kinds": catalogue.kinds(), **_feed()})


@requires("read")
def report(request: HttpRequest, kind: str) -> HttpResponse:
    if kind not in catalogue.kinds():
        raise Http404("There is no such report.")
    query = request.GET
    form, table = query.get("format", ""), query.get("table", "")
    context = _frame(request, kind, query.dict())
    try:
        edges = time_picker.edges(query)
        period = catalogue.period_of(kind, edges.get("from"), edges.get("to"))
        scope = catalogue.scope_of(query.get("network"), query.get("group"))
        if (form and formats.named(form).suffix == "pdf") or catalogue.is_long(period, scope):
            actor = actor_of(request)
            return redirect(
                background_reports.start(kind, period, scope, actor, "prepared-report", form, table)
            )
        return show(
            request, catalogue.build_for(kind, period, scope), "reports/report.html", context
        )
    except Refusal as error:
        return render(request, "reports/report.html", context | {"error": error}, status=400)


@requires("read")
def prepared(request: HttpRequest, pk: int) -> HttpResponse:
    copy = background_reports.prepared_report(pk)
    built = serialization.thaw(copy.content)
    ready = request.GET.get("ready")
    context = _frame(request, built.kind, built.period.query | built.scope.query)
    context |= {"copy": copy, "ready": ready if ready in formats.FORMATS else None}
    return show(request, built, "reports/report.html", context, copy.pdf)


def show(
    request: HttpRequest,
    built: ScopedReport,
    template: str,
    context: dict[str, Any],
    pdf: bytes | memoryview | None = None,
) -> HttpResponse:
    """Return a report as a page or, if the address names a format, as a download."""
    table = request.GET.get("table")
    built = formats.only(built, table)
    if form := request.GET.get("format"):
        return formats.respond(built, form, pdf)
    names = [name for name in formats.FORMATS if name != "pdf"]
    if document.suits(built):
        context |= document.context(built, linked=True)
        names += ["pdf"] * document.can_make_pdf()
    sections = _sections(built, ALL_ROWS if table else FIRST_ROWS)
    return render(
        request, template, context | {"report": built, "sections": sections, "formats": names}
    )


def _frame(request: HttpRequest, kind: str, asked: dict[str, Any]) -> dict[str, Any]:
    kinds = catalogue.kinds()
    scope = {name: asked[name] for name in ("network", "group") if asked.get(name)}
    period = {name: asked[name] for name in ("from", "to") if asked.get(name)}
    return {
        "kind": kind,
        "title": kinds[kind].title,
        "tabs": [
            (other.title, reverse("report", args=[name], query=period | scope), name == kind)
            for name, other in kinds.items()
            if name not in usage_of(request).unused_kinds
        ],
        "asked": asked,
        "scopes": [(name, values, asked.get(name)) for name, values in scope_choices().items()],
        **(_feed() if kind == "untrusted" else {}),
    }


def _feed() -> dict[str, Any]:
    feeds = [absolute(reverse("feed", args=[form])) for form in ("csv", "json")]
    return {"feeds": feeds, "public": report_settings.feed_is_public()}


def _sections(built: ScopedReport, limit: int) -> list[tuple[Table, int]]:
    """Return each table as a page shows it, with its full number of rows.

    A table marked `single` is left out where the headlines already give its figures.
    """
    sections = []
    for table in built.tables:
        rows = table.rows
        if key := table.worst_first:
            rows = sorted(rows, key=lambda row: (row[key] is None, row[key] or 0))
        if not (table.single and built.headlines):
            # Cutting off a handful of rows saves nothing.
            shown = rows if len(rows) <= 2 * limit else rows[:limit]
            sections.append((replace(table, rows=shown), len(rows)))
    return sections


@requires("administer")
def settings(request: HttpRequest) -> HttpResponse:
    form = SwitchesForm(request.POST or None, initial=report_settings.current())
    if form.is_valid():
        report_settings.choose(form.cleaned_data, actor_of(request))
        messages.success(request, "The settings are saved.")
        return redirect("reports")
    return render(request, "form.html", {"title": "Report settings", "form": form})
