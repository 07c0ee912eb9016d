"""When each element should have a wave: by a plane, after the catalogue's travel times if any."""

from dataclasses import dataclass

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis import planewave
from quality.events.analysis.layout import Layout
from quality.events.analysis.planewave import NoPlane, Plane, Tolerance

# In s/km. No P or S wave from a distant earthquake crosses a network more slowly.
SLOWEST_BODY_WAVE = 0.16
# The crust under the stations of a network delays a wave by up to about a second.
_NETWORK = Tolerance(least_s=1.0)
# Travel times take out the curve of the front, so the limit grows more slowly with distance.
_NETWORK_WITH_CATALOGUE = Tolerance(least_s=1.5, s_per_km=0.004)
_FEWEST, FEWEST_FOR_PLANE = 3, 5
# So many stations on one plane are no accident.
_CONVINCING = 7
# Otherwise all but one, or all but this share, must be alike.
_ODD_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Wavefront:
    """A row for each element of the layout. `expected` and `limits` are NaN where it can't tell.

    `agreeing` marks the elements that the fit rests on. `plane` has the wave's time and
    direction, and `disputed` tells that some clock is wrong, but not whose.
    """

    expected: Array
    limits: Array
    agreeing: Array
    plane: Plane
    disputed: bool = False


def fit(
    layout: Layout, times: Array, period: float, tolerance: Tolerance | None = None
) -> Wavefront:
    """Fit a front to the arrival times that are not NaN, or raise `NoPlane`."""
    used = layout.located & ~np.isnan(times)
    places = layout.places[used]
    catalogued = bool(used.any() and not np.isnan(layout.travel_s[used]).any())
    tolerance = tolerance or _tolerance(layout, catalogued)
    travel_s = layout.travel_s[used] if catalogued else 0
    reduced = times[used] - travel_s
    if catalogued and _FEWEST <= used.sum() < FEWEST_FOR_PLANE:
        # Without a tilt, an error of slowness counts across the whole width and not the radius.
        limits = planewave.least_limits(2 * places, period, tolerance)
        plane = _level(reduced, float(limits.max()))
    elif used.sum() < _FEWEST:
        raise NoPlane(f"it needs {FEWEST_FOR_PLANE} coherent elements with coordinates")
    else:
        plane = planewave.fit(places, reduced, period, tolerance)
    expected, limits = np.full((2, len(times)), np.nan)
    expected[used] = np.where(plane.disputed, np.nan, plane.expected + travel_s)
    limits[used] = plane.limits
    agreeing = np.zeros(len(times), bool)
    agreeing[used] = plane.agreeing
    measured = _with_travel_times(plane, places, layout.travel_s[used]) if catalogued else plane
    disputed = bool((plane.disputed & ~plane.agreeing).any())
    return Wavefront(expected, limits, agreeing, measured, disputed)


def _tolerance(layout: Layout, catalogued: bool) -> Tolerance:
    if not layout.is_network:
        return Tolerance()
    return _NETWORK_WITH_CATALOGUE if catalogued else _NETWORK


def _level(reduced: Array, limit: float) -> Plane:
    """Return a plane without tilt, for too few elements to fit one. All but one must agree."""
    middle = float(np.median(reduced))
    agreeing = abs(reduced - middle) <= limit
    if agreeing.sum() < max(len(reduced) - 1, 2):
        raise NoPlane("the arrival times don't follow the catalogue's travel times")
    rows = np.arange(len(reduced))
    expected = np.array([reduced[agreeing & (rows != row)].mean() for row in rows])
    agreeing = abs(reduced - expected) <= limit
    return Plane(middle, None, expected, agreeing, rows < 0, np.full(len(rows), limit))


def _with_travel_times(plane: Plane, places: Array, travel_s: Array) -> Plane:
    """Return the plane with the time and the slowness of the travel times put back."""
    design = np.column_stack([np.ones(len(places)), places])
    model = np.linalg.lstsq(design, travel_s, rcond=None)[0]
    vector = None if plane.vector is None else plane.vector + model[1:]
    time = plane.time + float(np.median(travel_s))
    return Plane(time, vector, plane.expected, plane.agreeing, plane.disputed, plane.limits)


def shows_distant_source(layout: Layout, front: Wavefront | None) -> bool:
    """Return whether the catalogue, or many stations on one plane, put the earthquake far away."""
    catalogued = not np.isnan(layout.travel_s).all()
    return catalogued or (front is not None and front.agreeing.sum() >= _CONVINCING)


def nearly_all_alike(signs: Array, on_time: Array) -> bool:
    """Return whether nearly all of some stations are the same way up, and on time.

    Where several are not, a source among the stations is likelier than several faults.
    """
    alike = max(int((on_time & (signs == sign)).sum()) for sign in (1, -1))
    return len(signs) - alike <= max(1, _ODD_SHARE * len(signs))


def within_reach(layout: Layout, times: Array, slack_s: float) -> Array:
    """Return, for each two elements, whether one distant body wave could give both their times."""
    gaps = abs(times[:, None] - times)
    return np.asarray(gaps <= SLOWEST_BODY_WAVE * layout.distances + slack_s)
