"""The clocks of a network: roughly from long periods, and closely from the first wave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis import bands, long_periods, verdicts, wavefront
from quality.events.analysis.bands import REACH, Band
from quality.events.analysis.elements import Element
from quality.events.analysis.layout import Layout
from quality.events.analysis.long_periods import Comparison
from quality.events.analysis.planewave import NoPlane, Tolerance
from quality.events.analysis.results import EventResult
from quality.events.analysis.trace_alignment import MIN_ELEMENTS
from quality.events.analysis.wavefront import Wavefront

# A long window holds phases of several slownesses, and sensors of other makes shift it by seconds.
ROUGH = Tolerance(least_s=5.0, s_per_km=0.03)
_FIRST_WAVE_BANDS = [Band(4), Band(8), Band(16)]
# The correlation, and the margin over any other cycle, of a first wave that can be timed.
_SHARP_CORRELATION, _SHARP_MARGIN = 0.8, 0.5
_NEARLY_ALL = 0.8
# In s/km. No long-period wave, even along the surface, is slower.
_SLOWEST = 0.35


@dataclass(frozen=True, eq=False)
class BandMatch:
    """One band's comparison, which of its rows are `sure`, and their residuals and limits in s."""

    comparison: Comparison
    sure: Array
    residuals: Array
    limits: Array
    front: Wavefront | None = None


def rough_arrivals(matches: list[BandMatch], best: Mapping[int, BandMatch], time: float) -> Array:
    """Return each row's arrival from its `best` band, or NaN. The first band's median is `time`."""
    lead = matches[0]
    arrivals = np.full(len(lead.sure), np.nan)
    for row, match in best.items():
        shared = match.sure & lead.sure
        ahead = (match.comparison.times - lead.comparison.times)[shared]
        arrivals[row] = match.comparison.times[row] - (np.median(ahead) if shared.any() else 0)
    return np.asarray(arrivals - np.median(lead.comparison.times[lead.sure]) + time)


def check(
    name: str,
    elements: Sequence[Element],
    layout: Layout,
    lead: BandMatch,
    best: Mapping[int, BandMatch],
    arrivals: Array,
    signs: Array | None,
    outcome: EventResult,
) -> None:
    """Judge each row's clock: on the first wave if its polarity is in `signs`, or else roughly."""
    if not layout.located.any():
        outcome.notes.append(verdicts.NO_COORDINATES)
        verdicts.fail_far_off_clocks(outcome.readings, arrivals)
        return
    if lead.front:
        outcome.back_azimuth = lead.front.plane.back_azimuth
        outcome.slowness = lead.front.plane.slowness
    timed = set()
    if signs is not None:
        known = np.where(signs != 0, arrivals, np.nan)
        timed = _check_first_wave(name, elements, layout, known, signs, outcome)
    for row in sorted(best.keys() - timed):
        residual, limit = best[row].residuals[row], best[row].limits[row]
        if np.isnan(residual):
            _check_against_nearest(layout, arrivals, row, outcome)
        else:
            verdicts.judge_time(outcome.readings[row], residual, limit, network=True)
    if not timed and all(np.isnan(match.residuals[row]) for row, match in best.items()):
        outcome.notes.append(
            "Timing is unknown: it needs 5 stations on one wave front, or 3 and the earthquake "
            "in the catalogue."
        )


def _check_against_nearest(layout: Layout, arrivals: Array, row: int, outcome: EventResult) -> None:
    """Fail a clock that no wave in the ground could reconcile with its two nearest stations."""
    reading = outcome.readings[row]
    if not layout.located[row]:
        reading.notes.append("It has no coordinates.")
        return
    others = np.flatnonzero(layout.located & ~np.isnan(arrivals) & (layout.distances[row] > 1))
    nearest = others[np.argsort(layout.distances[row, others])[:2]]
    delays = arrivals[row] - arrivals[nearest]
    limits = _SLOWEST * layout.distances[row, nearest] + ROUGH.least_s
    if len(nearest) == 2 and (abs(delays) > limits).all():
        verdicts.judge_time(reading, delays[0], limits[0], network=False)
    else:
        reading.notes.append(verdicts.NOT_FIXED)


def _check_first_wave(
    name: str,
    elements: Sequence[Element],
    layout: Layout,
    arrivals: Array,
    signs: Array,
    outcome: EventResult,
) -> set[int]:
    """Judge the rows whose first wave is sharp enough to time, and return them."""
    timings = _time_first_wave(elements, layout, outcome.time, arrivals, signs)
    if not timings:
        return set()
    lead_times, lead = timings[0]
    outcome.time = lead.plane.time
    if lead.plane.slowness is not None:
        outcome.back_azimuth, outcome.slowness = lead.plane.back_azimuth, lead.plane.slowness
    if lead.disputed:
        outcome.notes.append(verdicts.DISPUTED)
    timed: set[int] = set()
    for times, front in timings:
        residuals = times - front.expected
        for row in set(np.flatnonzero(~np.isnan(residuals)).tolist()) - timed:
            timed.add(row)
            reading = outcome.readings[row]
            note = verdicts.judge_time(reading, residuals[row], front.limits[row], network=True)
            # Times from two bands have different origins, so only the first band's are kept.
            if front is lead:
                reading.measurements["timing"] = verdicts.arrival_measurement(
                    layout, row, lead_times[row] - outcome.time, f"{name} at long periods", note
                )
    return timed


def _time_first_wave(
    elements: Sequence[Element], layout: Layout, time: float, arrivals: Array, signs: Array
) -> list[tuple[Array, Wavefront]]:
    """Return the first wave's times and front in each band, the best first.

    That is the highest band that times nearly all the rows, or else the one that times most.
    """
    usable = int((~np.isnan(arrivals)).sum())
    timings = []
    for band in _FIRST_WAVE_BANDS if usable >= MIN_ELEMENTS else []:
        grid = bands.filtered(elements, band, time, REACH / 2)
        comparison = long_periods.first_wave(grid, layout, time, arrivals, signs)
        sharp = (comparison.correlations >= _SHARP_CORRELATION) & (
            comparison.margins >= _SHARP_MARGIN
        )
        if sharp.sum() < max(MIN_ELEMENTS, usable / 2):
            continue
        times = np.where(sharp, comparison.times + band.period, np.nan)
        try:
            timings.append((times, wavefront.fit(layout, times, band.period)))
        except NoPlane:
            continue
        if sharp.sum() == usable:
            break
    return sorted(timings, key=lambda t: -min((~np.isnan(t[0])).sum(), _NEARLY_ALL * usable))
