"""One day's delays between pairs, turned into each station's time against the others."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph, linalg

from quality.clocks.analysis.correlation import Pair
from quality.clocks.analysis.delays import Delay
from quality.clocks.analysis.limits import LIMIT_S
from quality.clocks.analysis.preparation import Floats

# Where pairs contradict each other, one that claims a change counts for this much of one that
# doesn't. So one pair can't outvote another, and two can.
_WEIGHT_OF_CHANGE = 0.6
# The pairs of one station share its noise, so their errors are correlated, by about this much.
_SHARED_ERROR = 0.4


class RelativeTime(NamedTuple):
    """A station's clock error plus a constant that is the same throughout its group."""

    seconds: float
    uncertainty_s: float
    neighbours: int


def adjust(
    delays: Mapping[Pair, Delay], last_errors: Mapping[str, float]
) -> list[dict[str, RelativeTime]]:
    """Return the groups of stations that the delays tie together, with their relative times.

    A delay that the others contradict is left out.
    """
    pairs = sorted(delays)
    if not pairs:
        return []
    stations = sorted({station for pair in pairs for station in pair})
    design = _design(pairs, stations)
    seconds, deviations = np.array([delays[pair][:2] for pair in pairs]).T
    times, labels = _least_squares(design, seconds, deviations)
    tolerance = np.maximum(3 * deviations, LIMIT_S)
    kept = np.ones(len(pairs), bool)
    # Least squares spreads a contradiction over a loop, where it looks smaller than it is.
    if (np.abs(design @ times - seconds) > tolerance / 3).any():
        expected = design @ np.array([last_errors.get(station, 0.0) for station in stations])
        weights = np.where(np.abs(seconds - expected) > tolerance, _WEIGHT_OF_CHANGE, 1)
        kept = _least_absolute_misfits(design, seconds, weights) <= tolerance
        times, labels = _least_squares(design[kept], seconds[kept], deviations[kept])
    touches = abs(design[kept]).T
    counts = touches @ np.ones(kept.sum())
    precisions = touches @ deviations[kept] ** -2
    groups: dict[int, dict[str, RelativeTime]] = defaultdict(dict)
    for index in np.flatnonzero(counts):
        variance = (1 + _SHARED_ERROR * (counts[index] - 1)) / precisions[index]
        time = RelativeTime(float(times[index]), float(np.sqrt(variance)), int(counts[index]))
        groups[labels[index]][stations[index]] = time
    return list(groups.values())


def _design(pairs: list[Pair], stations: list[str]) -> Any:
    """Return the sparse matrix that turns stations' times into pairs' delays."""
    column_of = {station: column for column, station in enumerate(stations)}
    columns = [column_of[station] for pair in pairs for station in pair]
    row_starts = np.arange(0, len(columns) + 1, 2)
    values = np.tile([-1.0, 1.0], len(pairs))
    return sparse.csr_array((values, columns, row_starts), shape=(len(pairs), len(stations)))


def _least_squares(design: Any, seconds: Floats, deviations: Floats) -> tuple[Floats, Any]:
    """Return each station's time and the number of its group, whose first station is at zero."""
    weighted = design.T * deviations**-2
    normal = (weighted @ design).tocsr()
    _, labels = csgraph.connected_components(normal, directed=False)
    pinned = np.zeros(len(labels))
    pinned[np.unique(labels, return_index=True)[1]] = 1
    return linalg.spsolve(normal + sparse.diags_array(pinned), weighted @ seconds), labels


def _least_absolute_misfits(design: Any, seconds: Floats, weights: Floats) -> Floats:
    """Return each pair's misfit, in seconds, in the solution whose weighted misfits sum least."""
    pairs, stations = design.shape
    identity = sparse.eye_array(pairs)
    solution = optimize.linprog(
        np.concatenate([np.zeros(stations), weights, weights]),
        A_eq=sparse.hstack([design, identity, -identity]),
        b_eq=seconds,
        bounds=[(None, None)] * stations + [(0, None)] * 2 * pairs,
    )
    misfits: Floats = np.abs(design @ solution.x[:stations] - seconds)
    return misfits
