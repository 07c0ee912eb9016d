"""The figures of the reliability report."""

from collections.abc import Sequence
from datetime import datetime
from itertools import accumulate

from django.utils.text import Truncator

from arraycenter.output import figures
from arraycenter.periods import Period

_MAX_BARS = 12
_MAX_STEPS = 500


def pareto(title: str, causes: Sequence[tuple[str, int, str]]) -> figures.Figure:
    """Plot (name, count, link) causes, the largest first, with their running share."""
    bars = sorted(causes, key=lambda cause: -cause[1])
    if len(bars) > _MAX_BARS + 1:
        rest = bars[_MAX_BARS:]
        bars = [*bars[:_MAX_BARS], (f"{len(rest)} others", sum(n for _, n, _ in rest), "")]
    names = [figures.label(name) for name, _, _ in bars]
    counts = [count for _, count, _ in bars]
    data = [
        {
            "type": "bar",
            "name": "Failures",
            "orientation": "h",
            "y": names,
            "x": counts,
            "customdata": [link for _, _, link in bars],
            "marker": {"color": "@series-1"},
            "hovertemplate": "%{y}: %{x:,} failures<extra></extra>",
        },
        {
            "type": "scatter",
            "name": "Running share",
            "y": names,
            "x": [100 * total / sum(counts) for total in accumulate(counts)],
            "xaxis": "x2",
            "mode": "lines+markers",
            "line": {"color": "@series-2", "width": 1.5},
            "hovertemplate": "%{x:.0f} % down to here<extra></extra>",
        },
    ]
    layout = {
        "showlegend": False,
        # Room for the toolbar, which a phone always shows, above the upper axis.
        "margin": {"l": 8, "r": 12, "t": 94, "b": 8},
        "yaxis": {
            "type": "category",
            "autorange": "reversed",
            "showgrid": False,
            "tickvals": names,
            "ticktext": [figures.label(Truncator(name).chars(24)) for name, _, _ in bars],
        },
        "xaxis": figures.axis("failures", rangemode="tozero"),
        "xaxis2": figures.axis(
            "line: running share, %",
            overlaying="x",
            side="top",
            range=[0, 105],
            showgrid=False,
            tickmode="linear",
            dtick=25,
        ),
    }
    return figures.Figure(title, data, layout, 420)


def accumulation(times: Sequence[datetime], period: Period, ever: Period) -> figures.Figure:
    """Plot the failures so far against time. A constant rate is straight; ageing bends it up."""
    stride = len(times) // _MAX_STEPS + 1
    steps = [(ever.start, 0), *[(time, n) for n, time in enumerate(times, 1)][::stride]]
    steps.append((ever.end, len(times)))
    data = [
        {
            "type": "scatter",
            "name": "Failures so far",
            "x": [figures.moment(time) for time, _ in steps],
            "y": [count for _, count in steps],
            "mode": "lines",
            "line": {"color": "@series-1", "width": 2, "shape": "hv"},
        },
        {
            "type": "scatter",
            "name": "At a constant rate",
            "x": [figures.moment(ever.start), figures.moment(ever.end)],
            "y": [0, len(times)],
            "mode": "lines",
            "line": {"color": "@muted", "width": 1, "dash": "dash"},
        },
    ]
    shade = {
        "type": "rect",
        "yref": "paper",
        "x0": figures.moment(period.start),
        "x1": figures.moment(period.end),
        "y0": 0,
        "y1": 1,
        "fillcolor": "@accent/10",
        "line": {"width": 0},
        "layer": "below",
    }
    layout = {
        "showlegend": True,
        "shapes": [shade],
        "xaxis": figures.axis("UTC", type="date"),
        "yaxis": figures.axis("failures", rangemode="tozero"),
    }
    return figures.Figure("The long term, with the period shaded", data, layout, 380)
