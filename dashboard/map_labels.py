"""Where the stations' names go on the map."""

from collections.abc import Sequence

Box = tuple[float, float, float, float]

# In pixels: the plot at its smallest, a letter, a line of text and half a marker.
_WIDTH, _HEIGHT = 280, 320
_LETTER, _LINE, _MARKER = 7, 14, 4
# Plotly's names for the sides of a marker, the preferred first.
_SIDES = {
    "top center": (0, 1),
    "bottom center": (0, -1),
    "middle right": (1, 0),
    "middle left": (-1, 0),
}


def sides(names: Sequence[str], xs: Sequence[float], ys: Sequence[float]) -> list[str]:
    """Return, for each name, a side where it covers no marker and no earlier name, or "".

    `xs` and `ys` are in one unit of length.
    """
    scale = 1 / (max((max(xs) - min(xs)) / _WIDTH, (max(ys) - min(ys)) / _HEIGHT) or 1)
    points = [(x * scale, y * scale) for x, y in zip(xs, ys, strict=True)]
    taken: list[Box] = [(x, y, _MARKER, _MARKER) for x, y in points]
    chosen = []
    for name, (x, y) in zip(names, points, strict=True):
        half_width, half_height, clear = _LETTER * len(name) / 2 + 2, _LINE / 2, _MARKER + 1
        boxes = {
            side: (
                x + right * (half_width + clear),
                y + up * (half_height + clear),
                half_width,
                half_height,
            )
            for side, (right, up) in _SIDES.items()
        }
        free = (side for side, box in boxes.items() if not any(_overlap(box, t) for t in taken))
        chosen.append(next(free, ""))
        if chosen[-1]:
            taken.append(boxes[chosen[-1]])
    return chosen


def _overlap(a: Box, b: Box) -> bool:
    """Return whether two boxes overlap. Each is its centre, half width and half height."""
    return abs(a[0] - b[0]) < a[2] + b[2] and abs(a[1] - b[1]) < a[3] + b[3]
