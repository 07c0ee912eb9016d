"""The part of the world that a map shows, and how it is laid flat."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dashboard.basemap.geometry import Box, Line, Point
from stations import map_projection

KM_PER_DEGREE = 111.195
# A network is drawn around a pole if it comes this near, or lies in the high latitudes and
# spreads over many longitudes. Plain axes would tear it apart or squash it.
_NEAR_POLE, _HIGH_LATITUDE, _MANY_LONGITUDES = 82, 55, 90
_MARGIN = 1.3
# Half the height of the view of one station, and the least of any view, in km.
_AROUND_ONE_STATION, _SMALLEST = 150, 0.05
# Outlines are kept this many times wider and higher than the view, since a plot has its own shape.
_FRAME_WIDTH, _FRAME_HEIGHT = 3, 1.8


@dataclass(frozen=True)
class View:
    """Plain axes are in degrees. Around a pole they are in km from it, true along each meridian."""

    # 1 around the North Pole, -1 around the South Pole, and 0 for plain axes.
    pole: int
    # How many times longer a unit of y is than one of x.
    stretch: float
    # What must be in sight.
    box: Box

    @property
    def size(self) -> float:
        """The longer side, in units of y."""
        left, bottom, right, top = self.box
        return max((right - left) / self.stretch, top - bottom)

    @property
    def frame(self) -> Box:
        """The box to which outlines are clipped."""
        left, bottom, right, top = self.box
        half = self.size / 2
        half_width = half * _FRAME_WIDTH * self.stretch
        if not self.pole:
            half_width = min(half_width, 270)
        middle = (left + right) / 2, (bottom + top) / 2
        return Box.around(*middle, half_width, half * _FRAME_HEIGHT)


def around_pole(places: Line, pole: int) -> Line:
    """Return longitudes and latitudes as km. Greenwich is below the North Pole, above the South."""
    distance, angle = (90 - pole * places[:, 1]) * KM_PER_DEGREE, np.radians(places[:, 0])
    return np.column_stack([distance * np.sin(angle), -pole * distance * np.cos(angle)])


def fit(places: Sequence[Point]) -> tuple[View, list[Point]]:
    """Return the view that suits these longitudes and latitudes, and each one's point in it."""
    latitudes = [latitude for _, latitude in places]
    eastings = map_projection.eastings([longitude for longitude, _ in places])
    points = np.column_stack([eastings, latitudes]).astype(float)
    if pole := _pole_for(points):
        points, stretch, km = around_pole(points, pole), 1.0, 1.0
    else:
        stretch, km = map_projection.stretch(latitudes), 1 / KM_PER_DEGREE
        if np.ptp(eastings) > 180:
            # Every latitude has its turn on a map of the world.
            stretch = 1.0
    low, high = points.min(axis=0), points.max(axis=0)
    half_width, half_height = (high - low) / 2 * _MARGIN
    least = km * (_SMALLEST if half_width or half_height else _AROUND_ONE_STATION)
    least = max(least, max(half_width / stretch, half_height) / 4)
    x, y = (low + high) / 2
    box = Box.around(x, y, max(half_width, least * stretch), max(half_height, least))
    return View(pole, stretch, Box(*map(float, box))), [(x, y) for x, y in points.tolist()]


def _pole_for(places: Line) -> int:
    pole = 1 if places[:, 1].mean() > 0 else -1
    latitudes = pole * places[:, 1]
    is_spread = np.ptp(places[:, 0]) > _MANY_LONGITUDES
    is_polar = latitudes.min() >= _HIGH_LATITUDE and (is_spread or latitudes.max() >= _NEAR_POLE)
    return pole if is_polar else 0


def ticks(low: float, high: float, span: float) -> list[float]:
    """Return round numbers of degrees from `low` to `high`, of which about four fit in `span`."""
    power = 10.0 ** math.floor(math.log10(span / 5))
    step = next(power * n for n in (1, 2, 5, 10) if power * n >= span / 5)
    if step > 10:
        step = 30 if span < 200 else 60
    return [round(n * step, 8) for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def name_longitude(easting: float) -> str:
    """Return a longitude as it is written, so that an easting of 184 is 176°W."""
    longitude = round((easting + 180) % 360 - 180, 8)
    return _degrees(longitude, "EW" if longitude != -180 else "")


def name_latitude(latitude: float) -> str:
    return _degrees(latitude, "NS")


def _degrees(angle: float, sides: str) -> str:
    side = sides[angle < 0] if sides and angle else ""
    return f"{abs(angle):.8g}°{side}"
