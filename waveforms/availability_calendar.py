"""The calendar: each channel's availability, day by day, as the reports work it out."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from django.db.models import QuerySet

from arraycenter.intervals import Span, intersect, union
from arraycenter.periods import Period
from stations.models import Station
from waveforms import availability, spans
from waveforms.availability import Records, in_seconds
from waveforms.availability_arithmetic import Tally
from waveforms.spans import DAY, Range


class CalendarCell(NamedTuple):
    """One channel's day. `availability_pct` is None if nothing is expected or known."""

    date: date
    availability_pct: float | None
    tally: Tally | None = None


@dataclass
class CalendarRow:
    """The time in which a channel is both expected and measured, and what it lacks then.

    `tally` has its figures, which also rest on the log. `records` are this channel's alone.
    """

    channel: str
    measured: list[Range]
    missing: list[Range]
    tally: Tally = field(default_factory=Tally)
    records: Records | None = None

    @property
    def availability_pct(self) -> float | None:
        return self.tally.availability_pct

    def cells(self, period: Range) -> Iterator[CalendarCell]:
        """Yield a cell for each day. The first and the last hold only their part of the period."""
        for start in range(*spans.whole_days(*period), DAY):
            day = (max(start, period[0]), min(start + DAY, period[1]))
            tally = self.records.measure(in_seconds(day)).total if self.records else Tally()
            yield CalendarCell(spans.date_of(start), tally.availability_pct, tally)


def lines(
    stations: QuerySet[Station],
    period: Range,
    channel: str = "",
    system: str = "",
    unmeasured: bool = False,
) -> list[CalendarRow]:
    """Return a line for each channel with waveforms, the worst first and those unknown last.

    With `unmeasured`, a channel without waveforms that ran in the period has one too.
    """
    rows = []
    loaded = availability.load(Period(*map(spans.moment, period)), stations)
    for station in loaded.values():
        for code, epochs in station.epochs.items():
            wanted = [epoch for epoch in epochs if system.upper() in ("", epoch[1].upper())]
            has_waveforms = code in station.waveforms
            if wanted and channel in ("", code) and (has_waveforms or unmeasured):
                line = _line(code, replace(station, epochs={code: wanted}), period)
                if has_waveforms or line.tally.running:
                    rows.append(line)
    return sorted(rows, key=_worst_first)


def _line(code: str, records: Records, period: Range) -> CalendarRow:
    line = CalendarRow(code, [], [], records.measure(in_seconds(period)).total, records)
    if waveforms := records.waveforms.get(code):
        expected = union(during for during, _ in records.epochs[code])
        measured = intersect(intersect(expected, [in_seconds(period)]), [waveforms.measured])
        line.measured = _in_microseconds(measured)
        line.missing = _in_microseconds(intersect(waveforms.gaps, measured))
    return line


def _in_microseconds(seconds: list[Span]) -> list[Range]:
    return [(round(start * spans.SECOND), round(end * spans.SECOND)) for start, end in seconds]


def _worst_first(line: CalendarRow) -> tuple[bool, float, str]:
    return line.availability_pct is None, line.availability_pct or 0, line.channel
