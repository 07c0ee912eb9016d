"""Gain, phase and coherence over the band, from averaged cross-spectra."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import next_fast_len
from scipy.signal import correlate, detrend, get_window

from calibrations.analysis.alignment import AlignedPair
from calibrations.analysis.fitting import student_t_95
from calibrations.analysis.measurement import Inconclusive
from calibrations.analysis.recordings import Array

LEAST_COHERENCE = 0.9
WORST_UNCERTAINTY = 0.1
BANDS_PER_DECADE = 40
MOST_HARMONICS = 300


@dataclass(frozen=True)
class Transfer:
    """Sensor over drive, where it is known. `error` is relative, and is a 95 % half-width."""

    frequency: Array
    ratio: Array
    coherence: Array
    error: Array
    # Seconds after which the drive repeats, if it does.
    repeat: float | None

    def rows(self) -> list[dict[str, Any]]:
        columns = {
            "frequency_hz": self.frequency,
            "gain": np.abs(self.ratio),
            "phase_deg": np.degrees(np.angle(self.ratio)),
            "coherence": self.coherence,
            "gain_uncertainty": self.error * np.abs(self.ratio),
            "phase_uncertainty_deg": np.degrees(self.error),
        }
        rows = np.column_stack(list(columns.values())).tolist()
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def at(self, frequency: float) -> tuple[complex, float] | None:
        """Return the ratio and its relative error at a frequency, or None outside the band.

        It comes from a parabola through the points around.
        """
        distance = np.log(self.frequency / frequency)
        near = np.argsort(np.abs(distance))[:7]
        near = near[: max(int(np.sum(np.abs(distance[near]) < 0.3)), 4)]
        if len(near) < 4 or not -0.8 < distance[near].min() <= 0 <= distance[near].max() < 0.8:
            return None
        # Near a resonance the inverse is smooth where the ratio itself is not.
        inverse = self.ratio[near[0]] / self.ratio[near]
        weights = 1 / (np.maximum(self.error[near], np.median(self.error[near])) + 1e-12)
        solver = np.linalg.pinv(np.vander(distance[near], 3) * weights[:, None])[-1] * weights
        error = np.linalg.norm(solver * self.error[near] * np.abs(inverse))
        return complex(self.ratio[near[0]] / (solver @ inverse)), float(
            error / abs(solver @ inverse)
        )


def transfer(pairs: list[AlignedPair], *, may_repeat: bool = True) -> Transfer:
    """Return sensor over drive at the frequencies where the two are coherent.

    Raises `Inconclusive` if there are fewer than five. `may_repeat` looks for a sequence that is
    played again and again, which needs no taper.
    """
    rate = pairs[0].rate
    longest = max((pair.drive for pair in pairs), key=len)
    total = sum(len(pair.drive) for pair in pairs)
    repeat = _sequence_length(longest) if may_repeat else None
    length = repeat or next_fast_len(min(total // 8, len(longest) * 2 // 3, 2**18), real=True)
    if length < 16:
        raise Inconclusive("the recording is too short for a spectrum")
    frequency = np.fft.rfftfreq(length, 1 / rate)
    sums, count = _cross_spectra(pairs, length, frequency, periodic=bool(repeat))
    bins, firsts = _bands(length, periodic=bool(repeat), resampled=pairs[0].resampled)
    xx, yy, xy = np.add.reduceat(sums[:, bins], firsts, axis=1)
    xx, yy = xx.real + 1e-150, yy.real + 1e-150
    centre = np.add.reduceat(sums[0, bins].real * frequency[bins], firsts) / xx
    widths = np.diff(firsts, append=len(bins))
    # Under a Hann taper, neighbouring frequencies and overlapping stretches share their noise.
    averages = count * widths if repeat else 0.95 * count * widths**2 / (1.94 * widths - 0.94)
    freedom = np.maximum(2 * (averages - 1), 2)
    coherence = np.clip(np.abs(xy) ** 2 / xx / yy, 1e-12, 1)
    error = student_t_95(freedom) * np.sqrt((1 - coherence) / coherence / freedom)
    driven = xx / widths > 1e-7 * np.max(xx / widths) if may_repeat else True
    good = (coherence >= LEAST_COHERENCE) & (error <= WORST_UNCERTAINTY) & driven & (averages > 2)
    if good.sum() < 5:
        raise Inconclusive(
            f"the two signals are not coherent: {good.sum()} of {len(good)} frequencies are usable"
        )
    seconds = repeat / rate if repeat else None
    return Transfer(centre[good], (xy / xx)[good], coherence[good], error[good], seconds)


def _cross_spectra(
    pairs: list[AlignedPair], length: int, frequency: Array, *, periodic: bool
) -> tuple[Array, int]:
    """Return the sums of the drive's, the sensor's and the cross spectra, and how many windows."""
    split_into_windows = _periods if periodic else _tapered
    # The first period is left out while the sensor settles.
    shortest = 2 * length if periodic else length
    sums = np.zeros((3, len(frequency)), complex)
    count = 0
    for pair in pairs:
        if len(pair.drive) < shortest:
            continue
        drive = np.fft.rfft(split_into_windows(pair.drive, length))
        sensor = np.fft.rfft(split_into_windows(pair.sensor, length))
        sensor *= np.exp(-2j * np.pi * frequency * pair.lag)
        products = ((drive, drive), (sensor, sensor), (drive, sensor))
        sums += [(a.conj() * b).sum(axis=0) for a, b in products]
        count += len(drive)
    return sums, count


def _bands(length: int, *, periodic: bool, resampled: bool) -> tuple[Array, Array]:
    """Return the usable frequency bins, and the index among them at which each band begins."""
    # Resampling bends the top of the band, and a taper blurs the bottom.
    top = int(length * (0.35 if resampled else 0.45))
    bins = np.arange(1 if periodic else 3, top + 1)
    if periodic and len(bins) <= MOST_HARMONICS:
        return bins, np.arange(len(bins))
    return bins, np.unique(np.floor(BANDS_PER_DECADE * np.log10(bins)), return_index=True)[1]


def _sequence_length(drive: Array) -> int | None:
    """Return the length in samples of a sequence that is played at least four times."""
    centred = drive - drive.mean()
    count = len(centred)
    likeness = correlate(centred, centred, method="fft")[count - 1 :][: count // 4 + 2]
    likeness /= np.arange(count, count - len(likeness), -1) * (centred.var() or math.inf)
    likeness[: np.argmax(likeness < 0.3)] = 0
    if likeness[0] or likeness.max() < 0.95:
        return None
    first = int(np.argmax(likeness > 0.95))
    length = first + int(np.argmax(likeness[first : first + first // 4 + 1]))
    return length if length >= 16 else None


def _periods(values: Array, length: int) -> Array:
    """Return whole periods as rows, less the first, in which the sensor settles, and any drift."""
    count = max((len(values) - length * 3 // 4) // length, 1)
    rows = values[len(values) - count * length :].reshape(count, length)
    slopes = np.gradient(rows.mean(axis=1)) if count > 1 else np.zeros(1)
    level: Array = rows - np.outer(slopes, np.arange(length) / length)
    return level


def _tapered(values: Array, length: int) -> Array:
    rows = sliding_window_view(values, length)[:: length // 2]
    tapered: Array = detrend(rows) * get_window("hann", length)
    return tapered
