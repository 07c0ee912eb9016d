"""Alarms for stations that miss their heartbeat.

`check` runs every two seconds and opens the alarms. `note_readings` closes them when status is
stored. Each alarm keeps provisional entries in the interruption log, and `link_outages` gathers the
alarms of a link that is down into one incident.
"""

from collections.abc import Container
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet

from arraycenter import times
from arraycenter.locks import Lock, acquire_lock
from monitoring import tasks
from monitoring.alarms import link_outages, provisional_interruptions
from monitoring.heartbeats import watch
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
# Our own downtime is overlooked if it is shorter than the first share of a station's allowed
# silence, and is over within the second share, which is before the next message is due.
_BRIEF_DOWNTIME_SHARE = 0.1
_BEFORE_MESSAGE_SHARE = 0.7
_UPTIMES_CONSIDERED = 50


@dataclass
class _Survey:
    """The watched stations at one moment, and what must change for them. Keys are station ids."""

    now: datetime
    stations: dict[int, WatchedStation]
    open_alarms: dict[int, Alarm]
    start_watching: list[int]
    stop_watching: set[int]
    # The stations that need an alarm, each with the time since which we have waited for it.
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
        alarm.save(update_fields=["closed", "silent_since"])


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
    uptimes = list(ServerUptime.objects.order_by("-start")[:_UPTIMES_CONSIDERED])
    uptimes.reverse()
    overdue = {}
    for station in stations.values():
        if station.pk in open_alarms:
            continue
        waiting_since = _waiting_since(station, uptimes, now)
        if listened_until - waiting_since > station.allowed_silence:
            overdue[station.pk] = waiting_since
    return _Survey(
        now=now,
        stations=stations,
        open_alarms=open_alarms,
        start_watching=[pk for pk, station in stations.items() if station.watched_since is None],
        stop_watching=set(HeartbeatWatch.objects.values_list("pk", flat=True)) - stations.keys(),
        overdue=overdue,
    )


def _waiting_since(station: WatchedStation, uptimes: list[ServerUptime], now: datetime) -> datetime:
    """Return since when we have waited for a station's next message, given uptimes in order.

    The wait starts with its last message or the start of its watch, whichever is later. It starts
    again after any downtime of ours that the message may have fallen into.
    """
    since = station.watched_since or now
    if station.last_heard:
        since = max(since, station.last_heard)
    previous = None
    for uptime in uptimes:
        if uptime.start > since and _may_have_missed_message(station, since, previous, uptime):
            since = uptime.start
        previous = uptime
    return since


def _may_have_missed_message(
    station: WatchedStation, since: datetime, before: ServerUptime | None, after: ServerUptime
) -> bool:
    """Return whether a message awaited from `since` may have come between these two uptimes."""
    if before is None:
        return True
    was_brief = after.start - before.end < station.allowed_silence * _BRIEF_DOWNTIME_SHARE
    ended_in_time = after.start - since < station.allowed_silence * _BEFORE_MESSAGE_SHARE
    return not (was_brief and ended_in_time)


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
    for pk, waiting_since in survey.overdue.items():
        station = survey.stations[pk]
        # If the link is down, its other stations will be overdue within their allowed silence.
        # The message waits that long, so that people get one for the link and none for a station.
        others = [
            other.allowed_silence
            for other in by_link.get(station.link, [])
            if other.pk != pk and other.pk not in survey.open_alarms
        ]
        hold = min(max(others, default=timedelta(0)), LONGEST_HOLD)
        survey.open_alarms[pk] = _open_alarm(station, waiting_since, hold)


def _open_alarm(station: WatchedStation, waiting_since: datetime, hold: timedelta) -> Alarm:
    alarm = Alarm(
        station_id=station.pk,
        metric=SILENCE,
        source=Alarm.Source.SILENCE,
        severity=Severity.CRITICAL,
        worst=Severity.CRITICAL,
        opened=waiting_since + station.allowed_silence,
        news=True,
    )
    if station.last_heard is None:
        # It may just not be set up to report. Without `silent_since`, nothing is logged.
        alarm.reason = "no status has ever come"
    else:
        alarm.reason = f"no status since {station.last_heard:%Y-%m-%d %H:%M} UTC"
        alarm.silent_since = max(station.last_heard, station.watched_since or waiting_since)
        if hold:
            alarm.held_until = times.now() + hold
    alarm.save()
    provisional_interruptions.reconcile(alarm, station.allowed_silence)
    tasks.announce.enqueue_once()
    return alarm
