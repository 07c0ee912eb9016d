"""Each channel against its own usual amplitude and delay, as earlier earthquakes showed them.

The ground under a station makes it louder or later than the others by much the same amount every
time. Once that is known, a far smaller change stands out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis import verdicts, wavefront
from quality.events.analysis.layout import Layout
from quality.events.analysis.planewave import NoPlane, Tolerance
from quality.events.analysis.results import Measurement
from quality.events.analysis.trace_alignment import MIN_ELEMENTS

# A usual value is the median of a channel's first results, so that a slow drift can't become usual.
FEWEST_SAMPLES, MOST_SAMPLES = 3, 20
# An amplitude passes within this factor of the usual one, or within so many standard deviations.
LEAST_AMPLITUDE_LIMIT, _DEVIATIONS = 1.3, 2.75
# A coda is stronger towards its source for minutes, which a few earthquakes may not show.
_LEAST_ROUGH_LIMIT = 1.8
# On its own, it fails only beyond the limit to this power. That is 1.43 for 1.3.
_IN_DOUBT_POWER = 1.35
_TIMING_DEVIATIONS = 4
_ARRAY, _NETWORK = Tolerance(s_per_km=0.005), Tolerance(least_s=0.5, s_per_km=0.004)
# The scatter of the other channels weighs as much as so many of a channel's own results.
_POOLED_WEIGHT = 4
# A sample is a stray if it is this far from the median, and so many of the channels' standard
# deviations.
_STRAY_FACTOR, _STRAY_S, _STRAY_DEVIATIONS = 1.6, 1.0, 3
# Waves within this many degrees of back azimuth cross the same ground. A history that spans so
# many such sectors has the effect of direction in its scatter.
_SECTOR, _ALL_ROUND = 60, 3

_IN_DOUBT = "It is somewhat off its usual amplitude, but one earthquake can't tell."
_DISAGREE = "The elements don't agree on what has changed since earlier earthquakes."


@dataclass(frozen=True)
class Sample:
    """What an earlier earthquake showed: the logarithm of a relative amplitude, or a delay in s."""

    value: float
    back_azimuth: float | None


@dataclass(frozen=True)
class Entry:
    """A channel's measurement of one arrival, and the samples of its earlier ones.

    `trusted` says that the measurement may become a sample while there is no usual value.
    `last_change` is the logarithm of the amplitude's change on the earthquake before, if that did
    not pass.
    """

    measurement: Measurement
    samples: Sequence[Sample]
    trusted: bool
    last_change: float = 0.0

    @property
    def usual(self) -> float:
        return float(np.median([sample.value for sample in self.samples])) if self.samples else 0.0

    @property
    def established(self) -> bool:
        return len(self.samples) >= FEWEST_SAMPLES


@dataclass(frozen=True)
class Comparison:
    """What the history makes of one entry. `sample` is what the history should gain, if anything.

    `change` is a factor or seconds, like `limit`, and is None where there is no usual value to use.
    `last_change` is for the channel's next entry, and is None to leave that as it was.
    """

    sample: float | None = None
    change: float | None = None
    limit: float | None = None
    verdict: bool | None = None
    note: str = ""
    last_change: float | None = None


def compare_amplitudes(entries: Sequence[Entry], back_azimuth: float | None) -> list[Comparison]:
    """Compare the amplitudes of one family on one arrival with their usual ones."""
    offsets = np.array([entry.measurement.level - entry.usual for entry in entries])
    anchors = _anchors(entries)
    if not anchors.any():
        return [Comparison()] * len(entries)
    # The earthquake's own size is what most of the channels agree on.
    changes = offsets - np.median(offsets[anchors])
    scatters = _scatters(entries, math.log(_STRAY_FACTOR))
    widest = math.log(verdicts.AMPLITUDE_LIMIT)
    least = _LEAST_ROUGH_LIMIT if entries[0].measurement.rough else LEAST_AMPLITUDE_LIMIT
    limits = np.clip(_DEVIATIONS * scatters, math.log(least), widest)
    agreed = (abs(changes) <= limits)[anchors].mean() >= verdicts.MAJORITY
    judged = sum(entry.established for entry in entries) >= MIN_ELEMENTS
    comparisons = []
    for entry, change, limit in zip(entries, changes.tolist(), limits.tolist(), strict=True):
        comparison = Comparison(entry.usual + change)
        if judged and entry.established:
            comparison = Comparison(comparison.sample, math.exp(change), math.exp(limit))
            if agreed:
                comparison = _judge_amplitude(comparison, change, limit, entry.last_change)
            else:
                comparison = replace(comparison, note=_DISAGREE)
        any_direction = entry.measurement.long_period
        comparisons.append(_qualified(comparison, entry, None if any_direction else back_azimuth))
    return comparisons


def _judge_amplitude(
    comparison: Comparison, change: float, limit: float, last_change: float
) -> Comparison:
    """Return the comparison with its verdict. The other arguments are logarithms of factors.

    A lasting change shows on one earthquake after another, so the last one decides a close case.
    """
    same_way = change * last_change > 0
    if abs(change) <= limit:
        if same_way and abs(change) > max(abs(last_change), limit) / 2:
            return replace(comparison, note=_IN_DOUBT)
        return replace(comparison, verdict=True, last_change=0.0)
    bound = min(_IN_DOUBT_POWER * limit, math.log(verdicts.AMPLITUDE_LIMIT))
    if same_way or abs(change) > bound:
        return replace(comparison, verdict=False, last_change=change)
    return replace(comparison, note=_IN_DOUBT, last_change=change)


def compare_delays(entries: Sequence[Entry], back_azimuth: float | None) -> list[Comparison]:
    """Compare the arrival times of one family with the front that their usual delays leave."""
    layout = Layout(
        np.array([entry.measurement.place for entry in entries], float),
        np.array([entry.measurement.travel_s for entry in entries], float),
    )
    times = np.array([entry.measurement.level - entry.usual for entry in entries])
    network = bool(layout.is_network)
    judged = np.mean([entry.established for entry in entries]) >= verdicts.MAJORITY
    tolerance = _NETWORK if network else _ARRAY
    try:
        front = wavefront.fit(layout, times, 0, tolerance if judged else None)
    except NoPlane:
        return [Comparison()] * len(entries)
    limits = np.maximum(front.limits, _TIMING_DEVIATIONS * _scatters(entries, _STRAY_S))
    misfits = _misfits(layout, times, front.agreeing)
    comparisons = []
    for row, entry in enumerate(entries):
        comparison = Comparison(entry.usual + float(misfits[row]))
        change, limit = float(times[row] - front.expected[row]), float(limits[row])
        if judged and entry.established and not math.isnan(change):
            verdict, note = verdicts.timing_verdict(change, limit, network)
            comparison = Comparison(comparison.sample, change, limit, verdict, note)
        comparisons.append(_qualified(comparison, entry, back_azimuth))
    return comparisons


def _misfits(layout: Layout, times: Array, agreeing: Array) -> Array:
    """Return the times less one front through all the agreeing ones, in seconds."""
    reduced = times - np.nan_to_num(layout.travel_s)
    design = np.ones((len(times), 1))
    if len(times) >= wavefront.FEWEST_FOR_PLANE:
        design = np.column_stack([design, layout.places])
    model = np.linalg.lstsq(design[agreeing], reduced[agreeing], rcond=None)[0]
    return np.asarray(reduced - design @ model)


def _qualified(comparison: Comparison, entry: Entry, back_azimuth: float | None) -> Comparison:
    """Return the comparison without a sample that may hold a fault, or a verdict that is unsafe."""
    if comparison.change is None:
        return comparison if entry.trusted else Comparison()
    if comparison.verdict:
        return comparison
    return replace(comparison, sample=None) if _covers(entry, back_azimuth) else Comparison()


def _covers(entry: Entry, back_azimuth: float | None) -> bool:
    """Return whether the samples say what is usual for a wave from this direction."""
    directions = [sample.back_azimuth for sample in entry.samples]
    known = np.array([direction for direction in directions if direction is not None])
    if back_azimuth is None or not len(known):
        return True
    nearest = abs((known - back_azimuth + 180) % 360 - 180).min()
    return bool(nearest <= _SECTOR) or len(set(known // _SECTOR)) >= _ALL_ROUND


def _anchors(entries: Sequence[Entry]) -> Array:
    """Mark the entries that set the size of the earthquake: those with the most history."""
    established = np.array([entry.established for entry in entries])
    if established.sum() >= MIN_ELEMENTS:
        return established
    begun = np.array([bool(entry.samples) for entry in entries])
    return begun if begun.any() else np.array([entry.trusted for entry in entries])


def _scatters(entries: Sequence[Entry], least_stray: float) -> Array:
    """Return how far each entry's next sample is likely to be from its usual value.

    A few samples of its own can agree by luck, so the other channels' scatter is mixed in.
    """
    series = [np.array([sample.value for sample in entry.samples]) for entry in entries]
    known = [values.var(ddof=1) for values in series if len(values) > 1]
    # The median of a few samples' variances is about 0.7 of the true one.
    pooled = float(np.median(known)) / 0.7 if known else 0
    reach = max(least_stray, _STRAY_DEVIATIONS * math.sqrt(pooled))
    scatters = []
    for values in series:
        kept = _without_a_stray(values, reach)
        count = max(len(kept), 1)
        squares = len(kept) * kept.var() if len(kept) else 0
        variance = (squares + _POOLED_WEIGHT * pooled) / (count - 1 + _POOLED_WEIGHT)
        # The usual value is itself uncertain.
        scatters.append(math.sqrt(variance * (1 + 1 / count)))
    return np.array(scatters)


def _without_a_stray(values: Array, reach: float) -> Array:
    """Return the values without a lone one that is beyond `reach` of their median.

    A fault that began just before there was a usual value would else widen the limit to pass it.
    """
    if len(values) < FEWEST_SAMPLES:
        return values
    near = abs(values - np.median(values)) <= reach
    return np.asarray(values[near]) if (~near).sum() == 1 else values
