"""The mapping of health reports, and trying it on a sample."""

from typing import Any
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from arraycenter.output.shape import Column, Table
from arraycenter.web.forms import refusals_on
from arraycenter.web.permissions import actor_of, requires
from monitoring.formats.messages import pack
from monitoring.formats.report import Entry
from monitoring.formats.report_fields import built_in, key
from monitoring.health_reports import conversion
from monitoring.health_reports.forms import FIELD, SampleForm
from monitoring.models import ReportField

# The session keeps the sample, so that it is tried again after each change to the mapping.
_SAMPLE = "health-report-sample"


@requires("read", to_change="operate")
def page(request: HttpRequest) -> HttpResponse:
    last_sample = request.session.get(_SAMPLE)
    form = SampleForm(request.POST or ({"sample": last_sample} if last_sample else None))
    stored_fields, trials = {field.key: field for field in ReportField.objects.all()}, []
    if form.is_valid():
        sample = request.session[_SAMPLE] = form.cleaned_data["sample"]
        with refusals_on(form):
            trials = conversion.attempt(sample) if sample else []
    editable = actor_of(request).may("operate")
    context = {
        "form": form,
        "trials": [(trial, _lines(trial.report.entries, stored_fields)) for trial in trials[:10]],
        "own": Table.from_records(
            stored_fields.values(),
            Column(
                "name", link=(lambda f: reverse("report-field", args=[f.pk])) if editable else None
            ),
            Column("role", "Holds"),
            Column("metric"),
            Column("unit"),
            Column("scale", kind="number"),
            Column("states", kind="prose"),
            empty="None yet. The built-in names below apply.",
        ),
        "built_in": Table.from_records(
            built_in(),
            Column("role", "Holds", source=lambda same: same[0].role),
            Column("metric", source=lambda same: same[0].metric),
            Column("unit", source=lambda same: same[0].unit),
            Column("names", kind="prose", source=lambda same: ", ".join(f.name for f in same)),
            Column("states", kind="prose", source=lambda same: same[0].states),
        ),
    }
    return render(request, "health_reports/mapping.html", context)


@requires("operate")
def edit(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    return FIELD.respond(request, pk)


def _lines(entries: list[Entry], stored_fields: dict[str, ReportField]) -> Table:
    def link(entry: Entry) -> str:
        if entry.match and (stored := stored_fields.get(key(entry.match.field.name))):
            return reverse("report-field", args=[stored.pk])
        given: dict[str, Any] = entry.match.field._asdict() if entry.match else {"name": entry.name}
        return f"{reverse('new-report-field')}?{urlencode(given)}"

    return Table.from_records(
        entries,
        Column("line", source="line.text"),
        Column("meaning", "Read as", source=_meaning),
        Column("mapping", source=lambda e: e.name and ("Edit" if e.match else "Map"), link=link),
    )


def _meaning(entry: Entry) -> str:
    if entry.readings:
        return ", ".join(
            f"{metric} = {pack(value)[1] or format(value, '.12g')} {unit}".strip()
            for metric, (value, unit) in entry.readings.items()
        )
    if entry.used:
        return ReportField.Role(entry.role).label.lower() if entry.role else "nothing"
    return "log text: its value can't be read" if entry.role == "reading" else "log text"
