"""Finding an arrival, and where and which way up each element has it.

The search is blind to the array's geometry and covers both signs at every lag, so that a reversal
and a shift are told apart by the shape of the whole wave and not by what was expected.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis.bands import CYCLE, Grid, fast_size

MIN_ELEMENTS = 3
# How far from the given time an onset is looked for, in seconds.
SEARCH_S = 30
# Ratios of amplitude to the noise before: of an onset, and of an element's whole window.
MIN_ONSET = 2.5
MIN_SIGNAL = 1.5
MIN_CORRELATION = 0.7
# A match further off than this must correlate better by `_FAR_PENALTY`: it may be another wave.
_NEAR_S = 60
_FAR_PENALTY = 0.1
# Peaks whose correlations differ by less, after Fisher's transformation, can't be told apart.
_TIE = 0.15
# A window begins this many samples before the onset.
LEAD = 2 * CYCLE
_ONSET, _NOISE, _LEAST_NOISE = 4 * CYCLE, 30 * CYCLE, 4 * CYCLE
_SHORTEST, _LONGEST = 8 * CYCLE, 20 * CYCLE
_TEMPLATES = 5

GAP = "It has a gap at the arrival."
WEAK = "The arrival does not stand out from its noise."
UNLIKE = "Its waveform is not like the others'."


class Incoherent(Exception):
    """The elements can't be compared. The message says why."""


class Peak(NamedTuple):
    """A peak of the correlation. `time` is that of the onset, if this is the right peak."""

    time: float
    sign: int
    correlation: float


@dataclass(frozen=True)
class Match:
    """How one element matches a template.

    `peaks` has the best first, then any that are as good. A `problem` makes the match unusable.
    `rival` is the best correlation of the other sign, within a window of the best.
    """

    peaks: list[Peak]
    start: int
    amplitude: float
    problem: str
    rival: float = 0.0

    @property
    def best(self) -> Peak:
        return self.peaks[0]

    @property
    def margin(self) -> float:
        """By how much the best peak beats its rival, after Fisher's transformation."""
        best, rival = np.arctanh(np.clip([self.best.correlation, self.rival], 0, 0.999))
        return float(best - rival)


@dataclass(frozen=True)
class Alignment:
    """A match for each row. Signs are relative to most elements'. `length` is in samples."""

    matches: list[Match]
    length: int
    beam: Array


def align(grid: Grid, time: float) -> Alignment:
    """Find the arrival near `time` and match each row with the beam, or raise `Incoherent`."""
    onsets, strengths = _onsets(grid, time)
    live = int((strengths > 0).sum())
    if live < MIN_ELEMENTS:
        raise Incoherent(
            f"Fewer than {MIN_ELEMENTS} like channels have unbroken data at that time."
        )
    with_onset = np.flatnonzero(strengths >= MIN_ONSET)
    if len(with_onset) < max(MIN_ELEMENTS, live / 3):
        raise Incoherent(f"No arrival stands out from the noise within {SEARCH_S} s of that time.")
    onset = int(np.median(onsets[with_onset]))
    length = _length(grid, with_onset, onsets)
    search = _Search(grid, length, onset - LEAD)
    central = with_onset[np.argsort(abs(onsets[with_onset] - onset), kind="stable")[:_TEMPLATES]]
    template = search.most_typical([search.window(i, onsets[i] - LEAD) for i in central])
    matches = [search.match(i, template) for i in range(len(grid.rows))]
    # One element is a noisier template than a beam, so the first beam takes lesser matches too.
    for least in (MIN_CORRELATION - 0.2, MIN_CORRELATION):
        parts = search.parts(matches, least)
        beam = parts.sum(axis=0)
        matches = [search.match(i, beam - own_part) for i, own_part in enumerate(parts)]
    usable = [match for match in matches if not match.problem]
    if len(usable) < max(MIN_ELEMENTS, len(with_onset) / 2):
        raise Incoherent("The elements are not coherent enough.")
    return Alignment(matches, length, search.parts(matches, MIN_CORRELATION).sum(axis=0))


