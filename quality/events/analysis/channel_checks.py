"""Each channel's polarity, amplitude and timing against the others of its family."""

import math
from collections.abc import Sequence
from statistics import median

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis import bands, planewave, sections, trace_alignment
from quality.events.analysis.elements import Element, families, offsets
from quality.events.analysis.results import EventResult, Reading
from quality.events.analysis.trace_alignment import MIN_ELEMENTS, Incoherent, Match
from quality.seismic_channels import may_be_seismic

AMPLITUDE_LIMIT = 3.0
# Among all lags and both signs, some match is fair by chance. A fault needs one as good as this.
SURE_CORRELATION = 0.8
# The share of elements that must agree for theirs to count as the right polarity or amplitude.
MAJORITY = 0.6
# A band in which this share of the channels is coherent ends the search for a better one.
_ENOUGH = 0.8
# Without coordinates, only an arrival that no place in an array would explain is a wrong clock:
# so many seconds from the others', and so many times their usual distance from their median.
_ASTRAY_S, _ASTRAY_SPREADS, _ASTRAY_AMONG = 20.0, 20, 5

# The elements that match the beam, each with the reading that is being filled in.
_Matched = list[tuple[Element, Match, Reading]]


def check(elements: Sequence[Element], time: float) -> EventResult:
    """Check every element on the arrival near `time`, which is in seconds since 1970.

    The first family that has a direction gives it to the whole result.
    """
    parts = {
        name: _check_family(name, members, time) if name else _unmatched(members, time)
        for name, members in families(elements).items()
    }
    lead = min(
        parts.values(),
        key=lambda part: (part.slowness is None, part.coherence is None),
        default=EventResult(time, []),
    )
    readings = [reading for part in parts.values() for reading in part.readings]
    return EventResult(
        lead.time,
        sorted(readings, key=lambda reading: reading.channel),
        lead.back_azimuth,
        lead.slowness,
        lead.coherence,
        [
            f"{name.capitalize()}: {note[0].lower()}{note[1:]}" if len(parts) > 1 else note
            for name, part in parts.items()
            for note in part.notes
        ],
        [section for part in parts.values() for section in part.sections],
    )


def _unmatched(elements: list[Element], time: float) -> EventResult:
    """Return readings without verdicts, for the channels that belong to no family."""
    readings = []
    for element in elements:
        note = "It does not record waves."
        if may_be_seismic(element.code):
            note = "Its orientation is not known."
        readings.append(Reading(element.code, notes=[note]))
    return EventResult(time, readings)


def _check_family(name: str, elements: list[Element], time: float) -> EventResult:
    """Check one family band by band, and return the result that has the most verdicts."""
    outcomes = []
    for band in _bands_to_try(elements, time):
        grid = bands.filtered(elements, band, time, band.reach)
        outcome = _check_in_band(name, elements, grid, time)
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
    name: str, elements: list[Element], grid: bands.Grid, time: float
) -> EventResult:
    outcome = EventResult(time, [Reading(element.code) for element in elements])
    try:
        alignment = trace_alignment.align(grid, time)
    except Incoherent as error:
        outcome.notes.append(str(error))
        outcome.sections.append(sections.record_section(name, grid, outcome))
        return outcome
    length = alignment.length / grid.band.rate
    onset = median(m.best.time for m in alignment.matches if not m.problem)
    matched: _Matched = []
    for element, match, reading in zip(elements, alignment.matches, outcome.readings, strict=True):
        if match.problem:
            reading.notes.append(_why_no_signal(element, onset, length) or match.problem)
        else:
            reading.correlation = match.best.correlation
            matched.append((element, match, reading))
    outcome.time = onset
    outcome.coherence = median(match.best.correlation for _, match, _ in matched)
    _check_timing(matched, grid.band.period, outcome)
    _check_polarity(matched, outcome)
    _check_amplitude(matched, length)
    _withdraw_doubtful_failures(matched)
    outcome.sections.append(sections.record_section(name, grid, outcome, alignment))
    return outcome


def _withdraw_doubtful_failures(matched: _Matched) -> None:
    """Make polarity and timing unknown where either failed on a weak correlation."""
    for _, match, reading in matched:
        doubtful = match.best.correlation < SURE_CORRELATION
        if doubtful and False in (reading.polarity_ok, reading.timing_ok):
            reading.polarity_ok = reading.timing_ok = reading.time_residual_s = None
            reading.notes.append(trace_alignment.UNLIKE)


def _recorded(element: Element, start: float, length: float) -> Array:
    pieces = [segment.cut(start, start + length).samples for segment in element.segments]
    return np.concatenate([np.empty(0), *pieces])


def _why_no_signal(element: Element, onset: float, length: float) -> str:
    samples = _recorded(element, onset, length)
    if not len(samples):
        return "It has no data at the arrival."
    return "It is flat." if samples.min() == samples.max() else ""


