"""The lists of visits and supplies, with the filters that their pages and endpoints share."""

from django.db.models import F, Q, QuerySet
from django.urls import reverse

from arraycenter import times
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from remote.models import Supply
from remote.visits import planning, supplies
from stations import filters as by
from stations.models import Reporting, Station


def _plan(station: Station) -> str:
    return reverse("station-visits", args=[station.code])


def _visit(stations: QuerySet[Station], _: str, state: str) -> QuerySet[Station]:
    today = times.now().date()
    conditions = {"overdue": Q(next_visit__lt=today), "planned": Q(next_visit__gte=today)}
    return stations.filter(conditions.get(state, Q(next_visit=None)))


class VisitFilters(filters.Filters):
    station = by.station("code")
    group = filters.text("group", "Group")
    reporting = filters.choice("reporting", "Reporting", Reporting.choices)
    visit = filters.choice(
        "", "Visit", [(s, s.capitalize()) for s in ("overdue", "planned", "none")], method=_visit
    )


def visits() -> QuerySet[Station]:
    stations = planning.visited().select_related("contact").prefetch_related("supplies")
    return stations.order_by(F("next_visit").asc(nulls_last=True), "code")


def _visit_state(station: Station) -> str:
    if station.visit_overdue:
        return "overdue"
    return "planned" if station.next_visit else "none"


def _supply_state(resource: str) -> Column:
    def state(station: Station) -> str | None:
        return next((s.state for s in station.supplies.all() if s.resource == resource), None)

    return Column(resource, kind="state", source=state)


VISITS = Listing(
    "Visits",
    VisitFilters,
    [
        Column("station", source="code", link=_plan, sort="code"),
        Column("reporting", sort="reporting"),
        Column("next_visit", kind="date", sort="next_visit"),
        Column(
            "visit",
            kind="state",
            source=_visit_state,
        ),
        _supply_state(Supply.Resource.BATTERY),
        _supply_state(Supply.Resource.STORAGE),
        Column(
            "heard",
            "Last status",
            "time",
            source=lambda s: s.contact.heard if hasattr(s, "contact") else None,
            sort="contact__heard",
            aged=True,
        ),
        *(
            Column(name, kind="time" if name in planning.TIME_FIELDS else "number", shown=False)
            for name in planning.FIELDS[2:]
        ),
    ],
    "No station is marked as offline or reporting rarely, and none has a visit planned. "
    "Choose More → Plan visits on a station's page, or import a table.",
    "remote/visits.html",
    imports="visits",
)


def _before_visit(rows: QuerySet[Supply], _: str, answer: str) -> QuerySet[Supply]:
    short = supplies.running_short(rows)
    return short if answer == "true" else rows.exclude(pk__in=short.values("pk"))


class SupplyFilters(filters.Filters):
    station = by.station("station__code")
    group = filters.text("station__group", "Group")
    resource = filters.choice("resource", "Supply", Supply.Resource.choices)
    before_visit = filters.choice(
        "", "Runs out first", [("true", "Yes"), ("false", "No, or unknown")], method=_before_visit
    )


SUPPLIES = Listing(
    "Batteries and disks",
    SupplyFilters,
    [
        Column(
            "station", source="station.code", link=lambda s: _plan(s.station), sort="station__code"
        ),
        Column("resource", "Supply", sort="resource"),
        Column("state", kind="state"),
        Column(
            "runs_out",
            kind="date",
            source=lambda s: s.runs_out and s.runs_out.date(),
            sort="runs_out",
        ),
        Column("next_visit", kind="date", source="station.next_visit", sort="station__next_visit"),
        Column("margin_days", "To spare", "count", "days"),
        Column("reason", "Why", "prose"),
    ],
    "No station has a visit planned or an endurance stated. Use a station's Visits tab.",
    "remote/list.html",
)
