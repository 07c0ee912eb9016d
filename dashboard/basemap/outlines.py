"""The outlines that fall in a view, clipped and thinned so that a page stays small."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from dashboard.basemap import geometry
from dashboard.basemap.geometry import Line
from dashboard.basemap.view import KM_PER_DEGREE, View, around_pole

FILE = Path(__file__).with_name("outlines.npz")
# The file holds whole multiples of this many degrees.
STEP = 0.004
AREAS, LINES = ("land", "lakes"), ("provinces", "borders")
MOST_POINTS = 6000
# How far a line may move, as a share of the view: under a pixel, unless there are too many points.
_TOLERANCE = 1 / 700
# Wider views have the borders of countries alone.
_PROVINCES_UP_TO_KM = 2500
_ANTARCTICA_FROM = -63
# Plain axes go on past 180°, so the world is repeated to either side.
_TURNS = [np.array([east, 0.0]) for east in (-720, -360, 0, 360, 720)]


@dataclass(frozen=True)
class _Layer:
    points: Line
    # Where each line starts in `points`, and where the last one ends.
    starts: list[int]


@cache
def _load(name: str) -> _Layer:
    with np.load(FILE) as file:
        lengths, firsts, steps = (file[f"{name}_{part}"] for part in ("lengths", "starts", "steps"))
    starts = np.concatenate([[0], np.cumsum(lengths)])
    # With a step of nothing before each line, one running sum serves them all.
    sums = np.insert(steps, starts[:-1] - np.arange(len(lengths)), 0, axis=0).cumsum(axis=0)
    points = sums + np.repeat(firsts - sums[starts[:-1]], lengths, axis=0)
    return _Layer(points * STEP, starts.tolist())


@lru_cache(maxsize=8)
def paths(view: View) -> dict[str, str]:
    """Return each layer that shows in the view as an SVG path, in the order of drawing."""
    size_km = view.size * (1 if view.pole else KM_PER_DEGREE)
    names = [*AREAS, *LINES] if size_km <= _PROVINCES_UP_TO_KM else [*AREAS, "borders"]
    tolerance = view.size * _TOLERANCE
    layers = {name: list(_in_frame(name, view, 3 * tolerance)) for name in names}
    while True:
        layers = {name: _thinned(lines, view, tolerance) for name, lines in layers.items()}
        if sum(len(line) for lines in layers.values() for line in lines) <= MOST_POINTS:
            break
        tolerance *= 1.4
        if tolerance > view.size * _TOLERANCE * 2.5:
            # Coasts and countries matter more.
            layers.pop("provinces", None)
    digits = max(math.ceil(-math.log10(view.size * _TOLERANCE)), 0)
    return {
        name: "".join(svg_path(line, digits) + ("Z" if name in AREAS else "") for line in lines)
        for name, lines in layers.items()
        if lines
    }


def svg_path(line: Line, digits: int) -> str:
    return "M" + "L".join(f"{x:.{digits}f},{y:.{digits}f}" for x, y in line.tolist())


def _in_frame(name: str, view: View, smallest: float) -> Iterator[Line]:
    """Yield a layer's lines that touch the view's frame, clipped to it. Specks are left out."""
    layer, frame = _load(name), view.frame
    points = around_pole(layer.points, view.pole) if view.pole else layer.points
    low = np.minimum.reduceat(points, layer.starts[:-1])
    high = np.maximum.reduceat(points, layer.starts[:-1])
    wanted = ((high - low) / (view.stretch, 1)).max(axis=1) > smallest
    if view.pole:
        # Seen from one pole, a coast near the other would enclose the whole map.
        wanted &= np.maximum.reduceat(view.pole * layer.points[:, 1], layer.starts[:-1]) > -50
    for turn in [np.zeros(2)] if view.pole else _TURNS:
        for number in np.flatnonzero(wanted & _touch(low + turn, high + turn, view)):
            line = points[layer.starts[number] : layer.starts[number + 1]] + turn
            clamped = geometry.clamp(line, frame)
            if not _circles_pole(line, view) and geometry.shows(clamped, frame, name in AREAS):
                yield clamped
    if name == "land" and not view.pole and frame.bottom < _ANTARCTICA_FROM:
        yield geometry.clamp(_antarctica(), frame)


def _touch(low: Line, high: Line, view: View) -> np.ndarray:
    left, bottom, right, top = view.frame
    return np.asarray(((low <= (right, top)) & (high >= (left, bottom))).all(axis=1))


def _circles_pole(line: Line, view: View) -> bool:
    return not view.pole and abs(line[-1, 0] - line[0, 0]) > 359


@cache
def _antarctica() -> Line:
    """Return the coast that circles the pole as a ring on plain axes, with no seam in any view."""
    land = _load("land")
    firsts, lasts = land.points[land.starts[:-1]], land.points[np.subtract(land.starts[1:], 1)]
    number = int(np.abs(lasts[:, 0] - firsts[:, 0]).argmax())
    coast = land.points[land.starts[number] : land.starts[number + 1]]
    if coast[0, 0] > coast[-1, 0]:
        coast = coast[::-1]
    coast = np.concatenate([coast + turn for turn in _TURNS])
    return np.concatenate([coast, [(coast[-1, 0], -90), (coast[0, 0], -90), coast[0]]])


def _thinned(lines: list[Line], view: View, tolerance: float) -> list[Line]:
    """Return the lines with fewer points, and without specks."""
    scale = np.array([view.stretch, 1])
    to_scale = (line / scale for line in lines)
    visible = [line for line in to_scale if np.ptp(line, axis=0).max() > 3 * tolerance]
    return [line * scale for line in geometry.simplify(visible, tolerance)]
