"""A channel's spectra as figures."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

from arraycenter.output import figures
from arraycenter.output.figures import Figure, Trace
from quality.models import Basis, CheckResult, NoiseDay
from quality.noise import limits, measurement, peterson
from quality.noise.spectra import Array

_PERIOD = figures.axis("Period (s)", type="log", dtick=1)
_DAY_MS = 86_400_000
_FACTORS = [0.001, 0.01, 0.1, 0.2, 0.5, 0.7, 1, 1.4, 2, 5, 10, 100, 1000]


def spectrum(
    day: NoiseDay, earlier: Sequence[NoiseDay], neighbours: Sequence[NoiseDay]
) -> Figure | None:
    """Plot the day's hours against the noise models, its ordinary days and its neighbours."""
    if (unpacked := measurement.unpack(day)) is None:
        return None
    periods, (quiet, middle, loud) = unpacked
    spread = {"fill": "tonexty", "fillcolor": "@accent/20", "hoverinfo": "skip"}
    data = [
        _line("", periods, quiet, "@accent", 0) | {"showlegend": False, "hoverinfo": "skip"},
        _line("10 to 90 % of hours", periods, loud, "@accent", 0) | spread,
        _line("Median", periods, middle, "@accent", 2.5),
    ]
    ordinary = [other for other in earlier if other.ordinary and _comparable(other, day)]
    if (usual := _typical(ordinary[-limits.HISTORY_DAYS :], periods)) is not None:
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
    """Return two figures of the days that can be compared with `like`: by band, and a spectrogram.

    There are none for fewer than two such days.
    """
    by_date = {}
    median_spectra = {}
    for day in days:
        if _comparable(day, like) and (unpacked := measurement.unpack(day)):
            # Comparable days have one sample rate, and so the same periods.
            periods, (_quiet, middle, _loud) = unpacked
            median_spectra[day.date] = middle
            by_date[day.date] = day
    if len(by_date) < 2:
        return []
    first = min(by_date)
    dates = [first + timedelta(days=n) for n in range((max(by_date) - first).days + 1)]
    time_axis = figures.axis("UTC", type="date", tickformat="%b %d<br>%Y")
    if len(dates) < 8:
        time_axis["dtick"] = _DAY_MS
    return [
        Figure(
            "Level in the quietest hours of each day",
            _band_lines(dates, by_date),
            {"showlegend": True, "xaxis": time_axis, "yaxis": figures.axis(_unit(like))},
        ),
        Figure(
            "Each day's spectrum, against the median of these days",
            [_spectrogram(dates, periods, median_spectra)],
            {"xaxis": time_axis, "yaxis": _PERIOD},
        ),
    ]


def gain(results: Sequence[CheckResult]) -> Figure | None:
    """Plot the gain check's days between their limits. There is none for fewer than two days."""
    if len(results) < 2:
        return None
    dates = [str(result.time.date()) for result in results]
    colours = {"passed": "@accent", "failed": "@critical", "unknown": "@muted"}
    limit: Trace = {
        "type": "scatter",
        "mode": "lines",
        "x": dates,
        "line": {"color": "@muted", "width": 1, "dash": "dash"},
        "hoverinfo": "skip",
    }
    days: Trace = {
        "type": "scatter",
        "mode": "markers",
        "x": dates,
        "y": [result.value for result in results],
        "text": [result.verdict for result in results],
        "customdata": [result.link for result in results],
        "marker": {"size": 7, "color": [colours[result.verdict] for result in results]},
        "hovertemplate": "%{x|%Y-%m-%d}: × %{y}, %{text}<extra></extra>",
    }
    data = [
        limit | {"y": [result.low for result in results]},
        limit | {"y": [result.high for result in results]},
        days,
    ]
    time_axis = figures.axis("UTC", type="date", tickformat="%b %d<br>%Y")
    if (results[-1].time - results[0].time).days < 8:
        time_axis["dtick"] = _DAY_MS
    factors = figures.axis("× its usual", type="log", tickvals=_FACTORS)
    layout = {"showlegend": False, "xaxis": time_axis, "yaxis": factors}
    return Figure("The microseism against other stations, with its limits", data, layout)


def _band_lines(dates: list[date], by_date: dict[date, NoiseDay]) -> list[Trace]:
    """Return a line for each band that has a level, with a break at each missing day."""
    days = [by_date.get(when) for when in dates]
    links = [day.get_absolute_url() if day else "" for day in days]
    return [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": band,
            "x": [str(when) for when in dates],
            "y": [day.levels.get(band) if day else None for day in days],
            "customdata": links,
            "line": {"color": f"@series-{number}", "width": 1.5},
            "marker": {"size": 5},
        }
        for number, band in enumerate(limits.BANDS, 1)
        if any(band in day.levels for day in by_date.values())
    ]


def _spectrogram(dates: list[date], periods: Array, spectra: dict[date, Array]) -> Trace:
    missing = np.full(len(periods), np.nan)
    grid = np.array([spectra.get(when, missing) for when in dates])
    change = grid - np.nanmedian(grid, axis=0)
    return {
        "type": "heatmap",
        "hoverongaps": False,
        "x": [str(day) for day in dates],
        "y": _for_json(periods, 4),
        "z": [_for_json(row, 1) for row in change.T],
        "zmin": -2 * limits.NOISE_DB,
        "zmax": 2 * limits.NOISE_DB,
        "colorscale": [[0, "@series-1"], [0.5, "@line"], [1, "@critical"]],
        "colorbar": {"thickness": 10, "outlinewidth": 0, "title": {"text": "dB"}},
        "hovertemplate": "%{x|%Y-%m-%d}, %{y:.3r} s: %{z:+.1f} dB<extra></extra>",
    }


def _comparable(day: NoiseDay, other: NoiseDay) -> bool:
    return (day.basis, day.rate) == (other.basis, other.rate)


def _typical(days: Sequence[NoiseDay], periods: Array) -> Array | None:
    """Return the median of the days' median spectra at these periods, or None if they have none."""
    medians = [
        np.interp(np.log(periods), np.log(unpacked[0]), unpacked[1][1])
        for unpacked in map(measurement.unpack, days)
        if unpacked
    ]
    return np.median(medians, axis=0) if medians else None


def _unit(day: NoiseDay) -> str:
    return "dB of counts²/Hz" if day.basis == Basis.COUNTS else "dB of (m/s²)²/Hz"


def _line(name: str, x: Array, y: Array, colour: str, width: float, dash: str = "solid") -> Trace:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": _for_json(x, 4),
        "y": _for_json(y, 1),
        "line": {"color": colour, "width": width, "dash": dash},
        "hovertemplate": "%{x:.3r} s: %{y:.1f} dB",
    }


def _for_json(values: Array, digits: int) -> list[Any]:
    return [None if np.isnan(value) else value for value in values.round(digits).tolist()]
