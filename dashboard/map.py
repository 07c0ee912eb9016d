"""The map of the stations and their links, which needs no map server."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from django.urls import reverse

from arraycenter.output import figures
from dashboard import map_labels, map_links
from dashboard.basemap import outlines
from dashboard.basemap import view as views
from dashboard.basemap.view import View
from dashboard.station_states import STATES, TONES, StationHealth

_SYMBOLS = {
    "critical": "square",
    "warning": "triangle-up",
    "good": "circle",
    "unknown": "circle-open",
    "neutral": "diamond-open",
}
_LABELLED_UP_TO = 60
_CROWDED = 300
_LOOKS: dict[str, dict[str, Any]] = {
    "land": {"fillcolor": "@land", "line": {"color": "@edge/60", "width": 0.7}},
    "lakes": {"fillcolor": "@water", "line": {"color": "@edge/45", "width": 0.5}},
    "provinces": {"line": {"color": "@edge/35", "width": 0.7}},
    "borders": {"line": {"color": "@edge/85", "width": 1}},
    "graticule": {"line": {"color": "@edge/25", "width": 1}},
}
_AXIS = {"zeroline": False, "gridcolor": "@edge/16", "tickfont": {"size": 10, "color": "@muted"}}


def draw(healths: Sequence[StationHealth]) -> figures.Figure | None:
    """Return the map of the stations that are open, or None if none has coordinates."""
    running = [health for health in healths if health.state != "closed"]
    places = [
        (health, (health.station.longitude, health.station.latitude))
        for health in running
        if health.station.longitude is not None and health.station.latitude is not None
    ]
    if not places:
        return None
    view, points = views.fit([place for _, place in places])
    placed = [(health, x, y) for (health, _), (x, y) in zip(places, points, strict=True)]
    labels = _labels(placed, view.stretch)
    by_station = {health.station.pk: (x, y) for health, x, y in placed}
    traces = map_links.traces(running, by_station, view.stretch)
    # The worst state is drawn last, so that it lies on top.
    for state in reversed(STATES):
        if in_state := [place for place in placed if place[0].state == state]:
            traces.append(_trace(state, in_state, labels, total=len(placed)))
    return figures.Figure("Map", traces, _layout(view), 440, fills=True)


def _layout(view: View) -> dict[str, Any]:
    left, bottom, right, top = view.box
    x_ticks, y_ticks = _ticks(view)
    paths = outlines.paths(view) | ({"graticule": _graticule(view)} if view.pole else {})
    to_scale = {"scaleanchor": "x", "scaleratio": view.stretch}
    return {
        "showlegend": True,
        "legend": {"font": {"size": 11}, "y": 0, "yref": "container", "yanchor": "bottom"},
        "plot_bgcolor": "@water",
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "hovermode": "closest",
        "xaxis": _AXIS | x_ticks | {"range": [left, right]},
        "yaxis": _AXIS | y_ticks | to_scale | {"range": [bottom, top]},
        "shapes": [
            {"type": "path", "path": path, "layer": "below", "fillrule": "evenodd"} | _LOOKS[name]
            for name, path in paths.items()
        ]
        + _beyond_poles(view),
    }


def _beyond_poles(view: View) -> list[dict[str, Any]]:
    """Return shapes that blank out what plain axes show beyond 90°, which would look like sea."""
    blank: dict[str, Any] = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below"}
    blank |= {"fillcolor": "@card", "line": {"width": 0}}
    if view.pole:
        return []
    edges = [(90, view.frame.top), (-90, view.frame.bottom)]
    return [blank | {"y0": pole, "y1": 10 * pole} for pole, edge in edges if edge / pole > 1]


def _ticks(view: View) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the settings that label the two axes."""
    inside = {"ticklabelposition": "inside"}
    if view.pole:
        in_km = inside | {"ticksuffix": " km", "showgrid": False, "nticks": 5, "tickformat": ",~f"}
        return in_km, in_km
    left, bottom, right, top = view.frame
    eastings = views.ticks(left, right, view.size * view.stretch)
    latitudes = views.ticks(max(bottom, -90), min(top, 90), view.size)
    return (
        inside | {"tickvals": eastings, "ticktext": list(map(views.name_longitude, eastings))},
        inside | {"tickvals": latitudes, "ticktext": list(map(views.name_latitude, latitudes))},
    )


def _graticule(view: View) -> str:
    """Return the path of a polar map's meridians, every 30°, and parallels, every 5°."""
    meridians = [[(east, 90), (east, 30)] for east in range(0, 360, 30)]
    parallels = [[(east, north) for east in range(0, 361, 4)] for north in range(50, 90, 5)]
    lines = (np.array(line, float) * (1, view.pole) for line in meridians + parallels)
    return "".join(outlines.svg_path(views.around_pole(line, view.pole), 0) for line in lines)


def _trace(
    state: str,
    placed: list[tuple[StationHealth, float, float]],
    labels: dict[int, tuple[str, str]],
    total: int,
) -> dict[str, Any]:
    """Return the markers of the stations in one state, on a map of `total` stations."""
    healths, eastings, latitudes = zip(*placed, strict=True)
    labelled = [labels.get(health.station.pk, ("", "top center")) for health in healths]
    names, sides = zip(*labelled, strict=True)
    # Reversing the route for each of thousands of stations would take longer than all the rest.
    pages = reverse("stations")
    is_small = state == "healthy" and total > _CROWDED
    return {
        "name": state,
        "legendrank": STATES.index(state),
        # The other markers are the shapes that every page gives to these states.
        "showlegend": TONES[state] == "neutral",
        "x": list(eastings),
        "y": list(latitudes),
        "text": list(names),
        "hovertext": [_hover_text(health) for health in healths],
        "hoverinfo": "text",
        "customdata": [f"{pages}{health.station.code}/" for health in healths],
        "mode": "markers+text" if total <= _LABELLED_UP_TO else "markers",
        "textposition": list(sides) if labels else "top center",
        "textfont": {"size": 10, "color": "@ink"},
        "marker": {
            "color": f"@{TONES[state]}".replace("neutral", "muted"),
            "symbol": _SYMBOLS[TONES[state]],
            "size": 4 if is_small else 9,
        },
    }


def _hover_text(health: StationHealth) -> str:
    reasons = [] if health.state == "healthy" else health.reasons[:4]
    return "<br>".join(map(figures.label, [health.station, *reasons]))


def _labels(
    placed: list[tuple[StationHealth, float, float]], stretch: float
) -> dict[int, tuple[str, str]]:
    """Return each station's name and the side for it, by id. Worse stations choose first."""
    if len(placed) > _LABELLED_UP_TO:
        return {}
    healths, xs, ys = zip(*placed, strict=True)
    names = [health.station.code.partition(".")[2] for health in healths]
    sides = map_labels.sides(names, xs, [y * stretch for y in ys])
    return {
        health.station.pk: (name, side)
        for health, name, side in zip(healths, names, sides, strict=True)
        if side
    }
