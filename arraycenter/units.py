"""The table of units that status, limits, calibrations and inventories share.

A unit that the table lacks is a label, which equals only itself. The empty unit is a plain number,
so that 70 % is 0.7. A caller for whom it means "not said" deals with it before converting.
"""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from arraycenter.errors import Refusal

COUNTS = "counts"
MAX_LENGTH = 20


class _Unit(NamedTuple):
    """A value in this unit is `value * size + zero` in the base unit of what it measures."""

    symbol: str
    # What is measured, and then what it is measured per: ("length", "time") is a speed.
    measures: tuple[str, ...]
    size: float = 1.0
    zero: float = 0.0


class Conversion(NamedTuple):
    """The straight line that takes values from one unit to another."""

    factor: float = 1.0
    offset: float = 0.0

    def apply(self, value: float) -> float:
        """Return the converted value, without the noise of binary arithmetic."""
        if self.offset:
            # Adding an offset cancels leading digits, which brings the noise forward.
            return tidy(round(value * self.factor + self.offset, 10)) + 0.0
        return self.apply_to_difference(value)

    def apply_to_difference(self, difference: float) -> float:
        """Return a converted difference, such as a hysteresis: 9 °F more is 5 °C more."""
        return difference if self.factor == 1 else tidy(difference * self.factor)


_PREFIXES = {
    "n": ("nano", 1e-9),
    "µ": ("micro", 1e-6),
    "m": ("milli", 1e-3),
    "c": ("centi", 1e-2),
    "h": ("hecto", 1e2),
    "k": ("kilo", 1e3),
    "M": ("mega", 1e6),
    "G": ("giga", 1e9),
    "T": ("tera", 1e12),
}
_USUAL = "nµmck"
_ACCELERATION = "length time time"

