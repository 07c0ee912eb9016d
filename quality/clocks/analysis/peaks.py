"""Choosing, for each day, the shift at which its correlation matches a reference.

The highest peak of a single day can be a wrong one. So every shift, with either polarity, is scored
by its own height and by the best way to reach it through the days before and after. A step in the
shift has a price, which a true jump pays once and a wrong peak twice.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from quality.clocks.analysis.correlation import LAGS
from quality.clocks.analysis.limits import CONTEXT_DAYS
from quality.clocks.analysis.preparation import Floats

# Heights are in standard deviations of the match at all shifts. Scores and prices are in their
# squares, which for Gaussian noise is twice the logarithm of a likelihood.
_LOWEST_HEIGHT = 3.5
# For a peak that neither the days before nor those after lead to.
_LOWEST_LONE_HEIGHT = 5.5
# Beyond this height, what limits a match is the changing sea and not chance.
_HIGHEST_USUAL = 9.0
_JUMP_PRICE = 22.0
# The price of a step of up to 1.5 s, as a fast drift makes every day. Up to 0.5 s is free.
_SMALL_STEP_PRICE = 7.0
# The chosen shift must beat every other by this much.
_MARGIN = 12.0

# Half a cycle of the microseism is within this many seconds, and this share of a peak is a rival.
_HALF_CYCLE_S = 4
_RIVAL = 0.75

_PER_SECOND = 4
_CELLS_PER_SECOND = 2
# Shifts within this many cells of the best belong to the same peak.
_PEAK_CELLS = 2


class Peak(NamedTuple):
    """A day's match with the reference. `sign` is -1 if one of the two sensors is reversed.

    `rival_shifts_s` are those, half a cycle away, that match nearly as well with the other sign.
    """

    shift_s: float
    sign: int
    height: float
    rival_shifts_s: tuple[float, ...] = ()


def matches(spectra: Floats, references: Floats) -> Floats:
    """Return a row for each day: the height of its match with its reference, at every shift.

    Both arguments are spectra of correlations. Zero shift is in the middle of a row.
    """
    rows = fft.irfft(spectra * references.conj(), LAGS * _PER_SECOND)
    deviation = 1.4826 * np.median(np.abs(rows[:, :: 2 * _PER_SECOND]), axis=1, keepdims=True)
    heights: Floats = fft.fftshift(rows / np.maximum(deviation, 1e-20), axes=1)
    return heights


def choose(days: list[int], heights: Floats, usual_height: float) -> list[Peak | None]:
    """Return each day's peak, or None where no shift is clearly the best.

    `days` are the rising day numbers of the rows of `heights`. A day's answer depends on no day
    further than `CONTEXT_DAYS` from it.
    """
    tempering = _HIGHEST_USUAL / max(usual_height, _HIGHEST_USUAL)
    tempered = heights * np.float32(tempering)
    step = _PER_SECOND // _CELLS_PER_SECOND
    upright = np.maximum(tempered[:, ::step], tempered[:, 1::step])
    reversed_ = -np.minimum(tempered[:, ::step], tempered[:, 1::step])
    scores = np.stack([upright, reversed_], axis=1).clip(0) ** 2
    before = _support(np.array(days), scores)
    after = _support(-np.array(days[::-1]), scores[::-1])[::-1]
    return [
        _peak(scores[row], (before[row], after[row]), heights[row], tempering)
        for row in range(len(days))
    ]


def _support(days: Floats, scores: Floats) -> Floats:
    """Return, for each day and shift, the best score with which the days before it lead there."""
    support = np.zeros_like(scores)
    for back in range(CONTEXT_DAYS, 0, -1):
        rows = np.arange(back, len(days))
        rows = rows[days[rows] - days[rows - back] <= CONTEXT_DAYS]
        support[rows] = _one_day_on(support[rows] + scores[rows - back])
    return support


def _one_day_on(scores: Floats) -> Floats:
    """Return the best score, less the price of the step, at which each shift can be reached."""
    relative = scores - scores.max(axis=(1, 2), keepdims=True)
    free = _widened(relative, 1)
    reached: Floats = np.maximum(free, _widened(free, 2) - np.float32(_SMALL_STEP_PRICE))
    return np.maximum(reached, np.float32(-_JUMP_PRICE))


def _widened(scores: Floats, cells: int) -> Floats:
    wide = scores.copy()
    np.maximum(wide[..., cells:], scores[..., :-cells], out=wide[..., cells:])
    np.maximum(wide[..., :-cells], scores[..., cells:], out=wide[..., :-cells])
    return wide


def _peak(
    scores: Floats, sides: tuple[Floats, Floats], heights: Floats, tempering: float
) -> Peak | None:
    """Return one day's peak at its best total score, if that is a clear winner and high enough."""
    total = scores + sides[0] + sides[1]
    polarity, cell = divmod(int(total.argmax()), total.shape[1])
    best = total[polarity, cell]
    total[polarity, max(cell - _PEAK_CELLS, 0) : cell + _PEAK_CELLS + 1] = -np.inf
    if best - total.max() < _MARGIN:
        return None
    # A side leads to the peak if it prefers that to a jump. One without days prefers nothing.
    led_to = any(side[polarity, cell] - side.min() >= _MARGIN for side in sides)
    lowest = _LOWEST_HEIGHT if led_to else _LOWEST_LONE_HEIGHT
    peak = _summit(heights, cell * _PER_SECOND // _CELLS_PER_SECOND, -1 if polarity else 1)
    return peak if peak and peak.height * tempering >= lowest else None


def _summit(heights: Floats, middle: int, sign: int) -> Peak | None:
    """Return the top of the peak within a second of an index, found between the samples."""
    first = max(middle - _PER_SECOND, 0)
    around = sign * heights[first : middle + _PER_SECOND + 1]
    top = int(around.argmax())
    if not 0 < top < len(around) - 1:
        return None
    left, height, right = around[top - 1 : top + 2].tolist()
    between = 0.5 * (left - right) / (left - 2 * height + right)
    reach = _HALF_CYCLE_S * _PER_SECOND
    near = np.arange(max(middle - reach, 0), min(middle + reach + 1, len(heights)))
    rivals = near[-sign * heights[near] >= _RIVAL * height] / _PER_SECOND - LAGS / 2
    shift_s = (first + top + between) / _PER_SECOND - LAGS / 2
    return Peak(shift_s, sign, height, tuple(rivals.tolist()))
