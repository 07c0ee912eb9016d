"""What a measurement returns. NumPy is not needed to read it."""

from dataclasses import dataclass, field
from typing import Any

METHODS = ("sine", "step", "prbs", "side-by-side")
# Each method always has these keys, which are null where the recording can't give them.
KEYS = {
    "sine": ("period_s", "gain", "phase_deg", "distortion_pct", "offset"),
    "step": ("corner_period_s", "damping"),
    "prbs": ("corner_period_s", "damping", "period_s", "gain", "phase_deg"),
    "side-by-side": ("period_s", "gain", "phase_deg"),
}


class Inconclusive(Exception):
    """The signal is too poor to measure. The message says why."""


@dataclass
class Measurement:
    """One channel in one calibration. Times are seconds since 1970."""

    method: str
    channel: str
    drive: str
    start: float
    end: float
    found_by: str
    reason: str = ""
    polarity: str = "unknown"
    clipped: bool = False
    values: dict[str, float] = field(default_factory=dict)
    # Half-widths of the 95 % intervals, under the names of their values.
    uncertainty: dict[str, float] = field(default_factory=dict)
    response: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Rows of four little-endian 32-bit floats: seconds from the start, data, fit, residual.
    plot: bytes = b""

    def put(self, name: str, value: float, uncertainty: float | None = None) -> None:
        """Record a value, and the half-width of its 95 % interval if it has one."""
        self.values[name] = float(value)
        if uncertainty is not None:
            self.uncertainty[name] = float(uncertainty)
