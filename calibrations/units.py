"""Units of calibration results. They are converted or refused, never assumed."""

import math
import re

from arraycenter import units
from arraycenter.errors import Refusal, quoted
from arraycenter.units import convert, convertible, tidy

__all__ = ["convert", "convertible", "from_displacement", "normalise", "tidy"]


def normalise(text: str) -> str:
    """Return the spelling that results are stored in: `MV / µm` is `mV/um`, `V/(m/s)` is `V/m/s`.

    A unit that is not in the table is refused.
    """
    if text.strip() and not units.is_known(text, any_case=True):
        raise Refusal(f"{quoted(text)} is not a known unit: write it like mV/nm, V/m/s, mm or s")
    spelling = units.normalise(text, any_case=True).replace("µ", "u")
    return re.sub(r"/([^/]+)²$", r"/\1/\1", spelling)


def from_displacement(volts_per_metre: float, period: float, target: str) -> float | None:
    """Return a sensitivity at one period in the target unit, or None if that can't be done.

    The unit may be per displacement, velocity or acceleration.
    """
    for order, unit in enumerate(("V/m", "V/m/s", "V/m/s/s")):
        if convertible(unit, target):
            return convert(volts_per_metre * (period / math.tau) ** order, unit, target)
    return None
