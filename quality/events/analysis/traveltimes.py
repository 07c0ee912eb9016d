"""When an earthquake's first wave is due, by the iasp91 model of the Earth."""

import threading
from functools import cache
from typing import Any

# The model keeps a cache of its own, which threads would spoil.
_in_use = threading.Lock()


@cache
def _model() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91")


def first_arrivals(
    source: tuple[float, float], depth_km: float, receiver: tuple[float, float]
) -> list[float]:
    """Seconds from the origin, between latitudes and longitudes.

    In the core's shadow the first wave is faint, so the one through the core is given too.
    """
    from obspy.geodetics import locations2degrees

    degrees = float(locations2degrees(*source, *receiver))
    found = []
    with _in_use:
        for phases in (["p", "P", "Pn", "Pdiff"], ["PKP", "PKIKP", "PKiKP"] * (degrees > 100)):
            if phases and (arrivals := _model().get_travel_times(depth_km, degrees, phases)):
                found.append(float(arrivals[0].time))
    return found
