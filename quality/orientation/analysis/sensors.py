"""Three-component sensors, and how the inventory says that their components point."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from quality.events.analysis.elements import Element
from stations import codes

SEISMOMETERS = ("BB", "LP", "SP", "SM")
# The last letters of a first and a second horizontal.
_PAIRS = (("N", "E"), ("1", "2"), ("2", "3"), ("Y", "X"))
_NOMINAL_AZIMUTHS = {"N": 0.0, "E": 90.0}
# In degrees: how far a stated dip may be from level or plumb, and a stated pair from square.
_MAX_TILT = 15
_MAX_SKEW = 30


def wrapped(degrees: float) -> float:
    """Return the same angle from -180 up to 180."""
    return (degrees + 180) % 360 - 180


@dataclass(frozen=True)
class Stated:
    """What the inventory says of a sensor's directions.

    `azimuth` is that of the first horizontal, or None if unknown. `spread` is the angle from it to
    the second, clockwise: 90 as a rule, and -90 for a left-handed pair. A sign is -1 where the
    inventory declares a reversal, by a dip of +90° or by a negative sensitivity.
    """

    azimuth: float | None = 0.0
    spread: float = 90.0
    vertical_sign: int = 1
    first_sign: int = 1
    second_sign: int = 1


@dataclass(frozen=True, eq=False)
class Sensor:
    """The components of one sensor at one sample rate. Any but a whole sensor lacks some."""

    vertical: Element | None
    first: Element | None
    second: Element | None

    @property
    def components(self) -> list[Element]:
        return [element for element in (self.vertical, self.first, self.second) if element]

    @property
    def code(self) -> str:
        """The code of the first horizontal, or of the vertical if that is all there is."""
        return (self.first or self.components[0]).code

    @property
    def codes(self) -> list[str]:
        return [component.code for component in self.components]

    @property
    def whole(self) -> bool:
        return len(self.components) == 3

    @property
    def position(self) -> tuple[float, float] | None:
        """Its latitude and longitude, or None if the inventory lacks them."""
        for site in (component.site for component in self.components):
            if site.located and site.latitude is not None and site.longitude is not None:
                return site.latitude, site.longitude
        return None

    def changed(self, change: Callable[[Element], Element]) -> "Sensor":
        """Return the sensor with each of its components passed through a function."""
        parts = self.vertical, self.first, self.second
        return Sensor(*(change(part) if part else None for part in parts))

    @property
    def stated(self) -> Stated:
        azimuth = _azimuth(self.first)
        second = _azimuth(self.second)
        spread = 90.0
        if azimuth is not None and second is not None:
            spread = wrapped(second - azimuth)
        if abs(abs(spread) - 90) > _MAX_SKEW:
            # No sensor is built so. Inventories hold 0 and 0 in place of unknown azimuths.
            azimuth = _NOMINAL_AZIMUTHS.get(self.code[-1])
            spread = 90.0
        vertical_sign = _sign_of_gain(self.vertical)
        if self.vertical and (self.vertical.site.dip or 0) > 90 - _MAX_TILT:
            vertical_sign = -vertical_sign
        return Stated(
            azimuth, spread, vertical_sign, _sign_of_gain(self.first), _sign_of_gain(self.second)
        )


def assemble(elements: Iterable[Element]) -> list[Sensor]:
    """Return the sensors that these channels make up, in order of their codes.

    A horizontal without its partner is left out, and so are inclined components such as UVW.
    """
    by_stream: dict[str, dict[str, Element]] = {}
    for element in elements:
        if is_seismometer(element.code):
            by_stream.setdefault(element.code[:-1], {})[element.code[-1]] = element
    sensors = []
    for _, by_letter in sorted(by_stream.items()):
        vertical = next(filter(_is_vertical, by_letter.values()), None)
        level = {letter: element for letter, element in by_letter.items() if _is_level(element)}
        pairs = [
            (level.pop(first), level.pop(second))
            for first, second in _PAIRS
            if first in level and second in level
        ]
        sensors += [Sensor(vertical, *pair) for pair in pairs]
        if vertical and not pairs:
            sensors.append(Sensor(vertical, None, None))
    return sensors


def is_seismometer(code: str) -> bool:
    """Return whether NET.STA.LOC.CHA is the code of a seismometer or an accelerometer."""
    return codes.system_of(code.rpartition(".")[2]) in SEISMOMETERS


def instrument_of(code: str) -> str:
    """Return a name that the channels of one instrument share, whatever their sample rates."""
    place, _, channel = code.rpartition(".")
    system = codes.system_of(channel)
    if system == "SM":
        return f"{place} accelerometer"
    return f"{place} {'short-period' if system == 'SP' else 'broadband'} {channel[1:2]}"


def _is_vertical(element: Element) -> bool:
    return element.code.endswith("Z") or abs(element.site.dip or 0) > 90 - _MAX_TILT


def _is_level(element: Element) -> bool:
    return not element.code.endswith("Z") and abs(element.site.dip or 0) < _MAX_TILT


def _azimuth(element: Element | None) -> float | None:
    if element is None:
        return None
    if element.site.azimuth is None:
        return _NOMINAL_AZIMUTHS.get(element.code[-1])
    return element.site.azimuth % 360


def _sign_of_gain(element: Element | None) -> int:
    return -1 if element and (element.site.scale or 0) < 0 else 1
