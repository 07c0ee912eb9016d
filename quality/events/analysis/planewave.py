"""A plane wave through arrival times, of which some may be wrong by any amount."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from calibrations.analysis.recordings import Array

# The least timing limit: in seconds, in periods of the band, and per kilometre from the centre.
# The ground under the elements alone makes residuals of a good part of these.
LIMIT_S, LIMIT_PERIODS, LIMIT_S_PER_KM = 0.25, 0.125, 0.01
# The limit grows to this many standard deviations of the residuals, and to no more than
# `_LOOSEST` times the least limit. Beyond that, the wave is not plane.
SCATTERS = 5
_LOOSEST = 3
_TRIALS = 1500
# An array narrower than this share of its length is a line.
_THIN = 0.02
# The most that the others' errors may be magnified, in variance, when they predict an element.
_MAX_LEVERAGE = 25
# In s/km. No wave that crosses an array through the ground is slower.
_SLOWEST = 0.5


class NoPlane(Exception):
    """No plane wave could be fitted. The message says why."""


@dataclass(frozen=True)
class Tolerance:
    """The least timing limit: in seconds, and in seconds for each kilometre from the centre."""

    least_s: float = LIMIT_S
    s_per_km: float = LIMIT_S_PER_KM


@dataclass(frozen=True, eq=False)
class Plane:
    """A fitted plane wave, with what it says of each element.

    `expected` is each element's time according to the others, and NaN if they can't tell.
    `agreeing` marks the elements that the fit rests on, and `disputed` those that a rival fit
    would judge differently. `vector` is the slowness east and north in s/km.
    """

    time: float
    vector: Array | None
    expected: Array
    agreeing: Array
    disputed: Array
    limits: Array

    @property
    def slowness(self) -> float | None:
        return None if self.vector is None else float(np.hypot(*self.vector))

    @property
    def back_azimuth(self) -> float | None:
        if self.vector is None:
            return None
        return math.degrees(math.atan2(-self.vector[0], -self.vector[1])) % 360


def fit(places: Array, times: Array, period: float, tolerance: Tolerance | None = None) -> Plane:
    """Fit a plane wave to the arrival times, or raise `NoPlane`.

    `places` are kilometres east and north. Elements in a line or at one spot give no direction.
    """
    origin = float(np.median(times))
    floors = least_limits(places, period, tolerance or Tolerance())
    # Rows are weighted, so that one limit serves for all and an outlying element has less say.
    least = float(floors.min())
    weights = least / floors
    delays = weights * (times - origin)
    design, axes = _design(places, weights)
    count, unknowns = design.shape
    if count < unknowns + 2:
        raise NoPlane(f"it needs {unknowns + 2} coherent elements with coordinates")
    trials = _trials(design, delays)
    misfits = abs(trials @ design.T - delays)
    limit = max(least, SCATTERS * _scatter(design, delays, misfits, least))
    # At the full limit, a plane could tilt to take in a wrong element at the array's edge.
    strict = limit / 2.5
    costs = (np.minimum(misfits / strict, 1) ** 2).sum(axis=1)
    core = misfits[costs.argmin()] <= strict
    agreeing = abs(design @ _solve(design, delays, core) - delays) <= limit
    if limit > _LOOSEST * least or agreeing.sum() < max(unknowns + 1, 0.6 * count):
        raise NoPlane("no plane wave fits the arrival times")
    model = _solve(design, delays, agreeing)
    rivals = misfits[costs < costs.min() + 0.5] <= limit
    rivals = rivals[rivals.sum(axis=1) >= agreeing.sum()]
    if count <= unknowns + 3:
        slowest = max(_SLOWEST, 2 * float(np.linalg.norm(model[1:] @ axes)))
        possible = np.linalg.norm(trials[:, 1:] @ axes, axis=1) <= slowest
        # A rival must fit its own elements about as closely.
        close = min(strict, 2 * abs(design @ model - delays)[agreeing].max() + 1e-3)
        rivals = np.vstack([rivals, _acquittals(misfits[possible] <= close, agreeing)])
    spread = np.linalg.matrix_rank(design[agreeing], tol=_THIN) == 3
    return Plane(
        origin + float(model[0]),
        model[1:] @ axes if spread else None,
        origin + np.array([_predict(design, delays, agreeing, i) for i in range(count)]) / weights,
        agreeing,
        np.asarray((rivals != agreeing).any(axis=0)),
        limit / weights,
    )


def _acquittals(fitting: Array, agreeing: Array) -> Array:
    """Return the rows of `fitting` whose plane clears a suspect and blames at most two others.

    Each row marks the elements that fit one trial plane. Among few elements, two wrong clocks can
    tilt the best plane away from a correct one.
    """
    clearing = (fitting & ~agreeing).any(axis=1)
    return np.asarray(fitting[clearing & ((~fitting).sum(axis=1) <= 2)])


def least_limits(places: Array, period: float, tolerance: Tolerance) -> Array:
    """Return each element's least limit, which is the same within the array's body."""
    distances = np.linalg.norm(places - np.median(places, axis=0), axis=1)
    radii = np.maximum(distances, math.sqrt(2) * np.median(distances))
    least = max(tolerance.least_s, LIMIT_PERIODS * period)
    return np.asarray(np.maximum(tolerance.s_per_km * radii, least))


def _design(places: Array, weights: Array) -> tuple[Array, Array]:
    """Return the weighted design matrix, and the axes that turn a fit into a slowness vector.

    The matrix has a constant column, and one of unit spread for each direction in which the array
    extends.
    """
    centred = weights[:, None] * (places - np.average(places, axis=0, weights=weights**2))
    _, sizes, directions = np.linalg.svd(centred, full_matrices=False)
    sizes = sizes / math.sqrt(len(places))
    kept = sizes > max(_THIN * sizes[0], 1e-3)
    axes = directions[kept] / sizes[kept, None]
    return np.column_stack([weights, centred @ axes.T]), axes


def _trials(design: Array, delays: Array) -> Array:
    """Return trial planes: exact fits to the smallest sets of elements, and one fit to all.

    Where there are more than `_TRIALS` such sets, a fixed random sample of them is used.
    """
    count, unknowns = design.shape
    if math.comb(count, unknowns) <= _TRIALS:
        sets = np.array(list(combinations(range(count), unknowns)))
    else:
        sets = np.random.default_rng(0).integers(count, size=(_TRIALS, unknowns))
    sets = sets[abs(np.linalg.det(design[sets])) > 0.05]
    exact = np.linalg.solve(design[sets], delays[sets][..., None])[..., 0]
    return np.vstack([exact, _solve(design, delays, np.ones(count, bool))])


def _scatter(design: Array, delays: Array, misfits: Array, least: float) -> float:
    """Return the standard deviation of the inliers, starting from least trimmed squares."""
    count, unknowns = design.shape
    core = (count + unknowns + 1) // 2
    ordered = np.sort(misfits, axis=1)[:, :core]
    best = (ordered**2).sum(axis=1).argmin()
    inliers = misfits[best] <= max(least, 2.5 * ordered[best, -1])
    residuals = (design @ _solve(design, delays, inliers) - delays)[inliers]
    # 1.4826 turns the median absolute residual of normal errors into a standard deviation.
    return float(
        1.4826 * np.median(abs(residuals)) * math.sqrt(inliers.sum() / (inliers.sum() - unknowns))
    )


def _solve(design: Array, delays: Array, used: Array) -> Array:
    return np.asarray(np.linalg.lstsq(design[used], delays[used], rcond=None)[0])


def _predict(design: Array, delays: Array, agreeing: Array, element: int) -> float:
    """Return an element's delay as the other agreeing ones predict it, or NaN if they can't."""
    others = agreeing & (np.arange(len(delays)) != element)
    normal = design[others].T @ design[others] + 1e-9 * np.eye(design.shape[1])
    pull = np.linalg.solve(normal, design[element])
    if design[element] @ pull > _MAX_LEVERAGE:
        return math.nan
    return float(design[others] @ pull @ delays[others])
