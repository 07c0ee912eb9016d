"""When an earthquake's first wave is due, by the iasp91 model of the Earth."""

import threading
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis import elements
from quality.events.analysis.elements import Element
from quality.events.analysis.layout import Source

# An arrival is an earthquake's if it comes within so many seconds of when that is due.
DUE_WITHIN_S = 45
_DIRECT = ["p", "P", "Pn", "Pdiff"]
_THROUGH_CORE = ["PKP", "PKIKP", "PKiKP"]
_SHADOW_DEGREES = 100
# In degrees. Nearer, the upper mantle gives P several branches. The wave through the core comes
# with PP before its range, and has several branches after it.
_CLEAR_DIRECT, _CLEAR_THROUGH_CORE = (28, 130), (120, 142)
# The model keeps a cache of its own, which threads would spoil.
_in_use = threading.Lock()


@cache
def _model() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91")


def first_arrivals(
    source: tuple[float, float], depth_km: float, receiver: tuple[float, float]
) -> list[float]:
    """Return the first wave's travel time in seconds, in a list.

    `source` and `receiver` are each a latitude and a longitude. In the core's shadow the first
    wave is faint, so the time of the one through the core is given too.
    """
    from obspy.geodetics import locations2degrees

    degrees = float(locations2degrees(*source, *receiver))
    travel_times = []
    with _in_use:
        for phases in [_DIRECT, _THROUGH_CORE] if degrees > _SHADOW_DEGREES else [_DIRECT]:
            if arrivals := _model().get_travel_times(depth_km, degrees, phases):
                travel_times.append(float(arrivals[0].time))
    return travel_times


def as_source(
    epicentre: tuple[float, float], depth_km: float, located: Sequence[Element], travel_s: float
) -> Source | None:
    """Return an earthquake as the source of an arrival, or None if its wave is not due then.

    The arrival came `travel_s` seconds after the origin, on channels that are all located.
    """
    from obspy.geodetics import locations2degrees

    sites = [channel.site for channel in located]
    centre = elements.centre(sites)
    due = first_arrivals(epicentre, depth_km, centre)
    on_time = [abs(seconds - travel_s) <= DUE_WITHIN_S for seconds in due]
    if not any(on_time):
        return None
    places = np.array([centre, *((site.latitude, site.longitude) for site in sites)], float)
    degrees = locations2degrees(*epicentre, places[:, 0], places[:, 1])
    times = _of_clear_wave(depth_km, degrees[1:], through_core=not on_time[0])
    codes = [channel.code for channel in located]
    return Source(
        float(np.radians(degrees[0]) * elements.EARTH_RADIUS_KM),
        {} if times is None else dict(zip(codes, times.tolist(), strict=True)),
    )


def _of_clear_wave(depth_km: float, degrees: Array, through_core: bool) -> Array | None:
    """Return the first wave's travel times to these distances, in seconds.

    Return None where waves of another slowness come within seconds of it, since a correlation could
    time either.
    """
    nearest, furthest = _CLEAR_THROUGH_CORE if through_core else _CLEAR_DIRECT
    if degrees.min() < nearest or degrees.max() > furthest:
        return None
    # The curve is smooth here, so a cubic through a few points serves any number of stations.
    nodes = np.linspace(degrees.min() - 0.5, degrees.max() + 0.5, 5)
    phases = ["PKIKP"] if through_core else _DIRECT
    with _in_use:
        arrivals = [_model().get_travel_times(depth_km, node, phases) for node in nodes]
    if not all(arrivals):
        return None
    curve = np.polynomial.Polynomial.fit(nodes, [found[0].time for found in arrivals], 3)
    return np.asarray(curve(degrees))
