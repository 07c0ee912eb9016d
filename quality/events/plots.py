"""The record section of a detection."""

from collections.abc import Sequence
from typing import Any

from django.utils.text import capfirst

from arraycenter.output.figures import Figure, Trace, axis, label
from quality.events.analysis.sections import FULL_SCALE
from quality.models import ChannelResult

_COLOURS = {"suspect": "@warning", "unknown": "@muted"}
# Of the distance between traces, what one of the usual amplitude reaches on either side.
_SWING = 0.6


def record_section(section: dict[str, Any], results: Sequence[ChannelResult]) -> Figure:
    by_channel = {result.channel: result for result in results}
    rows = [("Beam", section["beam"], "@accent")] if section["beam"] else []
    for code, values in sorted(section["traces"].items()):
        if result := by_channel.get(code):
            name = f"▲ {code}" if result.suspect else code
            rows.append((name, values, _COLOURS.get(result.state, "@ink")))
    moved = "moved to line up on the plane wave" if section["aligned"] else "as recorded"
    return Figure(
        f"{capfirst(section['family'])}, {section['band']}, {moved}",
        [_trace(section, -place, *row) for place, row in enumerate(rows)],
        {
            "showlegend": False,
            "hovermode": "closest",
            "xaxis": axis("Seconds from the arrival"),
            "yaxis": {
                "tickvals": [-place for place in range(len(rows))],
                "ticktext": [label(name) for name, _, _ in rows],
                "range": [-len(rows) - 0.3, 1.3],
                "showgrid": False,
                "zeroline": False,
            },
        },
        120 + 32 * len(rows),
    )


def _trace(
    section: dict[str, Any], place: int, name: str, values: list[int | None], colour: str
) -> Trace:
    # A recording may end long before the section does, which would leave the plot half empty.
    recorded = [index for index, value in enumerate(values) if value is not None]
    values = values[: max(recorded, default=0) + 1]
    return {
        "type": "scatter",
        "mode": "lines",
        "name": label(name),
        "x0": section["start_s"],
        "dx": section["step_s"],
        "y": [None if v is None else round(place + _SWING * v / FULL_SCALE, 3) for v in values],
        "line": {"color": colour, "width": 1 if colour in ("@ink", "@muted") else 1.6},
        "hovertemplate": f"{label(name)}: %{{x:.2f}} s<extra></extra>",
    }
