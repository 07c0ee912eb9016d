"""The queries, filters and lists of units and installations."""

from datetime import datetime
from typing import Any

from django.db.models import F, Prefetch, Q, QuerySet
from django.urls import reverse

from arraycenter import times
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from maintenance.models import Installation, StockState, Unit
from stations import filters as by


def installed_at(time: datetime) -> Q:
    """Return the condition for the installations that are in place at this time."""
    return (Q(start=None) | Q(start__lte=time)) & (Q(end=None) | Q(end__gt=time))


def installations() -> QuerySet[Installation]:
    return Installation.objects.select_related("unit", "station")


def in_place() -> QuerySet[Installation]:
    """Return the installations that are in place now."""
    return installations().filter(installed_at(times.now()))


def units() -> QuerySet[Unit]:
    with_stations = Installation.objects.select_related("station")
    return Unit.objects.prefetch_related(Prefetch("installations", with_stations))


def spares() -> QuerySet[Unit]:
    return with_status(Unit.objects.all(), StockState.SPARE)


def with_status(rows: QuerySet[Any], status: str) -> QuerySet[Any]:
    installed = Q(pk__in=in_place().values("unit"))
    return rows.filter(installed if status == "installed" else ~installed & Q(shelf=status))


def records() -> QuerySet[Any]:
    """Return the rows of an equipment file: a unit once per installation, or once without."""
    joined: QuerySet[Any] = units().annotate(
        installation=F("installations__pk"),
        station=F("installations__station__code"),
        **{name: F(f"installations__{name}") for name in ("location", "start", "end")},
    )
    return joined.order_by("make", "model", "serial", "pk", F("start").asc(nulls_first=True))


class _Filters(filters.Filters):
    q = filters.search("make", "model", "serial", "kind", "note")
    status = filters.choice(
        "",
        "Status",
        [(name, name.replace("_", " ").capitalize()) for name in ("installed", *StockState.values)],
        method=lambda rows, _, status: with_status(rows, status),
    )
    make = filters.name("make", "Make")
    model = filters.text("model", "Model")
    serial = filters.text("serial", "Serial number")


class UnitFilters(_Filters):
    station = filters.text(
        "",
        "Station",
        method=lambda rows, _, code: rows.filter(
            pk__in=by.station("station__code").method(in_place(), "", code).values("unit")
        ),
    )


class RecordFilters(_Filters):
    station = by.station("station")
    at = filters.Time(
        label="In place at (UTC)",
        method=lambda rows, _, time: rows.filter(installed_at(time), installation__isnull=False),
    )


_UNIT = [
    Column("serial", link="get_absolute_url", sort="serial"),
    Column("make", sort="make"),
    Column("model", sort="model"),
    Column("kind", sort="kind"),
]
_NONE_YET = "There is no equipment yet. Add a unit, or import your table of serial numbers."

UNITS = Listing(
    "Equipment",
    UnitFilters,
    [
        *_UNIT,
        Column("status", kind="state", source="status_name"),
        Column("station", source="current.station.code", link="current.station.get_absolute_url"),
        Column("location", source="current.location"),
        Column("start", "Start", "time", source="current.start"),
        Column("note", shown=False),
    ],
    _NONE_YET,
    "maintenance/units.html",
    imports="equipment",
)
RECORDS = Listing(
    "Installations",
    RecordFilters,
    [
        *_UNIT,
        Column(
            "station",
            link=lambda row: row.station and reverse("station-equipment", args=[row.station]),
            sort="station",
        ),
        Column("location"),
        Column("start", kind="time", sort="start"),
        Column("end", kind="time", sort="end"),
        Column("status", source="status_name", shown=False),
        Column("note", shown=False),
    ],
    _NONE_YET,
    "maintenance/units.html",
    imports="equipment",
)
