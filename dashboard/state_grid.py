"""The grid of stations against power, timing, masses, latency and data."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import chain
from typing import Any
from urllib.parse import urlencode

from django.db.models import Exists, OuterRef, Subquery
from django.urls import reverse
from django.utils.text import capfirst

from arraycenter import glossary, times
from calibrations.models import Result
from dashboard import availability_snapshot
from dashboard.grid_cells import (
    CRITICAL,
    GOOD,
    UNKNOWN,
    WARNING,
    Aspect,
    Cell,
    aspect_of,
    most_telling,
)
from dashboard.models import Snapshot
from dashboard.station_states import STATUS_LIFE, StationHealth
from monitoring.alarms.limits import Limits
from monitoring.formats import channels, messages
from monitoring.heartbeats.watch import allowed_silence
from monitoring.interruptions.listing import ongoing
from monitoring.models import Alarm, Defect, Interruption, Series
from monitoring.models.status import latest
from quality.models import CheckResult
from stations.epoch_dates import not_ended
from stations.models import Channel
from waveforms import availability_arithmetic, spans
from waveforms.freshness import StationFreshness
from waveforms.live import latency
from waveforms.models import Stream

# A station that has delivered less of its data over the last 30 days is not green.
LEAST_AVAILABILITY_PCT = 95
# How long a passed test speaks for a clock or a mass.
CLOCK_CHECK_LIFE, MASS_TEST_LIFE = timedelta(days=7), timedelta(days=35)
# A metric that stopped longer ago has been given up, and no longer keeps its column from green.
GIVEN_UP_AFTER = timedelta(days=7)
_NOTHING = {
    Aspect.POWER: "Not reported",
    Aspect.TIMING: "Not reported",
    Aspect.MASSES: "Not reported",
    Aspect.LATENCY: "No waveforms",
    Aspect.DATA: "Not measured",
}

# A station's id, a column, and what is known of it.
Evidence = tuple[int, Aspect, Cell]
Healths = dict[int, StationHealth]


@dataclass(frozen=True)
class Row:
    health: StationHealth
    cells: dict[Aspect, Cell]


def rows(listed: Sequence[StationHealth], figures: Snapshot) -> list[Row]:
    """Return a row for each station, in a number of queries that does not depend on theirs."""
    now = times.now()
    healths = {health.station.pk: health for health in listed if health.state != "closed"}
    found: dict[tuple[int, Aspect], list[Cell]] = defaultdict(list)
    for pk, aspect, cell in chain(
        _status(healths, now),
        _defects(healths),
        _mass_tests(healths, now),
        _clock_checks(healths, now),
        _latency(healths, now),
        _data(healths, figures),
    ):
        found[pk, aspect].append(cell)
    return [
        Row(health, {a: _cell(health, a, found[health.station.pk, a]) for a in Aspect})
        for health in listed
    ]


def _cell(health: StationHealth, aspect: Aspect, evidence: list[Cell]) -> Cell:
    if not evidence:
        reason = "Closed" if health.state == "closed" else _NOTHING[aspect]
        return Cell(UNKNOWN, reason, health.station.get_absolute_url())
    cell = most_telling(evidence, aspect)
    # The data's faults, and a late station's alarm, stand beside the column's own figure.
    own = (c for c in evidence if c.metric in ("availability", latency.LATENCY))
    if cell.value is None and (figure := next((c for c in own if c.value is not None), None)):
        return replace(cell, metric=figure.metric, value=figure.value, unit=figure.unit)
    return cell


def _status(healths: Healths, now: datetime) -> Iterator[Evidence]:
    """Yield each metric's latest reading, and the open alarms."""
    # "warning" sorts after "critical", so the worse of two alarms on a metric is kept.
    open_alarms = Alarm.objects.filter(closed=None, station__in=healths).order_by("-severity")
    alarms = {(a.station_id, a.metric, a.channel): a for a in open_alarms}
    series = Series.objects.filter(station__in=healths)
    metrics = [m for m in series.values_list("metric", flat=True).distinct() if aspect_of(m)]
    # The empty name keeps the query from being skipped, so that their number is fixed.
    readings: Any = series.filter(metric__in=["", *metrics]).annotate(
        time=latest("time"), number=latest("number"), text=latest("text")
    )
    limits = Limits()
    for one in readings.order_by("metric", "channel"):
        if one.time and (aspect := aspect_of(one.metric)):
            cell = _reading(one, healths[one.station_id], limits, now)
            if alarm := alarms.pop((one.station_id, one.metric, one.channel), None):
                cell = _in_alarm(cell, alarm)
            # A count of gaps within its limit does not show that data is coming.
            if aspect != Aspect.DATA or cell.state in (WARNING, CRITICAL):
                yield one.station_id, aspect, cell
    for alarm in alarms.values():
        if aspect := aspect_of(alarm.metric):
            yield alarm.station_id, aspect, _in_alarm(Cell(UNKNOWN, "", ""), alarm)


