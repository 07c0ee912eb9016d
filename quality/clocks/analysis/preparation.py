"""Turning a station's day of samples into noise that is fit to be correlated.

The noise has one sample on each whole second of the day, a flat spectrum and an even loudness. So
neither the sample rate, nor the gain, nor an earthquake or a glitch has a say in the result.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from waveforms.miniseed.decoding import Trace
from waveforms.spans import SECOND

Floats = NDArray[np.floating[Any]]
# A day of prepared noise, or its correlation with another. In the noise, a gap is zeros.
Packed = NDArray[np.int8]

DAY_S = 86_400
FEWEST_HOURS = 3
# The band rises between the first two of these frequencies, in Hz, and falls between the others.
# It holds both microseisms. The wider it is, the less one cycle looks like the next.
BAND = (0.04, 0.06, 0.44, 0.48)

# Faster channels are first averaged down to about this rate, in Hz, which costs next to nothing.
_AVERAGED_RATE = 8
# Pieces that follow each other this closely are one. Others keep their own timing.
_JOIN_TOLERANCE_S = 0.01
_SHORTEST_PIECE_S = 60
_OVERSAMPLING = 4
# Steps beyond this many times the usual one are cut, or a glitch would ring through the whole day.
_LARGEST_STEP = 15
# Only damaged data has larger samples, and they would overflow.
_LARGEST_SAMPLE = 1e15
_WHITENING_HZ = 0.01
_LOUDNESS_S = 60
# Where the loudness is under this share of the day's mean, the channel is flat.
_FLAT = 0.01
_COUNTS_PER_LOUDNESS = 24


def prepare(traces: Iterable[Trace], midnight: int) -> Packed | None:
    """Return the noise of the day that begins at `midnight`, in microseconds since 1970.

    It is None if the traces hold under `FEWEST_HOURS` of a signal that is not flat.
    """
    day = np.zeros(DAY_S, np.float32)
    for piece in _joined(traces):
        _place(day, piece, midnight)
    loudness = _loudness(day)
    alive = (day != 0) & (loudness > _FLAT * np.minimum(loudness.mean(), np.median(loudness)))
    if alive.sum() < FEWEST_HOURS * 3600:
        return None
    white = _whitened(day)
    even = white / np.maximum(_loudness(white), np.finfo(np.float32).tiny)
    counts = np.where(alive, even * _COUNTS_PER_LOUDNESS, 0)
    return counts.round().clip(-127, 127).astype(np.int8)


def band_weights(frequencies: Floats) -> Floats:
    """Return the weight, from 0 to 1, that the band gives to each frequency in Hz."""
    return np.interp(frequencies, BAND, (0, 1, 1, 0)).astype(np.float32)


def _joined(traces: Iterable[Trace]) -> Iterator[Trace]:
    """Yield the traces in order of time, with those that continue each other as one."""
    runs: list[list[Trace]] = []
    count = 0
    for trace in sorted(traces, key=lambda trace: (trace.start, len(trace.samples))):
        if not runs or not _continues(runs[-1][0], count, trace):
            runs.append([])
            count = 0
        runs[-1].append(trace)
        count += len(trace.samples)
    for run in runs:
        yield run[0]._replace(samples=np.concatenate([trace.samples for trace in run]))


def _continues(first: Trace, count: int, trace: Trace) -> bool:
    """Return whether a trace begins `count` samples after the start of the first."""
    tear = abs(first.time(count) - trace.start) / SECOND
    return first.rate == trace.rate and tear <= _JOIN_TOLERANCE_S


def _place(day: Floats, piece: Trace, midnight: int) -> None:
    """Write a piece's rate of change into the day, at the whole seconds that it covers."""
    if len(piece.samples) < _SHORTEST_PIECE_S * piece.rate:
        return
    factor = max(int(piece.rate // _AVERAGED_RATE), 1)
    rate = piece.rate / factor
    steps = _steps(piece.samples, factor) * np.float32(rate)
    # A step lies midway between the middles of two groups of averaged samples.
    start_s = (piece.start - midnight) / SECOND + (factor - 0.5) / piece.rate
    end_s = start_s + (len(steps) - 1) / rate
    seconds = np.arange(max(int(np.ceil(start_s)), 0), min(int(np.floor(end_s)) + 1, DAY_S))
    smooth, interval_s = _low_passed(steps, rate)
    day[seconds] = np.interp((seconds - start_s) / interval_s, np.arange(len(smooth)), smooth)


def _steps(samples: NDArray[Any], factor: int) -> Floats:
    """Return the differences between the means of `factor` samples, with the largest cut down."""
    if samples.dtype.kind == "f":
        samples = np.nan_to_num(samples).clip(-_LARGEST_SAMPLE, _LARGEST_SAMPLE)
    groups = samples[: len(samples) // factor * factor].reshape(-1, factor)
    steps = np.diff(np.einsum("ij->i", groups, dtype=np.float64)) / factor
    # Every seventh step is enough to tell the usual one.
    sizes = np.abs(steps[::7])
    limit = _LARGEST_STEP * np.median(sizes[sizes > 0]) if sizes.any() else 0
    clipped: Floats = steps.clip(-limit, limit).astype(np.float32)
    return clipped


def _low_passed(values: Floats, rate: float) -> tuple[Floats, float]:
    """Return the values without what lies above the band, and their new interval in seconds."""
    length = fft.next_fast_len(len(values) + int(_SHORTEST_PIECE_S * rate), real=True)
    duration_s = length / rate
    spectrum = fft.rfft(values, length)[: int(duration_s / 2)]
    spectrum *= np.interp(np.arange(len(spectrum)) / duration_s, (BAND[2], 0.5), (1, 0))
    new_length = fft.next_fast_len(int(_OVERSAMPLING * duration_s), real=True)
    return fft.irfft(spectrum, new_length) * (new_length / length), duration_s / new_length


def _whitened(day: Floats) -> Floats:
    spectrum = fft.rfft(day / np.abs(day).max())
    level = ndimage.uniform_filter1d(np.abs(spectrum), int(_WHITENING_HZ * DAY_S))
    spectrum *= band_weights(fft.rfftfreq(DAY_S)) / np.maximum(level, 1e-6 * level.max())
    white: Floats = fft.irfft(spectrum)
    return white


def _loudness(values: Floats) -> Floats:
    loudness: Floats = ndimage.uniform_filter1d(np.abs(values), _LOUDNESS_S)
    return loudness
