"""Polarity and amplitude of stations that stand far apart, from long periods.

No rule here looks at which way up a channel matched until it has decided that the match is sure.
So a reversed channel can pass only where a sound one would have been blamed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis import (
    bands,
    long_periods,
    network_timing,
    sections,
    trace_alignment,
    verdicts,
    wavefront,
)
from quality.events.analysis.bands import REACH, Band, Grid
from quality.events.analysis.elements import Element
from quality.events.analysis.layout import Layout
from quality.events.analysis.long_periods import Comparison
from quality.events.analysis.network_timing import BandMatch
from quality.events.analysis.planewave import NoPlane
from quality.events.analysis.results import EventResult, Reading
from quality.events.analysis.trace_alignment import (
    GAP,
    LEAD,
    MIN_ELEMENTS,
    UNLIKE,
    Alignment,
    Match,
    Peak,
)

# The microseism at 7 s spoils the first, and tilt the last, so all three have a say.
BANDS = [Band(16), Band(25), Band(40)]
# The short window is for an earthquake whose surface waves would fill the long one.
_WINDOWS_S = (400, 120)
# Correlations, and margins over the other sign, that make a match sure: where the other stations
# expect it, where nothing can be expected, and where it is not when it was expected.
_ON_TIME, _UNTIMED, _OFF_TIME = (0.55, 0.1), (0.8, 0.3), (0.8, 0.5)
_FAR_OFF_CORRELATION = 0.9
# A match is on time within this share of the period. A reversal would move it by a half.
_ON_TIME_PERIODS = 0.18
# The median correlation that shows a wave to be shared, where no vertical has shown that.
_COHERENT = 0.75
# A size is precise only on such a match. A train of surface waves, which the ground focuses, has
# a small margin. At a catalogued onset the wave is known to be no such train.
_PRECISE, _PRECISE_WHEN_CATALOGUED = (0.8, 0.5), (0.8, 0.0)
# Without coordinates, most stations must have the wave within so many seconds of their median.
_UNLOCATED_SPREAD_S, _MOST = 25, 0.75
# A wave that is so many times stronger at 2 to 8 Hz than at long periods has not come far.
_LOCAL_RATIO = 5


@dataclass(frozen=True)
class Arrival:
    """When a vertical had the long-period wave, and when the others expected it to, or NaN."""

    measured: float
    expected: float
    limit: float


@dataclass(frozen=True)
class NetworkResult:
    """A family's result, the arrival at each sensor, and the wave's median size in each unit."""

    outcome: EventResult
    arrivals: dict[str, Arrival]
    sizes: dict[tuple[str, float], float]
    seconds: float


def check_family(
    name: str,
    elements: Sequence[Element],
    layout: Layout,
    time: float,
    verticals: NetworkResult | None = None,
) -> NetworkResult | None:
    """Check a family on long periods, or return None if its stations share no distant wave there.

    Horizontals are noisier, so their `verticals` say when each station had the wave.
    """
    grids = [bands.filtered(elements, band, time, REACH) for band in BANDS]
    if not verticals and not _has_onset(elements, layout, grids[0], time):
        layout = replace(layout, travel_s=np.full(len(elements), np.nan))
    guide = _guide(elements, verticals.arrivals) if verticals else None
    results = []
    for seconds in [verticals.seconds] if verticals else _WINDOWS_S:
        measured = None if guide is None else guide[0]
        compared = [long_periods.compare(grid, layout, time, seconds, measured) for grid in grids]
        matches = [
            match
            for comparison in compared
            if comparison and (match := _match(comparison, elements, layout, time, guide))
        ]
        if matches:
            results.append(_judge(name, elements, layout, time, matches, seconds, guide is None))
            if polarity_share(results[-1].outcome) >= _MOST:
                break
    return max(results, key=lambda result: result.outcome.known, default=None)


def polarity_share(outcome: EventResult) -> float:
    """Return the share of the channels whose polarity is known."""
    return float(np.mean([reading.polarity_ok is not None for reading in outcome.readings]))


def _has_onset(elements: Sequence[Element], layout: Layout, grid: Grid, time: float) -> bool:
    """Return whether the catalogue's earthquake shows, and not just the waves of an earlier one."""
    if np.isnan(layout.travel_s).all():
        return False
    grids = grid, bands.filtered(elements, Band(4), time, REACH / 4)
    return max(trace_alignment.clearness(each, time) for each in grids) >= trace_alignment.MIN_ONSET


