"""Polarity, amplitude and timing from a few cycles of the first wave, as an array records it.

It also serves a network that has no long periods, with stricter rules.
"""

import math
from dataclasses import replace
from statistics import median

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis import bands, sections, trace_alignment, verdicts, wavefront
from quality.events.analysis.elements import Element
from quality.events.analysis.layout import Layout
from quality.events.analysis.planewave import NoPlane
from quality.events.analysis.results import EventResult, Reading
from quality.events.analysis.trace_alignment import MIN_ELEMENTS, UNLIKE, Incoherent, Match
from quality.events.analysis.wavefront import Wavefront

# Among all lags and both signs, some match is fair by chance. A fault needs one as good as this.
SURE_CORRELATION = 0.8
# Between distant stations the ground itself reshapes a short wave, until a reversal and half a
# cycle's shift can fit better than the truth. So any verdict there needs this match and margin.
_NETWORK_CORRELATION, _NETWORK_MARGIN = 0.88, 0.3
# Where no plane wave fits, only waves as alike as this show that the comparison means something.
_SAME_WAVE = 0.9
# Without coordinates, arrivals whose median distance from their median is more than so many
# seconds are taken for a network's, and those with more than the second for different waves.
_NETWORK_SPREAD_S, _WIDEST_SPREAD_S = 1.0, 15
# A band in which this share of the channels is coherent ends the search for a better one.
_ENOUGH = 0.8
_NO_COMMON_WAVE = (
    "No one wave crosses these stations, so they can't be compared. The earthquake may be too near."
)


def check_family(name: str, elements: list[Element], layout: Layout, time: float) -> EventResult:
    """Check one family band by band, and return the result that has the most verdicts."""
    outcomes = []
    for band in _bands_to_try(elements, time):
        grid = bands.filtered(elements, band, time, band.reach)
        outcome = _check_in_band(name, elements, layout, grid, time)
        outcomes.append(outcome)
        coherent = sum(reading.polarity_ok is not None for reading in outcome.readings)
        if coherent >= _ENOUGH * sum(bool(element.segments) for element in elements):
            break
    no_data = EventResult(time, [Reading(element.code) for element in elements])
    no_data.notes.append("There is no data at that time, or it is sampled too slowly.")
    return max(outcomes, key=lambda outcome: outcome.known, default=no_data)


def _bands_to_try(elements: list[Element], time: float) -> list[bands.Band]:
    """Return the band in which the onset is clearest, and the lower bands after it.

    A wave is more coherent in the lower bands. In the higher ones, what little is left of it is so
    brief that any two traces would correlate.
    """
    suited = bands.suited(elements)
    high = [band for band in suited if band.period <= 1]
    if len(high) < 2:
        return suited

    def promise(band: bands.Band) -> float:
        grid = bands.filtered(elements, band, time, trace_alignment.SEARCH_S + 35 * band.period)
        return trace_alignment.clearness(grid, time) * math.sqrt(band.period)

    return suited[suited.index(max(reversed(high), key=promise)) :]


