"""The stations on plain axes, so that no map server is needed."""

from collections.abc import Sequence

from django.urls import reverse

from arraycenter.output import figures
from dashboard import map_labels
from dashboard.station_states import STATES, TONES, Health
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
    xs = map_projection.eastings([longitude for _, longitude, _ in placed])
    placed = [(health, x, y) for (health, _, y), x in zip(placed, xs, strict=True)]
    stretch = map_projection.stretch([latitude for _, _, latitude in placed])
    # Reversing the route for each of thousands of stations would take longer than all the rest.
    pages = reverse("stations")
    names = _labels(placed, stretch)
    traces = []
    for rank, state in reversed(list(enumerate(STATES))):
        if own := [place for place in placed if place[0].state == state]:
            labels = [names.get(h.station.pk, ("", "top center")) for h, _, _ in own]
            traces.append(
                {
                    "name": state,
                    "legendrank": rank,
                    "x": [x for _, x, _ in own],
                    "y": [latitude for _, _, latitude in own],
                    "text": [name for name, _ in labels],
                    "hovertext": [
                        "<br>".join(map(figures.label, [h.station, *_trouble(h)]))
                        for h, _, _ in own
                    ],
                    "hoverinfo": "text",
                    "customdata": [f"{pages}{h.station.code}/" for h, _, _ in own],
                    "mode": "markers+text" if len(placed) <= _LABELLED_UP_TO else "markers",
                    "textposition": [side for _, side in labels] if names else "top center",
                    "textfont": {"size": 10},
                    "cliponaxis": False,
                    "marker": {
                        "color": f"@{TONES[state]}".replace("neutral", "muted"),
                        "symbol": _SYMBOLS[TONES[state]],
                        "size": 9 if len(placed) <= _CROWDED or state != "healthy" else 4,
                    },
                }
            )
    layout = {
        "showlegend": True,
        "xaxis": figures.axis("°E", zeroline=False),
        "yaxis": figures.axis("°N", zeroline=False, scaleanchor="x", scaleratio=stretch),
    }
    return figures.Figure("Map", traces, layout, 440)


def _trouble(health: Health) -> list[str]:
    return [] if health.state == "healthy" else health.reasons[:4]


def _labels(
    placed: list[tuple[Health, float, float]], stretch: float
) -> dict[int, tuple[str, str]]:
    """By station id, its name and the side for it. The worse stations choose first."""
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
