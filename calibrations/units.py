"""Units of calibration results. They are converted or refused, never assumed."""

import math
import re
from functools import lru_cache

from arraycenter.errors import Refusal, quoted

_PREFIXES = {"k": 3, "": 0, "c": -2, "m": -3, "u": -6, "n": -9}
_BASES = {
    "v": "V",
    "m": "m",
    "s": "s",
    "hz": "Hz",
    "count": "counts",
    "counts": "counts",
    "g": "g",
    "%": "%",
}
_WORDS = {"sec": "s", "seconds": "s", "micron": "um", "volts": "v"}


@lru_cache(maxsize=256)
def normalise(text: str) -> str:
    """Return the one spelling of a unit: `MV / µm` is `mV/um`, and `V/(m/s)` is `V/m/s`."""
    return "/".join(prefix + base for prefix, base in _terms(text))


def convert(value: float, unit: str, target: str) -> float:
    """Return a value in the target unit, or refuse units that measure different things."""
    if unit == target:
        return value
    (exponent, shape), (target_exponent, target_shape) = _measure(unit), _measure(target)
    if shape != target_shape:
        raise Refusal(
            f"{unit or 'a plain number'} can't be converted to {target or 'a plain number'}"
        )
    return tidy(value * 10.0 ** (exponent - target_exponent))


def convertible(unit: str, target: str) -> bool:
    return unit == target or _measure(unit)[1] == _measure(target)[1]


def tidy(value: float) -> float:
    """Drop the noise of binary arithmetic, which would put a value on a limit just outside it."""
    return float(f"{value:.13g}")


def _terms(text: str) -> list[tuple[str, str]]:
    plain = re.sub(r"[\s()]", "", text.lower()).replace("µ", "u").replace("μ", "u")
    plain = re.sub(r"s(\*\*2|\^2|²|2)$", "s/s", plain)
    terms = []
    for written in plain.split("/") if plain else ():
        term = _WORDS.get(written, written)
        if term in _BASES:
            terms.append(("", _BASES[term]))
        elif term[:1] in _PREFIXES and term[1:] in _BASES:
            terms.append((term[0], _BASES[term[1:]]))
        else:
            raise Refusal(
                f"{quoted(text)} is not a known unit: write it like mV/nm, V/m/s, mm or s"
            )
    return terms


def _measure(unit: str) -> tuple[int, list[str]]:
    """Return the power of ten against the unprefixed unit, and the unprefixed terms."""
    terms = _terms(unit)
    if terms == [("", "%")]:
        return -2, []
    exponents = [_PREFIXES[prefix] for prefix, _ in terms]
    return sum(exponents[:1]) - sum(exponents[1:]), [base for _, base in terms]


def from_displacement(volts_per_metre: float, period: float, target: str) -> float | None:
    """Return a sensitivity at one period in the target unit, or None if that can't be done.

    The unit may be per displacement, velocity or acceleration.
    """
    for order, unit in enumerate(("V/m", "V/m/s", "V/m/s/s")):
        if convertible(unit, target):
            return convert(volts_per_metre * (period / math.tau) ** order, unit, target)
    return None
