"""The stations on plain axes, so that no map server is needed."""

from collections.abc import Sequence
from typing import Any

from django.urls import reverse

from arraycenter.output import figures
from dashboard import map_labels
from dashboard.station_states import STATES, TONES, StationHealth
from stations import map_projection

_SYMBOLS = {
    "critical": "square",
    "warning": "triangle-up",
    "good": "circle",
    "unknown": "circle-open",
    "neutral": "diamond-open",
}
_LABELLED_UP_TO = 60
_CROWDED = 300


def draw(healths: Sequence[StationHealth]) -> figures.Figure | None:
    """Return the map of the stations that are open, or None if none has coordinates."""
    placed = _positions(healths)
    if not placed:
        return None
    stretch = map_projection.stretch([latitude for _, _, latitude in placed])
    labels = _labels(placed, stretch)
    traces = []
    # The worst state is drawn last, so that it lies on top.
    for state in reversed(STATES):
        if in_state := [place for place in placed if place[0].state == state]:
            traces.append(_trace(state, in_state, labels, total=len(placed)))
    layout = {
        "showlegend": True,
        "xaxis": figures.axis("°E", zeroline=False),
        "yaxis": figures.axis("°N", zeroline=False, scaleanchor="x", scaleratio=stretch),
    }
    return figures.Figure("Map", traces, layout, 440)


def _positions(healths: Sequence[StationHealth]) -> list[tuple[StationHealth, float, float]]:
    """Return each open station that has coordinates, with its easting and latitude."""
    placed = [
        (health, health.station.longitude, health.station.latitude)
        for health in healths
        if health.station.longitude is not None
        and health.station.latitude is not None
        and health.state != "closed"
    ]
    if not placed:
        return []
    eastings = map_projection.eastings([longitude for _, longitude, _ in placed])
    return [(health, x, y) for (health, _, y), x in zip(placed, eastings, strict=True)]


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
        "x": list(eastings),
        "y": list(latitudes),
        "text": list(names),
        "hovertext": [_hover_text(health) for health in healths],
        "hoverinfo": "text",
        "customdata": [f"{pages}{health.station.code}/" for health in healths],
        "mode": "markers+text" if total <= _LABELLED_UP_TO else "markers",
        "textposition": list(sides) if labels else "top center",
        "textfont": {"size": 10},
        "cliponaxis": False,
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
