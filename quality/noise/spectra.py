"""Hourly noise spectra by McNamara and Buland's method, with the settings of ObsPy's PPSD.

An hour is cut into pieces that overlap by three quarters. Each is detrended and tapered, and their
power is averaged. The decibels are then averaged over an octave, at every eighth of an octave.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from waveforms.miniseed.decoding import Trace

Array = NDArray[Any]

WINDOW_S = 3600
STEP_S = 1800
# Slower than this, an hour has too few samples for a spectrum.
LOWEST_RATE = 0.099
# Shorter runs of samples than this can't be joined into hours.
SHORTEST_RUN_S = 60
SHORTEST_RUN = 40
# What an hour without any signal reads, in dB of its samples.
_SILENCE = 1e-30


class Method:
    """What depends on the sample rate alone. `periods` are the centres of the bins, in seconds."""

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self.length = int(rate * WINDOW_S)
        self.piece = 2 ** math.floor(math.log2(rate * WINDOW_S / 4))
        self.frequencies = np.fft.rfftfreq(self.piece, 1 / rate)[:0:-1]
        self._taper = _taper(self.piece)
        ramp = np.arange(self.piece) - (self.piece - 1) / 2
        self._ramp = (ramp / math.sqrt(np.sum(ramp**2))).astype(np.float32)
        self._density = np.full(self.piece // 2, 2 / rate / np.sum(self._taper**2, dtype=float))
        self._density[0] /= 2  # The Nyquist frequency has no mirror image.
        lines = 1 / self.frequencies
        # Multiplied up step by step, as PPSD does, so that a line on an edge falls the same way.
        left = [lines[0] / 2**0.5]
        while math.sqrt(left[-1] * (2 * left[-1])) < lines[-1]:
            left.append(left[-1] * 2**0.125)
        edges = np.array(left)
        self.periods: Array = edges * 2**0.5
        self._first = np.searchsorted(lines, edges, "left")
        self._last = np.searchsorted(lines, 2 * edges, "right")

    def hours(self, trace: Trace) -> Iterator[tuple[int, Array]]:
        """Yield the start and the spectrum of each whole hour, in dB of counts²/Hz."""
        number = 0
        while (first := round(number * STEP_S * self.rate)) + self.length <= len(trace.samples):
            power = self._power(trace.samples[first : first + self.length])
            yield trace.time(first), self.smooth(10 * np.log10(np.maximum(power, _SILENCE)))
            number += 1

    def joined_hours(self, traces: Sequence[Trace]) -> Iterator[tuple[int, Array]]:
        """Yield hourly spectra of data with many gaps, whose runs are tapered and put end to end.

        The result is not to be trusted at periods near the length of the runs.
        """
        runs = [t for t in traces if len(t.samples) >= max(SHORTEST_RUN_S * t.rate, SHORTEST_RUN)]
        if not runs:
            return
        firsts = np.cumsum([0, *(len(run.samples) for run in runs)])
        joined = Trace(0, self.rate, np.concatenate([_faded(run.samples) for run in runs]))
        for start, spectrum in self.hours(joined):
            place = joined.index_at(start)
            number = int(np.searchsorted(firsts, place, "right")) - 1
            yield runs[number].time(place - int(firsts[number])), spectrum

    def smooth(self, decibels: Array) -> Array:
        """Average values at `frequencies` into bins. Being linear, it serves for a response too."""
        sums = np.concatenate([[0], np.cumsum(decibels)])
        smoothed: Array = (sums[self._last] - sums[self._first]) / (self._last - self._first)
        return smoothed

    def _power(self, samples: Array) -> Array:
        from scipy import fft

        # Once the offset is gone, single precision holds all that a 24-bit digitiser gives.
        centred = (samples - samples.mean(dtype=float)).astype(np.float32)
        pieces = np.lib.stride_tricks.sliding_window_view(centred, self.piece)[:: self.piece // 4]
        pieces = pieces - pieces.mean(axis=1, keepdims=True)
        pieces -= np.einsum("ij,j->i", pieces, self._ramp)[:, None] * self._ramp
        pieces *= self._taper
        parts = fft.rfft(pieces, overwrite_x=True).view(np.float32)
        squares = np.einsum("ij,ij->j", parts, parts)
        power: Array = (squares[::2] + squares[1::2])[:0:-1] * self._density / len(pieces)
        return power


@lru_cache(maxsize=16)
def method(rate: float) -> Method:
    return Method(rate)


def mean_between(periods: Array, decibels: Array, shortest: float, longest: float) -> float:
    """Return the mean of the decibels from one period to another, both included."""
    return float(decibels[(periods > shortest * 0.999) & (periods < longest * 1.001)].mean())


def _faded(samples: Array) -> Array:
    """Return the samples detrended and tapered, with their power kept."""
    from scipy import signal

    taper = _taper(len(samples))
    faded: Array = signal.detrend(samples.astype(float)) * taper / np.sqrt(np.mean(taper**2))
    return faded.astype(np.float32)


def _taper(length: int) -> Array:
    """Return a window with half a cosine over a tenth of each end."""
    edge = int(length / 10 + 0.5)
    rise = (1 - np.cos(np.linspace(0, np.pi, edge))) / 2
    return np.concatenate([rise, np.ones(length - 2 * edge), rise[::-1]]).astype(np.float32)
