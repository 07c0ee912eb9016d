"""The deployment report: where the instruments lay, what data came back, and their clocks."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from typing import Any

from django.db.models import Q

from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from reports.builders import availability
from reports.builders.availability import AVAILABILITY, BASIS, EXPECTED, NAMED, USABLE
from reports.catalogue import ReportKind, rows_behind
from reports.mail_text import first_few
from seafloor import clocks, deployments, listing, plots
from seafloor.models import Deployment
from stations.models import Station
from stations.scope import WHOLE_ARRAY, Scope
from waveforms.availability_arithmetic import Tally, rests_on


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    not_ended = Q(end=None) | Q(end__gt=period.start)
    deployed = list(deployments.stored().filter(not_ended, scope.reaching(), start__lt=period.end))
    tallies, total = _tallies(deployed, period), Tally()
    for tally in tallies.values():
        total.add(tally)
    flagged = [deployment for deployment in deployed if deployment.finding.state in clocks.FLAGGED]
    list_page = rows_behind(
        "deployments", period, **({"network": scope.network} if scope.network else {})
    )
    return Report(
        "deployment",
        KIND.title,
        period,
        [_deployments(deployed, tallies, period), _positions(deployed), _notes(deployed)],
        [
            Headline(
                Column("deployments", kind="count"), len(deployed), "in the period", list_page
            ),
            Headline(AVAILABILITY, total.availability_pct, _extent(total)),
            _fastest_drift(deployed),
            Headline(
                Column("flagged_clocks", kind="count"),
                len(flagged),
                "missing or implausible",
                list_page,
            ),
        ],
        plots.positions(deployed) + plots.drift(deployed),
        _cautions(deployed, tallies),
    )


def _fastest_drift(deployed: list[Deployment]) -> Headline:
    column = Column("fastest_drift", kind="number", unit="s/year", digits=3)
    plausible = [item for item in deployed if item.clock.usable and not item.clock.doubts]
    if not plausible:
        return Headline(column, None, "none is measured", "")
    fastest = max(plausible, key=lambda item: abs(item.clock.drift_rate or 0))
    note = f"{fastest.station}, of the plausible ones"
    return Headline(column, fastest.clock.drift_s_per_year, note, fastest.get_absolute_url())


def _extent(total: Tally) -> str:
    if total.unknown and not (total.expected or total.pending):
        return "unknown"
    if total.unknown and (extent := rests_on(total.known_pct)):
        return extent
    if not total.pending:
        return "of expected channel time"
    return "of the time that is not pending" if total.expected else "pending"


def _tallies(deployed: list[Deployment], period: Period) -> dict[int, Tally]:
    """Return the availability of each deployment's own part of the period, by its id."""
    by_part: dict[Period, list[Deployment]] = defaultdict(list)
    for deployment in deployed:
        by_part[
            Period(
                max(deployment.start, period.start), min(deployment.end or period.end, period.end)
            )
        ].append(deployment)
    tallies = {}
    for part, group in by_part.items():
        stations = Station.objects.filter(pk__in=[deployment.station_id for deployment in group])
        measured = availability.measure(part, stations)
        for deployment in group:
            uptime = measured.get(deployment.station.code)
            tallies[deployment.pk] = uptime.total if uptime else Tally()
    return tallies


def _deployments(deployed: list[Deployment], tallies: dict[int, Tally], period: Period) -> Table:
    shown = (
        listing.STATION,
        listing.START,
        listing.END,
        listing.OFFSET,
        listing.DRIFT,
        listing.STATE,
    )
    hidden = (
        Column("reason", source="finding.reason", shown=False),
        Column("drift_rate", kind="number", source="clock.drift_rate", shown=False),
    )
    rows: list[dict[str, Any]] = Table.from_records(deployed, *shown, *hidden).rows
    for row, deployment in zip(rows, deployed, strict=True):
        tally = tallies[deployment.pk]
        row |= availability.shares(tally)
        if not tally.running:
            row["basis"] = "pending"
        row[LINKS]["availability_pct"] = rows_behind("waveforms", period, station=row["station"])
    rest = (replace(column, shown=False) for column in (USABLE, EXPECTED))
    columns = (*shown[:3], AVAILABILITY, BASIS, *shown[3:], *hidden, *rest)
    table = Table("deployments", "Deployments", columns, rows, listing.SIGNS)
    return availability.with_evidence(table)


def _positions(deployed: list[Deployment]) -> Table:
    return Table.from_records(
        dict.fromkeys(deployment.station for deployment in deployed),
        Column("station", source="code", link="get_absolute_url"),
        Column("name", kind="prose"),
        Column("latitude", kind="number", unit="°", digits=5),
        Column("longitude", kind="number", unit="°", digits=5),
        Column("elevation", kind="number", unit="m", digits=0),
        key="stations",
        title="Positions",
    )


def _notes(deployed: list[Deployment]) -> Table:
    rows = [
        {"station": item.station.code, "note": note, LINKS: {"station": item.get_absolute_url()}}
        for item in sorted(deployed, key=lambda item: clocks.WORST_FIRST.index(item.finding.state))
        for note in filter(None, [item.finding.reason, *item.clock.notes])
    ]
    return Table(
        "notes", "About the clocks", (Column("station"), Column("note", kind="prose")), rows
    )


def _cautions(deployed: list[Deployment], tallies: dict[int, Tally]) -> list[str]:
    """Return a sentence for each reason that the availability is missing or may mislead."""
    if not deployed:
        return ["No ocean-bottom instrument was deployed in this period."]

    def names_where(condition: Callable[[Deployment, Tally], object]) -> str:
        codes = [each.station.code for each in deployed if condition(each, tallies[each.pk])]
        return first_few(codes, NAMED) if codes else ""

    cautions = []
    if empty := sum(not tally.running for tally in tallies.values()):
        cautions.append(
            f"The inventory has no channels for {empty:,} of the deployments, so they have no "
            "availability yet. Ingest their StationXML, or scan their data with --register."
        )
    if names := names_where(_stops_before_recovery):
        cautions.append(
            f"The data of {names} stops before the recovery. The rest is pending, and "
            "counts as lost once the station's data is marked complete."
        )
    if names := names_where(lambda _, tally: tally.unknown):
        cautions.append(
            f"Some of the time of {names} is unknown, and is in no percentage: channels "
            "with no scanned data, and the days before a channel's first data."
        )
    if names := names_where(lambda _, tally: tally.expected and tally.basis == "mixed"):
        cautions.append(
            f"The availability of {names} may be too high. A channel with no scanned data, "
            "and the days before a channel's first data, count as available unless an "
            "interruption is logged."
        )
    return cautions


def _stops_before_recovery(deployment: Deployment, tally: Tally) -> bool:
    return bool(deployment.end and tally.expected and tally.pending)


KIND = ReportKind(
    "Ocean-bottom deployments",
    "The map, the availability and the clock drift of each deployment.",
    build,
    # Data is worked on long after the ship is back.
    timedelta(days=7305),
    main_table="deployments",
)
