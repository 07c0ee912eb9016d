"""Gains from the coda of an earthquake in or near a network.

Such an earthquake sends each station a different wave. But once the S wave is well past, what is
left has been scattered all through the crust. At any one moment it is about as strong at every
station, apart from the ground under each, and it shakes every direction about equally.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis import bands, verdicts
from quality.events.analysis.bands import Band
from quality.events.analysis.elements import Element
from quality.events.analysis.layout import Layout, Source
from quality.events.analysis.results import Reading
from quality.events.analysis.trace_alignment import MIN_ELEMENTS

NOTE = "Amplitudes are compared on the coda, since the stations share no wave."
# From 1 to 4 Hz. Basins ring below that, and above it the top few metres of ground decide.
_BAND = Band(0.5)
_BEFORE_S, _AFTER_S = 120, 420
# The envelope has a value for each block of so many seconds, and a window has so many blocks.
_BLOCK_S, _WINDOW = 5, 5
_MIN_SIGNAL_TO_NOISE = 2.5
# A coda is this factor below its peak, at least. It never rises again by the second factor, which
# would be an aftershock or a passing lorry.
_DECAYED, _SWELLING = 1.5, 2.0
# A coda is late, and so the same everywhere, from this multiple of the time that its peak took.
_LATE = 1.5
# From further away, in km, the crust's scattered waves don't arrive within `_AFTER_S`.
_FURTHEST_KM = 1000
# A deep basin can amplify a vertical by nearly this factor, and a horizontal by any.
_GROUND = 6.0
# The horizontal over the vertical is near 1 on rock, and several times that on soft ground.
_LEAST_OVER_VERTICAL, _MOST_OVER_VERTICAL = 0.45, 7.0

_UNBALANCED = "The components of its sensor disagree on the level of the coda."
_UNCONFIRMED = "Its amplitude can't pass while that of its vertical does not."


@dataclass(frozen=True)
class _Coda:
    """The envelopes' levels in counts from `start` to `end`, and which are `usable` and `late`."""

    start: float
    end: float
    levels: Array
    usable: Array
    late: Array


def judge(
    elements: Sequence[Element], readings: Mapping[str, Reading], time: float, source: Source | None
) -> bool:
    """Judge the amplitudes of one kind of sensor, in `readings`. Return whether there was a coda.

    The elements are verticals and horizontals, of any azimuth.
    """
    if source and source.distance_km > _FURTHEST_KM:
        return False
    coda = _find(elements, time, catalogued=source is not None)
    if coda is None:
        return False
    usable = np.flatnonzero(coda.usable).tolist()
    for horizontal in (False, True):
        rows = [row for row in usable if elements[row].horizontal == horizontal]
        _compare_stations(elements, readings, coda, rows)
    by_sensor: dict[str, dict[Element, float]] = {}
    for row in usable:
        element = elements[row]
        by_sensor.setdefault(element.sensor, {})[element] = coda.levels[row] / element.gain[1]
    for levels in by_sensor.values():
        _compare_components(levels, readings)
    return True