def _guide(elements: Sequence[Element], arrivals: Mapping[str, Arrival]) -> Array | None:
    """Return rows of the verticals' measured times, expected times and limits, if enough have."""
    unknown = Arrival(np.nan, np.nan, np.nan)
    found = [arrivals.get(element.sensor, unknown) for element in elements]
    if sum(arrival is not unknown for arrival in found) < MIN_ELEMENTS:
        return None
    return np.array([(each.measured, each.expected, each.limit) for each in found]).T


def _match(
    comparison: Comparison,
    elements: Sequence[Element],
    layout: Layout,
    time: float,
    guide: Array | None,
) -> BandMatch | None:
    """Return which of a band's matches are sure, or None if the band shows no distant wave."""
    live = max(int(comparison.grid.rows.any(axis=1).sum()), MIN_ELEMENTS)
    if comparison.matched.sum() < max(MIN_ELEMENTS, live / 3):
        return None
    if guide is not None:
        return _guided(comparison, guide)
    if np.median(comparison.correlations[comparison.matched]) < _COHERENT:
        return None
    match = _on_a_front(comparison, layout) or _without_a_front(comparison, layout)
    if match is None or match.sure.sum() < max(MIN_ELEMENTS, live / 3):
        return None
    if wavefront.shows_distant_source(layout, match.front):
        return match
    usual = ~(abs(match.residuals) > match.limits)
    if not wavefront.nearly_all_alike(comparison.signs[match.sure], usual[match.sure]):
        return None
    return None if _seems_local(comparison, elements, time) else match


def _meets(comparison: Comparison, standard: tuple[float, float]) -> Array:
    correlation, margin = standard
    return np.asarray((comparison.correlations >= correlation) & (comparison.margins >= margin))


def _sure(comparison: Comparison, residuals: Array) -> Array:
    """Return which matches are sure, given their residuals in seconds, which may be NaN."""
    on_time = abs(residuals) <= _ON_TIME_PERIODS * comparison.grid.band.period
    timed = (on_time & _meets(comparison, _ON_TIME)) | _meets(comparison, _OFF_TIME)
    sure = np.where(np.isnan(residuals), _meets(comparison, _UNTIMED), timed)
    near = abs(comparison.times - np.median(comparison.times)) <= long_periods.NEAR_S
    return np.asarray(sure & (near | on_time | (comparison.correlations >= _FAR_OFF_CORRELATION)))


def _guided(comparison: Comparison, guide: Array) -> BandMatch | None:
    """Match horizontals to the times of their verticals, which share their clocks."""
    measured, expected, limits = guide
    timed = comparison.matched & ~np.isnan(measured)
    if not timed.any():
        return None
    times = comparison.times - np.median((comparison.times - measured)[timed])
    # If a vertical alone is mistimed, its horizontals are still when the other stations expect.
    nearer = np.fmin(abs(times - measured), abs(times - expected))
    on_time = timed & (nearer <= _ON_TIME_PERIODS * comparison.grid.band.period)
    if on_time.sum() < max(MIN_ELEMENTS, verdicts.MAJORITY * timed.sum()):
        return None
    return BandMatch(comparison, _sure(comparison, nearer), times - expected, limits)


def _on_a_front(comparison: Comparison, layout: Layout) -> BandMatch | None:
    """Match the rows to the front of a body wave, or return None if none fits their times."""
    times = np.where(comparison.matched, comparison.times, np.nan)
    try:
        front = wavefront.fit(layout, times, comparison.grid.band.period, network_timing.ROUGH)
    except NoPlane:
        return None
    if (front.plane.slowness or 0) > wavefront.SLOWEST_BODY_WAVE:
        return None
    residuals = times - front.expected
    return BandMatch(comparison, _sure(comparison, residuals), residuals, front.limits, front)


