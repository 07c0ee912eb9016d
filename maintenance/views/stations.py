"""The tabs on a station's page, the trip sheet and the labels."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from arraycenter import database, times
from arraycenter.errors import Refusal
from arraycenter.output.shape import Column, Table
from arraycenter.web.forms import on_page, refusals_on
from arraycenter.web.listing import EXPORTS, check_export, export, paginate
from arraycenter.web.permissions import actor_of, requires
from maintenance import edit_conflicts, form_helpers, labels, trips
from maintenance.equipment import conflicts
from maintenance.equipment.listing import RECORDS, UnitFilters, installations, records
from maintenance.forms import AccessForm, HistoryForm, TripForm
from maintenance.listing import UNFINISHED, work_orders
from maintenance.models import AccessNote, Routine, Unit
from maintenance.routines import planning
from stations.models import Station

_MOST_ORDERS = 5
_EVENTS = (
    Column("time", kind="time", aged=True),
    Column("kind", shown=False),
    Column("event", kind="code"),
    Column("detail", kind="prose", link="link"),
)


@requires("read")
def station_history(request: HttpRequest, code: str) -> HttpResponse:
    station, form = get_object_or_404(Station, code=code), on_page(HistoryForm(request.GET))
    events: Any = form.events(station) if form.is_valid() else []
    if (export_format := request.GET.get("format")) in EXPORTS and form.is_valid():
        check_export(len(events))
        table = Table.from_records(
            events[0 : len(events)], *_EVENTS, key="history", title="History"
        )
        return export(table, export_format, f"{station}-history")
    page = paginate(request, events)
    table = Table.from_records(page, *_EVENTS, empty="Nothing is on record for this.")
    context: dict[str, Any] = {"station": station, "form": form, "page": page, "table": table}
    context["narrowed"] = any(request.GET.get(name) for name in form.fields)
    return render(request, "maintenance/station_history.html", context)


@requires("read")
def station_site(request: HttpRequest, code: str) -> HttpResponse:
    station = get_object_or_404(Station, code=code)
    rows, now = records().filter(station=station.code).order_by("location", "-start"), times.now()
    ended = [row for row in rows if row.end and row.end <= now]
    routines = [
        (routine, due)
        for routine in Routine.objects.filter(active=True)
        if (due := planning.upcoming(routine, [station]).get(station))
    ]
    context = {
        "station": station,
        "present": RECORDS.table(
            [row for row in rows if not row.end or row.end > now],
            without=["station", "end"],
            empty="No unit is on record here.",
        ),
        "orders": work_orders().filter(UNFINISHED, station=station)[:_MOST_ORDERS],
        "past": RECORDS.table(ended, without=["station"]),
        "crowdings": conflicts.place_conflicts(installations().filter(station=station)),
        "access": AccessNote.objects.filter(station=station).first(),
        "routines": sorted(routines, key=lambda pair: pair[1]),
    }
    return render(request, "maintenance/station_site.html", context)


@requires("maintain")
def access(request: HttpRequest, code: str) -> HttpResponse:
    station = get_object_or_404(Station, code=code)
    note = edit_conflicts.with_revision(AccessNote.objects.filter(station=station)).first()
    form = AccessForm(
        form_helpers.post_data(request), record=note, initial={} if note else {"revision": 0}
    )
    if form.is_valid():
        with form.saving():
            trips.save_access(station, form.values, actor_of(request), form.seen)
            address = reverse("station-equipment", args=[code])
            return form_helpers.redirect_with_message(
                request, "The access notes are saved.", address
            )
    return form_helpers.render_form(request, form, f"Access to {station}")


@requires("read")
def trip_sheet(request: HttpRequest) -> HttpResponse:
    form, stops = TripForm(request.GET), []
    if form.is_valid():
        with refusals_on(form):
            stops = form.sheet()
    context = {
        "title": "Trip sheet",
        "form": form,
        "stops": stops,
        "now": times.now(),
        "groups": database.distinct(Station, "group"),
    }
    return render(request, "maintenance/trip_sheet.html", context)


@requires("read")
def unit_labels(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    if pk is not None:
        return _labels(request, [get_object_or_404(Unit, pk=pk)])
    filterset = UnitFilters.of_page(request, Unit.objects.all())
    if not filterset.is_valid():
        raise Refusal("These are not filters of the equipment list.")
    return _labels(request, list(filterset.qs[: labels.MAX_AT_ONCE + 1]))


@requires("read")
def station_labels(request: HttpRequest) -> HttpResponse:
    return _labels(request, trips.route(*(request.GET.get(n, "") for n in ("stations", "group"))))


def _labels(request: HttpRequest, records: list[Any]) -> HttpResponse:
    context = {
        "title": "Labels",
        "labels": [labels.label_for(record) for record in records[: labels.MAX_AT_ONCE]],
        "cut": len(records) > labels.MAX_AT_ONCE,
        "local": labels.only_work_here(),
    }
    return render(request, "maintenance/labels.html", context)
