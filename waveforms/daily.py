"""The availability map: each measured channel's share of data, day by day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.db.models import QuerySet

from stations.models import Station
from waveforms import coverage, gaps, spans
from waveforms.spans import DAY, Range


class Cell(NamedTuple):
    """`availability_pct` is None where no data is expected, or nothing is measured."""

    date: date
    availability_pct: float | None


@dataclass
class Line:
    """The time in which a channel is both expected and measured, and what it lacks then."""

    channel: str
    measured: list[Range]
    missing: list[Range]

    @property
    def availability_pct(self) -> float | None:
        return _share(self.measured, self.missing)

    def cells(self, period: Range) -> Iterator[Cell]:
        for start in range(*spans.whole_days(*period), DAY):
            day = [(start, start + DAY)]
            parts = (spans.intersect(ranges, day) for ranges in (self.measured, self.missing))
            yield Cell(spans.date_of(start), _share(*parts))


def lines(
    stations: QuerySet[Station], period: Range, channel: str = "", system: str = ""
) -> list[Line]:
    """The worst first."""
    streams = coverage.streams_of(stations)
    covered = coverage.of(streams.filter(code=channel) if channel else streams, period)
    found = []
    for code, systems in gaps.expected(stations).items():
        wanted = [own for name, own in systems.items() if system.upper() in ("", name.upper())]
        if code in covered and wanted:
            expected = spans.intersect(spans.union(r for own in wanted for r in own), [period])
            measured = spans.intersect(expected, [covered[code].measured])
            found.append(Line(code, measured, spans.intersect(covered[code].gaps, measured)))
    return sorted(found, key=lambda line: (not line.measured, line.availability_pct, line.channel))


def _share(measured: list[Range], missing: list[Range]) -> float | None:
    total = sum(end - start for start, end in measured)
    return 100 - 100 * sum(end - start for start, end in missing) / total if total else None
