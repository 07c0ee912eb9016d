"""The stations whose heartbeat is watched, and how long each may stay silent."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet, TextField
from django.db.models.functions import Cast

from arraycenter import database
from monitoring.models import Alarm
from stations.epoch_dates import in_force
from stations.models import Epoch, Reporting, Station


@dataclass
class WatchedStation:
    """A station that should be sending status now."""

    pk: int
    link: str
    allowed_silence: timedelta
    # When its `HeartbeatWatch` began, or None if it has none yet.
    watched_since: datetime | None
    # Its last sign of life, or None if no status has ever come.
    last_heard: datetime | None
    heartbeat_s: int
    # When its newest message came in, which shows when the next ones are due.
    last_arrival: datetime | None


def allowed_silence(heartbeat_s: int) -> timedelta:
    """Return how long a station with this heartbeat may be silent without an alarm.

    That is the heartbeat, and a quarter more (at most a minute) for a message that is a bit late.
    """
    grace_s = min(heartbeat_s / 4, 60)
    return timedelta(seconds=heartbeat_s + grace_s)


def allowed_silence_for(alarm: Alarm) -> timedelta:
    """Return how long this alarm's station may be silent, which is zero without a heartbeat."""
    return allowed_silence(alarm.station.heartbeat_s or 0)


def last_sign_of_life(
    heard: datetime, arrived: datetime, before: datetime | None, wait: timedelta
) -> datetime:
    """Return the latest time at which a station is known to have been alive.

    `heard` is the time in its newest message, `arrived` is when that came in, and `before` is when
    the previous one did. A station whose messages keep coming, at most `wait` apart, is alive even
    if its clock or its link lags. One old message alone may be backfill, and shows nothing.
    """
    if before is not None and arrived - before <= wait:
        return max(heard, arrived)
    return heard


def regular_stations() -> QuerySet[Station]:
    """Return the stations that are expected to report regularly, in no order."""
    return Station.objects.filter(reporting=Reporting.REGULAR).order_by()


def watched_stations(now: datetime) -> dict[int, WatchedStation]:
    """Return the regular stations that have a heartbeat and are running now, by id."""
    has_running_channel = Exists(in_force(now).filter(channel__station=OuterRef("pk")))
    has_channels = Exists(Epoch.objects.filter(channel__station=OuterRef("pk")))
    open_without_channels = ~has_channels & ~Q(end__lte=now) & ~Q(start__gt=now)
    stations = regular_stations().filter(
        has_running_channel | open_without_channels, heartbeat_s__isnull=False
    )
    # This runs every two seconds for every station. The times are read as text because
    # `database.moment` converts them faster than Django does.
    fields = ("vigil__since", "contact__heard", "contact__arrived", "contact__arrived_before")
    rows = stations.values_list(
        "pk", "link", "heartbeat_s", *(Cast(name, TextField()) for name in fields)
    )
    watched = {}
    for pk, link, heartbeat_s, *texts in rows:
        watched_since, heard, arrived, arrived_before = map(database.moment, texts)
        allowed = allowed_silence(heartbeat_s or 0)
        last_heard = None
        if heard and arrived:
            last_heard = last_sign_of_life(heard, arrived, arrived_before, allowed)
        watched[pk] = WatchedStation(
            pk, link, allowed, watched_since, last_heard, heartbeat_s or 0, arrived
        )
    return watched
