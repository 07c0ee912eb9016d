"""The overview, and the wall screen that shows the top of it."""

from collections import Counter
from collections.abc import Container
from dataclasses import replace
from typing import Any

from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from arraycenter import times
from arraycenter.output.shape import Column, Headline
from arraycenter.templatetags.display import age
from arraycenter.web.permissions import actor_of, requires
from dashboard import (
    availability_snapshot,
    checklist,
    early_warnings,
    overview_notices,
    station_states,
)
from dashboard.models import Snapshot
from dashboard.overview_notices import Notice
from dashboard.problems import listing as problem_listing
from dashboard.problems import tracking
from dashboard.views import start
from maintenance.listing import UNFINISHED, WORK_ORDERS, work_orders
from maintenance.models import WorkOrder
from monitoring.defects.listing import defects
from monitoring.models import Alarm, Severity
from reports.builders import caveats, unchecked
from stations.models import Station
from stations.scope import WHOLE_ARRAY
from waveforms import availability_arithmetic
from waveforms.availability import usual_period

LISTED = 8
PROBLEMS_NAMED = 3
# Beyond this many stations, the healthy ones are shown by group only.
MOST_TILES = 48
# Beyond this many, the overview's tiles are small, and a healthy station takes one line.
MOST_FULL_TILES = 10
MOST_TROUBLED = 24
MOST_CLUSTERS = 24
PERCENT = Column(
    "availability", f"Availability, {availability_snapshot.DAYS} days", "number", "%", 2
)


def tiles(healths: list[station_states.StationHealth], figures: Snapshot) -> list[dict[str, Any]]:
    soonest = {
        outlook.series.station_id: outlook
        for outlook in early_warnings.warnings()
        .filter(series__station__in=[item.station.pk for item in healths])
        .reverse()
    }
    shares, known = figures.figures["stations"], figures.figures["known"]
    result = []
    for item in healths:
        share = shares.get(item.station.code)
        result.append(
            {
                "health": item,
                "availability": None if share is None else PERCENT.show(share),
                "rests_on": availability_arithmetic.rests_on(known.get(item.station.code)),
                "outlook": soonest.get(item.station.pk),
            }
        )
    return result


def worst_first(
    healths: list[station_states.StationHealth], figures: Snapshot, warned: Container[int] = ()
) -> list[station_states.StationHealth]:
    """Return the stations by state, and within one by availability, those without a figure last."""
    shares = figures.figures["stations"]

    def order(item: station_states.StationHealth) -> tuple[Any, ...]:
        share = shares.get(item.station.code)
        return (*item.rank, item.station.pk not in warned, share is None, share or 0)

    return sorted(healths, key=order)


def _healthy(healths: list[station_states.StationHealth], states: Counter[str]) -> Headline:
    """Return the headline that counts healthy stations.

    It has no number if no status comes in and none is healthy, since a count of 0 would be a false
    alarm.
    """
    others = ", ".join(f"{n:,} {state}" for state, n in states.items() if state != "healthy")
    column, link = Column("healthy", "Healthy stations", "count"), reverse("states")
    if states["unknown"] and not states["healthy"] and not any(item.heard for item in healths):
        return Headline(column, None, f"no status comes in: {others}", link)
    if once := sum(h.state == "healthy" and h.heard_once for h in healths):
        others = f"{once:,} on one report alone; {others}".removesuffix("; ")
    return Headline(replace(column, unit=f"of {len(healths):,}"), states["healthy"], others, link)


def _availability(stored: Snapshot) -> Headline:
    figures = stored.figures
    if figures["basis"] == availability_arithmetic.NO_BASIS and figures["known_pct"] is not None:
        return Headline(PERCENT, None, caveats.NO_EVIDENCE, reverse("network-logs"))
    details = [availability_arithmetic.rests_on(figures["known_pct"])]
    if figures["basis"] == availability_arithmetic.PENDING:
        details.append(availability_arithmetic.PENDING)
    if figures["unmeasured"]:
        details.append(f"{PERCENT.show(figures['measured_pct'])} % where measured")
        details.append(figures["unmeasured"])
    details.append(f"as of {age(stored.computed)}")
    link = reverse("report", args=["availability"])
    return Headline(PERCENT, figures["availability_pct"], "; ".join(filter(None, details)), link)


