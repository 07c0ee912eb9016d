"""Where the sun stands, to about a degree. That is enough to tell night from morning."""

from datetime import datetime
from math import asin, cos, degrees, pi, radians, sin

_TILT_DEG = 23.44
_DAYS_IN_A_YEAR = 365.24


def hour_angle(time: datetime, longitude: float) -> float:
    """Return the degrees by which the sun is past local noon, from -180 to 180. `time` is UTC."""
    season = 2 * pi * (time.timetuple().tm_yday - 81) / _DAYS_IN_A_YEAR
    equation_of_time_min = 9.87 * sin(2 * season) - 7.53 * cos(season) - 1.5 * sin(season)
    hours = time.hour + (time.minute + equation_of_time_min) / 60
    return (15 * hours + longitude) % 360 - 180


def elevation(time: datetime, latitude: float, longitude: float) -> float:
    """Return the sun's height above the horizon in degrees. `time` is UTC."""
    season = 2 * pi * (time.timetuple().tm_yday - 81) / _DAYS_IN_A_YEAR
    declination = radians(_TILT_DEG * sin(season))
    north, west = radians(latitude), radians(hour_angle(time, longitude))
    height = sin(north) * sin(declination) + cos(north) * cos(declination) * cos(west)
    return degrees(asin(max(-1.0, min(1.0, height))))
