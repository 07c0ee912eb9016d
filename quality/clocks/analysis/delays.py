"""Following one pair of stations: its reference, and each day's delay against that.

The reference is the sum of the pair's first days, each moved back by its own shift, so a fault
within those days doesn't blur it. Each of them is measured against the sum of the others.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from math import hypot
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from quality.clocks.analysis import peaks, storms
from quality.clocks.analysis.correlation import LAGS
from quality.clocks.analysis.limits import CONTEXT_DAYS, FEWEST_DAYS, LIMIT_S, REFERENCE_DAYS
from quality.clocks.analysis.peaks import Peak
from quality.clocks.analysis.preparation import Floats, Packed

Correlations = Mapping[date, Packed]

_PASSES = 3
# A reference needs this share of its days to match it, or it may be made of chance alone.
_FEWEST_MATCHING = 0.25
# A lag holds signal where the energy around it is over this many times that of most lags.
_SIGNAL_WINDOW_S = 20
_SIGNAL_OVER_NOISE = 1.5
_OPENING_DAYS = 5
# The median of those days has about this share of one day's scatter.
_OPENING_SCATTER = 0.6
# The scatter of delays is taken between days this far apart, since weather lasts some days.
_WEATHER_DAYS = 3
# Until a pair has shown its own scatter on some days, it is taken to be this.
_ASSUMED_SCATTER_S = 0.15
_ASSUMED_WEIGHT = 4
# For a shift that may have slipped by half a cycle, which is up to four times this.
_SLIP_UNCERTAINTY_S = 0.9
# Pure noise, as of a dead sensor, now and then has a peak this high near the last shift.
_CHANCE_HEIGHT = 4.5
_SPEED_KM_S = 3.0
# A pair whose shifts scatter by this share of its travel time follows the direction of the storms.
_WANDERING = 0.025
_DAYS_AT_ONCE = 100


class Delay(NamedTuple):
    """How much later the second station's stamps are than the first's, since the first days.

    A delay of up to `storm_reach_s` may be the work of a turning storm.
    """

    seconds: float
    uncertainty_s: float
    storm_reach_s: float = 0.0


@dataclass(frozen=True)
class Reference:
    """What a pair's correlation looks like, and how well a day usually matches that."""

    values: Packed
    opening_shift_s: float
    scatter_s: float
    usual_height: float
    storm_reach_s: float = 0.0

    def can_tell(self, peak: Peak) -> bool:
        """Return False if a peak would blame a clock for what may be a slip of half a cycle.

        In a narrow band, a reversed wave looks much like one that is half a cycle late.
        """
        if not peak.rival_shifts_s or self._is_unmoved(peak.shift_s):
            return True
        return peak.sign > 0 and not any(map(self._is_unmoved, peak.rival_shifts_s))

    def _is_unmoved(self, shift_s: float) -> bool:
        return abs(shift_s - self.opening_shift_s) <= LIMIT_S

    def delay(self, peak: Peak) -> Delay:
        weakness = max(self.usual_height / peak.height, 1)
        seconds = peak.shift_s - self.opening_shift_s
        uncertainty_s = self.scatter_s * hypot(weakness, _OPENING_SCATTER)
        doubtful = peak.rival_shifts_s or peak.height < _CHANCE_HEIGHT
        if doubtful and not self._is_unmoved(peak.shift_s):
            uncertainty_s = max(uncertainty_s, _SLIP_UNCERTAINTY_S)
        return Delay(round(seconds, 3), round(uncertainty_s, 3), self.storm_reach_s)


class History(NamedTuple):
    """A pair's delays. No day after `settled_until` can change `reference`, or the lack of one."""

    delays: dict[date, Delay]
    reference: Reference | None = None
    settled_until: date | None = None


def follow(correlations: Correlations, distance_km: float) -> History:
    """Return the delays of the days that have a clear one.

    If the first `REFERENCE_DAYS` have too little in common, the next ones are tried.
    """
    days = sorted(correlations)
    settled_until = None
    for start in range(0, len(days), REFERENCE_DAYS):
        block = days[start : start + REFERENCE_DAYS]
        reference, delays = _learn(block, correlations, distance_km)
        if len(block) < REFERENCE_DAYS:
            return History(delays, None, settled_until)
        settled_until = block[-1]
        if reference:
            later = measure(reference, correlations, after=settled_until)
            return History(delays | later, reference, settled_until)
    return History({}, None, settled_until)


def measure(reference: Reference, correlations: Correlations, after: date) -> dict[date, Delay]:
    """Return the clear delays of the days after a date. Earlier days serve as their context."""
    days = sorted(day for day in correlations if (after - day).days < CONTEXT_DAYS)
    reference_spectrum = fft.rfft(reference.values.astype(np.float32))
    delays = {}
    for start in range(0, len(days), _DAYS_AT_ONCE):
        wanted = days[start : start + _DAYS_AT_ONCE]
        part = days[max(start - CONTEXT_DAYS, 0) : start + _DAYS_AT_ONCE + CONTEXT_DAYS]
        heights = peaks.matches(fft.rfft(_rows(part, correlations)), reference_spectrum)
        chosen = peaks.choose(_numbers(part), heights, reference.usual_height)
        for day, peak in zip(part, chosen, strict=True):
            if peak and reference.can_tell(peak) and day > after and day in wanted:
                delays[day] = reference.delay(peak)
    return delays


