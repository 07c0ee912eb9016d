"""Availability of systems, stations and channels."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from math import inf
from typing import Any
from urllib.parse import quote

from django.db.models import FloatField, Func, QuerySet
from django.urls import reverse

from arraycenter.intervals import Span, span
from arraycenter.output import figures
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from monitoring.models import Cause
from reports import uptime
from reports.builders import caveats, during
from reports.catalogue import ReportKind, rows_behind
from reports.uptime import UNEXPLAINED, Downtime, Entry, StationUptime, Tally, Waveforms
from stations.models import Station
from stations.scope import WHOLE_ARRAY, Scope
from waveforms import coverage, spans

AVAILABILITY = Column("availability_pct", "Availability", "number", "%", 3)
USABLE = Column("usable_pct", "Usable", "number", "%", 3)
EXPECTED = Column("expected_hours", "Expected", "number", "channel h", 0)
LINK = Column("link_availability_pct", "Link availability", "number", "%", 3)
BASIS = Column("basis")
PENDING = Column("pending_hours", "Pending", "number", "channel h", 1)
RANKED = 25
NAMED = caveats.NAMED


class _Seconds(Func):
    """A time as seconds since 1970. Making datetimes of a year's log takes longer than the rest."""

    template = "CAST(EXTRACT(EPOCH FROM %(expressions)s) AS double precision)"
    output_field = FloatField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        # SQLite's own functions drop the microseconds.
        whole = "round((julianday(substr(%(expressions)s, 1, 19)) - 2440587.5) * 86400)"
        template = f"({whole} + CAST(substr(%(expressions)s, 20) AS REAL))"
        return self.as_sql(compiler, connection, template=template, **context)


def measure(period: Period, stations: QuerySet[Station] | None = None) -> dict[str, StationUptime]:
    """The figures of each station that was expected to run in the period."""
    stations = Station.objects.all() if stations is None else stations
    edges = (_Seconds("start"), _Seconds("end"))
    epochs: dict[int, dict[str, list[tuple[Span, str]]]] = defaultdict(lambda: defaultdict(list))
    for station, channel, system, start, end in coverage.counted_epochs(stations).values_list(
        "channel__station", "channel__code", "system", *edges
    ):
        own = (-inf if start is None else start, inf if end is None else end)
        epochs[station][channel].append((own, system))

    entries: dict[int, list[Entry]] = defaultdict(list)
    logged = during.interruptions(period).filter(station__in=stations)
    for station, cause, system, code, began, end in logged.order_by().values_list(
        "station", "cause", "system", "channel__code", *edges
    ):
        entries[station].append(
            Entry((began, inf if end is None else end), cause, system, code or "")
        )

    defects: dict[str, list[Span]] = defaultdict(list)
    found = during.defects(period).filter(channel__station__in=stations)
    for channel, opened, closed in found.values_list("channel__code", "opened", "closed"):
        defects[channel].append(span(opened, closed))

    waveforms = _waveforms(period, stations)
    pending = {code: at / spans.SECOND for code, at in coverage.pending_from(stations).items()}
    measured = {
        code: uptime.measure(
            period.span,
            epochs[pk],
            entries[pk],
            defects,
            span(start, end),
            waveforms,
            pending.get(code, inf),
        )
        for pk, code, start, end in stations.values_list("pk", "code", "start", "end")
    }
    return {code: measured[code] for code in sorted(measured) if measured[code].link.expected}


def _waveforms(period: Period, stations: QuerySet[Station]) -> dict[str, Waveforms]:
    covered = coverage.of(coverage.streams_of(stations), spans.between(period.start, period.end))
    second = spans.SECOND
    return {
        code: Waveforms(
            (first / second, last / second), [(a / second, b / second) for a, b in gaps]
        )
        for code, ((first, last), gaps, _) in covered.items()
    }


def combined(measured: dict[str, StationUptime]) -> Tally:
    total = Tally()
    for station in measured.values():
        total.add(station.total)
    return total


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    measured = measure(period, scope.stations())
    total = combined(measured)
    causes = _causes(total, period)
    columns = (AVAILABILITY, USABLE, EXPECTED, BASIS)
    array = Table("array", "The array", columns, [_shares(total)], single=True)
    return Report(
        "availability",
        KIND.title,
        period,
        [
            with_pending(array),
            with_pending(_systems(measured, period)),
            causes,
            with_pending(_stations(measured, period)),
            with_pending(_channels(measured, period), "h"),
        ],
        _headlines(measured, total, causes, period),
        _figures(measured),
        caveats.cautions(measured, total),
    )


def with_pending(table: Table, unit: str = PENDING.unit) -> Table:
    """Programs always get the column, and people only where it holds something."""
    shown = any(row[PENDING.key] for row in table.rows)
    return replace(table, columns=(*table.columns, replace(PENDING, unit=unit, shown=shown)))


