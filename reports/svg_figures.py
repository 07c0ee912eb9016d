"""Figures as inline SVG, for paper and for readers without scripts.

It draws what the operations report uses of Plotly: bars, lines with error bars, steps and rules.
"""

import io
import json
import re
import threading
import warnings
from datetime import datetime, timedelta
from functools import lru_cache
from html import unescape
from typing import Any

from arraycenter.output.figures import Figure, Trace

WIDTH_IN = 3.5
INK, GRID, BLUE, RED = "#3d4854", "#e3e7ec", "#3779ab", "#bd2420"
# The light theme's colours, as in frame.css, for bars that each have their own.
ROLES = {
    "@series-1": BLUE,
    "@series-2": "#d08a2c",
    "@series-3": "#3f9a8c",
    "@series-4": "#8e6bb5",
    "@series-5": "#c4627b",
    "@series-6": "#8a9a3d",
    "@series-7": "#7f8b99",
    "@critical": RED,
}
STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 7.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.edgecolor": "#8591a0",
    "axes.formatter.useoffset": False,
    "axes.labelcolor": INK,
    "xtick.color": INK,
    "ytick.color": INK,
    "grid.color": GRID,
    "date.converter": "concise",
}
# Matplotlib's settings are the whole process's.
_drawing = threading.Lock()


def as_svg(figure: Figure, width_in: float = WIDTH_IN) -> str:
    return _drawn(json.dumps(vars(figure)), width_in)


# A report's page, file and PDF have the same figures.
@lru_cache(maxsize=32)
def _drawn(description: str, width_in: float) -> str:
    import matplotlib
    from matplotlib.figure import Figure as Sheet

    figure = Figure(**json.loads(description))
    out = io.StringIO()
    style: Any = STYLE | {"svg.hashsalt": figure.title}
    with _drawing, matplotlib.rc_context(style), warnings.catch_warnings():
        # The reader's own fonts draw the text, so a glyph that is missing here does not matter.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        sheet = Sheet((width_in, min(figure.height, 220) / 110), layout="constrained")
        axes = sheet.subplots()
        for trace in figure.data:
            (_bars if trace.get("type") == "bar" else _line)(axes, trace)
        if edges := figure.layout.get("xaxis", {}).get("range"):
            first, last = map(datetime.fromisoformat, edges)
            margin = max((last - first) / 50, timedelta(days=1))
            axes.set_xlim(first - margin, last + margin)  # type: ignore[arg-type]
        for shape in figure.layout.get("shapes", []):
            upright = shape.get("yref") == "paper"
            rule = axes.axvline if upright else axes.axhline
            rule(shape["x0" if upright else "y0"], color=RED, linestyle="--", linewidth=0.8)
        for name, axis in (("xaxis", axes.xaxis), ("yaxis", axes.yaxis)):
            axis.set_label_text(
                unescape(figure.layout.get(name, {}).get("title", {}).get("text", ""))
            )
        blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        sheet.savefig(out, format="svg", metadata=blank, transparent=True)
    svg = out.getvalue()
    # Its groups are named alike in every figure, and its style sheet would reach the whole page.
    return re.sub(r'(?<=<g) id="[^"]*"|<style.*?</style>', "", svg[svg.index("<svg") :])


def _bars(axes: Any, trace: Trace) -> None:
    from matplotlib.ticker import MaxNLocator

    if trace.get("orientation") == "h":
        places = range(len(trace["y"]))
        roles = trace.get("marker", {}).get("color")
        colours = [ROLES[role] for role in roles] if isinstance(roles, list) else BLUE
        axes.barh(places, trace["x"], 0.7, color=colours)
        axes.set_yticks(places, [unescape(name)[:24] for name in trace["y"]])
        axes.set_ylim(max(len(places), 4) - 0.5, -0.5)
        axes.tick_params(axis="y", length=0)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
        axes.grid(axis="x")
    else:
        axes.bar(trace["x"], trace["y"], trace["width"], color=BLUE)
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.grid(axis="y")


def _line(axes: Any, trace: Trace) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
    from matplotlib.ticker import MaxNLocator

    dates: Any = date2num
    x, y = dates([datetime.fromisoformat(text) for text in trace["x"]]), trace["y"]
    if trace.get("line", {}).get("shape") == "hv":
        axes.step(x, y, where="post", color=BLUE, linewidth=1)
        axes.fill_between(x, y, step="post", color=BLUE, alpha=0.12, linewidth=0)
        axes.set_ylim(bottom=0)
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.margins(x=0)
    else:
        spread = trace.get("error_y", {}).get("array")
        axes.errorbar(x, y, spread, fmt="o-", color=BLUE, lw=1, markersize=2.5, elinewidth=0.6)
        axes.set_xlim(x[0] - 3, x[-1] + 3)
    ticks: Any = AutoDateLocator, ConciseDateFormatter
    locator = ticks[0](minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ticks[1](locator, show_offset=False))
    axes.grid(axis="y")
