"""Telling a clock that moved from a storm that did.

If all that two stations share is one arrival, it moves with the direction that the waves come from,
by up to twice their travel time. Such a pair alone is no evidence against a clock. Several are, if
the station has moved equally against all of them, since a turning wave moves it by another amount
against each.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from statistics import median
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from quality.clocks.analysis.correlation import Pair
from quality.clocks.analysis.limits import LIMIT_S
from quality.clocks.analysis.preparation import Floats
from quality.clocks.analysis.results import Estimate

if TYPE_CHECKING:
    from quality.clocks.analysis.delays import Delay

_SLOWEST_KM_S = 2.0
# Within about a wavelength, the arrivals from opposite directions run into each other.
_CLOSE_KM = 20
# A second arrival lies at least this far from the strongest, and has this share of its height.
_ARRIVAL_S = 9
_SECOND_ARRIVAL = 0.35
# This many of a station's pairs, and this share of them, must have moved equally.
_FEWEST_EQUAL, _SHARE_EQUAL = 3, 0.8
# Two moves are equal within this share of their size, but never beyond these seconds.
_EQUAL_SHARE, _EQUAL_S = 0.06, 0.2


class _Move(NamedTuple):
    """A station's clock error, as one neighbour gives it."""

    seconds: float
    storm_reach_s: float


def reach_s(reference: Floats, distance_km: float) -> float:
    """Return the seconds by which a turning storm can move a pair's delay, or 0 if it can't."""
    heights = np.abs(reference)
    elsewhere = np.abs(np.arange(len(heights)) - heights.argmax()) >= _ARRIVAL_S
    has_second_arrival = heights[elsewhere].max() >= _SECOND_ARRIVAL * heights.max()
    if has_second_arrival and distance_km >= _CLOSE_KM:
        return 0.0
    return round(2 * distance_km / _SLOWEST_KM_S, 3)


def excuse(
    estimates: Mapping[str, Estimate],
    delays: Mapping[Pair, "Delay"],
    last_errors: Mapping[str, float],
) -> dict[str, Estimate]:
    """Return the estimates, with an uncertainty as large as any error that a storm may explain."""
    known = {code: error_s for code, error_s in last_errors.items() if abs(error_s) > LIMIT_S}
    moves = defaultdict(list)
    for (first, second), delay in delays.items():
        moves[first].append(_Move(known.get(second, 0) - delay.seconds, delay.storm_reach_s))
        moves[second].append(_Move(known.get(first, 0) + delay.seconds, delay.storm_reach_s))
    return {
        station: _doubted(estimate) if _may_be_a_storm(moves[station]) else estimate
        for station, estimate in estimates.items()
    }


def _may_be_a_storm(moves: list[_Move]) -> bool:
    """Return whether a storm may explain a station's moves against its neighbours.

    If one of them is larger than a storm could make it, the others need agree only roughly.
    """
    if not any(move.storm_reach_s for move in moves):
        return False
    middle = median(move.seconds for move in moves)
    agreeing = [move for move in moves if abs(move.seconds - middle) <= LIMIT_S / 2]
    is_beyond_storms = any(abs(middle) > max(move.storm_reach_s, LIMIT_S) for move in agreeing)
    if is_beyond_storms and 2 * len(agreeing) > len(moves):
        return False
    # Storms add to a large error, so its moves differ, but every one of them is too large.
    if all(abs(move.seconds) > move.storm_reach_s > 0 for move in moves):
        return False
    tolerance = min(_EQUAL_SHARE * abs(middle), _EQUAL_S)
    equal = sum(abs(move.seconds - middle) <= tolerance for move in moves)
    return equal < max(_FEWEST_EQUAL, _SHARE_EQUAL * len(moves))


def _doubted(estimate: Estimate) -> Estimate:
    if estimate.disputes:
        return replace(estimate, disputes={})
    size = abs(estimate.error_s or 0)
    if size <= LIMIT_S:
        return estimate
    return replace(estimate, uncertainty_s=max(size, estimate.uncertainty_s or 0))
