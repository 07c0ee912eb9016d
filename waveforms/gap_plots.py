"""The waveform around a gap."""

from typing import Any

import numpy as np

from arraycenter.output.figures import Figure, axis
from waveforms import samples, spans
from waveforms.miniseed.decoding import Trace
from waveforms.spans import SECOND, Range

POINTS = 3000


def around(channel: str, gap: Range, rate: float) -> list[Figure]:
    """Return one figure across a short gap or, for a long one, one for each side with data."""
    start, end = gap
    margin = round(min(max(60, 300 / rate), 86_400) * SECOND)
    if end - start <= 4 * margin:
        views = {"The waveform around the gap": (start - margin, end + margin)}
    else:
        views = {
            "Before the gap": (start - margin, start + margin // 4),
            "After the gap": (end - margin // 4, end + margin),
        }
    return [
        _figure(title, traces, view, gap)
        for title, view in views.items()
        if (traces := samples.fetch(channel, spans.moment(view[0]), spans.moment(view[1])))
    ]


def _figure(title: str, traces: list[Trace], view: Range, gap: Range) -> Figure:
    step = -(-sum(len(trace.samples) for trace in traces) // POINTS)
    x: list[str | None] = []
    y: list[float | None] = []
    for trace in traces:
        values = np.nan_to_num(trace.samples)
        kept = _extremes(values, 2 * step)
        x += [*(_moment(trace.time(index)) for index in kept), None]
        y += [*values[kept].tolist(), None]
    line = {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": ""}
    shade = {
        "type": "rect",
        "yref": "paper",
        "x0": _moment(max(gap[0], view[0])),
        "x1": _moment(min(gap[1], view[1])),
        "y0": 0,
        "y1": 1,
        "fillcolor": "@critical/12",
        "line": {"width": 0},
        "layer": "below",
        "label": {"text": "no data", "textposition": "top center"},
    }
    layout = {
        "xaxis": axis("UTC", type="date", range=[_moment(edge) for edge in view]),
        "yaxis": axis("counts"),
        "shapes": [shade],
        "showlegend": False,
    }
    return Figure(title, [line | {"line": {"color": "@series-1", "width": 1}}], layout)


def _extremes(values: Any, width: int) -> list[int]:
    """Return the indexes of the least and greatest of every `width` samples, to keep spikes."""
    if width <= 2:
        return list(range(len(values)))
    return sorted(
        {
            first + int(pick(values[first : first + width]))
            for first in range(0, len(values), width)
            for pick in (np.argmin, np.argmax)
        }
    )


def _moment(time: int) -> str:
    return f"{spans.moment(time):%Y-%m-%d %H:%M:%S.%f}"