def clearness(grid: Grid, time: float) -> float:
    """Return the factor by which the amplitude rises on a typical element."""
    return float(np.median(_onsets(grid, time)[1]))


def _running_sum(values: Array) -> Array:
    return np.concatenate([[0], np.cumsum(values)])


def _onsets(grid: Grid, time: float) -> tuple[Array, Array]:
    """Return the sample at which each row's amplitude rises most, and the factor of that rise.

    The factor is 0 for a row that has too little data.
    """
    reach = max(round(SEARCH_S * grid.band.rate), 2 * CYCLE)
    first = max(grid.index(time) - reach - _NOISE, 0)
    candidates = np.arange(grid.index(time) - reach, grid.index(time) + reach) - first
    back, stop = np.maximum(candidates - _NOISE, 0), first + candidates[-1] + _ONSET
    onsets, strengths = [], []
    for row, valid in zip(grid.rows[:, first:stop], grid.valid[:, first:stop], strict=True):
        energy, count = _running_sum(row**2), _running_sum(valid)
        after = (energy[candidates + _ONSET] - energy[candidates]) / _ONSET
        noise_samples = count[candidates] - count[back]
        before = (energy[candidates] - energy[back]) / np.maximum(noise_samples, 1)
        usable = (noise_samples >= _LEAST_NOISE) & (
            count[candidates + _ONSET] - count[candidates] == _ONSET
        )
        # The floor keeps a recording without noise from having its onset in rounding errors.
        ratio = usable * after / (before + 1e-5 * after.max() + 1e-300)
        onsets.append(first + candidates[ratio.argmax()])
        strengths.append(np.sqrt(ratio.max()))
    return np.array(onsets), np.array(strengths)


def _noise(grid: Grid, row: int, before: int) -> float:
    """Return a row's mean square before a sample, or infinity if too little is recorded."""
    span = slice(max(before - _NOISE, 0), before)
    count = grid.valid[row, span].sum()
    return float((grid.rows[row, span] ** 2).sum() / count) if count >= CYCLE else np.inf


def _length(grid: Grid, with_onset: Array, onsets: Array) -> int:
    """Return the window's length in samples. It lasts while most rows are above their noise."""
    lengths = []
    for i in with_onset:
        wave = grid.rows[i, onsets[i] : onsets[i] + _LONGEST]
        noise = _noise(grid, i, onsets[i])
        surplus = np.cumsum(wave**2 - max(4 * noise, 1e-3 * (wave**2).max()))
        lengths.append(surplus.argmax())
    recorded = [
        grid.valid[i, onsets[i] : onsets[i] + _LONGEST].sum() - 2 * CYCLE for i in with_onset
    ]
    return LEAD + int(max(min(max(np.median(lengths), _SHORTEST), np.median(recorded)), _ONSET))


