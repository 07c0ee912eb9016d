"""What a check finds. A verdict is True for a pass, False for a failure and None for unknown."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Reading:
    """One channel against the others of its family."""

    channel: str
    amplitude_ratio: float | None = None
    time_residual_s: float | None = None
    correlation: float | None = None
    polarity_ok: bool | None = None
    amplitude_ok: bool | None = None
    timing_ok: bool | None = None
    amplitude_limit: float | None = None
    timing_limit_s: float | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def verdicts(self) -> dict[str, bool | None]:
        return {
            "polarity": self.polarity_ok,
            "amplitude": self.amplitude_ok,
            "timing": self.timing_ok,
        }

    @property
    def faults(self) -> list[str]:
        return [name for name, verdict in self.verdicts.items() if verdict is False]


@dataclass
class EventResult:
    """The result of checking one family of channels, or a whole array.

    `coherence` is None if no coherent arrival was found.
    """

    time: float
    readings: list[Reading]
    back_azimuth: float | None = None
    slowness: float | None = None
    coherence: float | None = None
    notes: list[str] = field(default_factory=list)
    sections: list[dict[str, Any]] = field(default_factory=list)

    @property
    def known(self) -> int:
        """The number of verdicts, over all the readings, that are not unknown."""
        return sum(v is not None for reading in self.readings for v in reading.verdicts.values())
