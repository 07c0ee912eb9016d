"""Availability of systems, stations and channels."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from typing import Any
from urllib.parse import quote

from django.urls import reverse

from arraycenter.output import figures
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from monitoring.cause_colours import CAUSE_COLOURS
from monitoring.models import Cause
from reports.builders import caveats
from reports.catalogue import ReportKind, rows_behind
from stations.scope import WHOLE_ARRAY, Scope
from waveforms import availability_arithmetic
from waveforms.availability import USUAL_DAYS
from waveforms.availability import measure as measure
from waveforms.availability_arithmetic import UNEXPLAINED, Downtime, StationUptime, Tally

AVAILABILITY = Column("availability_pct", "Availability", "number", "%", 3)
USABLE = Column("usable_pct", "Usable", "number", "%", 3)
EXPECTED = Column("expected_hours", "Expected", "number", "channel h", 0)
LINK = Column("link_availability_pct", "Link availability", "number", "%", 3)
BASIS = Column("basis")
PENDING = Column("pending_hours", "Pending", "number", "channel h", 1)
KNOWN = Column("known_pct", "Time known", "number", "%", 1, appended=True)
UNKNOWN = Column("unknown_hours", "Unknown", "number", "channel h", 1, appended=True)
RANKED = 25
# Of 30 days, this leaves out under an hour and a half.
NEARLY_ALL_KNOWN_PCT = 99.8
NAMED = caveats.NAMED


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
    array = Table("array", "The array", columns, [shares(total)], single=True)
    return Report(
        "availability",
        KIND.title,
        period,
        [
            with_evidence(array),
            with_evidence(_systems(measured, period)),
            causes,
            with_evidence(_stations(measured, period)),
            with_evidence(_channels(measured, period), "h"),
        ],
        _headlines(measured, total, causes, period),
        _figures(measured),
        caveats.cautions(measured, total),
    )


def with_pending(table: Table, unit: str = PENDING.unit) -> Table:
    """Add the column of pending hours. Programs always get it, and people only if it has any."""
    shown = any(row[PENDING.key] for row in table.rows)
    return replace(table, columns=(*table.columns, replace(PENDING, unit=unit, shown=shown)))


def with_evidence(table: Table, unit: str = PENDING.unit) -> Table:
    """Add the columns that say how much of the time the figures rest on, and what the rest is."""
    return with_unknown(with_pending(table, unit), unit)


def with_unknown(table: Table, unit: str = UNKNOWN.unit) -> Table:
    """Add the known share and the unknown hours. People see them only where they say something."""
    unknown = any(_has_notable_unknown(row) for row in table.rows)
    pending = any(row[PENDING.key] for row in table.rows)
    added = (replace(KNOWN, shown=unknown or pending), replace(UNKNOWN, unit=unit, shown=unknown))
    return replace(table, columns=(*table.columns, *added))


def _has_notable_unknown(row: dict[str, Any]) -> bool:
    """Return whether a row has enough unknown time to be worth a column.

    The moments since the latest scan are always unknown, and are not.
    """
    unknown_hours, known_pct = row[UNKNOWN.key], row[KNOWN.key]
    if not unknown_hours or known_pct >= NEARLY_ALL_KNOWN_PCT:
        return False
    # Pending time lowers the known share too. Beside it, hours that show as 0.0 say nothing.
    return bool(unknown_hours >= 0.05 or not row[PENDING.key])


def _headline(total: Tally, period: Period, unmeasured: str = "") -> Headline:
    """Return the availability, with what it rests on and the page that shows what was lost."""
    if total.basis == availability_arithmetic.NO_BASIS and total.running:
        return Headline(AVAILABILITY, None, caveats.NO_EVIDENCE, reverse("network-logs"))
    detail_by_basis = {
        availability_arithmetic.PENDING: "pending",
        "log": "of expected channel time, by the log",
    }
    detail = unmeasured or detail_by_basis.get(total.basis, "of expected channel time")
    link = rows_behind(_evidence(total), period)
    return Headline(AVAILABILITY, total.availability_pct, detail, link)


def known_headline(known_pct: float | None) -> list[Headline]:
    """Return the share of the time that the figures rest on, unless it is nearly all or none."""
    if not availability_arithmetic.rests_on(known_pct):
        return []
    return [Headline(KNOWN, known_pct, "the rest is unknown or pending", reverse("network-logs"))]


def _headlines(
    measured: dict[str, StationUptime], total: Tally, causes: Table, period: Period
) -> list[Headline]:
    unmeasured = caveats.unmeasured(measured, total)
    evidence = rows_behind(_evidence(total), period, rows="measured")
    waveforms_only = Headline(
        caveats.MEASURED, total.measured_pct, "by the waveforms alone", evidence
    )
    return [
        _headline(total, period, unmeasured),
        *known_headline(total.known_pct),
        *([waveforms_only] if unmeasured else []),
        Headline(
            USABLE,
            total.usable_pct,
            "also without defects and work on site",
            rows_behind("defects", period),
        ),
        Headline(
            Column("lost", "Lost", "number", "channel h", 0),
            sum(total.lost.values()) / 3600 if total.expected else None,
            _mostly(causes.rows[0]["cause"]) if causes.rows else "nothing is known to be lost",
        ),
    ]


def link_pct(station: StationUptime) -> float | None:
    """Return a station's link availability in percent, or None if it is not known.

    An empty log says nothing for the link of a station from which no data has come.
    """
    unproven = (
        station.total.basis == availability_arithmetic.PENDING and not station.link.interrupted
    )
    return None if unproven else station.link.availability_pct


def shares(tally: Tally) -> dict[str, Any]:
    """Return a tally's figures as the cells of a row."""
    return {
        "expected_hours": tally.expected / 3600,
        "availability_pct": tally.availability_pct,
        "usable_pct": tally.usable_pct,
        "basis": tally.basis,
        "pending_hours": tally.pending / 3600,
        "known_pct": tally.known_pct,
        "unknown_hours": tally.unknown / 3600,
    }