def _check_in_band(
    name: str, elements: list[Element], layout: Layout, grid: bands.Grid, time: float
) -> EventResult:
    outcome = EventResult(time, [Reading(element.code) for element in elements])
    try:
        alignment = trace_alignment.align(grid, time)
        network = _is_network(layout, _arrivals(alignment.matches))
        matches = _sure_in_a_network(alignment.matches) if network else alignment.matches
        front = _fit_front(layout, matches, grid.band.period, network, outcome)
        if layout.is_network:
            _require_distant_source(layout, matches, front)
    except Incoherent as error:
        outcome = EventResult(time, outcome.readings, notes=[str(error)])
        outcome.sections.append(sections.record_section(name, grid, outcome))
        return outcome
    length = alignment.length / grid.band.rate
    onset = float(np.nanmedian(_arrivals(matches)))
    outcome.time = front.plane.time if front else onset
    outcome.coherence = _coherence(matches)
    for element, match, reading in zip(elements, matches, outcome.readings, strict=True):
        if not match.problem:
            reading.correlation = match.best.correlation
        elif len(element.recorded(onset, onset + length)):
            reading.notes.append(match.problem)
        else:
            reading.notes.append("It has no data at the arrival.")
    basis = f"{name} at {grid.band}"
    if front:
        _check_timing(layout, matches, front, network, basis, outcome)
    elif not layout.located.any():
        verdicts.fail_far_off_clocks(outcome.readings, _arrivals(matches))
    _check_polarity(matches, grid.band.period, outcome)
    in_doubt = verdicts.AMPLITUDE_IN_DOUBT if network else verdicts.AMPLITUDE_LIMIT
    amplitudes = [
        verdicts.Amplitude(row, m.amplitude, m.best.time, m.best.time + length, in_doubt)
        for row, m in enumerate(matches)
        if not m.problem
    ]
    verdicts.judge_amplitudes(elements, outcome.readings, amplitudes, basis)
    _withdraw_doubtful_failures(matches, outcome.readings)
    outcome.sections.append(sections.record_section(name, grid, outcome, alignment))
    return outcome


def _arrivals(matches: list[Match]) -> Array:
    """Return each element's arrival in seconds, or NaN where its match can't be used."""
    return np.array([np.nan if match.problem else match.best.time for match in matches])


def _coherence(matches: list[Match]) -> float:
    return median(match.best.correlation for match in matches if not match.problem)


def _spread(arrivals: Array) -> float:
    return float(np.nanmedian(abs(arrivals - np.nanmedian(arrivals))))


def _is_network(layout: Layout, arrivals: Array) -> bool:
    if layout.is_network is None:
        return _spread(arrivals) > _NETWORK_SPREAD_S
    return layout.is_network


def _sure_in_a_network(matches: list[Match]) -> list[Match]:
    """Return the matches with the unsure ones made unusable, or raise `Incoherent` if most are."""
    kept = []
    for match in matches:
        sure = match.best.correlation >= _NETWORK_CORRELATION and match.margin >= _NETWORK_MARGIN
        kept.append(match if sure or match.problem else replace(match, problem=UNLIKE))
    alike = sum(match.problem in ("", UNLIKE) for match in matches)
    if sum(not match.problem for match in kept) < max(MIN_ELEMENTS, alike / 2):
        raise Incoherent(_NO_COMMON_WAVE)
    return kept


def _require_distant_source(layout: Layout, matches: list[Match], front: Wavefront | None) -> None:
    """Raise `Incoherent` if a source among the stations would explain their differences."""
    usable = ~np.isnan(_arrivals(matches))
    signs = np.array([match.best.sign for match in matches])
    on_time = front.agreeing | ~layout.located if front else usable
    alike = wavefront.nearly_all_alike(signs[usable], on_time[usable])
    if not (alike or wavefront.shows_distant_source(layout, front)):
        raise Incoherent(_NO_COMMON_WAVE)


def _fit_front(
    layout: Layout, matches: list[Match], period: float, network: bool, outcome: EventResult
) -> Wavefront | None:
    """Return the wave's front, or None if none fits. The outcome gets its direction and notes.

    Raise `Incoherent` if nothing shows that the elements recorded one and the same wave.
    """
    arrivals = _arrivals(matches)
    if not (layout.located & ~np.isnan(arrivals)).any():
        if _spread(arrivals) > _WIDEST_SPREAD_S:
            raise Incoherent(_NO_COMMON_WAVE)
        outcome.notes.append(verdicts.NO_COORDINATES)
        return None
    try:
        front = wavefront.fit(layout, arrivals, period)
    except NoPlane as error:
        if not _one_wave_without_a_plane(layout, matches, network):
            raise Incoherent(_NO_COMMON_WAVE) from None
        outcome.notes.append(f"Timing is unknown: {error}.")
        return None
    outcome.back_azimuth, outcome.slowness = front.plane.back_azimuth, front.plane.slowness
    if front.plane.slowness is None and np.isnan(layout.travel_s).all():
        outcome.notes.append("The elements lie in a line or at one spot, which gives no direction.")
    if front.disputed:
        outcome.notes.append(verdicts.DISPUTED)
    return front


