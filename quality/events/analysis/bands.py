"""Frequency bands, and channels of any sample rate filtered onto one grid of times."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from statistics import median_low

import numpy as np

from calibrations.analysis.recordings import Array, SampleSegment
from quality.events.analysis import responses
from quality.events.analysis.elements import Element
from quality.events.analysis.responses import ResponseShape

# The grid's samples in one period of the band's centre. Windows are counted in such periods.
CYCLE = 16
# The most data that a check uses on either side of its time, in seconds.
REACH = 900
_POLES = np.exp(1j * np.pi * np.array([2, 3, 4]) / 3)


@dataclass(frozen=True)
class Band:
    """Two octaves around a period, in seconds."""

    period: float

    def __str__(self) -> str:
        return f"{self.low:.2g}–{self.high:.2g} Hz"

    @property
    def low(self) -> float:
        return 0.5 / self.period

    @property
    def high(self) -> float:
        return 2 / self.period

    @property
    def rate(self) -> float:
        return CYCLE / self.period

    @property
    def reach(self) -> float:
        """The seconds of data that a check in this band uses on either side of its time."""
        return min(max(600 * self.period, 120), REACH)

    def fits(self, rate: float) -> bool:
        """Return whether data sampled at this rate, in Hz, can hold the whole band."""
        return self.high <= 0.501 * rate

    def response(self, frequencies: Array) -> Array:
        """Return the complex response of a causal Butterworth band-pass, at frequencies in Hz.

        The filter is analogue, and so the same at every sample rate.
        """
        s = 1j * np.maximum(frequencies * self.period, 1e-9)
        prototype = (s + 1 / s) / 1.5
        return np.asarray(1 / math.prod(prototype - pole for pole in _POLES))


_BANDS = [Band(4.0**power) for power in range(-2, 3)]


def suited(elements: Sequence[Element]) -> list[Band]:
    """Return the bands that suit these elements, the highest frequency first."""
    rates = [segment.rate for element in elements for segment in element.segments[:1]]
    possible = [band for band in _BANDS if rates and band.fits(median_low(rates))]
    short = [band for band in possible if band.period <= 1]
    return short if short and elements[0].short_period else possible


@dataclass(frozen=True, eq=False)
class Grid:
    """A row for each element, which is zero where `valid` is not set."""

    band: Band
    start: float
    rows: Array
    valid: Array

    def time(self, index: float) -> float:
        return self.start + index / self.band.rate

    def index(self, time: float) -> int:
        return round((time - self.start) * self.band.rate)


def filtered(elements: Sequence[Element], band: Band, time: float, reach: float) -> Grid:
    """Return the elements band-passed onto one grid, `reach` seconds either side of `time`.

    Sensors whose responses are known are all given the commonest one.
    """
    half = round(reach * band.rate)
    shape = len(elements), 2 * half
    grid = Grid(band, time - half / band.rate, np.zeros(shape), np.zeros(shape, bool))
    common = responses.commonest(element.response for element in elements)

    @cache
    def transfer(own: ResponseShape | None, count: int, step_hz: float) -> Array:
        frequencies = np.arange(count) * step_hz
        return np.asarray(
            band.response(frequencies) * responses.equaliser(own, common, frequencies)
        )

    for row, valid, element in zip(grid.rows, grid.valid, elements, strict=True):
        own_transfer = partial(transfer, element.response)
        for segment in element.segments:
            piece = segment.cut(grid.start, grid.time(shape[1]))
            if band.fits(piece.rate) and piece.end - piece.start > 6 * band.period:
                # The first period is spoilt by the taper.
                first = grid.index(piece.start) + CYCLE
                last = min(grid.index(piece.end), shape[1])
                seconds = grid.start - piece.start + np.arange(first, last) / band.rate
                row[first:last] = element.sign * _band_pass(piece, band, seconds, own_transfer)
                valid[first:last] = True
    return grid


def _band_pass(
    piece: SampleSegment, band: Band, seconds: Array, transfer: Callable[[int, float], Array]
) -> Array:
    """Return the filtered wave at these seconds from the piece's start.

    `transfer` gives the filter's response at so many frequencies, so many Hz apart.
    """
    samples = piece.samples.astype(float)
    edge = round(band.period * piece.rate)
    samples -= np.linspace(samples[:edge].mean(), samples[-edge:].mean(), len(samples))
    taper = np.sin(np.linspace(0, np.pi / 2, edge)) ** 2
    samples[:edge] *= taper
    samples[-edge:] *= taper[::-1]
    size = fast_size(len(samples) + 20 * edge)
    resampled_size = fast_size(math.ceil(1.5 * size * band.rate / piece.rate))
    spectrum = np.fft.rfft(samples, size)[: resampled_size // 2 + 1]
    spectrum *= transfer(len(spectrum), piece.rate / size)
    wave = np.fft.irfft(spectrum, resampled_size) * (resampled_size / size)
    return np.asarray(
        np.interp(seconds * piece.rate * resampled_size / size, np.arange(resampled_size), wave)
    )


def fast_size(count: int) -> int:
    """Return a length of at least `count` that is quick to transform."""
    return min(odd << max((count - 1) // odd, 1).bit_length() for odd in (1, 3, 5, 9, 15))