def _mostly(cause: str) -> str:
    wording_by_cause = {UNEXPLAINED: "unexplained", Cause.UNKNOWN: "of unknown cause"}
    return f"most of it {wording_by_cause.get(cause, f'to {cause}')}"


def _evidence(tally: Tally) -> str:
    """Return the route of the page that shows what was lost."""
    return "waveforms" if tally.measured else "interruptions"


def _systems(measured: dict[str, StationUptime], period: Period) -> Table:
    tallies: dict[str, Tally] = defaultdict(Tally)
    downtimes: dict[str, Downtime] = defaultdict(Downtime)
    for station in measured.values():
        for system, tally in station.systems.items():
            tallies[system].add(tally)
            downtimes[system].add(station.downtime[system])
    rows = [
        {
            "system": system,
            **shares(tallies[system]),
            "interruption_hours": downtime.logged / 3600,
            "interruption_pct": downtime.interrupted_pct,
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
        "On the basis of the log, time counts as available unless an interruption is logged. "
        "All other time is unknown, and is in no percentage."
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
    """Return a function that gives the address of a code's page.

    The route is resolved once, since doing so for each of 10,000 rows would be slow.
    """
    before, _, after = reverse(route, args=["CODE"]).rpartition("CODE")
    return lambda code: f"{before}{quote(code)}{after}"


def _stations(measured: dict[str, StationUptime], period: Period) -> Table:
    pages, address = _pages(period), _address("station")
    rows = [
        {
            "station": code,
            **shares(station.total),
            "link_availability_pct": link_pct(station),
            "link_known_pct": station.link.known_pct,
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
        "Link availability is the known time without a logged telemetry interruption. It is not "
        "measured: where none is logged it is 100 %, even for a station with no link.",
        worst_first="availability_pct",
    )


def _channels(measured: dict[str, StationUptime], period: Period) -> Table:
    pages, address = _pages(period), _address("channel")
    rows = [
        {
            "channel": code,
            **shares(tally),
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
    if not worst:
        return []
    return [figures.ranking(title, "% of expected time", worst, series, colours=CAUSE_COLOURS)]


KIND = ReportKind(
    "Availability",
    "How much data each system, station and channel delivered, and why not more.",
    build,
    timedelta(days=USUAL_DAYS),
)
