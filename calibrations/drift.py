"""What weekly values say of an array: its common swing, drifting channels, shifted stations."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, linear_regression, median

# A channel's values by the number of their week.
WeeklyValues = dict[int, float]

FEWEST_STATIONS = 3
FEWEST_WEEKS = 6
RECENT_WEEKS = 13
HORIZON_WEEKS = 26
# Standard errors. It is high because every channel of the array is asked every week.
SIGNIFICANT = 4.0
FEWEST_CHANNELS = 3
SMALLEST_SHIFT = 0.02


@dataclass(frozen=True)
class Drift:
    level: float
    per_week: float
    limit: float
    # The week, with its fraction, in which the line meets the limit.
    week: float


@dataclass(frozen=True)
class Shift:
    station: str
    week: int
    channels: int
    change: float


def common_swing(series: Mapping[str, WeeklyValues], stations: Mapping[str, str]) -> WeeklyValues:
    """Return the factor by which the whole array is up or down in each week.

    It is found by median polish. A station has one vote, however many its channels.
    """
    swing: WeeklyValues = {}
    for _ in range(3):
        ratios = _ratios_to_level(series, stations, swing)
        swing = {
            week: factor
            for week, votes in ratios.items()
            if len(votes) >= FEWEST_STATIONS and (factor := median(map(median, votes.values()))) > 0
        }
    middle = median(swing.values()) if swing else 1
    return {week: factor / middle for week, factor in swing.items()}


def _ratios_to_level(
    series: Mapping[str, WeeklyValues], stations: Mapping[str, str], swing: WeeklyValues
) -> dict[int, dict[str, list[float]]]:
    """Return, by week and station, each channel's value over its own median level."""
    ratios: dict[int, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for channel, values in series.items():
        level = median(value / swing.get(week, 1) for week, value in values.items())
        if not level > 0:
            continue
        for week, value in values.items():
            ratios[week][stations[channel]].append(value / level)
    return ratios


def remove_swing(swing: WeeklyValues, values: WeeklyValues) -> WeeklyValues:
    """Return a channel's values, each divided by its week's common swing."""
    return {week: value / swing.get(week, 1) for week, value in sorted(values.items())}


def drift(values: WeeklyValues, low: float | None, high: float | None) -> Drift | None:
    """Return a steady approach that meets a limit within `HORIZON_WEEKS`, or None.

    A jump, as after a repair, begins the record afresh.
    """
    points = [(w, v) for w, v in sorted(values.items()) if w > max(values) - RECENT_WEEKS]
    while len(points) >= FEWEST_WEEKS:
        weeks, levels = zip(*points, strict=True)
        slope, intercept = linear_regression(weeks, levels)
        misfit = sum((v - intercept - slope * w) ** 2 for w, v in points)
        jump_misfit, jump = min(
            (_sum_of_squares(levels[:k]) + _sum_of_squares(levels[k:]), k)
            for k in range(1, len(points))
        )
        if jump_misfit < misfit:
            points = points[jump:]
            continue
        error = math.sqrt(misfit / (len(points) - 2) / _sum_of_squares(weeks))
        limit = high if slope > 0 else low
        # Few points give a poor idea of the scatter, so more is asked of them.
        needed = SIGNIFICANT * (1 + 4 / (len(points) - 2))
        if limit is None or abs(slope) <= max(needed * error, 1e-9 * abs(intercept)):
            return None
        week = max((limit - intercept) / slope, weeks[-1])
        near = week <= weeks[-1] + HORIZON_WEEKS
        return Drift(intercept + slope * weeks[-1], slope, limit, week) if near else None
    return None


def shifts(series: Mapping[str, WeeklyValues], stations: Mapping[str, str]) -> list[Shift]:
    """Return the weeks in which a station's channels moved alike, as when its drive changes."""
    changes = _weekly_changes(series, stations)
    candidates = []
    for (station, week), moves in sorted(changes.items()):
        middle = median(moves)
        alike = sum(abs(move - middle) < 0.6 * abs(middle) for move in moves)
        # A large station always has a channel or two with troubles of their own.
        together = alike >= max(FEWEST_CHANNELS, len(moves) - len(moves) // 8)
        if together and abs(middle) >= SMALLEST_SHIFT:
            candidates.append(Shift(station, week, len(moves), middle))
    usual = median(abs(move) for moves in changes.values() for move in moves) if changes else 0
    return [shift for shift in candidates if abs(shift.change) > 3 * usual]


def _weekly_changes(
    series: Mapping[str, WeeklyValues], stations: Mapping[str, str]
) -> dict[tuple[str, int], list[float]]:
    """Return, by station and week, each channel's relative change since its value before."""
    changes: dict[tuple[str, int], list[float]] = defaultdict(list)
    for channel, values in series.items():
        for (_, before), (week, value) in pairwise(sorted(values.items())):
            if before > 0:
                changes[stations[channel], week].append(value / before - 1)
    return changes


def _sum_of_squares(values: Iterable[float]) -> float:
    numbers = list(values)
    mean = fmean(numbers)
    return sum((number - mean) ** 2 for number in numbers)
