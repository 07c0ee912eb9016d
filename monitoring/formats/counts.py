"""A datalogger's counts, and the scale that makes readings of them."""

from typing import NamedTuple

from arraycenter.units import COUNTS

_LARGEST = 1e99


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
        """Return the value of so many counts, in `unit`."""
        value = 0.0
        for coefficient in reversed(self.coefficients):
            value = value * counts + coefficient
        # An absurd scale must not make a number that can't be stored or summed.
        return float(f"{max(-_LARGEST, min(value, _LARGEST)):.12g}")


class Counted(NamedTuple):
    """One sample in counts, or a minute's mean with its low, high and number of samples."""

    location: str
    code: str
    # What sets its metric apart from that of the same code at another location.
    suffix: str
    meaning: Meaning
    value: float
    extremes: tuple[float, float, int] | None = None

    @property
    def metric(self) -> str:
        return self.meaning.metric + self.suffix

    @property
    def scaled(self) -> float:
        return self.meaning.scaled(self.value)

    @property
    def scaled_extremes(self) -> tuple[float, float, int] | None:
        """Return the low, high and number of samples in the meaning's unit, if it has them."""
        if self.extremes is None:
            return None
        low, high = sorted(map(self.meaning.scaled, self.extremes[:2]))
        return low, high, self.extremes[2]
