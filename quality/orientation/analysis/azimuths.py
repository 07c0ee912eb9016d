"""A sensor's azimuth from many bearings, and the times at which it changed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from calibrations.analysis.recordings import Array
from quality.orientation.analysis.bearings import Bearing
from quality.orientation.analysis.sensors import Stated, wrapped

# The share of bearings that are taken to be simply wrong.
_OUTLIERS = 0.1
# In degrees: the width of a sector whose paths are bent alike, and the standard deviation that no
# number of earthquakes removes, such as that from a dipping layer under the station.
_SECTOR = 30
_SITE_BIAS = 1.5
_GRID = np.arange(360.0)
# What a change of orientation must add to the logarithm of the likelihood, and the earthquakes
# that it takes on either side.
_COST_OF_CHANGE = 8
MIN_AFTER_CHANGE = 3


@dataclass(frozen=True)
class Fit:
    """The azimuth of the first horizontal that the bearings agree on, in degrees.

    If `mirrored`, the second horizontal lies on the other side of the first than is stated.
    `uncertainty` is half of a 95 % interval. `support` is the logarithm of the likelihood.
    """

    azimuth: float
    uncertainty: float
    mirrored: bool
    support: float
    agreeing: tuple[Bearing, ...]

    @property
    def times(self) -> list[float]:
        """The origin times of the earthquakes that agree, in order."""
        return sorted({bearing.time for bearing in self.agreeing})


def azimuth_from(bearing: Bearing, stated: Stated, mirrored: bool = False) -> float:
    """Return the azimuth of the first horizontal that one bearing implies, in degrees."""
    first = math.cos(math.radians(bearing.angle)) * stated.first_sign * stated.vertical_sign
    second = math.sin(math.radians(bearing.angle)) * stated.second_sign * stated.vertical_sign
    spread = math.radians(stated.spread)
    to_the_right = (second - first * math.cos(spread)) / math.sin(spread)
    clockwise = math.degrees(math.atan2(to_the_right, first))
    return (bearing.back_azimuth + (clockwise if mirrored else -clockwise)) % 360


def fit(bearings: Sequence[Bearing], stated: Stated, mirrored: bool = False) -> Fit:
    """Return the azimuth that most of one or more bearings agree on, leaving out the others."""
    support = _log_likelihoods(bearings, stated, mirrored).sum(axis=0)
    rough = float(_GRID[np.argmax(support)])
    offsets = {b: wrapped(azimuth_from(b, stated, mirrored) - rough) for b in bearings}
    agreeing = {b: offset for b, offset in offsets.items() if abs(offset) <= 3 * b.sigma}
    offset, sigma = _mean(agreeing)
    return Fit((rough + offset) % 360, 1.96 * sigma, mirrored, support.max(), tuple(agreeing))


def _mean(offsets: dict[Bearing, float]) -> tuple[float, float]:
    """Return the weighted mean of the offsets, and its standard deviation.

    A hundred aftershocks share one path, so each wave from one sector counts as one measurement.
    """
    means, variances = [], []
    for members in _by_path(list(offsets)):
        weights = np.array([bearing.sigma**-2 for bearing in members])
        weights /= weights.sum()
        bending = weights @ [bearing.bending for bearing in members]
        noise_variance = weights**2 @ [bearing.noise**2 for bearing in members]
        means.append(weights @ [offsets[bearing] for bearing in members])
        variances.append(bending**2 + noise_variance)
    weights = 1 / np.array(variances)
    mean = float(np.average(means, weights=weights))
    # Scatter beyond what was expected widens the interval. Less scatter never narrows it.
    scatter = weights @ (np.array(means) - mean) ** 2 / max(len(means) - 1, 1)
    return mean, math.sqrt(max(scatter, 1) / weights.sum() + _SITE_BIAS**2)


def _by_path(bearings: list[Bearing]) -> list[list[Bearing]]:
    """Group the bearings of each wave into sectors, beginning with those of the best ones."""
    groups: list[list[Bearing]] = []
    for bearing in sorted(bearings, key=lambda bearing: (bearing.sigma, bearing.time)):
        for group in groups:
            apart = abs(wrapped(group[0].back_azimuth - bearing.back_azimuth))
            if group[0].wave == bearing.wave and apart <= _SECTOR / 2:
                group.append(bearing)
                break
        else:
            groups.append([bearing])
    return groups


def _log_likelihoods(bearings: Sequence[Bearing], stated: Stated, mirrored: bool) -> Array:
    """Return a row for each bearing, with a column for each whole degree of azimuth."""
    azimuths = np.array([[azimuth_from(bearing, stated, mirrored)] for bearing in bearings])
    sigmas = np.array([[bearing.sigma] for bearing in bearings])
    misfits = ((azimuths - _GRID + 180) % 360 - 180) / sigmas
    normal = np.exp(-(misfits**2) / 2) / (sigmas * math.sqrt(2 * math.pi))
    return np.asarray(np.log((1 - _OUTLIERS) * normal + _OUTLIERS / 360))


def divide_at_changes(bearings: Sequence[Bearing], stated: Stated) -> list[list[Bearing]]:
    """Divide one or more bearings, in order of time, wherever the sensor was turned or rewired."""
    ordered = sorted(bearings, key=lambda bearing: (bearing.time, bearing.wave))
    by_earthquake = [list(group) for _, group in groupby(ordered, lambda bearing: bearing.time)]
    rows = [
        np.concatenate([_log_likelihoods(group, stated, m).sum(axis=0) for m in (False, True)])
        for group in by_earthquake
    ]
    starts = _likeliest_starts(rows)
    parts: list[list[Bearing]] = []
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        part = [bearing for group in by_earthquake[start:end] for bearing in group]
        if parts and not _differ(parts[-1], part, stated):
            parts[-1] += part
        else:
            parts.append(part)
    return parts


def _likeliest_starts(rows: list[Array]) -> list[int]:
    """Return the rows at which a run of one orientation starts, by the Viterbi algorithm."""
    scores = np.zeros(len(rows[0]))
    run_starts = np.zeros(len(scores), int)
    best_run_start = []
    for index, row in enumerate(rows):
        after_change = scores.max() - _COST_OF_CHANGE
        run_starts[scores < after_change] = index
        scores = np.maximum(scores, after_change) + row
        best_run_start.append(int(run_starts[np.argmax(scores)]))
    starts = [best_run_start[-1]]
    while starts[0]:
        starts.insert(0, best_run_start[starts[0] - 1])
    return starts


def _differ(before: list[Bearing], after: list[Bearing], stated: Stated) -> bool:
    """Return whether two runs show different orientations, and not just different paths."""
    for mirrored in (False, True):
        fits = [fit(part, stated, mirrored) for part in (before, after)]
        apart = abs(wrapped(fits[0].azimuth - fits[1].azimuth))
        both_hold = explains(fits[0], before) and explains(fits[1], after)
        if both_hold and apart <= 1.3 * math.hypot(*(each.uncertainty for each in fits)):
            return False
    return all(
        max(len(fit(part, stated, mirrored).times) for mirrored in (False, True))
        >= MIN_AFTER_CHANGE
        for part in (before, after)
    )


def explains(found: Fit, bearings: Sequence[Bearing]) -> bool:
    """Return whether at least two thirds of the bearings agree with a fit."""
    return 3 * len(found.agreeing) >= 2 * len(bearings)
