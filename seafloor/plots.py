"""The map of deployments, and the drift of their clocks."""

from collections.abc import Sequence

from arraycenter.output.figures import Figure, Trace, axis, label, moment
from seafloor import clocks
from seafloor.models import Deployment
from stations import map_projection
from waveforms.spans import SECOND

_MARKS = {
    clocks.GOOD: ("@good", "circle"),
    clocks.AT_SEA: ("@muted", "circle-open"),
    clocks.MISSING: ("@critical", "triangle-up"),
    clocks.IMPLAUSIBLE: ("@critical", "diamond"),
}
_MOST_NAMED = 40


def positions(deployments: Sequence[Deployment]) -> list[Figure]:
    """Return a map of the stations by the state of their syncs, if any has a position."""
    places = _latest_places(deployments)
    if not places:
        return []
    east = dict(
        zip(places, map_projection.eastings([x for x, _, _ in places.values()]), strict=True)
    )
    data: list[Trace] = []
    for state, (colour, symbol) in _MARKS.items():
        if in_state := {code: place for code, place in places.items() if place[2] == state}:
            data.append(
                {
                    "type": "scatter",
                    "mode": "markers+text" if len(places) <= _MOST_NAMED else "markers",
                    "name": state,
                    "x": [east[code] for code in in_state],
                    "y": [y for _, y, _ in in_state.values()],
                    "text": [label(code.partition(".")[2]) for code in in_state],
                    "textposition": "top center",
                    "cliponaxis": False,
                    "marker": {"color": colour, "symbol": symbol, "size": 11},
                    "hovertemplate": "%{text}: %{y:.4f}° N, %{x:.4f}° E",
                }
            )
    stretch = map_projection.stretch([y for _, y, _ in places.values()])
    layout = {
        "showlegend": True,
        "hovermode": "closest",
        "xaxis": axis("Longitude (°)", zeroline=False),
        "yaxis": axis("Latitude (°)", scaleanchor="x", scaleratio=stretch, zeroline=False),
    }
    return [Figure("Map, with the state of the syncs", data, layout, 360)]


def _latest_places(deployments: Sequence[Deployment]) -> dict[str, tuple[float, float, str]]:
    """Return each station's longitude and latitude, and the state of its latest deployment."""
    return {
        deployment.station.code: (
            deployment.station.longitude,
            deployment.station.latitude,
            deployment.finding.state,
        )
        for deployment in sorted(deployments, key=lambda deployment: deployment.start)
        if deployment.station.longitude is not None and deployment.station.latitude is not None
    }


def drift(deployments: Sequence[Deployment]) -> list[Figure]:
    """Return a plot of the clocks' drift, if any has two syncs.

    Implausible clocks are left out unless there are no others, since one would hide the rest.
    """
    usable = [(d, clock) for d in deployments if (clock := d.clock).usable]
    drawn = [(d, clock) for d, clock in usable if not clock.doubts] or usable
    data = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": label(deployment.station),
            "x": [moment(point.time) for point in clock.points],
            "y": [point.drift / SECOND for point in clock.points],
            "line": {"color": f"@series-{number % 7 + 1}"},
            "hovertemplate": "%{x}: %{y:+.4f} s",
        }
        for number, (deployment, clock) in enumerate(drawn)
    ]
    layout = {
        "showlegend": 1 < len(data) <= 7,
        "hovermode": "closest",
        "xaxis": axis("UTC", type="date"),
        "yaxis": axis("s, instrument minus reference"),
    }
    title = "Drift" if len(drawn) == len(usable) else "Drift, without the implausible clocks"
    return [Figure(title, data, layout, 360)] if data else []
