"""Alarms for stations that miss their heartbeat.

`check` runs every two seconds and opens the alarms. `note_readings` closes them when status is
stored. Each alarm keeps provisional entries in the interruption log, and `link_outages` gathers the
alarms of a link that is down into one incident.
"""

from collections.abc import Container
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet

from arraycenter import times
from arraycenter.intervals import Span, span, union
from arraycenter.locks import Lock, acquire_lock
from monitoring import tasks
from monitoring.alarms import link_outages, provisional_interruptions
from monitoring.heartbeats import overdue, watch
from monitoring.heartbeats.watch import WatchedStation
from monitoring.models import (
    SILENCE,
    Alarm,
    Announcement,
    Contact,
    HeartbeatWatch,
    PastWatch,
    ServerUptime,
    Severity,
)
from stations.models import Station

# The longest that a station's message waits to learn whether its whole link is down.
LONGEST_HOLD = timedelta(minutes=10)


@dataclass
class _Survey:
    """The watched stations at one moment, and what must change for them. Keys are station ids."""

    now: datetime
    stations: dict[int, WatchedStation]
    open_alarms: dict[int, Alarm]
    start_watching: list[int]
    stop_watching: set[int]
    # The stations that need an alarm, each with the time at which it became overdue.
    overdue: dict[int, datetime]

    def needs_changes(self) -> bool:
        if self.start_watching or self.stop_watching or self.overdue:
            return True
        return not link_outages.plan(self.stations.values(), self.open_alarms).is_empty()


def silence_alarms() -> QuerySet[Alarm]:
    """Return all alarms for missed heartbeats, open and closed."""
    return Alarm.objects.filter(source=Alarm.Source.SILENCE).select_related("station")


def check() -> None:
    """Open an alarm for each station that is overdue, and update the incidents of links."""
    uptime = ServerUptime.objects.order_by("-start").first()
    if uptime is None:
        return  # The web server has never run, so no station could have been heard.
    # Nearly always there is nothing to do, so look first without the lock that status intake needs.
    if not _survey(uptime.end).needs_changes():
        return
    with transaction.atomic():
        acquire_lock(Lock.STATUS)
        # Look again, because a message may have been stored while we waited for the lock.
        survey = _survey(uptime.end)
        _update_watches(survey)
        _open_alarms(survey)
        link_outages.apply(link_outages.plan(survey.stations.values(), survey.open_alarms))


def note_readings(station_ids: Container[int], first: datetime) -> None:
    """Update the silences of stations whose readings, the earliest at `first`, were just stored.

    A current reading closes the alarm. A late one only shortens or splits the entries that the
    silence put in the log, even after its alarm has closed. The caller holds `Lock.STATUS`.
    """
    candidates = Alarm.objects.filter(
        Q(closed=None) | Q(closed__gt=first), source=Alarm.Source.SILENCE
    )
    alarm_ids = [
        alarm_id
        for alarm_id, station_id in candidates.order_by().values_list("pk", "station")
        if station_id in station_ids
    ]
    for alarm in silence_alarms().in_bulk(alarm_ids).values():
        allowed = watch.allowed_silence_for(alarm)
        if not alarm.closed:
            _close_if_station_is_back(alarm, allowed)
        provisional_interruptions.reconcile(alarm, allowed)


def review_outages() -> None:
    """Bring the log entries of open silences in line with our downtime and operators' entries."""
    for alarm_id in silence_alarms().filter(closed=None).values_list("pk", flat=True):
        # Each has its own transaction, so that status intake never waits long for the lock.
        with transaction.atomic():
            acquire_lock(Lock.STATUS)
            alarm = silence_alarms().get(pk=alarm_id)
            provisional_interruptions.reconcile(alarm, watch.allowed_silence_for(alarm))


@transaction.atomic
def excuse(station: Station) -> None:
    """Withdraw the silence alarm and provisional entries of a station that need not report."""
    acquire_lock(Lock.STATUS)
    open_alarms = silence_alarms().filter(station=station, closed=None)
    # The station has not recovered, and no message may say so.
    Announcement.objects.filter(alarm__in=open_alarms).delete()
    for alarm in open_alarms:
        alarm.closed = times.now()
        provisional_interruptions.withdraw(alarm)
        alarm.silent_since = None
        alarm.news = False
        alarm.save(update_fields=["closed", "silent_since", "news"])


def _close_if_station_is_back(alarm: Alarm, allowed: timedelta) -> None:
    contact = Contact.objects.filter(pk=alarm.station_id).first()
    if contact is None:
        return
    now = times.now()
    last_heard = watch.last_sign_of_life(
        contact.heard, contact.arrived, contact.arrived_before, allowed
    )
    if now - last_heard <= allowed:
        # A station's clock may be a little off, so keep the end between the opening and now.
        alarm.closed = max(min(last_heard, now), alarm.opened)
        alarm.save(update_fields=["closed"])


