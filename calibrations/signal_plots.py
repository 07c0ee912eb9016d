"""Figures of one analysis: data, fit and residual, and the response over the band."""

import struct
from typing import Any

from arraycenter.output import figures
from arraycenter.output.figures import Figure, Trace
from calibrations.models import Analysis

_LOG = {"type": "log", "tickformat": "~g", "minorloglabels": "complete"}


def analysis_figures(analysis: Analysis) -> list[Figure]:
    return [*_waveforms(analysis), *_response(analysis.response)]


def _waveforms(analysis: Analysis) -> list[Figure]:
    rows: list[tuple[float | None, ...]] = []
    points = list(struct.iter_unpack("<4f", analysis.plot))
    for before, point, earlier in zip(
        points[:1] + points, points, points[:2] + points, strict=False
    ):
        if len(rows) > 2 and point[0] - before[0] > 3 * (before[0] - earlier[0]):
            rows.append((None,) * 4)  # The line breaks at a gap.
        rows.append(tuple(float(f"{value:.7g}") for value in point))
    if not rows:
        return []
    times, data, fit, residual = map(list, zip(*rows, strict=True))
    layout = {
        "xaxis": figures.axis(f"seconds after {figures.moment(analysis.start)} UTC"),
        "yaxis": figures.axis("counts"),
    }
    both = [_line("data", times, data, "@muted", width=2.5), _line("fit", times, fit, "@series-2")]
    return [
        Figure("Data and fit", both, layout),
        Figure("Residual", [_line("residual", times, residual, "@accent", width=1)], layout),
    ]


def _response(rows: list[dict[str, Any]]) -> list[Figure]:
    if not rows:
        return []
    columns = {key: [row[key] for row in rows] for key in rows[0]}
    frequency = columns["frequency_hz"]

    def draw(title: str, key: str, unit: str, error: str = "", **axis: Any) -> Figure:
        measured = _line("measured", frequency, columns[key], "@accent")
        measured |= {"mode": "markers", "marker": {"color": "@accent", "size": 5}}
        if error:
            bars = {"array": columns[error], "color": "@accent/50", "thickness": 1, "width": 0}
            measured["error_y"] = bars
        nominal = columns.get(f"nominal_{key}")
        data = [measured, *([_line("nominal", frequency, nominal, "@series-2")] if nominal else [])]
        layout = {"xaxis": figures.axis("Hz", **_LOG), "yaxis": figures.axis(unit, **axis)}
        return Figure(title, data, layout)

    drawn = [
        draw("Gain", "gain", "sensor over drive", "gain_uncertainty", **_LOG),
        draw("Phase", "phase_deg", "degrees", "phase_uncertainty_deg"),
        draw("Coherence", "coherence", "squared coherence"),
    ]
    if "departure_pct" in columns:
        drawn.append(draw("Departure from the nominal gain", "departure_pct", "%"))
    return drawn


def _line(name: str, x: list[Any], y: list[Any], colour: str, width: float = 1.5) -> Trace:
    return {
        "name": name,
        "x": x,
        "y": y,
        "mode": "lines",
        "line": {"color": colour, "width": width},
    }
