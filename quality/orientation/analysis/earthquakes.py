"""Which of a catalogue's earthquakes a station may see, from where, and when."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from quality.events.analysis import traveltimes

KM_PER_DEGREE = 111.19
ASSUMED_DEPTH_KM = 10.0
# An earthquake that is listed without a magnitude is taken to be worth a look.
ASSUMED_MAGNITUDE = 6.5
# Nearer than this, an error in the epicentre spoils the direction. Further, waves come from all
# sides at once.
NEAREST_DEG, FURTHEST_DEG = 0.5, 160
# The `strength` of a magnitude 5.5 at 90°, or of a 3.5 at 300 km.
MIN_STRENGTH = 2.25
# No useful wave is slower, in km/s, or lasts longer after the origin, in seconds.
SLOWEST = 2.5
LONGEST_S = 8000
# What is read before the origin, as a sample of the noise, and after the slowest wave.
MARGIN_S = 300


@dataclass(frozen=True)
class Earthquake:
    """An entry of a catalogue. `time` is that of the origin, in seconds since 1970."""

    time: float
    latitude: float
    longitude: float
    depth_km: float | None = None
    magnitude: float | None = None
    identifier: str = ""


@dataclass(frozen=True)
class Path:
    """The way from an earthquake to a station. The back azimuth points at the earthquake."""

    earthquake: Earthquake
    station: tuple[float, float]
    degrees: float
    back_azimuth: float

    @property
    def km(self) -> float:
        return self.degrees * KM_PER_DEGREE

    @property
    def depth_km(self) -> float:
        depth = self.earthquake.depth_km
        return ASSUMED_DEPTH_KM if depth is None else max(depth, 0)

    @property
    def strength(self) -> float:
        """The logarithm of the amplitude to expect, by the formula of surface-wave magnitude."""
        magnitude = self.earthquake.magnitude
        if magnitude is None:
            magnitude = ASSUMED_MAGNITUDE
        return magnitude - 1.66 * math.log10(max(self.degrees, NEAREST_DEG))

    @property
    def span(self) -> tuple[float, float]:
        """The start and end of the data that a measurement needs, in seconds since 1970."""
        origin = self.earthquake.time
        return origin - MARGIN_S, origin + self.km / SLOWEST + MARGIN_S

    @property
    def shaking(self) -> tuple[float, float]:
        """Roughly when its waves begin and end at the station, in seconds since 1970."""
        origin = self.earthquake.time
        return origin + min(self.km / 13, 800), origin + self.km / SLOWEST + 60

    def p_travel_time(self) -> float | None:
        """Return the seconds that the first P wave takes, or None if there is none."""
        source = self.earthquake.latitude, self.earthquake.longitude
        return next(iter(traveltimes.first_arrivals(source, self.depth_km, self.station)), None)


def path(earthquake: Earthquake, station: tuple[float, float]) -> Path:
    """Return the great circle to a station's latitude and longitude."""
    here = _geocentric(station[0])
    there = _geocentric(earthquake.latitude)
    apart = math.radians(earthquake.longitude - station[1])
    east = math.cos(there) * math.sin(apart)
    north = math.cos(here) * math.sin(there) - math.sin(here) * math.cos(there) * math.cos(apart)
    up = math.sin(here) * math.sin(there) + math.cos(here) * math.cos(there) * math.cos(apart)
    degrees = math.degrees(math.atan2(math.hypot(east, north), up))
    return Path(earthquake, station, degrees, math.degrees(math.atan2(east, north)) % 360)


def usable_paths(catalogue: Iterable[Earthquake], station: tuple[float, float]) -> list[Path]:
    """Return the paths of the earthquakes that are worth measuring at a station, in order of time.

    One whose waves arrive among those of a stronger one is left out, since the direction measured
    would be the other's. So is the second entry of an earthquake that is listed twice.
    """
    paths = [path(earthquake, station) for earthquake in catalogue]
    strong = sorted((way for way in paths if way.strength >= MIN_STRENGTH), key=_order)
    origins = [way.earthquake.time for way in strong]
    usable = []
    for way in strong:
        first = bisect_left(origins, way.earthquake.time - LONGEST_S)
        last = bisect_right(origins, way.earthquake.time + LONGEST_S)
        if NEAREST_DEG <= way.degrees <= FURTHEST_DEG and not _is_drowned(way, strong[first:last]):
            usable.append(way)
    return usable


def _order(way: Path) -> tuple[float, str]:
    return way.earthquake.time, way.earthquake.identifier


def _is_drowned(way: Path, others: Sequence[Path]) -> bool:
    start, end = way.shaking
    for other in others:
        as_strong_and_earlier = other.strength == way.strength and _order(other) < _order(way)
        if other.strength > way.strength or as_strong_and_earlier:
            other_start, other_end = other.shaking
            if other_start < end and other_end > start:
                return True
    return False


def _geocentric(latitude: float) -> float:
    """Return the latitude as seen from the Earth's centre, in radians."""
    return math.atan(0.993306 * math.tan(math.radians(latitude)))
