"""The links on the map. A link has no place of its own, so the shortest lines join its stations."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from urllib.parse import urlencode

from django.urls import reverse

from arraycenter.output import figures
from dashboard.basemap.geometry import Point, spanning_tree
from dashboard.station_states import StationHealth
from monitoring.alarms import incidents
from monitoring.models import Incident

# From the best to the worst. Each has a stroke of its own, so that colour is not all.
_LINES = {
    "up": {"color": "@good/50", "width": 1.2},
    "unknown": {"color": "@muted/70", "width": 1.2, "dash": "dot"},
    "partly up": {"color": "@warning", "width": 1.6, "dash": "6px,3px"},
    "down": {"color": "@critical", "width": 3},
}


def link_state(stations: Sequence[StationHealth], has_incident: bool) -> str:
    """Return a link's state. It is up only while something comes over it."""
    if has_incident:
        return "down"
    lost = [h for h in stations if h.state in ("silent", "down") and not h.is_delivering]
    if any(health.is_delivering for health in stations):
        return "partly up" if lost else "up"
    # One station's silence says nothing of its link.
    return "down" if len(lost) > 1 else "unknown"


def traces(
    healths: Sequence[StationHealth], points: Mapping[int, Point], stretch: float
) -> list[figures.Trace]:
    """Return a trace for the links in each state. `points` are the places, by station id."""
    by_link = defaultdict(list)
    for health in healths:
        if health.station.link:
            by_link[health.station.link].append(health)
    down = set(incidents.open_of_kind(Incident.Kind.LINK).values_list("about", flat=True))
    by_state = {state: _empty_trace(state) for state in _LINES}
    page = reverse("states")
    for name, stations in sorted(by_link.items()):
        state = link_state(stations, name in down)
        delivering = sum(health.is_delivering for health in stations)
        words = f"Link {figures.label(name)}: {state}<br>{delivering} of {len(stations)} deliver"
        places = {points[h.station.pk] for h in stations if h.station.pk in points}
        for start, end in _lines(tuple(sorted(places)), stretch):
            _add_line(by_state[state], start, end, words, f"{page}?{urlencode({'link': name})}")
    return [trace for trace in by_state.values() if trace["x"]]


@lru_cache(maxsize=8192)
def _lines(places: tuple[Point, ...], stretch: float) -> list[tuple[Point, Point]]:
    pairs = spanning_tree([(x, y * stretch) for x, y in places])
    return [(places[first], places[second]) for first, second in pairs]


def _empty_trace(state: str) -> figures.Trace:
    return {
        "name": f"link {state}",
        "legendrank": 100 - list(_LINES).index(state),
        "mode": "lines",
        "line": _LINES[state],
        "hoverinfo": "text",
        **{key: [] for key in ("x", "y", "hovertext", "customdata")},
    }


def _add_line(trace: figures.Trace, start: Point, end: Point, words: str, address: str) -> None:
    """Add a line with a point in its middle, since Plotly has words and clicks only for points."""
    for axis, one, other in zip("xy", start, end, strict=True):
        trace[axis] += [one, round((one + other) / 2, 6), other, None]
    trace["hovertext"] += ["", words, "", ""]
    trace["customdata"] += ["", address, "", ""]
