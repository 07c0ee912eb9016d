"""Gathering the evidence for availability. Every page and report takes its figures from here."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta
from math import inf
from typing import Any

from django.db.models import FloatField, Func, Q, QuerySet

from arraycenter import times
from arraycenter.intervals import Span, span, union
from arraycenter.periods import Period
from monitoring.heartbeats import evidence as heartbeats
from monitoring.models import Defect, Interruption
from stations.models import Station
from waveforms import availability_arithmetic, expected_epochs, measured_time, network_logs, spans
from waveforms.availability_arithmetic import Entry, StationUptime, Waveforms

USUAL_DAYS = 30

Epochs = dict[str, list[tuple[Span, str]]]


class _Seconds(Func):
    """A time as seconds since 1970. Making datetimes of a year's log takes longer than the rest."""

    template = "CAST(EXTRACT(EPOCH FROM %(expressions)s) AS double precision)"
    output_field = FloatField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        # SQLite's own functions drop the microseconds.
        whole = "round((julianday(substr(%(expressions)s, 1, 19)) - 2440587.5) * 86400)"
        template = f"({whole} + CAST(substr(%(expressions)s, 20) AS REAL))"
        return self.as_sql(compiler, connection, template=template, **context)


@dataclass
class Records:
    """All that bears on one station's availability in a period, as the arithmetic takes it."""

    epochs: Epochs
    entries: list[Entry]
    defects: dict[str, list[Span]]
    lifetime: Span
    waveforms: dict[str, Waveforms]
    pending_from: float
    log_kept: list[Span]

    def measure(self, period: Span) -> StationUptime:
        """Return the figures of the period that was loaded, or of any part of it."""
        return availability_arithmetic.measure(
            period,
            self.epochs,
            self.entries,
            self.defects,
            self.lifetime,
            self.waveforms,
            self.pending_from,
            self.log_kept,
        )


def usual_period() -> Period:
    """Return the period of every figure for which none is asked: the last 30 days."""
    return Period.parse(None, None, timedelta(days=USUAL_DAYS))


def measure(period: Period, stations: QuerySet[Station] | None = None) -> dict[str, StationUptime]:
    """Return, by code and in order, the figures of each station that ran in the period."""
    stations = Station.objects.all() if stations is None else stations
    by_station = {}
    for code, records in sorted(load(period, stations).items()):
        figures = records.measure(period.span)
        if figures.link.running:
            by_station[code] = figures
    return by_station


def load(period: Period, stations: QuerySet[Station]) -> dict[str, Records]:
    """Return each station's records for the period, by its code."""
    epochs = _epochs(stations)
    entries = _entries(period, stations)
    defects = _defects(period, stations)
    waveforms = _waveforms(period, stations)
    pending = measured_time.pending_from(stations)
    network_log = network_logs.kept()
    watched = heartbeats.known_spans(stations, period.span)
    by_station = {}
    for pk, code, start, end in stations.values_list("pk", "code", "start", "end"):
        network = code.partition(".")[0]
        by_station[code] = Records(
            epochs=epochs[pk],
            entries=entries[pk],
            defects=defects,
            lifetime=span(start, end),
            waveforms=waveforms,
            pending_from=pending.get(code, inf) / spans.SECOND,
            log_kept=union([*network_log.get(network, []), *watched.get(pk, [])]),
        )
    return by_station


def _epochs(stations: QuerySet[Station]) -> dict[int, Epochs]:
    rows = expected_epochs.counted_epochs(stations).values_list(
        "channel__station",
        "channel__code",
        "system",
        expected_epochs.EXPECTED_START,
        expected_epochs.EXPECTED_END,
    )
    epochs: dict[int, Epochs] = defaultdict(lambda: defaultdict(list))
    for station, channel, system, start, end in rows:
        epochs[station][channel].append((span(start, end), system))
    return epochs


def _entries(period: Period, stations: QuerySet[Station]) -> dict[int, list[Entry]]:
    logged = Interruption.objects.filter(
        Q(end=None) | Q(end__gt=period.start), start__lt=period.end, station__in=stations
    )
    rows = logged.order_by().values_list(
        "station", "cause", "system", "channel__code", _Seconds("start"), _Seconds("end")
    )
    entries: dict[int, list[Entry]] = defaultdict(list)
    for station, cause, system, channel, start, end in rows:
        during = (start, inf if end is None else end)
        entries[station].append(Entry(during, cause, system, channel or ""))
    return entries


def _defects(period: Period, stations: QuerySet[Station]) -> dict[str, list[Span]]:
    in_period = Defect.objects.filter(
        Q(closed=None) | Q(closed__gt=period.start),
        opened__lt=period.end,
        channel__station__in=stations,
    )
    defects: dict[str, list[Span]] = defaultdict(list)
    for channel, opened, closed in in_period.values_list("channel__code", "opened", "closed"):
        defects[channel].append(span(opened, closed))
    return defects


def _waveforms(period: Period, stations: QuerySet[Station]) -> dict[str, Waveforms]:
    covered = measured_time.of_stations(stations, spans.between(period.start, period.end))
    return {
        code: Waveforms(
            measured=in_seconds(coverage.measured),
            gaps=[in_seconds(gap) for gap in coverage.gaps],
            pending=in_seconds(coverage.pending),
        )
        for code, coverage in covered.items()
    }


def in_seconds(microseconds: spans.Range) -> Span:
    """Return a range of microseconds as a span of seconds."""
    return microseconds[0] / spans.SECOND, microseconds[1] / spans.SECOND


def is_uncounted(entry: Interruption) -> bool:
    """Return whether some of an entry's time is unknown, so that it lowers no percentage there."""
    now = times.now()
    end = min(entry.end or now, now)
    if end <= entry.start:
        return False
    period = Period(entry.start, end)
    [records] = load(period, Station.objects.filter(pk=entry.station_id)).values()
    channel = entry.channel.code if entry.channel else ""
    records.entries = [Entry(period.span, entry.cause, entry.system, channel)]
    total = records.measure(period.span).total
    # The time since the latest scan is unknown for a moment only.
    return total.uncounted > total.running * (1 - availability_arithmetic.NOTABLE_KNOWN_PCT / 100)