def _totals(
    healths: list[station_states.StationHealth], figures: Snapshot, alarms: dict[str, int]
) -> list[Headline]:
    orders = WorkOrder.objects.filter(UNFINISHED).aggregate(
        open=Count("pk"), placed=Count("station", distinct=True)
    )
    return [
        Headline(
            Column("alarms", "Open alarms", "count"),
            alarms["open"],
            f"{alarms['waiting']:,} not acknowledged",
            reverse("alarms") + "?state=open",
        ),
        _availability(figures),
        Headline(
            Column("defects", "Open defects", "count"),
            defects().filter(closed=None).count(),
            "at "
            + overview_notices.counted(
                sum(bool(h.defects) for h in healths), "station", "stations"
            ),
            reverse("defects") + "?state=open",
        ),
        Headline(
            Column("orders", "Open work orders", "count"),
            orders["open"],
            "at " + overview_notices.counted(orders["placed"], "station", "stations"),
            reverse("work-orders") + "?state=unfinished",
        ),
    ]


def _shared_context(figures: Snapshot, notices: list[Notice]) -> dict[str, Any]:
    """Return the template context that the overview and the wall screen share."""
    everyone = station_states.assess(Station.objects.all())
    healths = [item for item in everyone if item.state != "closed"]
    warned = set(early_warnings.warnings().values_list("series__station", flat=True))
    healths = worst_first(healths, figures, warned)
    states = Counter(item.state for item in healths)
    shown, clusters = healths, []
    if len(healths) > MOST_TILES:
        shown = [item for item in healths if item.state != "healthy"][:MOST_TROUBLED]
        clusters = station_states.clusters(healths)
    alarms = Alarm.objects.filter(closed=None).aggregate(
        open=Count("pk"), waiting=Count("pk", filter=Q(acknowledged=None))
    )
    return {
        "has_stations": bool(everyone),
        "total": len(healths),
        "states": [(state, station_states.TONES[state], count) for state, count in states.items()],
        "tiles": tiles(shown, figures),
        "untiled": len(healths) - states["healthy"] - len(shown) if clusters else 0,
        "clusters": clusters[:MOST_CLUSTERS],
        "more_clusters": max(len(clusters) - MOST_CLUSTERS, 0),
        "days": availability_snapshot.DAYS,
        "healths": healths,
        "urgent": [notice for notice in notices if notice.tone == "critical"],
        "chores": [notice for notice in notices if notice.tone != "critical"],
        "ringing": overview_notices.count_audible_alarms(),
        "headlines": [_healthy(healths, states), *_totals(healths, figures, alarms)],
    }


def _no_defects() -> str:
    """Return how much was checked if no defect is open, since that alone would read as all well."""
    if defects().filter(closed=None).exists():
        return ""
    when = f"in the last {availability_snapshot.DAYS} days"
    return f"No defect is open. {unchecked.on_channels(usual_period(), WHOLE_ARRAY, when)}"


def _problems() -> dict[str, Any]:
    """Return the counts of the problems that need someone, and the worst few."""
    is_current = tracking.catch_up()
    waiting = problem_listing.problems().filter(problem_listing.NEEDS_SOMEONE)
    counts = waiting.aggregate(
        total=Count("pk"),
        critical=Count("pk", filter=Q(closed=None, severity=Severity.CRITICAL)),
        new=Count("pk", filter=problem_listing.STATES["unacknowledged"]),
    )
    return counts | {"worst": list(waiting[:PROBLEMS_NAMED]), "stale": not is_current}


@requires("read")
def page(request: HttpRequest) -> HttpResponse:
    # The map loads NumPy, which a command that only writes links can do without.
    from dashboard import map as station_map

    # Problems are read first, so that none of them stands beside a tile that is still healthy.
    problems, figures = _problems(), availability_snapshot.current()
    notices = overview_notices.beyond_problems(actor_of(request), figures.computed)
    context = _shared_context(figures, notices)
    context |= {
        "problems": problems,
        "compact": context["total"] > MOST_FULL_TILES,
        "no_defects": _no_defects(),
        "map": station_map.draw(context["healths"]),
        "warnings": early_warnings.WARNINGS.table(
            early_warnings.warnings()[:LISTED], without=["days", "per_day"]
        ),
        "orders": WORK_ORDERS.table(
            work_orders().filter(UNFINISHED)[:LISTED],
            only=["number", "title", "station", "opened"],
            empty="No work order is open.",
        ),
    }
    if steps := checklist.on_overview(actor_of(request)):
        context |= {"first_steps": steps} | start.guidance(steps)
    return render(request, "dashboard/overview.html", context)


@requires("read")
def wall(request: HttpRequest) -> HttpResponse:
    # A change renews the session, so a screen that no one touches stays signed in.
    if request.session.get("wall") != (today := times.now().date().isoformat()):
        request.session["wall"] = today
    figures = availability_snapshot.current()
    notices = overview_notices.notices(actor_of(request), figures.computed)
    return render(request, "dashboard/wall.html", _shared_context(figures, notices))
