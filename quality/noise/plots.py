"""A channel's spectra as figures."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from arraycenter.output import figures
from arraycenter.output.figures import Figure, Trace
from quality.models import Basis, NoiseDay
from quality.noise import limits, measurement, peterson
from quality.noise.spectra import Array

_PERIOD = figures.axis("Period (s)", type="log", dtick=1)


def spectrum(
    day: NoiseDay, earlier: Sequence[NoiseDay], neighbours: Sequence[NoiseDay]
) -> Figure | None:
    """The day's hours against the noise models, the channel's ordinary days and its neighbours."""
    if (found := measurement.unpack(day)) is None:
        return None
    periods, (quiet, middle, loud) = found
    spread = {"fill": "tonexty", "fillcolor": "@accent/20", "hoverinfo": "skip"}
    data = [
        _line("", periods, quiet, "@accent", 0) | {"showlegend": False, "hoverinfo": "skip"},
        _line("10 to 90 % of hours", periods, loud, "@accent", 0) | spread,
        _line("Median", periods, middle, "@accent", 2.5),
    ]
    own = [other for other in earlier if other.ordinary and _comparable(other, day)]
    if (usual := _typical(own[-limits.HISTORY_DAYS :], periods)) is not None:
        data.append(_line("Earlier days", periods, usual, "@ink", 1.5, "dot"))
    if day.basis != Basis.COUNTS:
        near = _typical([other for other in neighbours if other.basis != Basis.COUNTS], periods)
        if near is not None:
            data.append(_line("Neighbours", periods, near, "@series-2", 1.5))
        modelled = periods[periods >= peterson.SHORTEST_S * 0.999]
        data += [
            _line("Peterson's models", modelled, model(modelled), "@muted", 1.5, "dash")
            | {"legendgroup": "models", "showlegend": model is peterson.low}
            for model in (peterson.low, peterson.high)
        ]
    layout = {"showlegend": True, "xaxis": _PERIOD, "yaxis": figures.axis(_unit(day))}
    return Figure(f"Spectrum of {day.date}", data, layout, 420)


def history(days: Sequence[NoiseDay], like: NoiseDay) -> list[Figure]:
    """The days, in order, that can be compared with this one: by band, and as a spectrogram."""
    spectra = {d.date: s for d in days if _comparable(d, like) and (s := measurement.unpack(d))}
    if len(spectra) < 2:
        return []
    by_date = {day.date: day for day in days if day.date in spectra}
    first = min(spectra)
    dates = [first + timedelta(days=n) for n in range((max(spectra) - first).days + 1)]
    labels = [str(date) for date in dates]
    time_axis = figures.axis("UTC", type="date", tickformat="%b %d<br>%Y")
    if len(dates) < 8:
        time_axis["dtick"] = 86_400_000
    bands = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": band,
            "x": labels,
            "y": [by_date[d].levels.get(band) if d in by_date else None for d in dates],
            "customdata": [by_date[d].get_absolute_url() if d in by_date else "" for d in dates],
            "line": {"color": f"@series-{number}", "width": 1.5},
            "marker": {"size": 5},
        }
        for number, band in enumerate(limits.BANDS, 1)
        if any(band in day.levels for day in by_date.values())
    ]
    periods = spectra[first][0]
    grid = np.array([spectra[d][1][1] if d in spectra else periods * np.nan for d in dates])
    change = grid - np.nanmedian(grid, axis=0)
    heatmap = {
        "type": "heatmap",
        "hoverongaps": False,
        "x": labels,
        "y": _plain(periods, 4),
        "z": [_plain(row, 1) for row in change.T],
        "zmin": -2 * limits.NOISE_DB,
        "zmax": 2 * limits.NOISE_DB,
        "colorscale": [[0, "@series-1"], [0.5, "@line"], [1, "@critical"]],
        "colorbar": {"thickness": 10, "outlinewidth": 0, "title": {"text": "dB"}},
        "hovertemplate": "%{x|%Y-%m-%d}, %{y:.3r} s: %{z:+.1f} dB<extra></extra>",
    }
    return [
        Figure(
            "Level in the quietest hours of each day",
            bands,
            {"showlegend": True, "xaxis": time_axis, "yaxis": figures.axis(_unit(like))},
        ),
        Figure(
            "Each day's spectrum, against the median of these days",
            [heatmap],
            {"xaxis": time_axis, "yaxis": _PERIOD},
        ),
    ]


def _comparable(day: NoiseDay, other: NoiseDay) -> bool:
    return (day.basis, day.rate) == (other.basis, other.rate)


def _typical(days: Sequence[NoiseDay], periods: Array) -> Array | None:
    medians = [
        np.interp(np.log(periods), np.log(found[0]), found[1][1])
        for found in map(measurement.unpack, days)
        if found
    ]
    return np.median(medians, axis=0) if medians else None


def _unit(day: NoiseDay) -> str:
    return "dB of counts²/Hz" if day.basis == Basis.COUNTS else "dB of (m/s²)²/Hz"


def _line(name: str, x: Array, y: Array, colour: str, width: float, dash: str = "solid") -> Trace:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": _plain(x, 4),
        "y": _plain(y, 1),
        "line": {"color": colour, "width": width, "dash": dash},
        "hovertemplate": "%{x:.3r} s: %{y:.1f} dB",
    }


def _plain(values: Array, digits: int) -> list[Any]:
    return [None if np.isnan(value) else value for value in values.round(digits).tolist()]
