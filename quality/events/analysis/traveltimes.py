"""When an earthquake's first wave is due, by the iasp91 model of the Earth."""

import threading
from functools import cache
from typing import Any

_DIRECT = ["p", "P", "Pn", "Pdiff"]
_THROUGH_CORE = ["PKP", "PKIKP", "PKiKP"]
_SHADOW_DEGREES = 100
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