def _find(elements: Sequence[Element], time: float, catalogued: bool) -> _Coda | None:
    """Return the window in which most elements have a coda, or None if too few ever have one."""
    grid = bands.filtered(
        elements, _BAND, time + (_AFTER_S - _BEFORE_S) / 2, (_AFTER_S + _BEFORE_S) / 2
    )
    shape = len(elements), -1, round(_BLOCK_S * _BAND.rate)
    envelopes = np.sqrt((grid.rows**2).reshape(shape).mean(axis=2))
    recorded = grid.valid.reshape(shape).all(axis=2)
    peaks = (envelopes * recorded).argmax(axis=1)
    before_peak = recorded & (np.arange(envelopes.shape[1]) < peaks[:, None])
    noise = np.where(before_peak, envelopes, np.inf).min(axis=1)
    windows = [
        _window(np.where(recorded, envelopes, np.nan), peaks, noise, first, grid.start)
        for first in range(_BEFORE_S // _BLOCK_S, envelopes.shape[1] - _WINDOW + 1)
    ]
    best = max(windows, key=lambda coda: (coda.usable.sum() + coda.late.sum(), coda.start))
    stations = {elements[row].sensor for row in np.flatnonzero(best.usable).tolist()}
    if len(stations) < max(MIN_ELEMENTS, len({element.sensor for element in elements}) / 3):
        return None
    # A near earthquake is strongest in its S wave, and a distant one soon after its onset.
    onsets = (envelopes > 2 * _MIN_SIGNAL_TO_NOISE * noise[:, None]).argmax(axis=1)
    return best if catalogued or np.median((peaks - onsets)[best.usable]) > 2 else None


def _window(envelopes: Array, peaks: Array, noise: Array, first: int, start: float) -> _Coda:
    """Measure the window that begins at block `first`. The envelopes begin at `start` seconds."""
    window = envelopes[:, first : first + _WINDOW]
    levels = np.sqrt((window**2).mean(axis=1))
    since_peak = np.arange(first + _WINDOW) >= peaks[:, None]
    lowest = np.fmin.reduce(np.where(since_peak, envelopes[:, : first + _WINDOW], np.inf), axis=1)
    usable = (
        (peaks < first - 1)
        & (levels > _MIN_SIGNAL_TO_NOISE * noise)
        & (levels * _DECAYED < envelopes[np.arange(len(peaks)), peaks])
        & (levels < _SWELLING * lowest)
    )
    arrival = _BEFORE_S // _BLOCK_S
    late = usable & (first - arrival >= _LATE * (peaks - arrival))
    without_noise = np.sqrt(np.where(usable, levels**2 - noise**2, 0))
    begins = start + first * _BLOCK_S
    return _Coda(begins, begins + _WINDOW * _BLOCK_S, without_noise, usable, late)


def _compare_stations(
    elements: Sequence[Element], readings: Mapping[str, Reading], coda: _Coda, rows: list[int]
) -> None:
    """Judge these rows, which are all vertical or all horizontal, against their neighbours."""
    members = [elements[row] for row in rows]
    if not members:
        return
    amplitudes = []
    for place, (row, member) in enumerate(zip(rows, members, strict=True)):
        late = bool(coda.late[row])
        may_fail = late and member.site.scale and not member.horizontal
        amplitudes.append(
            verdicts.Amplitude(
                place,
                float(coda.levels[row]),
                coda.start,
                coda.end,
                in_doubt=_GROUND if may_fail else math.inf,
                precise=late,
                long_period=True,
                rough=True,
            )
        )
    basis = f"{members[0].kind} {'horizontal' if members[0].horizontal else 'vertical'} coda"
    own = [readings[member.code] for member in members]
    verdicts.judge_amplitudes(members, own, amplitudes, basis, Layout.of(members))


def _compare_components(levels: Mapping[Element, float], readings: Mapping[str, Reading]) -> None:
    """Amend the verdicts on one sensor's components, which all stand on the same ground."""
    verticals = [element for element in levels if not element.horizontal]
    units = {element.gain[0] if element.site.scale else "counts" for element in levels}
    if len(verticals) != 1 or len(units) > 1:
        return
    vertical = readings[verticals[0].code]
    horizontals = [
        (readings[element.code], float(level / levels[verticals[0]]))
        for element, level in levels.items()
        if element.horizontal
    ]
    ratios = [ratio for _, ratio in horizontals]
    if not ratios:
        return
    if max(ratios) > verdicts.AMPLITUDE_LIMIT * min(ratios):
        _blame_a_horizontal(horizontals)
    elif not any(map(_is_plausible, ratios)):
        _blame_the_vertical(vertical, horizontals)
    else:
        _follow_the_vertical(vertical, horizontals)


def _is_plausible(over_vertical: float) -> bool:
    return _LEAST_OVER_VERTICAL <= over_vertical <= _MOST_OVER_VERTICAL


def _blame_a_horizontal(horizontals: list[tuple[Reading, float]]) -> None:
    """Of horizontals that disagree, fail the one whose ratio to the vertical no ground explains."""
    plausible = [ratio for _, ratio in horizontals if _is_plausible(ratio)]
    for reading, ratio in horizontals:
        if len(plausible) != 1:
            _overrule(reading, None, _UNBALANCED)
        elif not _is_plausible(ratio):
            reading.amplitude_ratio = ratio / plausible[0]
            reading.amplitude_limit = verdicts.AMPLITUDE_LIMIT
            _overrule(reading, False, "Its ratio is to the other horizontal of its sensor.")


def _blame_the_vertical(vertical: Reading, horizontals: list[tuple[Reading, float]]) -> None:
    """Fail a vertical that is unlike its horizontals, if other stations bear that out."""
    ratio = vertical.amplitude_ratio or 1
    too_loud = horizontals[0][1] < 1
    if (ratio if too_loud else 1 / ratio) > verdicts.AMPLITUDE_LIMIT and len(horizontals) > 1:
        _overrule(vertical, False, "Its coda is also unlike that of its own horizontals.")
        return
    for reading, _ in horizontals:
        _overrule(reading, None, _UNBALANCED)
    if vertical.amplitude_ok:
        _overrule(vertical, None, _UNBALANCED)


def _follow_the_vertical(vertical: Reading, horizontals: list[tuple[Reading, float]]) -> None:
    """Let the vertical, which the ground alters least, speak for a sensor whose components agree.

    A horizontal fails with it only if that is beyond the limit too, on the same side.
    """
    if vertical.amplitude_ok or vertical.amplitude_ratio is None:
        return
    for reading, _ in horizontals:
        ratio = reading.amplitude_ratio or 1
        factor = ratio if vertical.amplitude_ratio > 1 else 1 / ratio
        if vertical.amplitude_ok is False and factor > _GROUND:
            _overrule(reading, False, "The coda is off on all the components of its sensor.")
        elif reading.amplitude_ok:
            _overrule(reading, None, _UNCONFIRMED)


def _overrule(reading: Reading, verdict: bool | None, note: str) -> None:
    """Give a reading another verdict on its amplitude, with `note` as the reason."""
    reading.amplitude_ok = verdict
    reading.notes = [each for each in reading.notes if each != verdicts.GROUND_MAY_EXPLAIN] + [note]
    if measurement := reading.measurements.get("amplitude"):
        reading.measurements["amplitude"] = replace(measurement, note=note)
