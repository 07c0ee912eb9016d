"""Figures of calibration results."""

from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Any

from arraycenter import glossary
from arraycenter.output import figures
from arraycenter.output.figures import Figure, Trace
from calibrations.models import Result
from calibrations.trends import Trends, monday


def history(results: Sequence[Result]) -> Figure:
    """Plot one channel's results of one quantity against the limits that judged each."""
    times = [figures.moment(result.time) for result in results]
    unit = results[-1].unit
    line = _values(results, times)
    limits = {(result.low, result.high) for result in results}
    layout: dict[str, Any] = {
        "showlegend": False,
        "xaxis": figures.axis("UTC", type="date"),
        "yaxis": figures.axis(unit),
    }
    low, high = results[-1].low, results[-1].high
    if len(limits) == 1 and low is not None and high is not None:
        layout["shapes"] = [figures.band(low, high)]
    title = f"{glossary.quantity_name(results[-1].quantity)} against its tolerance"
    return Figure(title, [*_limits(results, times), *_adjusted(results), line], layout)


def _values(results: Sequence[Result], times: list[str]) -> Trace:
    """Return the line of the results, with a larger square for each that is out of tolerance."""
    unit = results[-1].unit
    outside = [result.verdict == "outside" for result in results]
    line: Trace = {
        "x": times,
        "y": [result.value for result in results],
        "name": "result",
        "mode": "lines+markers",
        "line": {"color": "@accent", "width": 1.5},
        "marker": _markers(outside),
        "text": [result.verdict for result in results],
        "hovertemplate": "%{x|%Y-%m-%d %H:%M} UTC<br>"
        f"%{{y}} {figures.label(glossary.unit_name(unit))}, %{{text}}<extra></extra>",
    }
    if any(result.uncertainty for result in results):
        errors = [result.uncertainty or 0 for result in results]
        line["error_y"] = {"array": errors, "color": "@accent/60", "thickness": 1, "width": 2}
    return line


def _markers(outside: list[bool]) -> dict[str, list[Any]]:
    return {
        "color": ["@critical" if bad else "@accent" for bad in outside],
        "symbol": ["square" if bad else "circle" for bad in outside],
        "size": [10 if bad else 6 for bad in outside],
    }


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


def _adjusted(results: Sequence[Result]) -> list[Trace]:
    adjusted = [result for result in results if result.after is not None]
    marks = {
        "x": [figures.moment(result.time) for result in adjusted],
        "y": [result.after for result in adjusted],
        "name": "after adjustment",
        "mode": "markers",
        "marker": {"color": "@muted", "symbol": "diamond-open", "size": 8},
    }
    return [marks] if adjusted else []


def spread(title: str, runs: list[dict[str, Any]], key: str) -> Figure:
    """Plot the mean, deviation and extremes of each row, against its date under `key`."""
    days = [run[key].isoformat() for run in runs]
    mean = {
        "x": days,
        "y": [run["mean"] for run in runs],
        "error_y": {
            "array": [run["std"] or 0 for run in runs],
            "color": "@accent/60",
            "thickness": 1,
        },
        "name": "mean ± standard deviation",
        "mode": "lines+markers",
        "line": {"color": "@accent", "width": 1.5},
    }
    extremes = {
        "x": days * 2,
        "y": [run[name] for name in ("max", "min") for run in runs],
        "name": "extremes",
        "mode": "markers",
        "marker": {"color": "@muted", "symbol": "diamond-open", "size": 6},
    }
    layout = {"xaxis": figures.axis("UTC", type="date"), "yaxis": figures.axis(runs[0]["unit"])}
    return Figure(title, [mean, extremes], layout)


def histogram(results: Sequence[Result]) -> Figure:
    """Plot one run's values, in bins that begin and end on the limits."""
    low, high = results[0].low, results[0].high
    values = [result.value for result in results]
    size = _bin_size(max(values) - min(values), low, high)
    origin = min(values) if low is None else low
    data = []
    for name, colour, outside in (("within", "@accent", False), ("outside", "@critical", True)):
        bins = Counter(
            (r.value - origin) // size for r in results if (r.within is False) == outside
        )
        data.append(
            {
                "type": "bar",
                "name": name if outside or results[0].within is not None else "not judged",
                "x": [origin + (number + 0.5) * size for number in bins],
                "y": list(bins.values()),
                "width": 0.9 * size,
                "marker": {"color": colour},
            }
        )
    layout: dict[str, Any] = {
        "barmode": "stack",
        "xaxis": figures.axis(results[0].unit),
        "yaxis": figures.axis("channels"),
    }
    if low is not None and high is not None:
        across = {"xref": "x", "yref": "paper", "x0": low, "x1": high, "y0": 0, "y1": 1}
        layout["shapes"] = [figures.band(low, high) | across]
    return Figure("Distribution", data, layout)


def _bin_size(reach: float, low: float | None, high: float | None) -> float:
    """Return a twentieth of the tolerance, or of the values' range, but never over 200 bins."""
    width = reach if low is None or high is None else high - low
    return max(width / 20, reach / 200) or 1


def share_within(weeks: list[dict[str, Any]]) -> Figure:
    line = {
        "x": [row["week"].isoformat() for row in weeks],
        "y": [row["within_tolerance_pct"] for row in weeks],
        "mode": "lines+markers",
        "line": {"color": "@accent", "width": 1.5},
        "hovertemplate": "Week of %{x|%Y-%m-%d}: %{y:.1f} %<extra></extra>",
    }
    layout = {"xaxis": figures.axis("UTC", type="date"), "yaxis": figures.axis("% of channels")}
    return Figure("Share within tolerance", [line], layout)


def heat_map(trends: Trends) -> Figure:
    """Plot channels by week, in order of their codes, so that a station's shift is a block."""
    codes = sorted(trends.adjusted)
    tested = {week for values in trends.adjusted.values() for week in values}
    weeks = range(min(tested), max(tested) + 1)
    rows = []
    for code in codes:
        values = trends.adjusted[code]
        level = median(values.values())
        rows.append(
            [
                round(100 * (values[w] / level - 1), 1) if w in values and level else None
                for w in weeks
            ]
        )
    cells = {
        "type": "heatmap",
        "x": [monday(week).isoformat() for week in weeks],
        "y": [figures.label(code) for code in codes],
        "z": rows,
        "zmin": -10,
        "zmax": 10,
        "xgap": 1,
        "colorscale": [[0, "@series-1"], [0.5, "@line"], [1, "@series-2"]],
        "colorbar": {
            "ticksuffix": " %",
            "thickness": 10,
            "outlinewidth": 0,
            "len": 240,
            "lenmode": "pixels",
        },
        "hoverongaps": False,
        "hovertemplate": "%{y}, week of %{x|%Y-%m-%d}: %{z:+.1f} %<extra></extra>",
    }
    layout = {
        "xaxis": {"type": "date", "showgrid": False},
        "yaxis": {"type": "category", "autorange": "reversed", "showgrid": False},
    }
    title = "Each channel against its own median, without the common swing"
    return Figure(title, [cells], layout, min(max(120 + 14 * len(codes), 300), 760))