def _one_wave_without_a_plane(layout: Layout, matches: list[Match], network: bool) -> bool:
    """Return whether the elements share a wave, though they are too few or too mistimed to fit."""
    arrivals = _arrivals(matches)
    count = int((layout.located & ~np.isnan(arrivals)).sum())
    if not network:
        return count < wavefront.FEWEST_FOR_PLANE or _coherence(matches) >= _SAME_WAVE
    reached = wavefront.within_reach(layout, arrivals, verdicts.WIDEST_TIMING_LIMIT_S).sum(axis=1)
    together = int((reached >= verdicts.MAJORITY * count).sum())
    return together >= max(MIN_ELEMENTS, count - 1) and _coherence(matches) >= _SAME_WAVE


def _check_timing(
    layout: Layout,
    matches: list[Match],
    front: Wavefront,
    network: bool,
    basis: str,
    outcome: EventResult,
) -> None:
    """Judge each element's time against the front that the others give."""
    for row, (match, reading) in enumerate(zip(matches, outcome.readings, strict=True)):
        if match.problem:
            continue
        residuals = [peak.time - float(front.expected[row]) for peak in match.peaks]
        on_time = [abs(residual) <= front.limits[row] for residual in residuals]
        if not layout.located[row]:
            reading.notes.append("It has no coordinates.")
        elif math.isnan(residuals[0]) or on_time[0] != front.agreeing[row]:
            reading.notes.append(verdicts.NOT_FIXED)
        # Where equally good peaks disagree, only a best one that is upright and on time decides.
        elif len(set(on_time)) == 1 or (on_time[0] and match.best.sign > 0):
            note = verdicts.judge_time(reading, residuals[0], front.limits[row], network)
            if match.best.correlation >= SURE_CORRELATION:
                reading.measurements["timing"] = verdicts.arrival_measurement(
                    layout, row, match.best.time - outcome.time, basis, note
                )
        else:
            reading.time_residual_s, reading.timing_limit_s = residuals[0], float(front.limits[row])


def _check_polarity(matches: list[Match], period: float, outcome: EventResult) -> None:
    pairs = zip(matches, outcome.readings, strict=True)
    matched = [(match, reading) for match, reading in pairs if not match.problem]
    if sum(match.best.sign > 0 for match, _ in matched) < verdicts.MAJORITY * len(matched):
        outcome.notes.append(verdicts.NO_MAJORITY)
        return
    for match, reading in matched:
        # To be upright and on time by mistake would take two faults that cancel, but only if the
        # limit is too tight to hide half a cycle.
        limit = reading.timing_limit_s or math.inf
        on_time = reading.timing_ok and limit < 0.4 * period
        if match.best.sign > 0 and on_time:
            reading.polarity_ok = True
        elif len({peak.sign for peak in match.peaks}) > 1:
            reading.notes.append("A reversal and a shift of half a cycle fit it equally well.")
        elif match.best.correlation >= SURE_CORRELATION:
            reading.polarity_ok = match.best.sign > 0
        else:
            reading.notes.append(UNLIKE)


def _withdraw_doubtful_failures(matches: list[Match], readings: list[Reading]) -> None:
    """Make timing unknown where it failed, or the match is reversed, on a weak correlation."""
    for match, reading in zip(matches, readings, strict=True):
        doubtful = not match.problem and match.best.correlation < SURE_CORRELATION
        if doubtful and (reading.timing_ok is False or match.best.sign < 0):
            reading.timing_ok = reading.time_residual_s = reading.timing_limit_s = None
