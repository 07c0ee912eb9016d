"""Flat lines, clipping and spikes, from the samples alone."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from quality.noise.spectra import Array
from waveforms.miniseed.decoding import Trace
from waveforms.spans import HOUR

# One value for this long, and for this many samples, is a flat line.
FLAT_S = 60
FLAT_SAMPLES = 30
# Clipped samples heap up in the outermost part of the range, where true ones thin out.
RAIL = 0.005
# Its count over that of the next four such parts. A sine, which lingers at its peaks, has 0.8.
HEAPED = 2
FEWEST_CLIPPED = 10
NARROWEST_COUNTS = 200
# A spike stands this far out from the hour's roughness, and from that just before and after it.
SPIKE_DEVIATIONS = 12
SPIKE_ISOLATION = 12
# One smaller than the signal's own RMS is only a tick. That RMS is taken in this many parts of the
# hour, so that tides, drift and an earthquake don't add to it.
RMS_PARTS = 60
_BESIDE = np.arange(6, 36)
_WITHIN = np.arange(-5, 6)
_MOST_CANDIDATES = 5000


@dataclass
class Glitches:
    """What was found in a day's samples. The sets hold clock hours, counted from 1970."""

    seconds: float = 0
    flat_s: float = 0
    spikes: int = 0
    hours: set[int] = field(default_factory=set)
    clipped_hours: set[int] = field(default_factory=set)
    spiky_hours: set[int] = field(default_factory=set)
    ticks: int = 0


def find(traces: Iterable[Trace]) -> Glitches:
    """Return the flat time, the clipped hours and the spikes in these traces."""
    glitches = Glitches()
    for trace in traces:
        flat = flat_samples(trace.samples, trace.rate)
        glitches.seconds += len(flat) / trace.rate
        glitches.flat_s += int(np.count_nonzero(flat)) / trace.rate
        for hour in range(trace.start // HOUR, trace.time(len(flat) - 1) // HOUR + 1):
            part = slice(trace.index_at(hour * HOUR), trace.index_at((hour + 1) * HOUR))
            samples = trace.samples[part][~flat[part]] if flat[part].any() else trace.samples[part]
            glitches.hours.add(hour)
            if is_clipped(samples):
                glitches.clipped_hours.add(hour)
            spikes, ticks = count_spikes_and_ticks(samples)
            glitches.ticks += ticks
            if spikes:
                glitches.spikes += spikes
                glitches.spiky_hours.add(hour)
    return glitches


def flat_samples(samples: Array, rate: float) -> Array:
    """Return, for each sample, whether it is part of a flat line."""
    same = np.concatenate([[False], samples[1:] == samples[:-1], [False]])
    starts, ends = np.flatnonzero(same[1:] != same[:-1]).reshape(-1, 2).T
    long = ends + 1 - starts >= max(FLAT_S * rate, FLAT_SAMPLES)
    flat = np.zeros(len(samples), bool)
    for start, end in zip(starts[long], ends[long], strict=True):
        flat[start : end + 1] = True
    return flat


def is_clipped(samples: Array) -> bool:
    """Return whether the samples heap up at either end of their range.

    The digitiser's full scale need not be known, and a sensor's limit may have a little noise.
    """
    if not len(samples):
        return False
    lowest, highest = float(samples.min()), float(samples.max())
    if samples.dtype.kind == "i" and highest - lowest < NARROWEST_COUNTS:
        return False
    rail = RAIL * (highest - lowest)
    sides = (
        (samples >= highest - rail, samples >= highest - 5 * rail),
        (samples <= lowest + rail, samples <= lowest + 5 * rail),
    )
    for at_rail, near_rail in sides:
        heap = np.count_nonzero(at_rail)
        # With one wild sample, all the others lie at the far end of the range.
        plausible = FEWEST_CLIPPED <= heap < len(samples) / 2
        if (
            plausible
            and heap > HEAPED * (np.count_nonzero(near_rail) - heap)
            and _stays_at_rail(at_rail)
        ):
            return True
    return False


def _stays_at_rail(at_rail: Array) -> bool:
    """Return whether at least three pairs of successive samples are at the limit.

    A clipped wave stays there now and then, which a row of equal spikes does not.
    """
    return bool(np.count_nonzero(at_rail[1:] & at_rail[:-1]) >= 3)


def count_spikes(samples: Array) -> int:
    """Return the number of spikes that are large enough to matter."""
    return count_spikes_and_ticks(samples)[0]


def count_spikes_and_ticks(samples: Array) -> tuple[int, int]:
    """Return the number of jumps that are larger than the signal's RMS, and of the others."""
    places = _jumps(samples)
    if not len(places):
        return 0, 0
    around = samples[places[:, None] + _WITHIN + 1].astype(float)
    # The ground's own slope is taken out, since it may be far larger than a tick.
    steps = np.diff(around, axis=1)
    steps -= np.median(steps, axis=1, keepdims=True)
    heights = np.ptp(np.cumsum(steps, axis=1), axis=1)
    spikes = int(np.count_nonzero(heights > _usual_rms(samples)))
    return spikes, len(places) - spikes


def _usual_rms(samples: Array) -> float:
    length = max(len(samples) // RMS_PARTS, 2 * len(_BESIDE))
    parts = samples[: len(samples) // length * length].reshape(-1, length)
    return float(np.median(parts.std(axis=1)))


def _jumps(samples: Array) -> Array:
    """Return where a few samples jump with calm on both sides, as an earthquake's do not."""
    reach = int(_BESIDE[-1])
    if len(samples) < 4 * reach:
        return np.zeros(0, int)
    bends = np.diff(samples.astype(float), 2)
    rough = np.abs(bends)
    # 1.48 turns the median absolute value of normal noise into its standard deviation.
    deviation = 1.48 * float(np.median(rough[:: len(rough) // 2000 | 1]))
    if samples.dtype.kind == "i":
        deviation = max(deviation, 1)
    places = np.flatnonzero(rough[reach:-reach] > SPIKE_DEVIATIONS * deviation) + reach
    places = places[:_MOST_CANDIDATES]
    before, after = (rough[places[:, None] + side * _BESIDE].mean(axis=1) for side in (-1, 1))
    places = places[rough[places] > SPIKE_ISOLATION * np.maximum(before, after)]
    # After a jump the slope is as before. Each switch of a calibration's drive changes it.
    around = bends[places[:, None] + _WITHIN]
    places = places[np.abs(around.sum(axis=1)) < np.abs(around).max(axis=1) / 2]
    first_of_each: Array = places[np.diff(places, prepend=-reach) > _BESIDE[0]]
    return first_of_each
