"""The stations on plain axes, so that no map server is needed."""

import math
from collections.abc import Sequence

from django.urls import reverse

from arraycenter.output import figures
from dashboard.health import STATES, TONES, Health

_SYMBOLS = {
    "critical": "square",
    "warning": "triangle-up",
    "good": "circle",
    "unknown": "circle-open",
    "neutral": "diamond-open",
}
_LABELLED_UP_TO = 60
_CROWDED = 300


def draw(healths: Sequence[Health]) -> figures.Figure | None:
    placed = [
        (health, health.station.longitude, health.station.latitude)
        for health in healths
        if health.station.longitude is not None
        and health.station.latitude is not None
        and health.state != "closed"
    ]
    if not placed:
        return None
    west = _western_edge([longitude for _, longitude, _ in placed])
    # Reversing the route for each of thousands of stations would take longer than all the rest.
    pages = reverse("stations")
    names = _labels([(h, west + (x - west) % 360, y) for h, x, y in placed[:_LABELLED_UP_TO]])
    traces = []
    for rank, state in reversed(list(enumerate(STATES))):
        if own := [place for place in placed if place[0].state == state]:
            traces.append(
                {
                    "name": state,
                    "legendrank": rank,
                    "x": [west + (longitude - west) % 360 for _, longitude, _ in own],
                    "y": [latitude for _, _, latitude in own],
                    "text": [names.get(health.station.pk, "") for health, _, _ in own],
                    "hovertext": [
                        "<br>".join(map(figures.label, [h.station, *_trouble(h)]))
                        for h, _, _ in own
                    ],
                    "hoverinfo": "text",
                    "customdata": [f"{pages}{h.station.code}/" for h, _, _ in own],
                    "mode": "markers+text" if len(placed) <= _LABELLED_UP_TO else "markers",
                    "textposition": "top center",
                    "textfont": {"size": 10},
                    "cliponaxis": False,
                    "marker": {
                        "color": f"@{TONES[state]}".replace("neutral", "muted"),
                        "symbol": _SYMBOLS[TONES[state]],
                        "size": 9 if len(placed) <= _CROWDED or state != "healthy" else 4,
                    },
                }
            )
    middle = sum(latitude for _, _, latitude in placed) / len(placed)
    # A degree of longitude is shorter than one of latitude; this keeps distances true.
    stretch = 1 / max(math.cos(math.radians(middle)), 0.1)
    layout = {
        "showlegend": True,
        "xaxis": figures.axis("°E", zeroline=False),
        "yaxis": figures.axis("°N", zeroline=False, scaleanchor="x", scaleratio=stretch),
    }
    return figures.Figure("Map", traces, layout, 440)


def _trouble(health: Health) -> list[str]:
    return [] if health.state == "healthy" else health.reasons[:4]


def _labels(placed: list[tuple[Health, float, float]]) -> dict[int, str]:
    """By station id. Where names would overlap, the worse station keeps its own."""
    _, xs, ys = zip(*placed, strict=True)
    room = max(max(xs) - min(xs), max(ys) - min(ys)) / 18
    kept: list[tuple[Health, float, float]] = []
    for health, x, y in placed:
        if all(abs(x - other[1]) >= room or abs(y - other[2]) >= room * 0.7 for other in kept):
            kept.append((health, x, y))
    return {health.station.pk: health.station.code.partition(".")[2] for health, _, _ in kept}


def _western_edge(longitudes: list[float]) -> float:
    """The longitude after the widest empty stretch, so that a network astride 180° stays whole."""
    ordered = sorted((longitude + 180) % 360 - 180 for longitude in longitudes)
    gaps = [
        ((east - west) % 360, east)
        for west, east in zip([ordered[-1], *ordered], ordered, strict=False)
    ]
    return max(gaps)[1]
