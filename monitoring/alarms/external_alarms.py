"""Alarms and incidents whose condition another package watches. Each call may be repeated."""

from django.db import transaction
from django.db.models import F

from arraycenter import times
from arraycenter.locks import Lock, acquire_lock
from monitoring import tasks
from monitoring.alarms import backfill
from monitoring.models import Alarm, Announcement, Incident
from monitoring.thresholds import RANK
from stations.models import Station


@transaction.atomic
def raise_alarm(
    station: Station, metric: str, severity: str, reason: str, announce: bool = True
) -> Alarm:
    """Open the alarm, or bring it up to date. Without `announce` it is shown, and wakes nobody."""
    acquire_lock(Lock.STATUS)
    identity = {"station": station, "metric": metric[:100], "source": Alarm.Source.OTHER}
    alarm = Alarm.objects.filter(closed=None, **identity).first() or Alarm(
        opened=times.now(), **identity
    )
    is_worse = RANK[severity] > RANK[alarm.worst]
    if is_worse:
        alarm.worst = severity
        alarm.acknowledged, alarm.acknowledged_by = None, ""
    if announce and (is_worse or alarm.announced is None):
        backfill.mark_as_news(alarm, times.now())
    alarm.severity, alarm.reason = severity, reason[:300]
    alarm.save()
    return alarm


def clear_alarm(station: Station, metric: str) -> None:
    """Close an alarm whose cause is over. Those who were told of it will hear of that."""
    alarms = station.alarms.filter(metric=metric[:100], source=Alarm.Source.OTHER, closed=None)
    alarms.update(closed=times.now(), severity=F("worst"))


@transaction.atomic
def withdraw_alarm(station: Station, metric: str) -> None:
    """Close an alarm that no longer applies. Nothing has recovered, so no message says so."""
    announced = Announcement.objects.filter(alarm__station=station, alarm__metric=metric[:100])
    announced.filter(alarm__closed__isnull=True).delete()
    alarms = station.alarms.filter(metric=metric[:100], source=Alarm.Source.OTHER, closed=None)
    alarms.update(news=False)
    clear_alarm(station, metric)


@transaction.atomic
def open_incident(subject: str, reason: str) -> Incident:
    """Open an incident that is known by its subject alone, or update the open one's reason.

    Links, archives and SeedLink servers have kinds of their own, and use
    `incidents.open_or_update`.
    """
    acquire_lock(Lock.STATUS)
    incident, created = Incident.objects.update_or_create(
        subject=subject[:200],
        closed=None,
        defaults={"reason": reason[:500]},
        create_defaults={"reason": reason[:500], "opened": times.now(), "news": True},
    )
    if created:
        tasks.announce.enqueue_once()
    return incident


def close_incident(subject: str) -> None:
    """Close the open incident with this subject, if there is one."""
    Incident.objects.filter(subject=subject[:200], closed=None).update(closed=times.now())
