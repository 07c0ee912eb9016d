"""One metric of a station over time, with its limits, alarms and work orders."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from statistics import median
from typing import Any

from django.db.models import Q

from arraycenter.output import figures
from arraycenter.output.figures import Figure, Trace, label, moment
from arraycenter.periods import Period
from monitoring.alarms.limits import Limits
from monitoring.models import Alarm, Limit, Series
from monitoring.status import rollups

HEIGHT = 220
MAX_MARKS = 200
MAX_TEXTS = 1500
# A line is broken where the wait for a point is this many times the usual one.
GAP = 5
DOTTED_UP_TO = 60


def title(series: Series) -> str:
    name = series.name
    return name[:1].upper() + name[1:]


def draw(series: Series, period: Period) -> Figure:
    axis: dict[str, Any]
    points, flag = rollups.points(series, period.start, period.end), isinstance(series.value, bool)
    # A number's latest reading may be a word, such as "n/a".
    textual = series.latest.number is None and not points
    if textual:
        traces, axis = _texts(series, period), {"type": "category"}
    else:
        traces = _numbers(series, points, flag)
        ticks = {"tickvals": [0, 1], "ticktext": ["false", "true"], "range": [-0.15, 1.3]}
        axis = ticks if flag else figures.axis(series.unit)
    limits = Limits().for_series(series)
    alarm_marks, alarm_bands = _alarms(series, period)
    order_marks, order_lines = _orders(series, period)
    lines = [] if flag or textual else _limits(limits)
    edges = [moment(period.start), moment(period.end)]
    layout: dict[str, Any] = {
        "showlegend": False,
        "uirevision": str(edges),
        "margin": {"l": 56, "r": 12, "t": 8, "b": 8},
        "xaxis": {"type": "date", "range": edges},
        "yaxis": {"fixedrange": True, "zeroline": False, **axis},
        "yaxis2": {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
        "shapes": [*alarm_bands, *order_lines, *lines],
    }
    if not traces:
        place = {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False}
        layout["annotations"] = [{"text": "No reading in this range", **place}]
    return Figure(title(series), [*traces, alarm_marks, order_marks], layout, HEIGHT)


def _runs(points: Sequence[rollups.Point]) -> list[list[rollups.Point]]:
    """Return the points split into runs wherever the station was silent.

    A wait is judged by its neighbours, since a station's rate may change.
    """
    waits = [(later.time - point.time).total_seconds() for point, later in pairwise(points)]
    runs = [[points[0]]]
    for index, wait in enumerate(waits):
        sides = (waits[max(index - 5, 0) : index], waits[index + 1 : index + 6])
        if wait > GAP * max((median(side) for side in sides if side), default=wait):
            runs.append([])
        runs[-1].append(points[index + 1])
    return runs


def _numbers(series: Series, points: Sequence[rollups.Point], flag: bool) -> list[Trace]:
    """Return the line of a numeric metric and, where points sum up many readings, their band."""
    if not points:
        return []
    runs = _runs(points)
    # Plotly breaks a line at None.
    broken = [point for run in runs for point in (*run, None)][:-1]
    unit = f" {label(series.unit)}".rstrip()
    line = _line(broken, unit, flag)
    if len(points) <= DOTTED_UP_TO:
        line |= {"mode": "lines+markers", "marker": {"size": 4}}
    elif any(len(run) == 1 for run in runs):
        # A lone point has no line, and would not show.
        line |= {"mode": "lines+markers", "marker": {"size": 2}}
    if flag or all(point.low == point.high for point in points):
        return [line]
    return [_band(runs), line | _hover_with_range(broken, unit)]


def _line(broken: list[rollups.Point | None], unit: str, flag: bool) -> Trace:
    return {
        "name": "value",
        "x": [point and moment(point.time) for point in broken],
        # A flag that was ever raised within an hour or a day shows as raised.
        "y": [point and (point.high if flag else point.mean) for point in broken],
        "mode": "lines",
        "line": {"color": "@accent", "width": 1.5, "shape": "hv" if flag else "linear"},
        "hovertemplate": f"%{{x|%Y-%m-%d %H:%M:%S}} UTC<br>%{{y}}{unit}<extra></extra>",
    }


def _hover_with_range(broken: list[rollups.Point | None], unit: str) -> Trace:
    template = f"%{{x|%Y-%m-%d %H:%M}} UTC<br>mean %{{y}}{unit}<br>%{{text}}{unit}<extra></extra>"
    ranges = [point and f"{point.low:.6g} to {point.high:.6g}" for point in broken]
    return {"text": ranges, "hovertemplate": template}


def _band(runs: list[list[rollups.Point]]) -> Trace:
    """Return the band between each point's lowest and highest reading."""
    outline = [
        corner
        for run in runs
        for corner in (
            *((moment(p.time), p.high) for p in run),
            *((moment(p.time), p.low) for p in reversed(run)),
            (None, None),
        )
    ]
    return {
        "name": "extremes",
        "x": [time for time, _ in outline],
        "y": [value for _, value in outline],
        "mode": "lines",
        "fill": "toself",
        "fillcolor": "@accent/20",
        "line": {"color": "@accent/40", "width": 1},
        "hoverinfo": "skip",
    }


