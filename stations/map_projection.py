"""Putting stations on plain axes of longitude and latitude."""

import math
from collections.abc import Sequence
from statistics import fmean


def eastings(longitudes: Sequence[float]) -> list[float]:
    """Return longitudes that increase eastward, so that a network astride 180° stays whole."""
    plain = [x if -180 <= x < 180 else (x + 180) % 360 - 180 for x in longitudes]
    ordered = sorted(plain)
    before = [ordered[-1] - 360, *ordered[:-1]]
    _, west = max(zip(before, ordered, strict=True), key=lambda gap: gap[1] - gap[0])
    return [x if x >= west else x + 360 for x in plain]


def stretch(latitudes: Sequence[float]) -> float:
    """Return how many times longer a degree of latitude is than one of longitude, up to ten."""
    return 1 / max(math.cos(math.radians(fmean(latitudes))), 0.1)
