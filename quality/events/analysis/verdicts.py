"""From a measured amplitude or time to a verdict, by the same rules for arrays and networks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis.elements import Element
from quality.events.analysis.layout import Layout
from quality.events.analysis.results import Measurement, Reading
from quality.events.analysis.trace_alignment import MIN_ELEMENTS

AMPLITUDE_LIMIT = 3.0
# Soft ground, a sensor that is turned a little, or one of another make whose sensitivity is not
# stated can each change an amplitude by nearly this factor between the stations of a network.
AMPLITUDE_IN_DOUBT = 5.0
# The share of elements that must agree for theirs to count as the right polarity or amplitude.
MAJORITY = 0.6
# A time within a wider limit than this, in seconds, says too little of the clock to pass.
WIDEST_TIMING_LIMIT_S = 2.0
# In a network a time fails only beyond so many times its limit, since a deep basin delays a wave.
TIMING_IN_DOUBT = 1.5

NO_MAJORITY = "Polarity is unknown: about as many elements are one way up as the other."
NO_COORDINATES = (
    "Timing is unknown: without coordinates from an inventory, a clock error of seconds "
    "can't be told from the wave's own delay."
)
GROUND_MAY_EXPLAIN = (
    "Its amplitude is unlike the others', but its ground or its sensor may explain that."
)
NOT_FIXED = "The other elements don't fix its time."
DISPUTED = "A clock seems wrong, but there are too few elements to tell whose."
# Without coordinates, only an arrival that no place in an array would explain is a wrong clock:
# so many seconds from the others', and so many times their usual distance from their median.
_ASTRAY_S, _ASTRAY_SPREADS, _ASTRAY_AMONG = 20.0, 20, 5


@dataclass(frozen=True)
class Amplitude:
    """The size of a wave in counts, on one element of a family, from `start` to `end`.

    `in_doubt` is the factor up to which a ratio beyond the limit is unknown. Only a size that is
    `precise` can show a small change from the channel's usual one.
    """

    row: int
    counts: float
    start: float
    end: float
    in_doubt: float = AMPLITUDE_LIMIT
    precise: bool = True
    long_period: bool = False
    rough: bool = False


def judge_amplitudes(
    elements: Sequence[Element],
    readings: Sequence[Reading],
    amplitudes: Sequence[Amplitude],
    basis: str,
    layout: Layout | None = None,
) -> None:
    """Judge each amplitude against those in the same unit, or the nearest of them in a `layout`."""
    sizes = np.full(len(elements), np.nan)
    for amplitude in amplitudes:
        sizes[amplitude.row] = amplitude.counts / elements[amplitude.row].gain[1]
    units = np.array([element.gain[0] for element in elements])
    for unit in set(units):
        comparable = (units == unit) & (sizes > 0)
        others = comparable & ~np.eye(len(elements), dtype=bool)
        if layout:
            others = layout.neighbours(comparable)
        for amplitude in (each for each in amplitudes if comparable[each.row]):
            row = amplitude.row
            _judge_amplitude(
                elements[row], readings[row], amplitude, sizes[row], sizes[others[row]], basis
            )


def _judge_amplitude(
    element: Element, reading: Reading, amplitude: Amplitude, size: float, others: Array, basis: str
) -> None:
    if len(others) < MIN_ELEMENTS - 1:
        reading.notes.append("Too few channels have a gain that compares with its own.")
        return
    sizes = np.append(others, size)
    usual = abs(np.log(sizes / np.median(sizes))) <= math.log(AMPLITUDE_LIMIT)
    typical = others[usual[:-1]]
    ratio = float(size / np.median(typical if len(typical) else others))
    reading.amplitude_ratio, reading.amplitude_limit = ratio, AMPLITUDE_LIMIT
    clipped = _clipped(element.recorded(amplitude.start, amplitude.end))
    factor = max(ratio, 1 / ratio)
    note = ""
    if usual.mean() < MAJORITY:
        note = "The elements don't agree on an amplitude."
    elif clipped and ratio <= amplitude.in_doubt:
        note = "It is clipped."
    elif factor <= AMPLITUDE_LIMIT:
        reading.amplitude_ok = True
    elif factor <= amplitude.in_doubt or usual[-1]:
        note = GROUND_MAY_EXPLAIN
    else:
        reading.amplitude_ok = False
    if note:
        reading.notes.append(note)
    if amplitude.precise and not clipped:
        unit, scale = element.gain
        reading.measurements["amplitude"] = Measurement(
            f"{basis}, in {unit}",
            math.log(size),
            note,
            f"{scale:.3g}",
            long_period=amplitude.long_period,
            rough=amplitude.rough,
        )


def _clipped(samples: Array) -> bool:
    """Return whether the samples dwell at their highest or lowest value.

    A range under 1,000 counts is ignored, since so small a wave may dwell without clipping.
    """
    if not len(samples) or np.ptp(samples) < 1000:
        return False
    extreme = (samples == samples.max()) | (samples == samples.min())
    return int((extreme[1:] & (np.diff(samples) == 0)).sum()) >= 3


def timing_verdict(residual: float, limit: float, network: bool) -> tuple[bool | None, str]:
    """Return the verdict on a residual in seconds, and the reason where it is unknown."""
    if abs(residual) > limit * (TIMING_IN_DOUBT if network else 1):
        return False, ""
    if limit > WIDEST_TIMING_LIMIT_S:
        return None, f"Its time is fixed only to {limit:.1f} s, which is too wide to pass a clock."
    if abs(residual) > limit:
        return None, "Its time is just beyond the limit, but its ground may explain that."
    return True, ""


def judge_time(reading: Reading, residual: float, limit: float, network: bool) -> str:
    """Give a reading its residual, limit and verdict. Return the note that was added, if any."""
    reading.time_residual_s, reading.timing_limit_s = float(residual), float(limit)
    reading.timing_ok, note = timing_verdict(residual, limit, network)
    if note:
        reading.notes.append(note)
    return note


def arrival_measurement(
    layout: Layout, row: int, delay: float, basis: str, note: str
) -> Measurement:
    """Return what a later comparison with the element's usual delay needs of its arrival."""
    east, north = (round(float(km), 3) for km in layout.places[row])
    travel_s = None if np.isnan(layout.travel_s[row]) else round(float(layout.travel_s[row]), 3)
    return Measurement(basis, float(delay), note, place=(east, north), travel_s=travel_s)


def fail_far_off_clocks(readings: Sequence[Reading], times: Array) -> None:
    """Fail the timing of arrivals too far from the others for any position to explain.

    `times` has each reading's arrival in seconds, or NaN.
    """
    if (~np.isnan(times)).sum() < _ASTRAY_AMONG:
        return
    delays = times - np.nanmedian(times)
    limit = max(_ASTRAY_S, _ASTRAY_SPREADS * float(np.nanmedian(abs(delays))))
    for row in np.flatnonzero(abs(delays) > limit).tolist():
        judge_time(readings[row], delays[row], limit, network=False)