# Each row has a symbol, what it measures, its size, the prefixes that it takes and its other names.
_ROWS: tuple[tuple[str, str, float, str, str], ...] = (
    ("V", "voltage", 1, _USUAL, "volt volts vdc"),
    ("A", "current", 1, "nµmk", "amp amps ampere amperes"),
    ("W", "power", 1, "µmk", "watt watts"),
    ("Ah", "charge", 3600, "mk", "a·h amphours ahr ahrs"),
    ("A·s", "charge", 1, "", "asec asecs coulomb coulombs"),
    ("Wh", "energy", 3600, "mk", "w·h watthours"),
    ("J", "energy", 1, "k", "joule joules"),
    ("Ω", "resistance", 1, "mkM", "ohm ohms"),
    ("m", "length", 1, _USUAL, "metre metres meter meters"),
    ("ft", "length", 0.3048, "", "foot feet"),
    ("in", "length", 0.0254, "", "inch inches"),
    ("mi", "length", 1609.344, "", "mile miles"),
    ("s", "time", 1, _USUAL, "sec secs second seconds"),
    ("min", "time", 60, "", "mins minute minutes"),
    ("h", "time", 3600, "", "hr hrs hour hours"),
    ("d", "time", 86400, "", "day days"),
    ("Hz", "frequency", 1, _USUAL + "MG", "hertz sps samples/s 1/s"),
    ("mph", "length time", 0.44704, "", ""),
    ("kn", "length time", 1852 / 3600, "", "kt knot knots"),
    ("g", _ACCELERATION, 9.80665, _USUAL, ""),
    ("%g", _ACCELERATION, 0.0980665, "", ""),
    ("Gal", _ACCELERATION, 0.01, "µm", ""),
    ("Pa", "pressure", 1, "µmhkM", "pascal pascals"),
    ("bar", "pressure", 1e5, "µm", "bars"),
    ("dbar", "pressure", 1e4, "", "decibar decibars"),
    ("psi", "pressure", 6894.757293168, "", ""),
    ("inHg", "pressure", 3386.389, "", ""),
    ("mmHg", "pressure", 133.322387415, "", ""),
    ("°", "angle", 1, "", "deg degs degree degrees"),
    ("rad", "angle", 180 / math.pi, "nµm", "radian radians"),
    ("B", "data", 1, "kMGT", "byte bytes"),
    ("KiB", "data", 2**10, "", "kibibyte kibibytes"),
    ("MiB", "data", 2**20, "", "mebibyte mebibytes"),
    ("GiB", "data", 2**30, "", "gibibyte gibibytes"),
    ("TiB", "data", 2**40, "", "tebibyte tebibytes"),
    ("bit", "data", 1 / 8, "kMG", "bits"),
    ("bps", "data time", 1 / 8, "kMG", ""),
    ("%", "", 0.01, "", "percent pct %rh rh%"),
    ("ppm", "", 1e-6, "", ""),
    ("ppb", "", 1e-9, "", ""),
    # A ratio in decibels is no level, and a level in dBm is not a multiple of one in watts.
    ("dB", "gain", 1, "", "decibel decibels"),
    ("dBm", "level", 1, "", "dbmw"),
    (COUNTS, COUNTS, 1, _USUAL, "count cnt cnts cts digitalcounts"),
)
_WITH_ZERO = {
    _Unit("°C", ("temperature",)): "c oc 'c degc degreec degreesc celsius centigrade "
    "degcelsius degreecelsius degreescelsius",
    _Unit("°F", ("temperature",), 5 / 9, -160 / 9): "f of 'f degf degreef degreesf fahrenheit "
    "degreefahrenheit degreesfahrenheit",
    _Unit("K", ("temperature",), 1, -273.15): "°k degk kelvin kelvins degreeskelvin",
    _Unit("dBW", ("level",), 1, 30): "",
}
_NICKNAMES = {
    "micron": "µm",
    "microns": "µm",
    "b/s": "bps",
    "kb/s": "kbps",
    "Kb/s": "kbps",
    "Mb/s": "Mbps",
    "Gb/s": "Gbps",
    "Bps": "B/s",
    "kBps": "kB/s",
    "KBps": "kB/s",
    "MBps": "MB/s",
    "kph": "km/h",
    "As": "A·s",
}
# Spellings with two meanings. They are labels, unless the format is known to ignore case.
_DOUBTFUL = {
    "MV": "mV or megavolts",
    "MA": "mA or megaamperes",
    "MW": "mW or megawatts",
    "MPA": "mPa or MPa",
    "mpa": "mPa or MPa",
    "MHZ": "mHz or MHz",
    "mhz": "mHz or MHz",
    "mohm": "mΩ or MΩ",
    "MOHM": "mΩ or MΩ",
    "mb": "mbar or MB",
}
_LOOKALIKES = str.maketrans(
    {"μ": "µ", "º": "°", "˚": "°", "℃": "°C", "℉": "°F", "\u2126": "Ω", "\u212a": "K"}
)
_SQUARED = re.compile(r"(.+?)(?:\*\*2|\^2|²|2)")


def _spellings() -> Iterator[tuple[str, _Unit]]:
    """Yield every spelling with its unit. Of two that differ in case alone, the likelier leads."""
    for unit, names in _WITH_ZERO.items():
        yield from ((name, unit) for name in (unit.symbol, *names.split()))
    for symbol, measures, size, prefixes, names in _ROWS:
        unit = _Unit(symbol, tuple(measures.split()), size)
        yield from ((name, unit) for name in (symbol, *names.split()))
        for prefix in prefixes:
            word, multiple = _PREFIXES[prefix]
            prefixed = _Unit(prefix + symbol, unit.measures, size * multiple)
            for start in (prefix, prefix.replace("µ", "u"), word):
                yield from ((start + name, prefixed) for name in (symbol, *names.split()))


@lru_cache(maxsize=1)
def _tables() -> tuple[dict[str, _Unit], dict[str, _Unit]]:
    """Return the units by their exact spellings, and by those in lower case."""
    exact: dict[str, _Unit] = {}
    folded: dict[str, _Unit] = {}
    for spelling, unit in _spellings():
        exact.setdefault(spelling, unit)
        folded.setdefault(spelling.lower(), unit)
    exact["MOhm"] = exact["MΩ"]
    return exact, folded


