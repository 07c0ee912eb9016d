"""Availability of systems, stations and channels."""

from collections import defaultdict
from datetime import timedelta
from typing import Any

from django.db.models import Q, QuerySet

from arraycenter.intervals import Span, span
from arraycenter.output import figures
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from monitoring.models import Cause, Defect, Interruption
from reports import uptime
from reports.catalogue import ReportKind, rows_behind
from reports.uptime import Downtime, Entry, StationUptime, Tally
from stations.codes import TEXT_CHANNELS
from stations.models import Epoch, Station
from stations.scope import WHOLE_ARRAY, Scope

AVAILABILITY = Column("availability_pct", "Availability", "number", "%", 3)
USABLE = Column("usable_pct", "Usable", "number", "%", 3)
EXPECTED = Column("expected_hours", "Expected", "number", "channel h", 0)
LINK = Column("link_availability_pct", "Link availability", "number", "%", 3)
BASIS = Column("basis")
RANKED = 25


def measure(period: Period, stations: QuerySet[Station] | None = None) -> dict[str, StationUptime]:
    """The figures of each station that was expected to run in the period."""
    stations = Station.objects.all() if stations is None else stations
    epochs: dict[int, dict[str, list[tuple[Span, str]]]] = defaultdict(lambda: defaultdict(list))
    counted = (
        Epoch.objects.filter(channel__station__in=stations)
        .exclude(system="SOH")
        .exclude(sample_rate=0)
    )
    for station, channel, start, end, system in counted.values_list(
        "channel__station", "channel__code", "start", "end", "system"
    ):
        if channel.rpartition(".")[2] not in TEXT_CHANNELS:
            epochs[station][channel].append((span(start, end), system))

    entries: dict[int, list[Entry]] = defaultdict(list)
    logged = Interruption.objects.filter(
        Q(end=None) | Q(end__gt=period.start), start__lt=period.end, station__in=stations
    )
    for station, began, end, cause, system, code in logged.order_by().values_list(
        "station", "start", "end", "cause", "system", "channel__code"
    ):
        entries[station].append(Entry(span(began, end), cause, system, code or ""))

    defects: dict[str, list[Span]] = defaultdict(list)
    found = Defect.objects.filter(
        Q(closed=None) | Q(closed__gt=period.start),
        opened__lt=period.end,
        channel__station__in=stations,
    )
    for channel, opened, closed in found.values_list("channel__code", "opened", "closed"):
        defects[channel].append(span(opened, closed))

    measured = {
        code: uptime.measure(period.span, epochs[pk], entries[pk], defects, span(start, end))
        for pk, code, start, end in stations.values_list("pk", "code", "start", "end")
    }
    return {code: measured[code] for code in sorted(measured) if measured[code].link.expected}


def combined(measured: dict[str, StationUptime]) -> Tally:
    total = Tally()
    for station in measured.values():
        total.add(station.total)
    return total


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    measured = measure(period, scope.stations())
    total = combined(measured)
    causes = _causes(total, period)
    worst = causes.rows[0] if causes.rows else None
    return Report(
        "availability",
        KIND.title,
        period,
        [
            Table(
                "array",
                "The array",
                (AVAILABILITY, USABLE, EXPECTED, BASIS),
                [_shares(total)],
                single=True,
            ),
            _systems(measured, period),
            causes,
            _stations(measured, period),
            _channels(measured, period),
        ],
        [
            Headline(
                AVAILABILITY,
                total.availability_pct,
                "of expected channel time",
                rows_behind("interruptions", period),
            ),
            Headline(
                USABLE, total.usable_pct, "also without defects", rows_behind("defects", period)
            ),
            Headline(
                Column("lost", "Lost", "number", "channel h", 0),
                sum(total.lost.values()) / 3600,
                f"most of it to {worst['cause']}" if worst else "no interruption is logged",
            ),
        ],
        _figures(measured),
        [] if total.expected else ["No channel of the inventory was running in this period."],
    )


def _shares(tally: Tally) -> dict[str, Any]:
    return {
        "expected_hours": tally.expected / 3600,
        "availability_pct": tally.availability_pct,
        "usable_pct": tally.usable_pct,
        "basis": "log",
    }