def _without_a_front(comparison: Comparison, layout: Layout) -> BandMatch | None:
    """Match rows that are too few for a plane, or lack coordinates, if a body wave could fit."""
    unknown = np.full(len(comparison.times), np.nan)
    sure = _sure(comparison, unknown)
    times = np.where(sure, comparison.times, np.nan)
    if sure.sum() < MIN_ELEMENTS:
        return None
    if layout.is_network is None:
        together = abs(times - np.nanmedian(times)) <= _UNLOCATED_SPREAD_S
    else:
        reached = wavefront.within_reach(layout, times, network_timing.ROUGH.least_s)
        together = reached.sum(axis=1) >= _MOST * sure.sum()
    if together.sum() < max(MIN_ELEMENTS, _MOST * sure.sum()):
        return None
    sure &= together | _meets(comparison, _OFF_TIME)
    return BandMatch(comparison, sure, unknown, unknown)


def _seems_local(comparison: Comparison, elements: Sequence[Element], time: float) -> bool:
    """Return whether the wave is too rich in high frequencies to have come from far away.

    The surface waves of a near earthquake can look alike, though its source turns some over.
    """
    high = bands.filtered(elements, Band(0.25), time + 50, 100)
    sizes = np.sqrt((high.rows**2).sum(axis=1) / np.maximum(high.valid.sum(axis=1), 1))
    matched = comparison.matched
    return bool(np.median(sizes[matched] / comparison.sizes[matched]) > _LOCAL_RATIO)


def _judge(
    name: str,
    elements: Sequence[Element],
    layout: Layout,
    time: float,
    matches: list[BandMatch],
    seconds: float,
    closely: bool,
) -> NetworkResult:
    """Return the verdicts of all the bands together. The first wave is timed too if `closely`."""
    matches = sorted(matches, key=lambda match: -match.comparison.correlations[match.sure].sum())
    outcome = EventResult(time, [Reading(element.code) for element in elements])
    best = _best_bands(matches)
    correlations = [m.comparison.correlations[row] for row, m in best.items()]
    outcome.coherence = float(np.median(correlations)) if best else None
    for row, reading in enumerate(outcome.readings):
        if row in best:
            reading.correlation = float(best[row].comparison.correlations[row])
        else:
            reading.notes.append(_why_unmatched(matches[0].comparison, row, time))
    signs = _check_polarity(matches, layout, outcome)
    sizes = _check_amplitude(name, elements, layout, matches, outcome)
    arrivals = network_timing.rough_arrivals(matches, best, time)
    network_timing.check(
        name, elements, layout, matches[0], best, arrivals, signs if closely else None, outcome
    )
    outcome.sections.append(_section(name, matches[0], outcome))
    by_sensor = {
        elements[row].sensor: Arrival(
            arrivals[row], arrivals[row] - match.residuals[row], match.limits[row]
        )
        for row, match in best.items()
    }
    return NetworkResult(outcome, by_sensor, sizes, seconds)


def _best_bands(matches: list[BandMatch]) -> dict[int, BandMatch]:
    """Return, for each row that has a sure match, the first band in which it has one."""
    return {int(row): match for match in reversed(matches) for row in np.flatnonzero(match.sure)}


