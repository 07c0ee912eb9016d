"""Matching the stations of a network with their neighbours, on minutes of long-period waves.

At one second, stations 100 km apart record different wiggles. At 10 to 80 s the P wave and the
phases after it are longer than the crust is thick, and look alike for hundreds of kilometres.
"""

from dataclasses import dataclass

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis.bands import CYCLE, Grid, fast_size
from quality.events.analysis.layout import Layout
from quality.events.analysis.trace_alignment import MIN_ELEMENTS, SEARCH_S

# A row must correlate this well to be compared, and to be part of its neighbours' beams.
MIN_CORRELATION = 0.5
# A match further off than this must correlate better by `_FAR_PENALTY`: it may be another wave.
NEAR_S = 90
_FAR_PENALTY = 0.15
# The share of a template's energy that must fall on recorded data.
_OVERLAP = 0.8
_SEEDS, _ROUNDS = 7, 3
# The least window, in samples.
_SHORTEST = 4 * CYCLE
# How far the first wave's delay may be from that of the whole window, in seconds.
_FIRST_WAVE_REACH_S = 8


@dataclass(frozen=True, eq=False)
class Comparison:
    """How each row of a grid matches the beam of its neighbours.

    `starts` are the samples at which the rows' windows begin, and `times` the same in seconds,
    between samples. `rivals` are the best correlations that a wrong cycle gives. `sizes` are the
    root mean squares, in counts, of what each row shares with its beam.
    """

    grid: Grid
    length: int
    starts: Array
    times: Array
    signs: Array
    correlations: Array
    rivals: Array
    sizes: Array

    @property
    def matched(self) -> Array:
        return np.asarray(self.correlations >= MIN_CORRELATION)

    @property
    def margins(self) -> Array:
        """By how much each best match beats its rival, after Fisher's transformation."""
        best, rival = np.arctanh(np.clip([self.correlations, self.rivals], 0, 0.999))
        return np.asarray(best - rival)

    @property
    def windows(self) -> Array:
        """Each row's window, of unit size and turned the way up that it matched."""
        return np.asarray(self.signs[:, None] * _unit_windows(self.grid, self.starts, self.length))