def _in_alarm(cell: Cell, alarm: Alarm) -> Cell:
    state = UNKNOWN if alarm.source == Alarm.Source.UNJUDGED else alarm.severity
    url = alarm.get_absolute_url()
    return replace(cell, state=state, reason=capfirst(alarm.reason), url=url, is_lapsed=True)


def _reading(series: Any, health: StationHealth, limits: Limits, now: datetime) -> Cell:
    """Return a series' latest reading, which is good only if it is recent and within a limit."""
    station, name = health.station, glossary.quantity_name(series.name)
    url = f"{station.get_absolute_url()}?{urlencode({'metrics': series.metric})}#plots"
    value = messages.unpack(series.number, series.text)
    cell = Cell(UNKNOWN, name, url, series.metric, value, series.unit, series.time)
    rules = limits.rules(station.code, series.metric, series.unit)
    is_limited = any(rule.low > -float("inf") or rule.high < float("inf") for rule in rules)
    age = now - series.time
    life = max(STATUS_LIFE, allowed_silence(station.heartbeat_s or 0))
    if age > life or health.state == "silent" or not health.is_delivering:
        is_lapsed = is_limited and age < GIVEN_UP_AFTER
        return replace(cell, reason=f"{times.describe(age)} old: {name}", is_lapsed=is_lapsed)
    if not is_limited:
        return replace(cell, reason=f"No limit: {name}")
    if series.number is None:
        return replace(cell, reason=f"Not a number: {name}", is_lapsed=True)
    if all(rule.low <= series.number <= rule.high for rule in rules):
        return replace(cell, state=GOOD)
    # Its limit waits for more readings before it opens an alarm.
    return replace(cell, state=WARNING, reason=f"Outside its limit: {name}")


def _defects(healths: Healths) -> Iterator[Evidence]:
    """Yield the open defects. One that is of neither a clock nor a mass spoils the data."""
    defects = Defect.objects.filter(closed=None, channel__station__in=healths)
    for defect in defects.select_related("channel"):
        name = glossary.quantity_name(defect.quantity)
        reason = f"{name} defect on {channels.short_name(defect.channel.code)}"
        cell = Cell(WARNING, reason, defect.get_absolute_url(), time=defect.opened)
        aspect = aspect_of(defect.quantity)
        if aspect in (Aspect.TIMING, Aspect.MASSES):
            cell = replace(cell, metric=defect.quantity, value=defect.value, unit=defect.unit)
            yield defect.channel.station_id, aspect, cell
        else:
            yield defect.channel.station_id, Aspect.DATA, cell


def _newest(model: Any, quantity: str, healths: Healths, now: datetime) -> Any:
    """Return each running channel's latest result of a quantity."""
    results = model.objects.filter(quantity=quantity)
    newest = results.filter(channel=OuterRef("pk"), time__lte=now).order_by("-time").values("pk")
    is_running = Exists(not_ended(now).filter(channel=OuterRef("pk")))
    running = Channel.objects.filter(is_running, station__in=healths).order_by()
    ids = running.annotate(newest=Subquery(newest[:1])).values("newest")
    return results.filter(pk__in=ids).select_related("channel")


def _mass_tests(healths: Healths, now: datetime) -> Iterator[Evidence]:
    """Yield the mass positions that calibrations measured."""
    for result in _newest(Result, "mass_position", healths, now):
        state = {"within": GOOD, "adjusted": GOOD, "outside": WARNING}.get(result.verdict, UNKNOWN)
        channel, age = channels.short_name(result.channel.code), now - result.time
        reason = f"{channel}, {times.describe(age)} ago"
        if result.within is None:
            reason = f"No tolerance: {reason}"
        value = result.after if result.adjusted else result.value
        cell = Cell(state, reason, result.get_absolute_url(), "mass_position", value, result.unit)
        if age > MASS_TEST_LIFE:
            cell = replace(cell, state=UNKNOWN)
        yield result.channel.station_id, Aspect.MASSES, replace(cell, time=result.time)


def _clock_checks(healths: Healths, now: datetime) -> Iterator[Evidence]:
    """Yield what the waveforms have lately shown of the clocks."""
    for result in _newest(CheckResult, CheckResult.Quantity.CLOCK, healths, now):
        state = {"passed": GOOD, "failed": WARNING}.get(result.verdict, UNKNOWN)
        age = now - result.time
        if age > CLOCK_CHECK_LIFE:
            state = UNKNOWN
        reason = f"Clock check {result.verdict}, {times.describe(age)} ago"
        url = result.link or reverse("channel", args=[result.channel.code])
        cell = Cell(state, reason, url, "clock", result.value, result.unit, result.time)
        yield result.channel.station_id, Aspect.TIMING, cell


