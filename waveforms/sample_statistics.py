"""Sums over samples, which add up across files."""

from dataclasses import dataclass
from math import inf, sqrt


@dataclass
class Moments:
    count: int = 0
    minimum: float = inf
    maximum: float = -inf
    total: float = 0.0
    squares: float = 0.0
    # The records that state a timing quality, and the sum of what they state.
    timed: int = 0
    timing: float = 0.0

    def add(self, other: "Moments") -> None:
        self.count += other.count
        self.minimum = min(self.minimum, other.minimum)
        self.maximum = max(self.maximum, other.maximum)
        self.total += other.total
        self.squares += other.squares
        self.timed += other.timed
        self.timing += other.timing

    def figures(self) -> tuple[float | None, ...]:
        """Return the minimum, maximum, mean, RMS and mean timing quality, each None if unknown."""
        timing = self.timing / self.timed if self.timed else None
        if not self.count:
            return None, None, None, None, timing
        mean, rms = self.total / self.count, sqrt(self.squares / self.count)
        return self.minimum, self.maximum, mean, rms, timing