class _Search:
    """Normalised cross-correlation of templates of one length with the grid's rows."""

    def __init__(self, grid: Grid, length: int, expected: int) -> None:
        self.grid, self.length = grid, length
        self.size = fast_size(grid.rows.shape[1])
        self.spectra = np.fft.rfft(grid.rows, self.size)
        energies = np.array([_running_sum(row**2) for row in grid.rows])
        energies = energies[:, length:] - energies[:, :-length]
        self.norms = np.sqrt(energies + 1e-10 * energies.max(axis=1, keepdims=True)) + 1e-150
        near = round(max(_NEAR_S * grid.band.rate, 4 * CYCLE))
        self.near = slice(max(expected - near, 0), min(expected + near, energies.shape[1]))
        self.penalty = np.full(energies.shape[1], _FAR_PENALTY)
        self.penalty[self.near] = 0

    def window(self, row: int, start: int) -> Array:
        wave = self.grid.rows[row, start : start + self.length]
        return np.asarray(wave / (np.linalg.norm(wave) or 1))

    def most_typical(self, templates: list[Array]) -> Array:
        """Return the template that correlates best with all the rows near the expected onset."""
        nearby = self.grid.rows[:, self.near.start : self.near.stop + self.length]
        size, count = fast_size(nearby.shape[1]), self.near.stop - self.near.start
        spectra = np.fft.rfft(nearby, size)

        def likeness(template: Array) -> float:
            products = np.fft.irfft(spectra * np.fft.rfft(template, size).conj(), size)[:, :count]
            return float((abs(products) / self.norms[:, self.near]).max(axis=1).sum())

        return max(templates, key=likeness)

    def parts(self, matches: list[Match], least: float) -> Array:
        """Return each row's share of the beam: of unit size, and the way up that most rows are.

        The share is zero for a row that has a gap, is weak or correlates less than `least`.
        """
        signs = []
        for match in matches:
            in_beam = match.problem in ("", UNLIKE) and match.best.correlation >= least
            signs.append(match.best.sign if in_beam else 0)
        parts = np.array([signs[i] * self.window(i, m.start) for i, m in enumerate(matches)])
        return -parts if sum(signs) < 0 else parts

    def match(self, row: int, template: Array) -> Match:
        spectrum = np.fft.rfft(template / (np.linalg.norm(template) or 1), self.size)
        products = np.fft.irfft(self.spectra[row] * spectrum.conj(), self.size)
        curve = products[: len(self.penalty)] / self.norms[row]
        height = abs(curve)
        score = height - self.penalty
        tops = 1 + np.flatnonzero(
            (height[1:-1] >= height[:-2]) & (height[1:-1] > height[2:])
            & (score[1:-1] >= score[1:-1].max() - 0.25)
        )  # fmt: skip
        if not len(tops):
            return Match([Peak(self.grid.start, 1, 0)], 0, 0, GAP)
        tops = tops[np.argsort(-score[tops], kind="stable")[:8]]
        start = int(tops[0])
        peaks = [self._peak(curve, int(top)) for top in tops]
        sureness = np.arctanh([min(peak.correlation, 0.999) for peak in peaks])
        tied = (sureness > sureness[0] - _TIE) & (abs(tops - start) < self.length)
        power, noise = self.norms[row, start] ** 2 / self.length, _noise(self.grid, row, start)
        around = curve[max(start - self.length, 0) : start + self.length]
        return Match(
            [peak for peak, close in zip(peaks, tied, strict=True) if close],
            start,
            float(np.sqrt(max(power - noise, 0))),
            self._problem(row, start, score[start], power / (noise + 1e-300)),
            float((-peaks[0].sign * around).max()),
        )

    def _peak(self, curve: Array, top: int) -> Peak:
        """Return the peak, placed between samples by the parabola through three."""
        before, at, after = abs(curve[top - 1 : top + 2])
        shift = 0.5 * (before - after) / (before - 2 * at + after)
        height = min(float(at - 0.25 * (before - after) * shift), 1)
        return Peak(self.grid.time(float(top + shift) + LEAD), int(np.sign(curve[top])), height)

    def _problem(self, row: int, start: int, score: float, power_ratio: float) -> str:
        """Return why a row's match can't be used, or an empty string if it can."""
        valid = self.grid.valid[row]
        if not valid[start : start + self.length].all():
            return GAP
        if score >= MIN_CORRELATION and power_ratio >= MIN_SIGNAL**2:
            return ""
        expected = (self.near.start + self.near.stop) // 2
        if not valid[expected : expected + self.length].all():
            return GAP
        power_near_onset = self.norms[row, self.near].max() ** 2 / self.length
        loud = power_near_onset >= MIN_ONSET**2 * _noise(self.grid, row, expected)
        return UNLIKE if loud and score < MIN_CORRELATION else WEAK
