"""The plots of a problem's evidence."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from arraycenter import times
from arraycenter.output.figures import Figure, axis, label, moment
from arraycenter.periods import Period
from calibrations import plots as calibration_plots
from calibrations.models import Result
from dashboard import plots
from dashboard.problems.listing import Row
from dashboard.problems.records import ALARM_KINDS, CHANNEL_KINDS, OUTAGE, Kind, Record
from monitoring.models import Alarm, Series
from quality import evidence
from quality.failure_episodes import Observation
from remote.visits.supply_forecast import BATTERY, resource_of
from stations.models import Channel
from waveforms import spans
from waveforms.models import Gap, Stream

MOST_FIGURES = 3
MOST_BARS = 30
MOST_GAPS = 2000
# The readings before a problem show what led to it.
LEAD_IN = timedelta(days=2)
CHECKS_BEFORE = timedelta(days=90)
# A low figure has no room for slanted labels.
_LEVEL_TICKS = {"tickangle": 0, "nticks": 5}


def of_problem(row: Row) -> list[Figure]:
    """Return up to three figures, the most telling first."""
    problem, now = row.problem, times.now()
    if problem.kind in CHANNEL_KINDS:
        return _of_checks(row.records)
    end = min(problem.closed + LEAD_IN / 4, now) if problem.closed else now
    period = Period(problem.since - LEAD_IN, max(end, problem.since) + timedelta(seconds=1))
    figures = [plots.draw(series, period) for series in _series(row)]
    if problem.topic == OUTAGE:
        figures.append(_missing_data(row))
    return figures


def _series(row: Row) -> list[Series]:
    """Return the series that are in alarm and, for one station's outage, its battery."""
    if len(row.problem.stations) != 1:
        return []
    alarm_ids = [record.number for record in row.records if record.kind in ALARM_KINDS]
    in_alarm = set(Alarm.objects.filter(pk__in=alarm_ids).values_list("metric", "channel"))
    topic = row.problem.topic
    resource = {OUTAGE: BATTERY, "power": BATTERY}.get(topic, topic)
    chosen = [
        series
        for series in Series.objects.filter(station__code=row.problem.stations[0]).order_by("pk")
        if (series.metric, series.channel) in in_alarm or resource_of(series.metric) == resource
        if series.readings.exists()
    ]
    chosen.sort(key=lambda series: (series.metric, series.channel) not in in_alarm)
    return chosen[: MOST_FIGURES - (topic == OUTAGE)]


def _missing_data(row: Row) -> Figure:
    """Return a bar for each time that a station was out, and for each gap of a lone station."""
    problem, now = row.problem, times.now()
    last = problem.recovery or now
    margin = max((last - problem.onset) / 2, timedelta(minutes=5))
    view = Period(problem.onset - margin, min(last + margin, now))
    bars = [
        (record.station, record.start, record.end or now)
        for record in row.records
        if record.topic == OUTAGE and (not record.gone or record.kind == Kind.GAP)
    ]
    names = problem.stations[:MOST_BARS]
    if len(names) == 1:
        streams = Stream.objects.filter(station=names[0], rate__gt=0)[: MOST_BARS - 1]
        names = [*names, *(stream.code for stream in streams)]
        bars += _gaps(list(streams), view)
    bars = [bar for bar in bars if bar[0] in names]
    line = {
        "mode": "lines",
        "x": [edge for _, start, end in bars for edge in (moment(start), moment(end), None)],
        "y": [place for name, _, _ in bars for place in (label(name), label(name), None)],
        "line": {"color": "@critical", "width": 12},
        "hovertemplate": "%{y}<br>%{x|%Y-%m-%d %H:%M:%S} UTC<extra></extra>",
    }
    places = {"type": "category", "categoryarray": [label(name) for name in names], "dtick": 1}
    layout = {
        "showlegend": False,
        "xaxis": {"type": "date", "range": [moment(view.start), moment(view.end)], **_LEVEL_TICKS},
        "yaxis": places | {"range": [len(names) - 0.5, -0.5], "fixedrange": True},
    }
    title = "Time without data (UTC)"
    if len(problem.stations) > MOST_BARS:
        title += f", at {MOST_BARS} of {len(problem.stations):,} stations"
    return Figure(title, [line], layout, 70 + 22 * len(names))


def _gaps(streams: list[Stream], view: Period) -> Iterator[tuple[str, datetime, datetime]]:
    first, last = spans.between(view.start, view.end)
    gaps = Gap.objects.filter(stream__in=streams, end__gt=first, start__lt=last)
    for code, start, end, watched in gaps.values_list(
        "stream__code", "start", "end", "stream__watched"
    )[:MOST_GAPS]:
        # The gap after the newest sample reaches only as far as anyone has looked.
        end = min(end, last, watched or last)
        if end > start:
            yield code, spans.moment(max(start, first)), spans.moment(end)


def _of_checks(records: list[Record]) -> list[Figure]:
    """Return the results of the calibrations or checks that found each channel's fault."""
    since = min(record.start for record in records) - CHECKS_BEFORE
    faults = list(dict.fromkeys((record.channels, record.topic) for record in records))
    channels = Channel.objects.in_bulk([code for code, _ in faults], field_name="code")
    figures = []
    for code, quantity in faults[:MOST_FIGURES]:
        if code not in channels:
            continue
        key = channels[code].pk, quantity
        results = list(
            Result.objects.filter(channel=key[0], quantity=quantity, time__gte=since).order_by(
                "time"
            )
        )
        if results:
            alike = [result for result in results if result.unit == results[-1].unit]
            figures.append(calibration_plots.history(alike))
        elif checks := [one for one in evidence.observations([key])[key] if one.time >= since]:
            figures.append(_checks(f"Checks of {code} for {quantity.replace('_', ' ')}", checks))
    return figures


def _checks(title: str, checks: list[Observation]) -> Figure:
    """Return the checks' values where all the failures have one, and otherwise their verdicts."""
    has_values = all(check.value is not None for check in checks if check.failed)
    shown = [check for check in checks if check.value is not None or not has_values]
    looks = {
        "passed": ("@accent", "circle"),
        "failed": ("@critical", "x"),
        "unknown": ("@muted", "circle-open"),
    }
    points = {
        "mode": "markers",
        "x": [moment(check.time) for check in shown],
        "y": [check.value if has_values else check.state for check in shown],
        "marker": {
            "size": 9,
            "color": [looks[check.state][0] for check in shown],
            "symbol": [looks[check.state][1] for check in shown],
        },
        "hovertext": [f"{moment(c.time)} UTC<br>{label(c.words[:120] or c.state)}" for c in shown],
        "hoverinfo": "text",
        "customdata": [check.link for check in shown],
    }
    latest = next((check for check in reversed(checks) if check.failed), checks[-1])
    limits = [limit for limit in (latest.low, latest.high) if has_values and limit is not None]
    dashed = {"type": "line", "xref": "paper", "x0": 0, "x1": 1}
    dashed["line"] = {"color": "@warning", "width": 1, "dash": "dash"}
    layout = {
        "showlegend": False,
        "xaxis": axis("UTC", type="date"),
        "yaxis": axis(latest.unit) if has_values else {"type": "category"},
        "shapes": [dashed | {"y0": limit, "y1": limit} for limit in limits],
    }
    return Figure(title, [points], layout, 220)
