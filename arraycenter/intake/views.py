from dataclasses import replace
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from arraycenter import extensions
from arraycenter.errors import FieldRefusal
from arraycenter.intake import staging
from arraycenter.intake.api import kind_named
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import Outcome, ingest
from arraycenter.models import Import
from arraycenter.output.shape import Column, Table
from arraycenter.web.forms import refusals_on
from arraycenter.web.gate import actor_of, requires
from arraycenter.web.listing import paginate

SHOWN_PROBLEMS = 2000


class UploadForm(forms.Form):
    file = forms.FileField(required=False, max_length=255)
    ticket = forms.CharField(required=False, max_length=32, widget=forms.HiddenInput)
    name = forms.CharField(required=False, max_length=255, widget=forms.HiddenInput)
    timezone = forms.CharField(
        label="Time zone",
        required=False,
        max_length=64,
        help_text="Of times that name none. Empty for UTC.",
    )
    date_order = forms.ChoiceField(
        required=False,
        choices=[("", "As the file shows"), ("day", "Day first"), ("month", "Month first")],
        help_text="For dates such as 03/04/1973.",
    )
    station = forms.CharField(
        required=False, max_length=20, help_text="NET.STA, for rows that name none."
    )
    encoding = forms.CharField(
        required=False, max_length=30, help_text="Such as cp1250, if the text isn't Unicode."
    )


@requires("read")
def imports(request: HttpRequest) -> HttpResponse:
    page = paginate(request, Import.objects.all())
    table = Table.of(
        page,
        Column("time", "Received", "time"),
        Column("name", "File", link="get_absolute_url"),
        Column("kind"),
        Column("actor", "By"),
        Column("summary", "Result", "prose", source=lambda item: item.outcome.get("summary")),
        empty="No file has come in yet. Begin with the inventory.",
    )
    kinds = extensions.load_all("kinds").values()
    return render(request, "intake/imports.html", {"kinds": kinds, "table": table, "page": page})


@requires("operate")
def upload(request: HttpRequest, kind: str) -> HttpResponse:
    chosen = kind_named(kind)
    form = UploadForm(request.POST.copy(), request.FILES) if request.POST else UploadForm()
    context: dict[str, Any] = {"kind": chosen, "form": form, "limit": settings.MAX_FILE_BYTES}
    if form.is_valid():
        with refusals_on(form):
            content = _content(form)
            step = request.POST.get("step", "")
            options = replace(
                Options.pick(form.cleaned_data),
                dry_run=step not in ("commit", "commit-good"),
                skip_invalid=step != "commit",
            )
            outcome = ingest(chosen, form.data["name"], content, actor_of(request), options)
            if outcome.source and not (outcome.dry_run or outcome.refused):
                messages.success(request, f"{outcome.name}: {outcome.summary}")
                return redirect(outcome.source)
            context |= {"outcome": outcome, **_preview(outcome)}
    return render(request, "intake/upload.html", context)


def _content(form: UploadForm) -> bytes:
    """The file just sent, which is then held for the next step, or the one being held."""
    sent = form.cleaned_data["file"]
    if not sent and not form.cleaned_data["ticket"]:
        raise FieldRefusal("file", "Choose a file.")
    if not sent:
        return staging.get(form.cleaned_data["ticket"])
    content: bytes = sent.read(settings.MAX_FILE_BYTES + 1)
    form.data.update({"ticket": staging.put(content), "name": sent.name})  # type: ignore[attr-defined]
    return content


def _problems(rows: list[dict[str, Any]]) -> Table:
    columns = (
        Column("line", rows[0].get("place", "line").capitalize() if rows else "", "code"),
        Column("column"),
        Column("cause", kind="prose"),
    )
    note = f"The first {SHOWN_PROBLEMS:,} of {len(rows):,}." if len(rows) > SHOWN_PROBLEMS else ""
    return Table("problems", "Problems", columns, rows[:SHOWN_PROBLEMS], note=note)


def _preview(outcome: Outcome) -> dict[str, Table]:
    rows = [{"#": row.line, **row.values} for row in outcome.first_rows]
    names = dict.fromkeys(
        name for row in rows for name, value in row.items() if not isinstance(value, list | None)
    )
    columns = tuple(Column(name, "Line" if name == "#" else name, "code") for name in names)
    return {
        "sample": Table("sample", "As read", columns, rows),
        "problems": _problems(outcome.as_json()["errors"]),
    }


@requires("read")
def template(request: HttpRequest, kind: str) -> HttpResponse:
    headers = {"Content-Disposition": f'attachment; filename="{kind_named(kind).name}.csv"'}
    return HttpResponse(kind_named(kind).template(), "text/csv; charset=utf-8", headers=headers)


@requires("read")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    item = get_object_or_404(Import, pk=pk)
    problems = _problems(item.outcome.get("errors", []))
    return render(request, "intake/import.html", {"item": item, "problems": problems})


@requires("operate")
def original(request: HttpRequest, pk: int) -> HttpResponseBase:
    item = get_object_or_404(Import, pk=pk)
    if not item.path.exists():
        raise Http404("The original is not in this host's data folder.")
    return FileResponse(
        item.path.open("rb"),
        as_attachment=True,
        filename=item.name,
        content_type="application/octet-stream",
    )
