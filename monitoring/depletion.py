"""When a battery or a disk runs out, from however many readings there are.

Readings of five days or more may show a trend, see monitoring/trend_fit.py. Fewer, or far apart,
get a straight line through those since the last renewal.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import pairwise
from statistics import StatisticsError, correlation, linear_regression
from typing import NamedTuple

from monitoring import trend_fit
from monitoring.trend_fit import Hour

DAY = timedelta(days=1)
FURTHEST_DAYS = 36_500


class Habit(NamedTuple):
    """How a kind of level behaves.

    A line needs readings that are `least_days` apart. A step back by the share `renewal` of what is
    then left is a new battery or an emptied disk.
    """

    least_days: float
    renewal: float


# A voltage wanders with the weather, and a disk only fills.
BATTERY = Habit(7, 0.2)
STORAGE = Habit(1, 0.02)


class Estimate(NamedTuple):
    """When a level runs out, its change per day, and the days of readings that show it.

    `basis` is trend, readings or steady. Only a steady level has no `runs_out`.
    """

    basis: str
    runs_out: datetime | None
    per_day: float
    days: float


def estimate(hours: Sequence[Hour], limit: float, habit: Habit, *, rising: bool) -> Estimate | None:
    """Return when the limit will be reached, or None if the hours are too few to tell.

    The hours are in order, and the last of them is short of the limit.
    """
    if not hours:
        return None
    if trending := by_trend(hours, limit, rising=rising):
        return trending
    sign = -1 if rising else 1
    levels = _since_renewal(_left_by_day(hours, limit, sign), habit.renewal)
    last, left = levels[-1]
    if (span := (last - levels[0][0]) / DAY) < habit.least_days:
        return None
    # The line gives the rate, and the latest level where it starts from.
    fall, days = _fall(levels, habit.least_days)
    if fall > 0 and (wait := max(left, 0) / fall) <= FURTHEST_DAYS:
        return Estimate("readings", later(last, wait), -sign * fall, days)
    return Estimate("steady", None, 0, span)


def by_trend(hours: Sequence[Hour], limit: float, *, rising: bool) -> Estimate | None:
    """Return when the trend of the last 30 days reaches the limit, or None if there is none."""
    recent = [h for h in hours if hours[-1].time - h.time < trend_fit.SPANS[0] * DAY]
    trend = trend_fit.trend(recent, rising=rising)
    if trend is None or (when := trend.reaches(limit)) is None:
        return None
    return Estimate("trend", when, trend.per_day, trend.days)


def _fall(levels: list[tuple[datetime, float]], least_days: float) -> tuple[float, float]:
    """Return how much goes in a day, or 0 if nothing is clear, and the days that show it.

    A battery falls faster near its end, so the later half is tried if no line fits the whole, and
    so on. A disk that fills in steps fits none, but what never rises is not steady.
    """
    days = [(time - levels[-1][0]) / DAY for time, _ in levels]
    left, count = [value for _, value in levels], len(levels)
    while -days[-count] >= least_days:
        with suppress(StatisticsError, OverflowError):
            if correlation(days[-count:], left[-count:]) ** 2 >= trend_fit.LEAST_EXPLAINED:
                return -linear_regression(days[-count:], left[-count:]).slope, -days[-count]
        if count <= 3:
            break
        count = max(count // 2, 3)
    span = -days[0]
    if all(after <= before for before, after in pairwise(left)):
        return (left[0] - left[-1]) / span, span
    return 0.0, span


def added(series: Sequence[Sequence[Hour]], weight: float) -> list[Hour]:
    """Return the weighted sum of several series, from the time when all have begun.

    Each series holds its value until its next hour.
    """
    current: dict[int, Hour] = {}
    sums = {}
    for hour, n in sorted((hour, n) for n, hours in enumerate(series) for hour in hours):
        current[n] = hour
        if len(current) == len(series):
            mean, worst = (
                sum(h.mean for h in current.values()),
                sum(h.worst for h in current.values()),
            )
            sums[hour.time] = Hour(hour.time, weight * mean, weight * worst)
    return list(sums.values())


def later(time: datetime, days: float) -> datetime:
    """Return the time that many days later, but at most the last day of the calendar."""
    return time + timedelta(days=min(days, (date.max - time.date()).days - 1))


def _left_by_day(hours: Sequence[Hour], limit: float, sign: int) -> list[tuple[datetime, float]]:
    """Return each day's closest approach to the limit, as a time and what is left.

    If the last day has few hours and the latest is above that, as after a renewal, it is added.
    """
    by_day: dict[int, list[tuple[float, datetime]]] = defaultdict(list)
    for hour in hours:
        by_day[-(hours[-1].time - hour.time).days].append((sign * (hour.worst - limit), hour.time))
    levels = [min(day_levels) for _, day_levels in sorted(by_day.items())]
    if len(by_day[0]) < 6 and by_day[0][-1][0] > levels[-1][0]:
        levels.append(by_day[0][-1])
    return [(time, left) for left, time in levels]


def _since_renewal(
    levels: list[tuple[datetime, float]], renewal: float
) -> list[tuple[datetime, float]]:
    """Return the levels from the last step back that is large enough to be a renewal."""
    for n in range(len(levels) - 1, 0, -1):
        if levels[n][1] - levels[n - 1][1] > renewal * abs(levels[n][1]):
            return levels[n:]
    return levels