def _headlines(
    measured: dict[str, StationUptime], total: Tally, causes: Table, period: Period
) -> list[Headline]:
    unmeasured, evidence = (
        caveats.unmeasured(measured, total),
        rows_behind(_evidence(total), period),
    )
    words = {uptime.PENDING: "pending", "log": "of expected channel time, by the log"}
    detail = unmeasured or words.get(total.basis, "of expected channel time")
    alone = Headline(caveats.MEASURED, total.measured_pct, "by the waveforms alone", evidence)
    return [
        Headline(AVAILABILITY, total.availability_pct, detail, evidence),
        *([alone] if unmeasured else []),
        Headline(
            USABLE,
            total.usable_pct,
            "also without defects and work on site",
            rows_behind("defects", period),
        ),
        Headline(
            Column("lost", "Lost", "number", "channel h", 0),
            sum(total.lost.values()) / 3600,
            _mostly(causes.rows[0]["cause"]) if causes.rows else "nothing is known to be lost",
        ),
    ]


def link_pct(station: StationUptime) -> float | None:
    """An empty log says nothing for the link of a station from which no data has come."""
    unproven = station.total.basis == uptime.PENDING and not station.link.interrupted
    return None if unproven else station.link.availability_pct


def _shares(tally: Tally) -> dict[str, Any]:
    return {
        "expected_hours": tally.expected / 3600,
        "availability_pct": tally.availability_pct,
        "usable_pct": tally.usable_pct,
        "basis": tally.basis,
        "pending_hours": tally.pending / 3600,
    }


def _mostly(cause: str) -> str:
    words = {UNEXPLAINED: "unexplained", Cause.UNKNOWN: "of unknown cause"}
    return f"most of it {words.get(cause, f'to {cause}')}"


def _evidence(tally: Tally) -> str:
    """The page that shows what was lost."""
    return "waveforms" if tally.measured else "interruptions"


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
            LINKS: {
                "availability_pct": rows_behind(_evidence(tallies[system]), period, system=system),
                "interruption_hours": rows_behind("interruptions", period, system=system),
            },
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
    note = (
        "Where waveforms are measured, they decide what is missing. "
        "On the basis of the log, time counts as available unless an interruption is logged."
    )
    return Table("systems", "Systems", columns, rows, note)


def _causes(total: Tally, period: Period) -> Table:
    rows = [
        {
            "cause": cause,
            "lost_hours": seconds / 3600,
            "lost_pct": 100 * seconds / total.expected,
            LINKS: {
                "lost_hours": rows_behind("gaps", period)
                if cause == UNEXPLAINED
                else rows_behind("interruptions", period, cause=cause)
            },
        }
        for cause, seconds in sorted(total.lost.items(), key=lambda item: -item[1])
    ]
    columns = (
        Column("cause"),
        Column("lost_hours", "Lost", "number", "channel h", 1),
        Column("lost_pct", "Of expected", "number", "%", 3),
    )
    note = "Where entries overlap, the time goes to the one that began first."
    return Table(
        "causes", "Time lost, by cause", columns, rows, note, "Nothing is known to be lost."
    )


def _pages(period: Period) -> dict[str, str]:
    return {
        route: rows_behind(route, period) for route in ("interruptions", "waveforms", "defects")
    }


def _address(route: str) -> Callable[[str], str]:
    """From a code to its page. Resolving the route for each of 10,000 rows would be slow."""
    before, _, after = reverse(route, args=["CODE"]).rpartition("CODE")
    return lambda code: f"{before}{quote(code)}{after}"


def _stations(measured: dict[str, StationUptime], period: Period) -> Table:
    pages, address = _pages(period), _address("station")
    rows = [
        {
            "station": code,
            **_shares(station.total),
            "link_availability_pct": link_pct(station),
            LINKS: {
                "station": address(code),
                "availability_pct": f"{pages[_evidence(station.total)]}&station={code}",
                "link_availability_pct": f"{pages['interruptions']}&station={code}&cause=telemetry",
            },
        }
        for code, station in measured.items()
    ]
    return Table(
        "stations",
        "Stations",
        (Column("station"), AVAILABILITY, USABLE, LINK, BASIS),
        rows,
        "Link availability is the time without a logged telemetry interruption. It is not "
        "measured: where none is logged it is 100 %, even for a station with no link.",
        worst_first="availability_pct",
    )


def _channels(measured: dict[str, StationUptime], period: Period) -> Table:
    pages, address = _pages(period), _address("channel")
    rows = [
        {
            "channel": code,
            **_shares(tally),
            LINKS: {
                "channel": address(code),
                "availability_pct": f"{pages[_evidence(tally)]}&channel={code}",
                "usable_pct": f"{pages['defects']}&channel={code}",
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
        for cause in [*Cause.values, UNEXPLAINED]
    }
    title = "Time lost by station" + (f", the worst {RANKED}" if len(losing) > RANKED else "")
    return [figures.ranking(title, "% of expected time", worst, series)] if worst else []


KIND = ReportKind(
    "Availability",
    "How much data each system, station and channel delivered, and why not more.",
    build,
    timedelta(days=30),
)
