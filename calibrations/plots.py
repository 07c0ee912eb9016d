"""Figures of calibration results."""

from collections.abc import Sequence
from typing import Any

from arraycenter.output import figures
from arraycenter.output.figures import Figure, Trace
from calibrations.models import Result


def history(results: Sequence[Result]) -> Figure:
    """One channel's results of one quantity, in order, against the limits that judged each."""
    times = [figures.moment(result.time) for result in results]
    unit = results[-1].unit
    outside = [result.verdict == "outside" for result in results]
    line = {
        "x": times,
        "y": [result.value for result in results],
        "name": "result",
        "mode": "lines+markers",
        "line": {"color": "@accent", "width": 1.5},
        "marker": {
            "color": ["@critical" if bad else "@accent" for bad in outside],
            "symbol": ["square" if bad else "circle" for bad in outside],
            "size": [10 if bad else 6 for bad in outside],
        },
        "text": [result.verdict for result in results],
        "hovertemplate": "%{x|%Y-%m-%d %H:%M} UTC<br>"
        f"%{{y}} {figures.label(unit)}, %{{text}}<extra></extra>",
    }
    limits = {(result.low, result.high) for result in results}
    layout: dict[str, Any] = {
        "showlegend": False,
        "xaxis": figures.axis("UTC", type="date"),
        "yaxis": figures.axis(unit),
    }
    low, high = results[-1].low, results[-1].high
    if len(limits) == 1 and low is not None and high is not None:
        layout["shapes"] = [figures.band(low, high)]
    title = f"{results[-1].quantity.replace('_', ' ').capitalize()} against its tolerance"
    return Figure(title, [*_limits(results, times), line], layout)


def _limits(results: Sequence[Result], times: list[str]) -> list[Trace]:
    return [
        {
            "x": times,
            "y": [getattr(result, name) for result in results],
            "name": f"{name} limit",
            "mode": "lines",
            "line": {"color": "@good", "width": 1, "dash": "dot", "shape": "hv"},
        }
        for name in ("low", "high")
    ]
