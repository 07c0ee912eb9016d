"""Make outlines.npz from Natural Earth's files. README.md, beside this, says which and how."""

import json
import struct
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dashboard.basemap.geometry import Line, simplify
from dashboard.basemap.outlines import FILE, LINES, STEP

# By layer: its file, and how far a line may move, in degrees.
SOURCES = {
    "land": ("land-10m.json", 0.004),
    "lakes": ("ne_10m_lakes.shp", 0.005),
    "borders": ("ne_10m_admin_0_boundary_lines_land.shp", 0.005),
    "provinces": ("ne_10m_admin_1_states_provinces_lines.shp", 0.015),
}
# A straight border is a curve on a polar map, and clipping moves a long step's far end.
LONGEST_STEP = 0.5


def read_topojson(path: Path) -> Iterator[Line]:
    """Yield the rings of the land. One that crosses 180° goes on past it."""
    topology = json.loads(path.read_text())
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    for polygon in topology["objects"]["land"]["geometries"][0]["arcs"]:
        for numbers in polygon:
            ring = np.concatenate([arcs[n] if n >= 0 else arcs[~n][::-1] for n in numbers])
            ring[:, 0] = np.unwrap(ring[:, 0], period=360)
            yield ring


def read_shapefile(path: Path) -> Iterator[Line]:
    """Yield each part of each polygon or polyline."""
    content, at = path.read_bytes(), 100
    while at < len(content):
        [words] = struct.unpack_from(">i", content, at + 4)
        record, at = content[at + 8 : at + 8 + 2 * words], at + 8 + 2 * words
        if len(record) > 44:
            parts, count = struct.unpack_from("<2i", record, 36)
            starts = np.frombuffer(record, "<i4", parts, 44)
            points = np.frombuffer(record, "<f8", 2 * count, 44 + 4 * parts)
            yield from np.split(points.reshape(-1, 2), starts[1:])


def joined(pieces: list[Line]) -> Iterator[Line]:
    """Yield the pieces joined end to end. A map would leave out a border's short pieces."""

    def place(point: Line) -> tuple[float, ...]:
        return tuple(point.round(4))

    ending_at = defaultdict(list)
    for number, piece in enumerate(pieces):
        ending_at[place(piece[0])].append(number)
        ending_at[place(piece[-1])].append(number)
    left = dict(enumerate(pieces))
    while left:
        _, line = left.popitem()
        for _ in ("one end", "the other"):
            while numbers := [n for n in ending_at[place(line[-1])] if n in left]:
                piece = left.pop(numbers[0])
                onward = piece if place(piece[0]) == place(line[-1]) else piece[::-1]
                line = np.concatenate([line, onward[1:]])
            line = line[::-1]
        yield line


def in_short_steps(line: Line) -> Line:
    """Return the line with points added, so that no step is longer than `LONGEST_STEP`."""
    pieces = np.ceil(np.abs(np.diff(line, axis=0)).max(axis=1) / LONGEST_STEP).clip(1)
    places = np.concatenate([[0], np.cumsum(pieces)])
    wanted = np.arange(places[-1] + 1)
    return np.column_stack([np.interp(wanted, places, column) for column in line.T])


def pack(name: str, lines: Iterable[Line], tolerance: float) -> dict[str, Any]:
    """Return a layer's arrays: each line's length and first point, and the steps that follow."""
    reduced = simplify([line for line in lines if np.ptp(line, axis=0).max() > STEP], tolerance)
    whole = [np.rint(in_short_steps(line) / STEP) for line in reduced]
    steps = np.concatenate([np.diff(line, axis=0) for line in whole])
    return {
        f"{name}_lengths": np.array([len(line) for line in whole], "<i4"),
        f"{name}_starts": np.array([line[0] for line in whole], "<i4"),
        f"{name}_steps": steps.astype("i1"),
    }


def main(folder: Path) -> None:
    arrays: dict[str, Any] = {}
    for name, (file, tolerance) in SOURCES.items():
        read = read_shapefile if file.endswith(".shp") else read_topojson
        lines = list(read(folder / file))
        arrays |= pack(name, joined(lines) if name in LINES else lines, tolerance)
    np.savez_compressed(FILE, **arrays)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
