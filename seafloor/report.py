"""The deployment report: where the instruments lay, what data came back, and their clocks."""

from collections import defaultdict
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
from waveforms.uptime import Tally, rests_on


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    during = Q(end=None) | Q(end__gt=period.start)
    found = list(deployments.stored().filter(during, scope.reaching(), start__lt=period.end))
    tallies, total = _tallies(found, period), Tally()
    for tally in tallies.values():
        total.add(tally)
    doubted = [d for d in found if d.finding.state in clocks.FLAGGED]
    drifts = [d for d in found if d.clock.usable and not d.clock.doubts]
    fastest = max(drifts, key=lambda d: abs(d.clock.drift_rate or 0), default=None)
    rows = rows_behind(
        "deployments", period, **({"network": scope.network} if scope.network else {})
    )
    return Report(
        "deployment",
        KIND.title,
        period,
        [_deployments(found, tallies, period), _positions(found), _notes(found)],
        [
            Headline(Column("deployments", kind="count"), len(found), "in the period", rows),
            Headline(AVAILABILITY, total.availability_pct, _extent(total)),
            Headline(
                Column("fastest_drift", kind="number", unit="s/year", digits=3),
                fastest.clock.drift_s_per_year if fastest else None,
                f"{fastest.station}, of the plausible ones" if fastest else "none is measured",
                fastest.get_absolute_url() if fastest else "",
            ),
            Headline(
                Column("flagged_clocks", kind="count"), len(doubted), "missing or implausible", rows
            ),
        ],
        plots.positions(found) + plots.drift(found),
        _cautions(found, tallies),
    )


def _extent(total: Tally) -> str:
    if total.unknown and not (total.expected or total.pending):
        return "unknown"
    if total.unknown and (extent := rests_on(total.known_pct)):
        return extent
    if not total.pending:
        return "of expected channel time"
    return "of the time that is not pending" if total.expected else "pending"


def _tallies(found: list[Deployment], period: Period) -> dict[int, Tally]:
    """Each deployment's own part of the period."""
    alike: dict[Period, list[Deployment]] = defaultdict(list)
    for d in found:
        alike[Period(max(d.start, period.start), min(d.end or period.end, period.end))].append(d)
    tallies = {}
    for own, group in alike.items():
        stations = Station.objects.filter(pk__in=[d.station_id for d in group])
        measured = availability.measure(own, stations)
        for d in group:
            uptime = measured.get(d.station.code)
            tallies[d.pk] = uptime.total if uptime else Tally()
    return tallies


def _deployments(found: list[Deployment], tallies: dict[int, Tally], period: Period) -> Table:
    own = (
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
    rows: list[dict[str, Any]] = Table.from_records(found, *own, *hidden).rows
    for row, deployment in zip(rows, found, strict=True):
        tally = tallies[deployment.pk]
        row |= availability.shares(tally)
        if not tally.running:
            row["basis"] = "pending"
        row[LINKS]["availability_pct"] = rows_behind("waveforms", period, station=row["station"])
    rest = (replace(column, shown=False) for column in (USABLE, EXPECTED))
    columns = (*own[:3], AVAILABILITY, BASIS, *own[3:], *hidden, *rest)
    table = Table("deployments", "Deployments", columns, rows, listing.SIGNS)
    return availability.with_evidence(table)


def _positions(found: list[Deployment]) -> Table:
    return Table.from_records(
        dict.fromkeys(deployment.station for deployment in found),
        Column("station", source="code", link="get_absolute_url"),
        Column("name", kind="prose"),
        Column("latitude", kind="number", unit="°", digits=5),
        Column("longitude", kind="number", unit="°", digits=5),
        Column("elevation", kind="number", unit="m", digits=0),
        key="stations",
        title="Positions",
    )


def _notes(found: list[Deployment]) -> Table:
    rows = [
        {"station": d.station.code, "note": note, LINKS: {"station": d.get_absolute_url()}}
        for d in sorted(found, key=lambda d: clocks.WORST_FIRST.index(d.finding.state))
        for note in filter(None, [d.finding.reason, *d.clock.notes])
    ]
    return Table(
        "notes", "About the clocks", (Column("station"), Column("note", kind="prose")), rows
    )


def _cautions(found: list[Deployment], tallies: dict[int, Tally]) -> list[str]:
    if not found:
        return ["No ocean-bottom instrument was deployed in this period."]
    cautions = []
    if bare := sum(not tally.running for tally in tallies.values()):
        cautions.append(
            f"The inventory has no channels for {bare:,} of the deployments, so they have no "
            "availability yet. Ingest their StationXML, or scan their data with --register."
        )
    if short := [d for d in found if d.end and tallies[d.pk].expected and tallies[d.pk].pending]:
        cautions.append(
            f"The data of {_names(short)} stops before the recovery. The rest is pending, and "
            "counts as lost once the station's data is marked complete."
        )
    if unknown := [d for d in found if tallies[d.pk].unknown]:
        cautions.append(
            f"Some of the time of {_names(unknown)} is unknown, and is in no percentage: channels "
            "with no scanned data, and the days before a channel's first data."
        )
    if mixed := [d for d in found if tallies[d.pk].expected and tallies[d.pk].basis == "mixed"]:
        cautions.append(
            f"The availability of {_names(mixed)} may be too high. A channel with no scanned data, "
            "and the days before a channel's first data, count as available unless an "
            "interruption is logged."
        )
    return cautions


def _names(found: list[Deployment]) -> str:
    return first_few([deployment.station.code for deployment in found], NAMED)


KIND = ReportKind(
    "Ocean-bottom deployments",
    "The map, the availability and the clock drift of each deployment.",
    build,
    # Data is worked on long after the ship is back.
    timedelta(days=7305),
    main_table="deployments",
)
