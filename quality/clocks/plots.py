"""The plots of a station's clock."""

from collections.abc import Mapping
from datetime import date

from arraycenter.output.figures import Figure, Trace, axis, band, label
from quality.clocks.analysis.limits import LIMIT_S
from quality.clocks.analysis.results import FAILED, PASSED, UNKNOWN, Estimate

_MARKS = {
    PASSED: ("within the limit", "@good", "circle"),
    UNKNOWN: ("near the limit", "@muted", "circle-open"),
    FAILED: ("wrong", "@critical", "diamond"),
}


def errors(title: str, estimates: Mapping[date, Estimate]) -> list[Figure]:
    """Return a plot of the daily errors with their uncertainties, if any is known."""
    data: list[Trace] = []
    for verdict, (name, colour, symbol) in _MARKS.items():
        days = {
            day: estimate
            for day, estimate in sorted(estimates.items())
            if estimate.verdict == verdict and estimate.error_s is not None
        }
        if days:
            uncertainties = [estimate.uncertainty_s for estimate in days.values()]
            data.append(
                {
                    "type": "scatter",
                    "mode": "markers",
                    "name": name,
                    "x": [day.isoformat() for day in days],
                    "y": [estimate.error_s for estimate in days.values()],
                    "error_y": {"array": uncertainties, "color": colour, "width": 0},
                    "marker": {"color": colour, "symbol": symbol, "size": 7},
                    "hovertemplate": "%{x|%Y-%m-%d}: %{y:+.2f} s",
                }
            )
    layout = _layout("s, stamp minus true time") | {"shapes": [band(-LIMIT_S, LIMIT_S)]}
    return [Figure(title, data, layout)] if data else []


def against_neighbours(differences: Mapping[str, Mapping[date, float]]) -> list[Figure]:
    """Return a plot of a clock minus each neighbour's, in seconds by day, if there is any."""
    data = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": label(neighbour),
            "x": [day.isoformat() for day in days],
            "y": list(days.values()),
            "line": {"color": f"@series-{number % 7 + 1}", "width": 1},
            "marker": {"size": 4},
            "hovertemplate": "%{x|%Y-%m-%d}: %{y:+.2f} s",
        }
        for number, (neighbour, days) in enumerate(sorted(differences.items()))
    ]
    layout = _layout("s, its clock minus theirs")
    return [Figure("Against each neighbour", data, layout)] if data else []


def _layout(unit: str) -> dict[str, object]:
    return {
        "showlegend": True,
        "hovermode": "closest",
        "xaxis": axis("UTC", type="date"),
        "yaxis": axis(unit),
    }
