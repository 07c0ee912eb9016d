"""An array's channels: which are alike, and where they stand."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from calibrations.analysis.recordings import Array, SampleSegment
from quality.events.analysis.responses import ResponseShape
from quality.seismic_channels import may_be_seismic
from stations import codes

EARTH_RADIUS_KM = 6371.0
_CLASSES = dict.fromkeys("GDES", "short-period") | dict.fromkeys("JFCHB", "broadband")
_NOMINAL_AZIMUTHS = {"N": 0.0, "E": 90.0}
# Horizontals count as parallel when they round to the same multiple of this.
_AZIMUTH_STEP = 30


@dataclass(frozen=True)
class Site:
    """What the inventory says of a channel. `scale` is in counts per `unit`."""

    latitude: float | None = None
    longitude: float | None = None
    azimuth: float | None = None
    dip: float | None = None
    scale: float | None = None
    unit: str = ""

    @property
    def located(self) -> bool:
        """Whether it has a position. Inventories hold 0, 0 in place of an unknown one."""
        position = self.latitude, self.longitude
        return None not in position and any(position)


@dataclass(frozen=True, eq=False)
class Element:
    code: str
    site: Site = Site()
    segments: list[SampleSegment] = field(default_factory=list)
    response: ResponseShape | None = None

    @property
    def channel(self) -> str:
        return self.code.rpartition(".")[2]

    @property
    def sensor(self) -> str:
        """The code without its last letter, which the components of one sensor share."""
        return self.code[:-1]

    @property
    def short_period(self) -> bool:
        return codes.system_of(self.channel) == "SP"

    @property
    def horizontal(self) -> bool:
        return self.direction[0].startswith(("north", "east", "azimuth"))

    @property
    def direction(self) -> tuple[str, int]:
        """The name of its axis, or "" if unknown, and its sense along that axis: 1 or -1."""
        letter, dip = self.channel[-1:], self.site.dip
        if self.channel[1:2] == "D":
            return f"pressure {letter}", 1
        if dip is not None and abs(abs(dip) - 90) < 15:
            return "vertical", -1 if dip > 0 else 1
        if letter == "Z":
            return "vertical", 1
        azimuth = _NOMINAL_AZIMUTHS.get(letter) if self.site.azimuth is None else self.site.azimuth
        if azimuth is None:
            return "" if letter in "123UVW" else f"component {letter}", 1
        backwards, angle = divmod(round(azimuth / _AZIMUTH_STEP) * _AZIMUTH_STEP % 360, 180)
        return {0: "north", 90: "east"}.get(angle, f"azimuth {angle}°"), -1 if backwards else 1

    @property
    def sign(self) -> int:
        """The factor, 1 or -1, that undoes a reversal which the inventory declares."""
        return self.direction[1] * (-1 if (self.site.scale or 0) < 0 else 1)

    @property
    def family(self) -> str:
        """The name shared by the channels that record a wave with the same shape, or "" if none."""
        if not self.direction[0] or not may_be_seismic(self.code):
            return ""
        band, instrument = self.channel[:1], self.channel[1:2]
        kind = _CLASSES.get(band, f"band {band}")
        sensor = {"H": "", "L": "", "P": "", "D": ""}.get(instrument, instrument)
        if codes.system_of(self.channel) == "SM":
            sensor = "accelerometer"
        return " ".join(filter(None, [kind, sensor, self.direction[0]]))

    @property
    def kind(self) -> str:
        """The name of its family without the direction, such as "broadband"."""
        return self.family.removesuffix(self.direction[0]).strip()

    @property
    def gain(self) -> tuple[str, float]:
        """A unit, and the counts per that unit. Only amplitudes in the same unit are compared."""
        if not self.site.scale:
            return f"counts of {self.channel}", 1.0
        unit = self.site.unit.lower().replace("µ", "u").replace("sec", "s")
        for prefix, size in (("nm", 1e-9), ("um", 1e-6), ("mm", 1e-3), ("cm", 1e-2)):
            if unit.startswith(prefix):
                return unit[1:], abs(self.site.scale) / size
        return unit, abs(self.site.scale)

    def recorded(self, start: float, end: float) -> Array:
        """Return its counts between two times in seconds, with any gaps closed up."""
        pieces = [segment.cut(start, end).samples for segment in self.segments]
        return np.concatenate([np.empty(0), *pieces])


def families(elements: Iterable[Element]) -> dict[str, list[Element]]:
    """Return the elements by family: the vertical families first, and then the largest.

    Verticals come first because they record a P wave best.
    """
    by_family: dict[str, list[Element]] = {}
    for element in sorted(elements, key=lambda element: element.code):
        by_family.setdefault(element.family, []).append(element)
    return dict(sorted(by_family.items(), key=lambda f: ("vertical" not in f[0], -len(f[1]), f[0])))


def centre(sites: Sequence[Site]) -> tuple[float, float]:
    """Return the latitude and longitude of the middle of located sites, even across 180°."""
    x, y, z = _vectors(sites).mean(axis=0)
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))


def offsets(sites: Sequence[Site]) -> Array:
    """Return a row for each site, in km east and north of their centre. All must be located."""
    north, east = np.radians(centre(sites))
    axes = [
        [-np.sin(east), np.cos(east), 0],
        [-np.sin(north) * np.cos(east), -np.sin(north) * np.sin(east), np.cos(north)],
    ]
    return np.asarray(EARTH_RADIUS_KM * _vectors(sites) @ np.transpose(axes))


def aperture(places: Array) -> float:
    """Return the greatest distance between two of the places, in their unit."""
    return float(np.linalg.norm(places[:, None] - places, axis=2).max())


def _vectors(sites: Sequence[Site]) -> Array:
    north, east = np.radians(np.array([(s.latitude, s.longitude) for s in sites], float)).T
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