def compare(
    grid: Grid, layout: Layout, time: float, seconds: float, guide: Array | None = None
) -> Comparison | None:
    """Match the rows on up to so many seconds after `time`, at both signs and at every lag.

    A `guide` has the times at which other channels of the same sensors had the wave, or NaN. It
    only forms the first beam. Return None if too few rows have data for long enough.
    """
    start = grid.index(time - SEARCH_S)
    recorded = grid.valid[:, start : grid.index(time + seconds)]
    live = np.flatnonzero(recorded.any(axis=1) & grid.rows.any(axis=1))
    if len(live) < MIN_ELEMENTS:
        return None
    length = int(np.median([np.flatnonzero(recorded[row])[-1] for row in live]))
    if length < _SHORTEST:
        return None
    search = _Search(grid, length)
    lags = abs(np.arange(search.count) - start) / grid.band.rate
    penalty = np.where(lags > NEAR_S, _FAR_PENALTY, 0)
    if guide is None:
        windows = _unit_windows(grid, np.full(len(grid.rows), start), length)
        seeds = windows[live[:: len(live) // _SEEDS + 1]]
    else:
        delays = np.round(np.nan_to_num(guide - time) * grid.band.rate).astype(int)
        windows = _unit_windows(grid, start + delays, length)[~np.isnan(guide)]
        # The first singular vector is what the windows share, whichever way up each is.
        seeds = np.linalg.svd(windows, full_matrices=False)[2][:1]
    trials = [search.best(seed[None], penalty) for seed in seeds]
    comparison = max(trials, key=lambda trial: float(trial.correlations.sum()))
    for _ in range(_ROUNDS):
        comparison = search.best(_beams(comparison, layout), penalty)
    return comparison


def first_wave(grid: Grid, layout: Layout, time: float, times: Array, signs: Array) -> Comparison:
    """Match the rows again on the first wave alone, in a higher band, to time it closely.

    `times` say roughly when each row has the wave, and are NaN for rows to leave out. Knowing the
    `signs` leaves only whole cycles to be mistaken. The result's windows begin a period early.
    """
    usable = ~np.isnan(times)
    delays = np.round(np.nan_to_num(times - np.median(times[usable])) * grid.band.rate).astype(int)
    starts = _onset(grid, time, delays[usable], np.flatnonzero(usable)) + delays - CYCLE
    search = _Search(grid, 5 * CYCLE)
    reach = _FIRST_WAVE_REACH_S * grid.band.rate
    allowed = usable[:, None] & (abs(np.arange(search.count) - starts[:, None]) <= reach)
    windows = signs[:, None] * _unit_windows(grid, starts, search.length)
    rows = np.flatnonzero(usable)
    seeds = rows[:: len(rows) // _SEEDS + 1]
    trials = [search.best_of_sign(windows[[row]], signs, allowed) for row in seeds]
    comparison = max(trials, key=lambda trial: float(trial.correlations.sum()))
    for _ in range(_ROUNDS):
        comparison = search.best_of_sign(_beams(comparison, layout), signs, allowed)
    return comparison


def _onset(grid: Grid, time: float, delays: Array, rows: Array) -> int:
    """Return the sample near `time` at which the power of the aligned rows rises most."""
    reach, after, before = round(SEARCH_S * grid.band.rate), 2 * CYCLE, 8 * CYCLE
    first = grid.index(time) - reach - before
    span = np.arange(first, grid.index(time) + reach + after)
    columns = np.clip(span + delays[:, None], 0, grid.rows.shape[1] - 1)
    power = grid.rows[rows[:, None], columns] ** 2
    typical = np.median(power / (power.mean(axis=1, keepdims=True) + 1e-300), axis=0)
    energy = np.concatenate([[0], np.cumsum(typical)])
    candidates = np.arange(before, before + 2 * reach)
    later = (energy[candidates + after] - energy[candidates]) / after
    earlier = (energy[candidates] - energy[candidates - before]) / before
    # The floor keeps the start of a recording, or a ripple ahead of the wave, from winning.
    return first + int(candidates[(later / (earlier + 0.05 * later.max() + 1e-300)).argmax()])


def _unit_windows(grid: Grid, starts: Array, length: int) -> Array:
    columns = np.clip(starts[:, None] + np.arange(length), 0, grid.rows.shape[1] - 1)
    windows = np.take_along_axis(grid.rows, columns, axis=1)
    return np.asarray(windows / (np.linalg.norm(windows, axis=1, keepdims=True) + 1e-300))


def _beams(comparison: Comparison, layout: Layout) -> Array:
    """Return, for each row, the beam of its neighbours, in which the better matches weigh more."""
    weights = layout.neighbours(comparison.matched) * comparison.correlations**4
    return np.asarray(weights @ comparison.windows)


class _Search:
    """Normalised cross-correlation of each row with its own template, or with one for all."""

    def __init__(self, grid: Grid, length: int) -> None:
        self.grid, self.length = grid, length
        self.size = fast_size(grid.rows.shape[1])
        self.count = grid.rows.shape[1] - length
        self.spectra = np.fft.rfft(grid.rows, self.size)
        self.masks = np.fft.rfft(grid.valid, self.size)
        energy = np.cumsum(np.pad(grid.rows**2, ((0, 0), (1, 0))), axis=1)
        energy = (energy[:, length:] - energy[:, :-length])[:, : self.count]
        self.norms = np.sqrt(energy + 1e-10 * energy.max(axis=1, keepdims=True)) + 1e-150

    def best(self, templates: Array, penalty: Array) -> Comparison:
        """Return the best match of either sign. Its rival is the best of the other sign."""
        curves, overlaps = self._curves(templates)
        starts = (abs(curves) - penalty).argmax(axis=1)
        signs = np.where(curves[np.arange(len(curves)), starts] < 0, -1, 1)
        upright = signs[:, None] * curves
        rivals = (-upright - penalty).max(axis=1) + penalty[starts]
        return self._comparison(upright, overlaps, starts, signs, rivals)

    def best_of_sign(self, templates: Array, signs: Array, allowed: Array) -> Comparison:
        """Return the best match among the allowed lags. Its rival is the best other cycle."""
        curves, overlaps = self._curves(templates)
        upright = signs[:, None] * curves
        peaks = allowed & (upright >= np.roll(upright, 1, 1)) & (upright > np.roll(upright, -1, 1))
        heights = np.where(peaks, upright, 0)
        starts = heights.argmax(axis=1)
        rivals = np.partition(heights, -2, axis=1)[:, -2]
        upright = upright * (heights.max(axis=1, keepdims=True) > 0)
        return self._comparison(upright, overlaps, starts, signs, rivals)

    def _curves(self, templates: Array) -> tuple[Array, Array]:
        """Return the correlations at each lag, and the share of the template that had data."""
        units = templates / (np.linalg.norm(templates, axis=1, keepdims=True) + 1e-300)
        products = self._slide(self.spectra, units)
        overlaps = np.maximum(self._slide(self.masks, units**2), 1e-9)
        return np.where(overlaps >= _OVERLAP, products / self.norms / overlaps**0.5, 0), overlaps

    def _slide(self, spectra: Array, templates: Array) -> Array:
        products = spectra * np.fft.rfft(templates, self.size).conj()
        return np.fft.irfft(products, self.size)[:, : self.count]

    def _comparison(
        self, upright: Array, overlaps: Array, starts: Array, signs: Array, rivals: Array
    ) -> Comparison:
        """Return the matches at these peaks, each placed between samples by a parabola."""
        rows = np.arange(len(starts))
        starts = np.clip(starts, 1, self.count - 2)
        before, at, after = (upright[rows, starts + step] for step in (-1, 0, 1))
        shifts = np.clip(0.5 * (after - before) / (2 * at - before - after + 1e-12), -0.5, 0.5)
        heights = np.clip(at + 0.25 * (after - before) * shifts, 0, 1)
        # A match at the edge of the data or of the search may be only the flank of a peak.
        heights[(before == 0) | (after == 0) | self._has_gap(starts)] = 0
        sizes = heights * self.norms[rows, starts] / np.sqrt(overlaps[rows, starts] * self.length)
        times = self.grid.start + (starts + shifts) / self.grid.band.rate
        return Comparison(self.grid, self.length, starts, times, signs, heights, rivals, sizes)

    def _has_gap(self, starts: Array) -> Array:
        """Return whether each row's data stops and starts again within its window."""
        valid = np.take_along_axis(self.grid.valid, starts[:, None] + np.arange(self.length), 1)
        beginnings = valid[:, 0] + (valid[:, 1:] & ~valid[:, :-1]).sum(axis=1)
        return np.asarray(beginnings > 1)
