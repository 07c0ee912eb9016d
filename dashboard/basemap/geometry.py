"""Thinning, clipping and joining points on a plane. A line is an array of rows of x and y."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Line = NDArray[np.float64]
Complexes = NDArray[np.complexfloating]
Point = tuple[float, float]


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, x: float, y: float, half_width: float, half_height: float) -> "Box":
        return cls(x - half_width, y - half_height, x + half_width, y + half_height)


def simplify(lines: Sequence[Line], tolerance: float) -> list[Line]:
    """Return the lines with only the points that keep each within `tolerance` of itself.

    This is Douglas and Peucker's method, with all lines split at once in each round for speed.
    """
    if not lines:
        return []
    joined = np.concatenate(lines)
    points = joined[:, 0] + 1j * joined[:, 1]
    ends = np.cumsum([len(line) for line in lines])
    keep = np.zeros(len(points), bool)
    keep[0] = keep[ends - 1] = keep[ends[:-1]] = True
    undecided = np.flatnonzero(~keep)
    while len(undecided):
        kept = np.flatnonzero(keep)
        after = np.searchsorted(kept, undecided)
        distances = _distances(points[undecided], points[kept[after - 1]], points[kept[after]])
        starts = np.flatnonzero(np.diff(after, prepend=-1))
        farthest = np.maximum.reduceat(distances, starts)
        farthest = np.repeat(farthest, np.diff(starts, append=len(after)))
        # Of several that are equally far, one is enough.
        candidates = np.flatnonzero((distances == farthest) & (farthest > tolerance))
        keep[undecided[candidates[np.diff(after[candidates], prepend=-1) > 0]]] = True
        undecided = undecided[(farthest > tolerance) & ~keep[undecided]]
    return np.split(joined[keep], np.cumsum(keep)[ends[:-1] - 1])


def _distances(points: Complexes, starts: Complexes, ends: Complexes) -> NDArray[np.float64]:
    """Return how far each point is from the straight line between its start and its end."""
    chords, offsets = ends - starts, points - starts
    along = (offsets * chords.conj()).real / np.maximum(np.abs(chords) ** 2, 1e-30)
    return np.asarray(np.abs(offsets - along.clip(0, 1) * chords))


def clamp(line: Line, box: Box) -> Line:
    """Return the line with what lies outside the box pressed on to its edge.

    A ring then still encloses the same part of the box, even if it lies wholly around it.
    """
    return np.clip(line, (box.left, box.bottom), (box.right, box.top))


def shows(clamped: Line, box: Box, is_ring: bool) -> bool:
    """Return whether a clamped line passes through the box or, as a ring, covers it."""
    x, y = (clamped - (box.left, box.bottom)).T
    width, height = box.right - box.left, box.top - box.bottom
    # In a small box, a line may cross from side to side with no point of its own inside.
    middle_x, middle_y = (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2
    if ((middle_x > 0) & (middle_x < width) & (middle_y > 0) & (middle_y < height)).any():
        return True
    area = abs(np.sum(middle_y * np.diff(x)))
    return is_ring and bool(area > width * height / 2)


def spanning_tree(points: Sequence[Point]) -> list[tuple[int, int]]:
    """Return the pairs of indices whose lines join all the points by the shortest way (Prim)."""
    places = np.array([complex(*point) for point in points])
    distance, nearest = np.full(len(places), np.inf), np.zeros(len(places), int)
    waiting = np.ones(len(places), bool)
    pairs, joined = [], 0
    for _ in range(len(places) - 1):
        waiting[joined] = False
        to_joined = np.abs(places - places[joined])
        nearest[to_joined < distance] = joined
        distance = np.minimum(distance, to_joined)
        joined = int(np.where(waiting, distance, np.inf).argmin())
        pairs.append((int(nearest[joined]), joined))
    return pairs