def _links(period: Period, **subject: str) -> dict[str, str]:
    return {"availability_pct": rows_behind("interruptions", period, **subject)}


def _systems(measured: dict[str, StationUptime], period: Period) -> Table:
    tallies: dict[str, Tally] = defaultdict(Tally)
    downtimes: dict[str, Downtime] = defaultdict(Downtime)
    for station in measured.values():
        for system, tally in station.systems.items():
            tallies[system].add(tally)
            downtimes[system].expected += station.downtime[system].expected
            downtimes[system].interrupted += station.downtime[system].interrupted
    rows = [
        {
            "system": system,
            **_shares(tallies[system]),
            "interruption_hours": downtime.interrupted / 3600,
            "interruption_pct": 100 * downtime.interrupted / downtime.expected,
            LINKS: _links(period, system=system),
        }
        for system, downtime in sorted(downtimes.items())
    ]
    columns = (
        Column("system"),
        AVAILABILITY,
        USABLE,
        Column("interruption_hours", "Interrupted", "number", "station h", 2),
        Column("interruption_pct", "Interrupted", "number", "%", 2),
        BASIS,
    )
    note = "On the basis of the log, time counts as available unless an interruption is logged."
    return Table("systems", "Systems", columns, rows, note)


def _causes(total: Tally, period: Period) -> Table:
    rows = [
        {
            "cause": cause,
            "lost_hours": seconds / 3600,
            "lost_pct": 100 * seconds / total.expected,
            LINKS: {"lost_hours": rows_behind("interruptions", period, cause=cause)},
        }
        for cause, seconds in sorted(total.lost.items(), key=lambda item: -item[1])
    ]
    columns = (
        Column("cause"),
        Column("lost_hours", "Lost", "number", "channel h", 1),
        Column("lost_pct", "Of expected", "number", "%", 3),
    )
    note = "Where entries overlap, the time goes to the one that began first."
    return Table("causes", "Time lost, by cause", columns, rows, note, "Nothing was lost.")


def _stations(measured: dict[str, StationUptime], period: Period) -> Table:
    rows = [
        {
            "station": code,
            **_shares(station.total),
            "link_availability_pct": station.link.availability_pct,
            LINKS: _links(period, station=code)
            | {
                "link_availability_pct": rows_behind(
                    "interruptions", period, station=code, cause="telemetry"
                )
            },
        }
        for code, station in measured.items()
    ]
    return Table(
        "stations",
        "Stations",
        (Column("station"), AVAILABILITY, USABLE, LINK, BASIS),
        rows,
        worst_first="availability_pct",
    )


def _channels(measured: dict[str, StationUptime], period: Period) -> Table:
    interruptions, defects = (rows_behind(route, period) for route in ("interruptions", "defects"))
    rows = [
        {
            "channel": code,
            **_shares(tally),
            LINKS: {
                "availability_pct": f"{interruptions}&channel={code}",
                "usable_pct": f"{defects}&channel={code}",
            },
        }
        for station in measured.values()
        for code, tally in sorted(station.channels.items())
    ]
    columns = (
        Column("channel"),
        Column("expected_hours", "Expected", "number", "h", 1),
        AVAILABILITY,
        USABLE,
        BASIS,
    )
    return Table("channels", "Channels", columns, rows, worst_first="usable_pct")


def _figures(measured: dict[str, StationUptime]) -> list[figures.Figure]:
    losing = {code: station.total for code, station in measured.items() if station.total.lost}
    worst = sorted(losing, key=lambda code: losing[code].availability_pct or 0)[:RANKED]
    series = {
        cause: [100 * losing[code].lost.get(cause, 0) / losing[code].expected for code in worst]
        for cause in Cause.values
    }
    title = "Time lost by station" + (f", the worst {RANKED}" if len(losing) > RANKED else "")
    return [figures.ranking(title, "% of expected time", worst, series)] if worst else []


KIND = ReportKind(
    "Availability",
    "How much data each system, station and channel delivered, and why not more.",
    build,
    timedelta(days=30),
)