def _latency(healths: Healths, now: datetime) -> Iterator[Evidence]:
    """Yield the age of each station's newest sample, on its slowest channel."""
    codes = [health.station.code for health in healths.values()]
    running = not_ended(now).filter(channel__station__in=healths).values("channel__code")
    streams = Stream.objects.filter(station__in=codes, code__in=running)
    lives = defaultdict(list)
    for live in latency.channels(streams, now):
        lives[live.station].append(live)
    for pk, health in healths.items():
        if station_lives := lives[health.station.code]:
            yield pk, Aspect.LATENCY, _live_latency(station_lives)
        if cell := _archive_latency(health, bool(station_lives), now):
            yield pk, Aspect.LATENCY, cell


def _live_latency(lives: list[latency.LiveChannel]) -> Cell:
    """Return the latency of the slowest of a station's live channels."""
    late = [live for live in lives if live.late]
    slowest = max(late or lives, key=lambda live: live.latency_s)
    if late:
        state = CRITICAL if len(late) == len(lives) else WARNING
        reason = f"Late: {latency.describe_channels(live.channel for live in late)}"
    elif any(live.pending for live in lives):
        state, reason = UNKNOWN, "Not expected live"
    else:
        state, reason = GOOD, f"Live, {channels.short_name(slowest.channel)}"
    url = reverse("channel-day", args=[slowest.channel, slowest.newest.date()])
    seconds = round(slowest.latency_s, 1)
    return Cell(state, reason, url, latency.LATENCY, seconds, "s", slowest.newest)


def _archive_latency(health: StationHealth, is_live: bool, now: datetime) -> Cell | None:
    """Return how late the scanned waveforms are, unless live ones say all that there is to say."""
    arrivals = health.waveforms
    if not arrivals or not (arrivals.current or arrivals.stopped or arrivals.doubtful):
        return None
    if arrivals.stopped and health.station.regular:
        state, reason = _stopped(arrivals)
        newest = min(arrivals.stopped.values())
    elif is_live:
        return None
    elif arrivals.doubtful or arrivals.stopped or arrivals.cut_off:
        state, reason = UNKNOWN, arrivals.doubt or "Nothing shows when more is due"
        newest = spans.micros(arrivals.newest)
    else:
        state, reason, newest = GOOD, "In the archive", min(arrivals.current)
    time = spans.moment(newest)
    url = reverse("station-waveforms", args=[health.station.code])
    seconds = float(round((now - time).total_seconds()))
    return Cell(state, reason, url, latency.LATENCY, seconds, "s", time)


def _stopped(arrivals: StationFreshness) -> tuple[str, str]:
    """Return the state and the reason for a station of which some or all channels have stopped."""
    state = WARNING if arrivals.current or arrivals.doubtful else CRITICAL
    return state, f"Stopped: {latency.describe_channels(arrivals.stopped)}"


def _data(healths: Healths, figures: Snapshot) -> Iterator[Evidence]:
    """Yield each station's availability, and what is keeping its data away."""
    for entry in Interruption.objects.filter(ongoing(), station__in=healths):
        state = WARNING if entry.channel_id or entry.system else CRITICAL
        reason = f"Interrupted for {times.describe(times.now() - entry.start)}"
        url = f"{reverse('interruptions')}?station={healths[entry.station_id].station.code}"
        yield entry.station_id, Aspect.DATA, Cell(state, reason, url)
    for pk, health in healths.items():
        if cell := _availability(health, figures):
            yield pk, Aspect.DATA, cell


def _availability(health: StationHealth, figures: Snapshot) -> Cell | None:
    code, arrivals = health.station.code, health.waveforms
    share = figures.figures["stations"].get(code)
    if share is None:
        return None
    period = f"{availability_snapshot.DAYS} days"
    state, reason = GOOD, period
    if rests_on := availability_arithmetic.rests_on(figures.figures["known"].get(code)):
        reason = f"{period}, {rests_on}"
    if arrivals and arrivals.stopped and health.station.regular:
        state, reason = _stopped(arrivals)
    elif share < LEAST_AVAILABILITY_PCT:
        state, reason = WARNING, f"Under {LEAST_AVAILABILITY_PCT} % in {reason}"
    elif not health.is_delivering or (arrivals and not arrivals.current):
        state, reason = UNKNOWN, "None is seen to come now"
    url = reverse("station-waveforms" if arrivals else "station", args=[code])
    return Cell(state, reason, url, "availability", share, "%", figures.computed)