def _survey(listened_until: datetime) -> _Survey:
    """Return what must change. Silence counts up to `listened_until`, the server's last pulse."""
    now = times.now()
    stations = watch.watched_stations(now)
    open_alarms = {alarm.station_id: alarm for alarm in silence_alarms().filter(closed=None)}
    without_alarm = [station for station in stations.values() if station.pk not in open_alarms]
    return _Survey(
        now=now,
        stations=stations,
        open_alarms=open_alarms,
        start_watching=[pk for pk, station in stations.items() if station.watched_since is None],
        stop_watching=set(HeartbeatWatch.objects.values_list("pk", flat=True)) - stations.keys(),
        overdue=_overdue_stations(without_alarm, listened_until),
    )


def _overdue_stations(
    stations: list[WatchedStation], listened_until: datetime
) -> dict[int, datetime]:
    """Return the time at which each overdue station became so, by its id."""
    late = []
    for station in stations:
        if station.watched_since is None:
            continue
        since = max(station.watched_since, station.last_heard or station.watched_since)
        if listened_until - since > station.allowed_silence:
            late.append((station, since))
    if not late:
        return {}
    uptimes = _uptimes(min(since for _, since in late), listened_until)
    found = {}
    for station, since in late:
        moment = overdue.overdue_at(
            uptimes,
            since.timestamp(),
            last_arrival=(station.last_arrival or since).timestamp(),
            heartbeat=station.heartbeat_s,
            allowed=station.allowed_silence.total_seconds(),
        )
        if moment is not None:
            found[station.pk] = datetime.fromtimestamp(moment, UTC)
    return found


def _uptimes(since: datetime, until: datetime) -> list[Span]:
    """Return the server's uptimes up to `until`, from the last one that began by `since`."""
    rows = ServerUptime.objects.filter(start__lte=until)
    if first := rows.filter(start__lte=since).order_by("-start").first():
        rows = rows.filter(start__gte=first.start)
    return union(span(start, min(end, until)) for start, end in rows.values_list("start", "end"))


def _update_watches(survey: _Survey) -> None:
    HeartbeatWatch.objects.bulk_create(
        HeartbeatWatch(station_id=pk, since=survey.now) for pk in survey.start_watching
    )
    for pk in survey.stop_watching:
        _stop_watching(pk, survey.open_alarms.pop(pk, None), survey.now)


def _stop_watching(station_id: int, open_alarm: Alarm | None, now: datetime) -> None:
    """Stop watching a station that has closed, or is no longer expected to report."""
    if current := HeartbeatWatch.objects.filter(pk=station_id).first():
        # The time that was watched stays evidence of the station's availability.
        PastWatch.objects.create(station_id=station_id, start=current.since, end=now)
        current.delete()
    if open_alarm is None:
        return
    if open_alarm.station.regular:
        # It should have reported until now, so its silence stays in the log.
        open_alarm.closed = now
        open_alarm.save(update_fields=["closed"])
        provisional_interruptions.reconcile(open_alarm, timedelta(0))
    else:
        excuse(open_alarm.station)


def _open_alarms(survey: _Survey) -> None:
    """Open an alarm for each overdue station, and add it to the survey's open alarms."""
    by_link = link_outages.group_by_link(survey.stations.values())
    for pk, overdue_at in survey.overdue.items():
        station = survey.stations[pk]
        # If the link is down, its other stations will be overdue within their allowed silence.
        # The message waits that long, so that people get one for the link and none for a station.
        others = [
            other.allowed_silence
            for other in by_link.get(station.link, [])
            if other.pk != pk and other.pk not in survey.open_alarms
        ]
        hold = min(max(others, default=timedelta(0)), LONGEST_HOLD)
        survey.open_alarms[pk] = _open_alarm(station, overdue_at, hold)


def _open_alarm(station: WatchedStation, overdue_at: datetime, hold: timedelta) -> Alarm:
    alarm = Alarm(
        station_id=station.pk,
        metric=SILENCE,
        source=Alarm.Source.SILENCE,
        severity=Severity.CRITICAL,
        worst=Severity.CRITICAL,
        opened=overdue_at,
        news=True,
        news_since=times.now(),
    )
    if station.last_heard is None:
        # It may just not be set up to report. Without `silent_since`, nothing is logged.
        alarm.reason = "no status has ever come"
    else:
        alarm.reason = f"no status since {station.last_heard:%Y-%m-%d %H:%M} UTC"
        alarm.silent_since = max(station.last_heard, station.watched_since or station.last_heard)
        if hold:
            alarm.held_until = times.now() + hold
    alarm.save()
    provisional_interruptions.reconcile(alarm, station.allowed_silence)
    tasks.announce.enqueue_once()
    return alarm