def _texts(series: Series, period: Period) -> list[Trace]:
    readings = series.readings.filter(time__gte=period.start, time__lt=period.end, number=None)
    latest = list(readings.order_by("-time").values_list("time", "text")[:MAX_TEXTS])[::-1]
    line = {
        "name": "value",
        "x": [moment(time) for time, _ in latest],
        "y": [label(text[:24]) for _, text in latest],
        "hovertext": [f"{moment(time)} UTC<br>{label(text)}" for time, text in latest],
        "hoverinfo": "text",
        "mode": "markers",
        "marker": {"color": "@accent", "size": 5},
    }
    return [line] if latest else []


def _limits(limits: Sequence[Limit]) -> list[dict[str, Any]]:
    return [
        {
            "type": "line",
            "xref": "paper",
            "x0": 0,
            "x1": 1,
            "y0": level,
            "y1": level,
            "line": {"color": f"@{limit.severity}", "width": 1, "dash": "dash"},
            "label": {
                "text": f"{limit.severity} {level:g}",
                "textposition": "start" if limit.severity == "critical" else "middle",
                "yanchor": "top" if level == limit.high else "bottom",
                "font": {"size": 10, "color": f"@{limit.severity}"},
            },
        }
        for limit in limits
        for level in (limit.low, limit.high)
        if level is not None
    ]


def _alarms(series: Series, period: Period) -> tuple[Trace, list[dict[str, Any]]]:
    """Return the marks and the shaded bands of the metric's alarms and the station's silences."""
    alarms = list(
        series.station.alarms.filter(
            Q(metric=series.metric, channel=series.channel) | Q(source=Alarm.Source.SILENCE),
            Q(closed=None) | Q(closed__gt=period.start),
            opened__lt=period.end,
        )[:MAX_MARKS]
    )
    tones = ["unknown" if a.source == Alarm.Source.SILENCE else a.worst for a in alarms]
    starts = [max(alarm.opened, period.start) for alarm in alarms]
    hover_texts = [f"Alarm, {a.opened:%Y-%m-%d %H:%M} UTC<br>{label(a.reason)}" for a in alarms]
    marks = _marks("alarms", starts, hover_texts, [alarm.get_absolute_url() for alarm in alarms])
    marks["marker"] |= {"symbol": "triangle-down", "color": [f"@{tone}" for tone in tones]}
    alarm_bands = [
        _vertical_shape(start, min(alarm.closed or period.end, period.end))
        | {"type": "rect", "fillcolor": f"@{tone}/14", "line": {"width": 0}}
        for alarm, start, tone in zip(alarms, starts, tones, strict=True)
    ]
    return marks, alarm_bands


def _orders(series: Series, period: Period) -> tuple[Trace, list[dict[str, Any]]]:
    within = (period.start, period.end)
    orders = series.station.work_orders.filter(Q(opened__range=within) | Q(completed__range=within))
    events = [
        (time, event, order)
        for order in orders.exclude(state="cancelled")[:MAX_MARKS]
        for event, time in (("opened", order.opened), ("completed", order.completed))
        if time and period.start <= time < period.end
    ]
    marks = _marks(
        "work orders",
        [time for time, _, _ in events],
        [f"{label(order)} {event}<br>{label(order.title[:80])}" for _, event, order in events],
        [order.get_absolute_url() for _, _, order in events],
    )
    symbols = ["diamond" if event == "completed" else "diamond-open" for _, event, _ in events]
    marks["marker"] |= {"symbol": symbols, "color": "@series-4"}
    dotted = {"type": "line", "line": {"color": "@series-4/50", "width": 1, "dash": "dot"}}
    return marks, [_vertical_shape(time, time) | dotted for time, _, _ in events]


def _marks(name: str, times: list[datetime], hover_texts: list[str], links: list[str]) -> Trace:
    """Return markers along the top edge, where they hide no reading."""
    return {
        "name": name,
        "x": [moment(time) for time in times],
        "y": [0.98] * len(times),
        "yaxis": "y2",
        "mode": "markers",
        "marker": {"size": 9},
        "cliponaxis": False,
        "hovertext": hover_texts,
        "hoverinfo": "text",
        "customdata": links,
    }


def _vertical_shape(start: datetime, end: datetime) -> dict[str, Any]:
    return {
        "x0": moment(start),
        "x1": moment(end),
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "layer": "below",
    }
