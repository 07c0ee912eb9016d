"""Figures as Plotly JSON. They name colours by role; plots.js applies the page's theme.

The roles are `ink`, `muted`, `accent`, `good`, `warning`, `critical`, `land`, `water` and
`series-1` to `series-7`, written `@accent`, or `@accent/20` for 20 % opacity.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from html import escape
from typing import Any

from arraycenter import glossary

Trace = dict[str, Any]


@dataclass(frozen=True)
class Figure:
    title: str
    data: list[Trace]
    layout: dict[str, Any] = field(default_factory=dict)
    height: int = 280
    # It takes the height that the page's style gives it, and `height` only where there is none.
    fills: bool = False

    @property
    def spec(self) -> dict[str, Any]:
        size = {"autosize": True} if self.fills else {"height": self.height}
        return {"data": self.data, "layout": self.layout | size}


def label(text: object) -> str:
    """Escape users' text for a figure, since Plotly reads tags and `%{…}` in it."""
    return escape(str(text), quote=False).replace("%{", "&#37;{")


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": label(glossary.unit_name(title))}, **settings}


def moment(time: datetime) -> str:
    """Return a time without its zone, since Plotly knows none and shows it as it is written."""
    return f"{time:%Y-%m-%d %H:%M:%S}"


def band(low: float, high: float) -> dict[str, Any]:
    """Return a shape that tints the range of values within tolerance."""
    return {
        "type": "rect",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": low,
        "y1": high,
        "fillcolor": "@good/12",
        "line": {"width": 0},
        "layer": "below",
    }


def ranking(
    title: str,
    unit: str,
    names: Sequence[str],
    series: Mapping[str, Sequence[float]],
    *,
    stacked: bool = True,
    colours: Mapping[str, str] | None = None,
) -> Figure:
    """Return a figure of horizontal bars, with the first name on top.

    `colours` fixes the colour of a series or, where it has every one of the names, of each bar.
    """
    fixed = colours or {}
    bar_colours = [fixed[name] for name in names] if set(names) <= fixed.keys() else None
    data = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label(name),
            "y": [label(item) for item in names],
            "x": list(values),
            "marker": {"color": fixed.get(name) or bar_colours or f"@series-{number % 7 + 1}"},
            "hovertemplate": f"%{{y}}: %{{x:,.4~r}} {label(unit)}",
        }
        for number, (name, values) in enumerate(series.items())
        if any(values)
    ]
    layout = {
        "barmode": "stack" if stacked else "group",
        "showlegend": len(series) > 1,
        "xaxis": axis(unit),
        "yaxis": {"type": "category", "autorange": "reversed", "showgrid": False, "dtick": 1},
    }
    return Figure(title, data, layout, 110 + len(names) * (20 if stacked else 14 * len(series)))