def _why_unmatched(comparison: Comparison, row: int, time: float) -> str:
    start = comparison.grid.index(time)
    recorded = comparison.grid.valid[row, start : start + comparison.length // 2]
    if not recorded.any():
        return "It has no data at the arrival."
    return UNLIKE if recorded.all() else GAP


def _check_polarity(matches: list[BandMatch], layout: Layout, outcome: EventResult) -> Array:
    """Judge each row's sign against most of its neighbours', where no band says otherwise.

    Return the signs, which are 0 where unknown.
    """
    votes = np.zeros((len(matches), len(outcome.readings)))
    for band, match in enumerate(matches):
        signs = match.comparison.signs * match.sure
        around = layout.neighbours(match.sure) | np.diag(match.sure)
        # The sum of the signs around a row is this share of their number if a majority agrees.
        lead = (around @ signs) / np.maximum(around.sum(axis=1), 1)
        votes[band] = signs * np.sign(lead) * (abs(lead) >= 2 * verdicts.MAJORITY - 1 - 1e-9)
    upright, turned = votes.max(axis=0) > 0, votes.min(axis=0) < 0
    if not votes.any():
        outcome.notes.append(verdicts.NO_MAJORITY)
    for row in np.flatnonzero(upright | turned):
        if upright[row] and turned[row]:
            outcome.readings[row].notes.append("Its polarity differs from band to band.")
        else:
            outcome.readings[row].polarity_ok = bool(upright[row])
    return np.asarray(upright.astype(int) - turned)


def _check_amplitude(
    name: str,
    elements: Sequence[Element],
    layout: Layout,
    matches: list[BandMatch],
    outcome: EventResult,
) -> dict[tuple[str, float], float]:
    """Judge the rows' sizes, averaged over the bands. Return the median by unit and period."""
    # The components of one sensor are taken to have the same gain, even if it is not stated.
    units = np.array([e.gain[0] if e.site.scale else e.channel[:-1] for e in elements])
    scales = np.array([element.gain[1] for element in elements])
    lead = matches[0]
    medians = {}
    logs: dict[int, list[float]] = {}
    for match in matches:
        sizes = match.comparison.sizes
        for unit in set(units[match.sure]):
            typical = np.median((sizes / scales)[match.sure & (units == unit)])
            medians[str(unit), match.comparison.grid.band.period] = float(typical)
        # The bands are brought to one level on the rows that they share with the first.
        if (shared := match.sure & lead.sure).any():
            level = np.median(np.log(sizes[shared] / lead.comparison.sizes[shared]))
            for row in np.flatnonzero(match.sure):
                logs.setdefault(int(row), []).append(float(np.log(sizes[row]) - level))
    end = outcome.time + lead.comparison.length / lead.comparison.grid.band.rate
    standard = _PRECISE if np.isnan(layout.travel_s).all() else _PRECISE_WHEN_CATALOGUED
    precise = np.array([m.sure & _meets(m.comparison, standard) for m in matches]).sum(axis=0) > 0
    amplitudes = [
        verdicts.Amplitude(
            row,
            float(np.exp(np.median(values))),
            outcome.time,
            end,
            _in_doubt(elements[row]),
            bool(precise[row]),
            long_period=True,
        )
        for row, values in sorted(logs.items())
    ]
    basis = f"{name} at long periods"
    verdicts.judge_amplitudes(elements, outcome.readings, amplitudes, basis, layout)
    return medians


def _in_doubt(element: Element) -> float:
    """The ground hardly changes a long wave's vertical motion, so a stated gain must account."""
    if element.site.scale and not element.horizontal:
        return verdicts.AMPLITUDE_LIMIT
    return verdicts.AMPLITUDE_IN_DOUBT


def _section(name: str, match: BandMatch, outcome: EventResult) -> dict[str, object]:
    """Return the record section in the band of this match."""
    comparison, grid = match.comparison, match.comparison.grid
    into_window = outcome.time - np.median(comparison.times[match.sure])
    found = [
        Match(
            [Peak(float(comparison.times[row] + into_window), 1, 1)],
            int(comparison.starts[row]),
            float(comparison.sizes[row]),
            "" if sure else UNLIKE,
        )
        for row, sure in enumerate(match.sure)
    ]
    beam = comparison.windows[match.sure].sum(axis=0) * np.sign(comparison.signs[match.sure].sum())
    padding = LEAD - round(into_window * grid.band.rate)
    beam = np.pad(beam, (max(padding, 0), 0))[max(-padding, 0) :]
    return sections.record_section(name, grid, outcome, Alignment(found, comparison.length, beam))
