"""Least squares whose uncertainties hold when the noise is not white, and checks of a signal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calibrations.analysis.recordings import Array, stretches

# The noise at a frequency is taken from this many independent frequencies around it.
NEIGHBOURS = 25
PLOT_POINTS = 1200


def student_t_95(freedom: Any) -> Any:
    """Return how many standard errors hold 95 %, at these degrees of freedom.

    This is Fisher's expansion, which is within 1 % from 2 degrees up.
    """
    return (
        1.95996 + 2.37227 / freedom + 2.8225 / freedom**2 + 2.5558 / freedom**3 + 1.59 / freedom**4
    )


class LinearFit:
    """A linear least-squares fit, prepared once for any number of signals.

    Uncertainties are worked out for the first `wanted` columns of the design.
    """

    def __init__(self, design: Array, wanted: int) -> None:
        count = len(design)
        self.design = design
        norms = np.sqrt(np.einsum("ij,ij->j", design, design)) + 1e-100
        sizes, axes = np.linalg.eigh(design.T @ design / np.outer(norms, norms))
        independent = sizes > 1e-12 * sizes[-1]
        whiten = axes[:, independent] / np.sqrt(sizes[independent]) / norms[:, None]
        basis = design @ whiten
        self._solver = whiten @ basis.T
        self._length = 1 << (count - 1).bit_length()
        width = round(NEIGHBOURS * self._length / count)
        # The fit absorbs noise at the frequencies of its columns, and leaves this share of it.
        noise_left = np.maximum(1 - self._power(basis.T).sum(axis=0) / count, 1e-6)
        influence = self._power(self._solver[:wanted])
        influence[:, 1:-1] *= 2
        weights = _smooth(influence / _smooth(noise_left[None], width), width)
        self._weights = weights / (count * self._length)
        shares = self._weights * noise_left + 1e-150
        freedom = 2 * count / self._length * shares.sum(axis=1) ** 2 / (shares**2).sum(axis=1)
        self._factor = student_t_95(np.maximum(freedom, 2))

    def solve(self, signal: Array) -> tuple[Array, Array]:
        """Return the coefficients and the residual."""
        coefficients = self._solver @ signal
        return coefficients, signal - self.design @ coefficients

    def uncertainty(self, residual: Array) -> Array:
        """Return the half-widths of the wanted coefficients' 95 % intervals."""
        half_widths: Array = self._factor * np.sqrt(np.abs(self._weights @ self._power(residual)))
        return half_widths

    def _power(self, rows: Array) -> Array:
        spectrum = np.fft.rfft(rows, self._length)
        power: Array = spectrum.real**2 + spectrum.imag**2
        return power


def _smooth(rows: Array, width: int) -> Array:
    half = min(width // 2, rows.shape[1] - 1)
    sums = np.cumsum(np.pad(rows, [(0, 0), (half + 1, half)], "symmetric"), axis=1)
    means: Array = (sums[:, 2 * half + 1 :] - sums[:, : -2 * half - 1]) / (2 * half + 1)
    return means


@dataclass(frozen=True)
class Tone:
    frequency: float
    # Of the variance about the mean, the share that the sine explains.
    purity: float
    # Cosine, sine and constant.
    coefficients: Array

    def at(self, times: Array) -> Array:
        values: Array = _waves(times, self.frequency) @ self.coefficients
        return values


def strongest_tone(times: Array, values: Array, rate: float) -> Tone:
    """Return the spectrum's peak, refined by Gauss-Newton steps. The samples may have gaps."""
    if (times[-1] - times[0]) * rate > 8 * len(times):  # It is mostly gaps: take the longest part.
        parts = np.split(np.arange(len(times)), np.flatnonzero(np.diff(times) * rate > 2) + 1)
        longest = max(parts, key=len)
        times, values = times[longest], values[longest]
    centred = values - values.mean()
    places = np.rint((times - times[0]) * rate).astype(int)
    grid = np.zeros(1 << int(2 * places[-1] + 2).bit_length())
    grid[places] = centred
    frequency = (1 + np.argmax(np.abs(np.fft.rfft(grid))[1:])) * rate / len(grid)
    lever = 2 * np.pi * (times - times.mean())
    for _ in range(8):
        waves = _waves(times, frequency)
        fitted = _solve(waves, values)
        slope = lever * (fitted[1] * waves[:, 0] - fitted[0] * waves[:, 1])
        size = np.abs(slope).max() or 1.0
        step = _solve(np.column_stack([waves, slope / size]), values)[3] / size
        if abs(step) * lever[-1] < 1e-7 or not 0 < frequency + step < rate / 2:
            break
        frequency += step
    waves = _waves(times, frequency)
    fitted = _solve(waves, values)
    purity = 1 - np.var(values - waves @ fitted) / centred.var() if centred.any() else 0.0
    return Tone(float(frequency), float(purity), fitted)


def _waves(times: Array, frequency: float) -> Array:
    angle = 2 * np.pi * frequency * times
    return np.column_stack([np.cos(angle), np.sin(angle), np.ones(len(times))])


def _solve(design: Array, values: Array) -> Array:
    coefficients: Array = np.linalg.lstsq(design.T @ design, design.T @ values)[0]
    return coefficients


def is_clipped(values: Array) -> bool:
    """Return whether samples pile up at an extreme, three in a row, far from the middle."""
    low, high = float(values.min()), float(values.max())
    reach, middle = high - low, values.mean()
    band = max(0.02 * reach, 4 if low.is_integer() and high.is_integer() else 0)
    for extreme in (low, high) if reach else ():
        distance = np.abs(values - extreme)
        top = distance <= 1e-3 * reach
        if abs(extreme - middle) < reach / 4 or 3 * top.sum() <= 2 * (distance <= band).sum():
            continue
        if top.sum() >= 6 and np.diff(stretches(top)).max() >= 3:
            return True
    return False


def pack_plot(times: Array, data: Array, residual: Array) -> bytes:
    """Return up to `PLOT_POINTS` points of a fit, packed as `Measurement.plot` holds them."""
    shown = slice(None, None, -(-len(times) // PLOT_POINTS))
    columns = [times[shown], data[shown], data[shown] - residual[shown], residual[shown]]
    return np.column_stack(columns).astype("<f4").tobytes()


def wrap_degrees(degrees: float) -> float:
    """Return the same angle from -180 up to 180 degrees."""
    return (degrees + 180) % 360 - 180
