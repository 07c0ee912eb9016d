"""A datalogger's counts, and the scale that makes readings of them."""

from typing import NamedTuple

from arraycenter.units import COUNTS


class Meaning(NamedTuple):
    """What a channel's counts stand for. A `polynomial`, constant first, overrides `per_count`."""

    metric: str
    per_count: float
    unit: str
    polynomial: tuple[float, ...] = ()

    @property
    def is_scaled(self) -> bool:
        return self.unit != COUNTS

    @property
    def coefficients(self) -> tuple[float, ...]:
        return self.polynomial or (0.0, self.per_count)

    def scaled(self, counts: float) -> float:
        """Return the value of so many counts, in `unit`. It is infinite if it is too large."""
        value = 0.0
        for coefficient in reversed(self.coefficients):
            value = value * counts + coefficient
        return float(f"{value:.12g}")


class Counted(NamedTuple):
    """One sample in counts, or a minute's mean with its low, high and number of samples."""

    location: str
    code: str
    # What sets its metric apart from that of the same code at another location.
    suffix: str
    meaning: Meaning
    value: float
    extremes: tuple[float, float, int] | None = None