def _learn(
    days: list[date], correlations: Correlations, distance_km: float
) -> tuple[Reference | None, dict[date, Delay]]:
    """Return the reference that these days give, and their delays, or None and no delays."""
    if len(days) < FEWEST_DAYS:
        return None, {}
    rows = _rows(days, correlations)
    spectra = fft.rfft(rows)
    chosen = _seed(rows)
    for _ in range(_PASSES):
        aligned = _aligned(spectra, chosen)
        others = _signal_only(aligned.sum(axis=0) - aligned)
        heights = peaks.matches(spectra, fft.rfft(others))
        usual_height = float(np.median(np.abs(heights).max(axis=1)))
        chosen = peaks.choose(_numbers(days), heights, usual_height)
        matching = {day: peak for day, peak in zip(days, chosen, strict=True) if peak}
        if len(matching) < 2:
            return None, {}
    if len(matching) < max(FEWEST_DAYS, _FEWEST_MATCHING * len(days)):
        return None, {}
    values = _signal_only(_aligned(spectra, chosen).sum(axis=0))
    shifts = [peak.shift_s for peak in matching.values()]
    reference = Reference(
        values=(127 * values / np.abs(values).max()).round().astype(np.int8),
        opening_shift_s=opening_shift(shifts),
        scatter_s=_scatter(shifts, distance_km / _SPEED_KM_S),
        usual_height=usual_height,
        storm_reach_s=storms.reach_s(values, distance_km),
    )
    told = {day: peak for day, peak in matching.items() if reference.can_tell(peak)}
    return reference, {day: reference.delay(peak) for day, peak in told.items()}


def _numbers(days: list[date]) -> list[int]:
    return [day.toordinal() for day in days]


def _rows(days: list[date], correlations: Correlations) -> Floats:
    rows = np.array([correlations[day] for day in days], np.float32)
    scaled: Floats = rows / rows.std(axis=1, keepdims=True)
    return scaled


def _seed(rows: Floats) -> list[Peak | None]:
    """Return a peak without shift for the three days in a row that are most alike."""
    next_day = (rows[:-1] * rows[1:]).sum(axis=1)
    first = int(np.minimum(next_day[:-1], next_day[1:]).argmax())
    return [Peak(0.0, 1, 0.0) if first <= row < first + 3 else None for row in range(len(rows))]


def _aligned(spectra: Floats, chosen: list[Peak | None]) -> Floats:
    """Return the correlations moved back by their shifts, with zeros for days that have none."""
    shifts = np.array([[peak.shift_s if peak else 0] for peak in chosen])
    signs = np.array([[peak.sign if peak else 0] for peak in chosen])
    turn = signs * np.exp(2j * np.pi * fft.rfftfreq(LAGS) * shifts)
    aligned: Floats = fft.irfft(spectra * turn.astype(np.complex64))
    return aligned


def _signal_only(sums: Floats) -> Floats:
    """Return sums of correlations with each lag weighted by the share of signal in it."""
    energy = ndimage.uniform_filter1d(sums**2, _SIGNAL_WINDOW_S).clip(1e-12)
    noise = np.median(energy[..., ::8], axis=-1, keepdims=True)
    weighted: Floats = sums * (1 - _SIGNAL_OVER_NOISE * noise / energy).clip(0)
    return weighted


def opening_shift(shifts: list[float]) -> float:
    """Return the shift of the first days, from which the pair's delays are counted.

    First days that stand alone are passed over, since all later days would inherit their error.
    """
    steps = np.abs(np.diff(shifts[: 2 * _OPENING_DAYS]))
    # A fast drift makes every step large, and the first day no less true.
    ordinary = steps <= max(LIMIT_S, 3 * np.quantile(steps, 0.5, method="lower"))
    opening = shifts[int(ordinary.argmax()) :][:_OPENING_DAYS]
    return median(shift for shift in opening if abs(shift - opening[0]) <= LIMIT_S)


def _scatter(shifts: list[float], travel_s: float) -> float:
    """Return the standard deviation of one day's shift, in seconds, unmoved by jumps and drift."""
    # A single jump spoils as many changes as the days are apart, and must not reach the median.
    apart = _WEATHER_DAYS if len(shifts) > 3 * _WEATHER_DAYS else 1
    changes = np.subtract(shifts[apart:], shifts[:-apart])
    seen = _deviation(changes - np.quantile(changes, 0.5, method="lower")) / np.sqrt(2)
    variances = (seen**2, _ASSUMED_SCATTER_S**2)
    scatter_s = float(np.sqrt(np.average(variances, weights=(len(changes), _ASSUMED_WEIGHT))))
    # A drift that sets in halfway parts the changes in two, but leaves the changes of those small.
    unsteady = min(seen, _deviation(changes[apart:] - changes[:-apart]) / np.sqrt(6))
    # Close stations can share little but the strongest storm's waves. When those come round to the
    # other side, the shift changes by twice the travel time, however calm the first days were.
    if unsteady > _WANDERING * travel_s:
        return max(scatter_s, 0.6 * travel_s)
    return scatter_s


def _deviation(values: Floats) -> float:
    """Return the standard deviation about zero, as the smaller half of the values gives it."""
    return float(1.4826 * np.quantile(np.abs(values), 0.5, method="lower"))
