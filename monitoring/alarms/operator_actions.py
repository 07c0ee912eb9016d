"""What operators do with alarms, limits and maintenance windows."""

from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from django.db import transaction

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.locks import Lock, acquire_lock
from monitoring.alarms import breaches, limits, unit_doubts
from monitoring.models import Alarm, Incident, Limit, Series, Window
from monitoring.thresholds import LimitState
from stations.directory import Directory
from stations.models import Station

PREVIEW = timedelta(days=30)
PREVIEW_READINGS = 300_000
LONGEST_WINDOW = timedelta(days=366)
PRESETS = {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.csv"))}


@transaction.atomic
def acknowledge(alarm: Alarm, actor: Actor) -> None:
    acquire_lock(Lock.STATUS)
    alarm.refresh_from_db()
    if not alarm.acknowledged:
        alarm.acknowledged, alarm.acknowledged_by = times.now(), actor.name
        breaches.close_clock_jump(alarm)
        history.save(alarm, actor)


@transaction.atomic
def acknowledge_incident(incident: Incident, actor: Actor) -> None:
    """Acknowledge an incident, which may have no alarms, and those of its alarms that are open."""
    acquire_lock(Lock.STATUS)
    incident.refresh_from_db()
    if not incident.acknowledged:
        incident.acknowledged, incident.acknowledged_by = times.now(), actor.name
        history.save(incident, actor)
    for alarm in incident.alarms.filter(closed=None):
        acknowledge(alarm, actor)


def snooze(alarm: Alarm, hours: float, actor: Actor) -> Window:
    now = times.now().replace(microsecond=0)
    window = Window(
        station=alarm.station.code,
        metric=alarm.metric,
        start=now,
        end=now + timedelta(hours=hours),
        reason="Snoozed",
    )
    save_window(window, actor)
    return window


def save_window(window: Window, actor: Actor) -> None:
    window.station = limits.clean_station_pattern(window.station, Directory())
    check_group(window.group)
    if not timedelta(0) < window.end - window.start <= LONGEST_WINDOW:
        raise FieldRefusal("end", "a window ends after it starts, and within a year")
    history.save(window, actor)


def check_group(group: str) -> None:
    if group and group.casefold() not in map(str.casefold, database.distinct(Station, "group")):
        raise FieldRefusal("group", "no station is in that group")


def _prepare(limit: Limit) -> None:
    limit.station = limits.clean_station_pattern(limit.station, Directory())
    limits.verify(limit)
    limit.unit = limit.unit or unit_doubts.evident_unit(limit)


@transaction.atomic
def save_limit(limit: Limit, actor: Actor) -> None:
    acquire_lock(Lock.STATUS)
    _prepare(limit)
    twins = Limit.objects.filter(
        station=limit.station, metric=limit.metric, severity=limit.severity
    )
    if twins.exclude(pk=limit.pk).exists():
        raise FieldRefusal("severity", f"there is already a {limit}")
    before = list(Limit.objects.filter(pk=limit.pk).values_list("metric", flat=True))
    history.save(limit, actor)
    breaches.apply_changed_limits([limit.metric, *before])


@transaction.atomic
def remove_limit(limit: Limit, actor: Actor) -> None:
    acquire_lock(Lock.STATUS)
    history.delete(limit, actor)
    breaches.apply_changed_limits([limit.metric])


@dataclass
class Preview:
    """How a limit would have fired. `stations` are those it applies to that send its metric."""

    stations: int = 0
    tried: int = 0
    readings: int = 0
    alarms: int = 0
    fired: list[dict[str, object]] = field(default_factory=list)


def preview(limit: Limit) -> Preview:
    _prepare(limit)
    others = (
        Limit.objects.filter(metric=limit.metric)
        .exclude(pk=limit.pk)
        .exclude(station=limit.station, severity=limit.severity)
    )
    applying, now, result = limits.Limits([limit, *others]), times.now(), Preview()
    stations = set()
    for series in (
        Series.objects.filter(metric=limit.metric)
        .select_related("station")
        .order_by("station__code", "channel")
    ):
        if not any(item.pk == limit.pk for item in applying.for_series(series)):
            continue
        stations.add(series.station_id)
        result.stations = len(stations)
        if result.readings < PREVIEW_READINGS:
            samples = list(breaches.samples(series, time__gte=now - PREVIEW))
            spells = LimitState([limits.rule(limits.in_unit(limit, series.unit))]).follow(samples)
            result.tried = len(stations)
            result.readings += len(samples)
            result.alarms += len(spells)
            if spells:
                hours = sum(((s.closed or now) - s.opened).total_seconds() for s in spells) / 3600
                result.fired.append(
                    {
                        "station": series.channel or series.station.code,
                        "alarms": len(spells),
                        "hours": hours,
                    }
                )
    return result
