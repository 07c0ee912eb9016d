"""When a slow trend will reach a limit. docs/dashboard.md gives the method in words.

Each 24 hours is reduced to one level, with the usual daily cycle taken out. A trend is a straight
line through the latest levels, and is believed only where it explains nearly all of their change.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import StatisticsError, correlation, linear_regression, median
from typing import NamedTuple, Protocol

# The numbers of days that a line is tried on. The shorter ones catch a fall that began lately.
SPANS = (30, 21, 14, 10, 7, 5)
FEWEST_DAYS = SPANS[-1]
LEAST_EXPLAINED = 0.85
# A line is followed for this many times the span that it was fitted to, and two years at most.
REACH = 30
FURTHEST_DAYS = 730
# Beyond this, squares overflow.
_LARGEST = 1e100

# Metrics have any name, so these are known by their words.
_STORE = r"storage|disk|space|media(?!n|te)|flash|(?<!dis)card|(?<![a-z])sd(?![a-z])"
FREE = re.compile(rf"(?=.*({_STORE})).*(free|avail|remain|left)", re.IGNORECASE)
USED = re.compile(rf"(?=.*({_STORE})).*(used|usage|full)", re.IGNORECASE)
STORAGE = re.compile(_STORE, re.IGNORECASE)
BATTERY = re.compile(r"(?!.*(temp|curr|amp)).*(volt|batt|supply|state_of_charge)", re.IGNORECASE)

# Whether the values run out by rising, and the limits on that side in the order they are met.
Goal = tuple[bool, list[float]]


class Bounds(Protocol):
    @property
    def low(self) -> float | None: ...

    @property
    def high(self) -> float | None: ...


class Hour(NamedTuple):
    """An hour's mean, with its extreme on the side of the limit as `worst`."""

    time: datetime
    mean: float
    worst: float


@dataclass(frozen=True)
class Trend:
    """A steady change, fitted to this many `days`.

    `worst` is the value that the day's extreme has come to at `time`.
    """

    time: datetime
    worst: float
    per_day: float
    days: int

    def reaches(self, limit: float) -> datetime | None:
        """Return when it reaches the limit, or None if that is past or too far off to say."""
        wait = (limit - self.worst) / self.per_day
        if not 0 <= wait <= min(REACH * self.days, FURTHEST_DAYS):
            return None
        return self.time + timedelta(days=wait)


class _Line(NamedTuple):
    slope: float
    today: float
    days: int
    # Student's t of the slope. More days raise it and a bend lowers it.
    t: float


def runs_out(metric: str) -> bool:
    """Return whether this is the name of a battery's or a disk's level."""
    return bool(BATTERY.match(metric) or STORAGE.search(metric))


def goal(metric: str, limits: Sequence[Bounds]) -> Goal:
    """Return whether a metric runs out by rising, and its limits in the order they are met."""
    lows = sorted((limit.low for limit in limits if limit.low is not None), reverse=True)
    highs = sorted(limit.high for limit in limits if limit.high is not None)
    if FREE.match(metric):
        return False, [*lows, 0.0]
    if USED.match(metric) or (STORAGE.search(metric) and not lows):
        return True, highs
    return False, lows if runs_out(metric) else []


def trend(hours: Iterable[Hour], *, rising: bool = False) -> Trend | None:
    """Return the steady fall (or rise) that the values are in at their end, if there is one."""
    sign = -1 if rising else 1
    usable = sorted(
        Hour(time, sign * mean, sign * worst)
        for time, mean, worst in hours
        if abs(mean) < _LARGEST and abs(worst) < _LARGEST
    )
    if not usable:
        return None
    last = usable[-1].time
    # Day 0 is the latest 24 hours, day -1 those before, and so on.
    days: dict[int, list[Hour]] = defaultdict(list)
    for hour in usable:
        days[-(last - hour.time).days].append(hour)
    if len(days) < FEWEST_DAYS:
        return None
    levels, cycle = _levels(days)
    line = _most_significant_line(levels)
    if line is None or _departed(days, levels, cycle, line):
        return None
    dip = median(min(h.worst for h in days[day]) - levels[day] for day in sorted(days)[-3:])
    return Trend(last, sign * (line.today + dip), sign * line.slope, line.days)


def _most_significant_line(levels: dict[int, float]) -> _Line | None:
    """Fit a line to each of `SPANS` of the latest days, and return the one with the largest t."""
    lines = (_fit({day: level for day, level in levels.items() if day > -span}) for span in SPANS)
    return max(filter(None, lines), key=lambda line: line.t, default=None)


def _levels(days: dict[int, list[Hour]]) -> tuple[dict[int, float], dict[int, float]]:
    """Return a level for each day and a cycle by hour, found by median polish.

    Gaps and glitches move neither.
    """
    levels = {day: median(h.mean for h in hours) for day, hours in days.items()}
    cycle: dict[int, float] = {}
    for _ in range(2):
        departures = defaultdict(list)
        for day, hours in days.items():
            for hour in hours:
                departures[hour.time.hour].append(hour.mean - levels[day])
        cycle = {clock: median(values) for clock, values in departures.items()}
        levels = {
            day: median(h.mean - cycle[h.time.hour] for h in hours) for day, hours in days.items()
        }
    return levels, cycle


def _fit(levels: dict[int, float]) -> _Line | None:
    """Return the line through these daily levels if it shows a clear and lasting fall, or None."""
    days = sorted(levels)
    count, values = len(days), [levels[day] for day in days]
    if count < FEWEST_DAYS or math.isclose(values[0], values[-1], rel_tol=1e-9):
        return None
    try:
        explained = correlation(days, values) ** 2
    except StatisticsError:
        return None
    t = math.sqrt((count - 2) * explained / max(1 - explained, 1e-9))
    # Few days line up by chance more easily, so they need more.
    if explained < LEAST_EXPLAINED or t < (10 if count >= 7 else 20):
        return None
    slope, today = linear_regression(days, values)
    half = count // 2
    # A fall that has slowed to less than a third in the later half is levelling off.
    if slope >= 0 or linear_regression(days[half:], values[half:]).slope > slope / 3:
        return None
    return _Line(slope, today, 1 - days[0], t)


def _departed(
    days: dict[int, list[Hour]], levels: dict[int, float], cycle: dict[int, float], line: _Line
) -> bool:
    """Return whether the last hours are far from the line, as after a new battery or a collapse."""

    def above(hours: Sequence[Hour], level: float) -> list[float]:
        return [hour.mean - cycle[hour.time.hour] - level for hour in hours]

    scatter = median(abs(v) for day, hours in days.items() for v in above(hours, levels[day]))
    last, far = above(days[0][-2:], line.today), 6 * scatter - 3 * line.slope
    return min(last) > far or max(last) < -far
