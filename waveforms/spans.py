"""The arithmetic of spans, gaps and overlaps. Times are whole microseconds since 1970 UTC.

A sample covers one sample interval, so a run ends one interval after its last sample.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import Any, NamedTuple, cast

from arraycenter import intervals, leaps

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
# Later than any data; its negative is earlier than any.
FOREVER = 2**62
RATE_TOLERANCE = 1e-4

Range = tuple[int, int]
_ZERO = datetime(1970, 1, 1, tzinfo=UTC)


def micros(time: datetime) -> int:
    """Return a moment as whole microseconds since 1970 UTC."""
    return (time - _ZERO) // timedelta(microseconds=1)


def moment(time: int) -> datetime:
    """Return microseconds since 1970 as a datetime in UTC."""
    return _ZERO + timedelta(microseconds=time)


def from_seconds(seconds: float) -> datetime:
    """Return the moment that is this many seconds after the start of 1970 UTC."""
    return moment(round(seconds * SECOND))


def date_of(time: int) -> date:
    return moment(time).date()


def midnight(day: date) -> int:
    return (day - _ZERO.date()).days * DAY


def between(start: datetime | None, end: datetime | None) -> Range:
    """Return two moments as a range of microseconds. A missing start or end is unbounded."""
    return (micros(start) if start else -FOREVER, micros(end) if end else FOREVER)


def whole_days(start: int, end: int) -> Range:
    """Return the range widened to the UTC midnights on either side."""
    return start // DAY * DAY, -(-end // DAY) * DAY


# The one interval algebra keeps whole numbers whole; these say so to the type checker.
def union(ranges: Iterable[Range]) -> list[Range]:
    return cast(list[Range], intervals.union(ranges))


def intersect(left: list[Range], right: list[Range]) -> list[Range]:
    return cast(list[Range], intervals.intersect(cast(Any, left), cast(Any, right)))


def subtract(ranges: list[Range], removed: list[Range]) -> list[Range]:
    return cast(list[Range], intervals.subtract(cast(Any, ranges), cast(Any, removed)))


@cache
def _leap_midnights() -> list[int]:
    """Return the midnights that followed an added leap second, in order."""
    return sorted(micros(leap.time) for leap in leaps.announced() if leap.sign > 0)


class Run(NamedTuple):
    """Samples without a break. Text has the rate 0. `updated` is when we learnt of it."""

    start: int
    end: int
    rate: float
    quality: str = "D"
    updated: int = 0

    @property
    def tolerance(self) -> float:
        """Half a sample interval, in microseconds."""
        return SECOND / 2 / self.rate

    def over(self, start: int, end: int) -> "Run":
        """Return a run like this one, with another start and end."""
        return Run(start, end, self.rate, self.quality, self.updated)

    def leads_to(self, start: int) -> bool:
        """Return whether a sample at this time continues the run, within half a sample interval.

        A step back of one second is allowed in the hour after a leap second.
        """
        step = start - self.end
        if abs(step) <= self.tolerance:
            return True
        if abs(step + SECOND) > self.tolerance:
            return False
        midnights = _leap_midnights()
        leap = midnights[max(bisect_right(midnights, self.end) - 1, 0)]
        return 0 <= self.end - leap <= HOUR


def same_rate(one: float, other: float) -> bool:
    return abs(one - other) <= RATE_TOLERANCE * other


def chain(runs: Iterable[Run]) -> list[Run]:
    """Join the runs of one quality and rate that continue each other. Overlaps stay apart."""
    chains: list[Run] = []
    reachable: list[int] = []
    for run in sorted(runs):
        reachable = [n for n in reachable if chains[n].end + chains[n].tolerance >= run.start]
        for n in reachable:
            old = chains[n]
            alike = old.quality == run.quality and same_rate(old.rate, run.rate)
            if alike and old.leads_to(run.start):
                end, updated = max(old.end, run.end), max(old.updated, run.updated)
                chains[n] = Run(old.start, end, old.rate, old.quality, updated)
                break
        else:
            # Looking only at the latest few keeps a heap of duplicates from taking quadratic time.
            reachable = [*reachable[-31:], len(chains)]
            chains.append(run)
    return chains


def merge(runs: Iterable[Run], bridging: float = 0) -> list[Run]:
    """Return the time that has data, as disjoint runs.

    Gaps of up to `bridging` microseconds are closed too.
    """
    merged: list[Run] = []
    tolerance = 0.0
    for run in sorted(runs):
        if not merged or run.start - merged[-1].end > max(tolerance, bridging):
            merged.append(run)
            tolerance = run.tolerance
            continue
        last = merged[-1]
        if run.end > last.end:
            tolerance = run.tolerance
        end, updated = max(last.end, run.end), max(last.updated, run.updated)
        merged[-1] = last._replace(end=end, updated=updated)
    return merged


def cover(runs: Iterable[Run]) -> list[Range]:
    """Return the time that has data, as disjoint ranges in order."""
    return [(run.start, run.end) for run in merge(runs)]


def within(runs: Iterable[Run], ranges: list[Range]) -> list[Run]:
    """Return the parts of the runs that lie in the ranges."""
    return [run.over(*part) for run in runs for part in intersect([(run.start, run.end)], ranges)]


@dataclass
class DayCount:
    """One UTC day of a channel. Time uncovered at either edge of the day is a gap."""

    start: int
    reached: Run | None = None
    gaps: int = 0
    missing: int = 0
    longest_gap: int = 0
    overlaps: int = 0
    overlapping: int = 0

    def add(self, run: Run) -> None:
        first, last = max(run.start, self.start), min(run.end, self.start + DAY)
        if self.reached is None:
            self.gap(first - self.start)
        elif not self.reached.leads_to(run.start):
            self.gap(first - self.reached.end)
            if run.start < self.reached.end:
                self.overlaps += 1
                self.overlapping += min(last, self.reached.end) - first
        if self.reached is None or run.end > self.reached.end:
            self.reached = run

    def gap(self, length: int) -> None:
        if length > 0:
            self.gaps += 1
            self.missing += length
            self.longest_gap = max(self.longest_gap, length)

    @property
    def tail(self) -> int:
        """The time after the day's last sample, which the other figures leave out."""
        return max(self.start + DAY - self.reached.end, 0) if self.reached else DAY


def days(runs: Iterable[Run], window: Range) -> Iterator[DayCount]:
    """Yield the counts of each day that has data, within a window of whole days."""
    counts: dict[int, DayCount] = {}
    for run in sorted(runs):
        first, last = whole_days(max(run.start, window[0]), min(run.end, window[1]))
        for start in range(first, last, DAY):
            counts.setdefault(start, DayCount(start)).add(run)
    yield from counts.values()
