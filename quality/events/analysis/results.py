"""What a check finds. A verdict is True for a pass, False for a failure and None for unknown."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Measurement:
    """An amplitude or an arrival, in a form that compares with the channel's earlier ones.

    `level` is the logarithm of the amplitude, or the arrival in seconds from the result's time.
    Levels compare within one `basis`, and a channel's history lasts as long as its `setup`. `note`
    is the sentence, among the reading's notes, that says why its verdict is unknown. `place` is in
    km east and north, and `travel_s` is from the catalogue. The amplitude of a `long_period` wave,
    or of a coda, hardly depends on its direction. A `rough` one varies more between earthquakes.
    """

    basis: str
    level: float
    note: str = ""
    setup: str = ""
    place: tuple[float, float] | None = None
    travel_s: float | None = None
    long_period: bool = False
    rough: bool = False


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
    measurements: dict[str, Measurement] = field(default_factory=dict)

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
    def seen(self) -> bool:
        """Whether an earthquake showed, as a coherent arrival or a coda that passed a channel."""
        return self.coherence is not None or any(each.amplitude_ok for each in self.readings)

    @property
    def known(self) -> int:
        """The number of verdicts, over all the readings, that are not unknown."""
        return sum(v is not None for reading in self.readings for v in reading.verdicts.values())