def _find(term: str, any_case: bool) -> _Unit | None:
    exact, folded = _tables()
    if any_case:
        return folded.get(term.lower())
    if term in _DOUBTFUL:
        return None
    return exact.get(term) or folded.get(term.lower())


def _terms(text: str, any_case: bool) -> list[_Unit] | None:
    """Return the unit before the first slash and each after it, or None if one is unknown."""
    plain = re.sub(r"[\s()_.]", "", text.translate(_LOOKALIKES))
    plain = _NICKNAMES.get(plain.lower() if any_case else plain, plain)
    if whole := _find(plain, any_case):
        return [whole]
    terms: list[_Unit] = []
    for term in plain.split("/"):
        squared = _SQUARED.fullmatch(term) if terms else None
        name = squared[1] if squared else term
        unit = _find(_NICKNAMES.get(name.lower(), name), any_case)
        if unit is None or not unit.measures:
            return None
        terms += [unit, unit] if squared else [unit]
    return terms


def _quotient(terms: list[_Unit]) -> _Unit:
    """Return the first term per each of the others. V/m/s is V/(m/s), as seismologists mean it."""
    first, *rest = terms
    if not rest:
        return first
    symbol = "/".join(term.symbol for term in terms)
    if len(rest) > 1 and rest[-1] == rest[-2]:
        symbol = symbol.rpartition("/")[0] + "²"
    is_per_motion = rest[0].measures == ("length",) and rest[-1].measures == ("time",)
    divisors = [_quotient(rest)] if is_per_motion else rest
    measures = tuple(measure for term in terms for measure in term.measures)
    return _Unit(symbol, measures, first.size / math.prod(term.size for term in divisors))


@lru_cache(maxsize=1024)
def _parse(text: str, any_case: bool = False) -> _Unit | None:
    if not text.strip():
        return _Unit("", ())
    terms = _terms(text, any_case) if len(text) <= 100 else None
    return _quotient(terms) if terms else None


def is_known(text: str, *, any_case: bool = False) -> bool:
    """Return whether the text is a unit of the table. The empty text is not."""
    return bool(text.strip()) and _parse(text, any_case) is not None


def normalise(text: str, *, any_case: bool = False) -> str:
    """Return the one spelling of a unit, which is the one to show: "um" is "µm", "degC" is "°C".

    A label comes back as it was written. `any_case` is for formats in which case means nothing,
    such as SEED. It reads "MV" as mV, which is otherwise left in doubt.
    """
    unit = _parse(text, any_case)
    return text.strip() if unit is None else unit.symbol


def convertible(unit: str, target: str) -> bool:
    """Return whether two units measure the same thing, or are the same label."""
    given, wanted = _parse(unit), _parse(target)
    if given is None or wanted is None:
        return unit.strip() == target.strip()
    return given.measures == wanted.measures


@lru_cache(maxsize=1024)
def conversion(unit: str, target: str) -> Conversion:
    """Return how to convert values to the target, or refuse units that measure different things."""
    if not convertible(unit, target):
        raise Refusal(_why_not(unit, target))
    given, wanted = _parse(unit), _parse(target)
    if given is None or wanted is None or given == wanted:
        return Conversion()
    return Conversion(given.size / wanted.size, (given.zero - wanted.zero) / wanted.size)


def convert(value: float, unit: str, target: str) -> float:
    """Return a value in the target unit, or refuse units that measure different things."""
    return conversion(unit, target).apply(value)


def _why_not(unit: str, target: str) -> str:
    cause = f"{unit or 'a plain number'} can't be converted to {target or 'a plain number'}"
    for written in (unit.strip(), target.strip()):
        if written in _DOUBTFUL:
            return f"{cause}, since {written} could mean {_DOUBTFUL[written]}"
    return cause


def tidy(value: float) -> float:
    """Drop the noise of binary arithmetic, which would put a value on a limit just outside it."""
    return float(f"{value:.13g}")