def _check_timing(matched: _Matched, period: float, outcome: EventResult) -> None:
    """Fit a plane wave to the arrival times, and judge each element's time against it."""
    located = [
        (element, match, reading) for element, match, reading in matched if element.site.located
    ]
    if not located:
        outcome.notes.append(
            "Timing is unknown: without coordinates from an inventory, a clock error of seconds "
            "can't be told from the wave's own delay."
        )
        _fail_far_off_clocks(matched, outcome.time)
        return
    plane = _fit_plane(located, period, outcome)
    if plane is None:
        return
    for element, _, reading in matched:
        if not element.site.located:
            reading.notes.append("It has no coordinates.")
    for index, (_, match, reading) in enumerate(located):
        _judge_time(plane, index, match, reading)


def _fit_plane(located: _Matched, period: float, outcome: EventResult) -> planewave.Plane | None:
    """Return the plane wave, or None if none fits. The outcome gets its direction and notes."""
    places = offsets([element.site for element, _, _ in located])
    arrivals = np.array([match.best.time for _, match, _ in located])
    try:
        plane = planewave.fit(places, arrivals, period)
    except planewave.NoPlane as error:
        outcome.notes.append(f"Timing is unknown: {error}.")
        return None
    outcome.time = plane.time
    outcome.back_azimuth = plane.back_azimuth
    outcome.slowness = plane.slowness
    if plane.slowness is None:
        outcome.notes.append("The elements lie in a line or at one spot, which gives no direction.")
    if (plane.disputed & ~plane.agreeing).any():
        outcome.notes.append("A clock seems wrong, but there are too few elements to tell whose.")
    return plane


def _judge_time(plane: planewave.Plane, index: int, match: Match, reading: Reading) -> None:
    residuals = [peak.time - float(plane.expected[index]) for peak in match.peaks]
    limit = float(plane.limits[index])
    on_time = [abs(residual) <= limit for residual in residuals]
    if math.isnan(residuals[0]) or plane.disputed[index] or on_time[0] != plane.agreeing[index]:
        reading.notes.append("The other elements don't fix its time.")
        return
    reading.time_residual_s = residuals[0]
    reading.timing_limit_s = limit
    # Where equally good peaks disagree, only a best one that is upright and on time decides.
    peaks_agree = len(set(on_time)) == 1
    if peaks_agree or (on_time[0] and match.best.sign > 0):
        reading.timing_ok = on_time[0]


def _fail_far_off_clocks(matched: _Matched, onset: float) -> None:
    """Fail the timing of arrivals too far from the others for any position to explain."""
    delays = [match.best.time - onset for _, match, _ in matched]
    limit = max(_ASTRAY_S, _ASTRAY_SPREADS * median(map(abs, delays)))
    for delay, (_, _, reading) in zip(delays, matched, strict=True):
        if abs(delay) > limit and len(matched) >= _ASTRAY_AMONG:
            reading.time_residual_s = delay
            reading.timing_limit_s = limit
            reading.timing_ok = False


def _check_polarity(matched: _Matched, outcome: EventResult) -> None:
    if sum(match.best.sign > 0 for _, match, _ in matched) < MAJORITY * len(matched):
        outcome.notes.append(
            "Polarity is unknown: about as many elements are one way up as the other."
        )
        return
    for _, match, reading in matched:
        # To be upright and on time by mistake would take two faults that cancel.
        if len({peak.sign for peak in match.peaks}) == 1 or (
            match.best.sign > 0 and reading.timing_ok
        ):
            reading.polarity_ok = match.best.sign > 0
        else:
            reading.notes.append("A reversal and a shift of half a cycle fit it equally well.")


def _check_amplitude(matched: _Matched, length: float) -> None:
    comparable: dict[str, list[tuple[float, bool, Reading]]] = {}
    for element, match, reading in matched:
        unit, scale = element.gain
        clipped = _clipped(_recorded(element, match.best.time, length))
        comparable.setdefault(unit, []).append((match.amplitude / scale, clipped, reading))
    for peers in comparable.values():
        sizes = np.array([size for size, _, _ in peers])
        usual = abs(np.log(sizes / np.median(sizes))) <= math.log(AMPLITUDE_LIMIT)
        for i, (size, clipped, reading) in enumerate(peers):
            if len(peers) < MIN_ELEMENTS:
                reading.notes.append("Too few channels have a gain that compares with its own.")
                continue
            others = np.delete(sizes, i)
            typical = others[np.delete(usual, i)]
            ratio = float(size / np.median(typical if len(typical) else others))
            reading.amplitude_ratio, reading.amplitude_limit = ratio, AMPLITUDE_LIMIT
            if usual.mean() < MAJORITY:
                reading.notes.append("The elements don't agree on an amplitude.")
            elif clipped and ratio <= AMPLITUDE_LIMIT:
                reading.notes.append("It is clipped.")
            else:
                reading.amplitude_ok = 1 / AMPLITUDE_LIMIT <= ratio <= AMPLITUDE_LIMIT


def _clipped(samples: Array) -> bool:
    """Return whether the samples dwell at their highest or lowest value.

    A range under 1,000 counts is ignored, since so small a wave may dwell without clipping.
    """
    if not len(samples) or np.ptp(samples) < 1000:
        return False
    extreme = (samples == samples.max()) | (samples == samples.min())
    return int((extreme[1:] & (np.diff(samples) == 0)).sum()) >= 3
