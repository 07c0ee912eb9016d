"""Alarms for stations that miss their heartbeat, and one incident for a link that does."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from django.db import transaction
from django.db.models import Count, Exists, Max, OuterRef, Q, QuerySet, TextField
from django.db.models.functions import Cast

from arraycenter import database, times
from arraycenter.locks import Lock, acquire_lock
from monitoring import tasks
from monitoring.alarms import external_alarms, provisional_interruptions
from monitoring.models import (
    SILENCE,
    Alarm,
    Contact,
    Incident,
    Listening,
    PastWatch,
    Severity,
    Told,
    Vigil,
)
from stations.models import Epoch, Reporting, Station
from stations.running import in_force

LINK = "Link "
# The longest that a station's message waits to learn whether its whole link is down.
LONGEST_HOLD = timedelta(minutes=10)


@dataclass
class _Watched:
    pk: int
    link: str
    patience: timedelta
    since: datetime | None
    heard: datetime | None


def patience(heartbeat_s: int) -> timedelta:
    """The heartbeat, and a quarter more (at most a minute) for a message that is a little late."""
    return timedelta(seconds=heartbeat_s + min(heartbeat_s / 4, 60))


def patience_with(alarm: Alarm) -> timedelta:
    return patience(alarm.station.heartbeat_s or 0)


def alive(heard: datetime, arrived: datetime, before: datetime | None, wait: timedelta) -> datetime:
    """A station whose messages keep coming is alive, even if its clock or its link lags."""
    return max(heard, arrived) if before and arrived - before <= wait else heard


def silences() -> QuerySet[Alarm]:
    return Alarm.objects.filter(source=Alarm.Source.SILENCE).select_related("station")


def check() -> None:
    """Look without a lock first, since nearly always there is nothing to do."""
    listening = Listening.objects.order_by("-start").first()
    if listening and _review(listening, act=False):
        with transaction.atomic():
            acquire_lock(Lock.STATUS)
            _review(listening, act=True)


def heard(station_ids: Container[int], first: datetime) -> None:
    """Take account of readings, the earliest at `first`, that were just stored."""
    touched = Alarm.objects.filter(
        Q(closed=None) | Q(closed__gt=first), source=Alarm.Source.SILENCE
    )
    ids = [
        pk
        for pk, station in touched.order_by().values_list("pk", "station")
        if station in station_ids
    ]
    for alarm in silences().in_bulk(ids).values() if ids else ():
        wait = patience_with(alarm)
        contact = Contact.objects.filter(pk=alarm.station_id).first()
        latest = contact and alive(contact.heard, contact.arrived, contact.arrived_before, wait)
        if not alarm.closed and latest and times.now() - latest <= wait:
            alarm.closed = max(min(latest, times.now()), alarm.opened)
            alarm.save(update_fields=["closed"])
        provisional_interruptions.reconcile(alarm, wait)


def review_outages() -> None:
    """Bring the log in line with breaks in listening, and with what operators have logged."""
    for pk in silences().filter(closed=None).values_list("pk", flat=True):
        with transaction.atomic():
            acquire_lock(Lock.STATUS)
            alarm = silences().get(pk=pk)
            provisional_interruptions.reconcile(alarm, patience_with(alarm))


@transaction.atomic
def excuse(station: Station) -> None:
    """The station isn't expected to report, so its silence is no alarm and no interruption."""
    acquire_lock(Lock.STATUS)
    # It has not recovered, and no message may say so.
    Told.objects.filter(alarm__in=silences().filter(station=station, closed=None)).delete()
    for alarm in silences().filter(station=station, closed=None):
        alarm.closed = times.now()
        provisional_interruptions.withdraw(alarm)
        alarm.silent_since = None
        alarm.save(update_fields=["closed", "silent_since"])


def _watched(now: datetime) -> dict[int, _Watched]:
    epochs = Epoch.objects.filter(channel__station=OuterRef("pk"))
    running = Exists(in_force(now).filter(channel__station=OuterRef("pk")))
    bare = ~Exists(epochs) & ~Q(end__lte=now) & ~Q(start__gt=now)
    stations = _regular().filter(running | bare, heartbeat_s__isnull=False)
    fields = ("vigil__since", "contact__heard", "contact__arrived", "contact__arrived_before")
    watched = {}
    for pk, link, heartbeat, *texts in stations.values_list(
        "pk", "link", "heartbeat_s", *(Cast(name, TextField()) for name in fields)
    ):
        since, last, arrived, before = map(database.moment, texts)
        wait = patience(heartbeat or 0)
        latest = alive(last, arrived, before, wait) if last and arrived else None
        watched[pk] = _Watched(pk, link, wait, since, latest)
    return watched


def _regular() -> QuerySet[Station]:
    return Station.objects.filter(reporting=Reporting.REGULAR).order_by()


def _waiting_since(since: datetime, wait: timedelta, spans: list[Listening]) -> datetime:
    """The wait begins anew after a break in our listening that the message may have fallen into."""
    for earlier, later in pairwise([None, *spans]):
        if later and later.start > since:
            brief = earlier and later.start - earlier.end < wait / 10
            if not (brief and later.start - since < wait * 0.7):
                since = later.start
    return since


def _review(listening: Listening, *, act: bool) -> bool:
    """Whether there is anything to do. With `act`, which needs the lock, it is done too."""
    now = times.now()
    watched = _watched(now)
    alarms = {alarm.station_id: alarm for alarm in silences().filter(closed=None)}
    new = [Vigil(station_id=pk, since=now) for pk, item in watched.items() if item.since is None]
    released = set(Vigil.objects.values_list("pk", flat=True)) - watched.keys()
    fallen, spans = {}, list(Listening.objects.order_by("-start")[:50])[::-1]
    for item in watched.values():
        since = _waiting_since(
            max(filter(None, [item.heard, item.since or now])), item.patience, spans
        )
        if item.pk not in alarms and listening.end - since > item.patience:
            fallen[item.pk] = since
    if act:
        Vigil.objects.bulk_create(new)
        for pk in released:
            _release(pk, alarms.pop(pk, None), now)
    links: dict[str, list[_Watched]] = defaultdict(list)
    for item in watched.values():
        links[item.link].append(item)
    for pk, since in fallen.items() if act else ():
        item = watched[pk]
        siblings = [
            other.patience
            for other in links[item.link]
            if item.link and other.pk not in (pk, *alarms)
        ]
        alarms[pk] = _open(item, since, min(max(siblings, default=timedelta(0)), LONGEST_HOLD))
    return any([_review_links(links, alarms, act=act), new, released, fallen])


def _release(station_id: int, alarm: Alarm | None, now: datetime) -> None:
    """Stop watching a station that has closed, or is no longer expected to report."""
    if vigil := Vigil.objects.filter(pk=station_id).first():
        # The time that was watched stays evidence of the station's availability.
        PastWatch.objects.create(station_id=station_id, start=vigil.since, end=now)
        vigil.delete()
    if alarm and not alarm.station.regular:
        excuse(alarm.station)
    elif alarm:
        alarm.closed = now
        alarm.save(update_fields=["closed"])
        provisional_interruptions.reconcile(alarm, timedelta(0))


def _open(item: _Watched, since: datetime, hold: timedelta) -> Alarm:
    alarm = Alarm.objects.create(
        station_id=item.pk,
        metric=SILENCE,
        source=Alarm.Source.SILENCE,
        severity=Severity.CRITICAL,
        worst=Severity.CRITICAL,
        reason=f"no status since {item.heard:%Y-%m-%d %H:%M} UTC"
        if item.heard
        else "no status has ever come",
        # A station that has never reported may just not be set up to, so nothing is logged.
        silent_since=max(item.heard, item.since or since) if item.heard else None,
        opened=since + item.patience,
        news=True,
        held_until=times.now() + hold if hold and item.heard else None,
    )
    provisional_interruptions.reconcile(alarm, item.patience)
    tasks.announce.enqueue_once()
    return alarm


def _review_links(links: dict[str, list[_Watched]], alarms: dict[int, Alarm], *, act: bool) -> bool:
    """A link is down when two or more stations have fallen silent since any on it was heard."""
    now, needed = times.now(), False
    incidents = {
        i.subject: i for i in Incident.objects.filter(subject__startswith=LINK, closed=None)
    }
    # Any station that is heard shows that its link works, with a heartbeat or without.
    doubtful = {link for link, own in links.items() if link and any(s.pk in alarms for s in own)}
    everyone = _regular().filter(link__in=doubtful).values_list("link")
    for link, total, latest in everyone.annotate(Count("pk"), Max("contact__heard")):
        stations = links[link]
        last = max(filter(None, [latest, *(item.heard for item in stations)]), default=None)
        if last is None:
            continue
        own = [alarms[item.pk] for item in stations if item.pk in alarms and item.heard]
        together = [alarm for alarm in own if alarm.opened > last]
        if len(together) >= 2:
            incident = incidents.pop(LINK + link, None)
            joining = [a.pk for a in together if incident is None or a.incident_id != incident.pk]
            needed |= bool(joining)
            if act and joining:
                reason = (
                    f"{len(together)} of its {total} stations are silent, "
                    f"and none was heard since {last:%Y-%m-%d %H:%M} UTC"
                )
                incident = external_alarms.open_incident(LINK + link, reason)
                Alarm.objects.filter(pk__in=joining).update(incident=incident, held_until=None)
        # The link has been heard since these fell silent, so each is on its own.
        alone = [
            a.pk
            for a in own
            if a.opened <= last and a.held_until and a.held_until > now and not a.incident_id
        ]
        needed |= bool(alone)
        if act:
            Alarm.objects.filter(pk__in=alone).update(held_until=None)
    for incident in incidents.values() if act else ():
        external_alarms.close_incident(incident.subject)
        for alarm in incident.alarms.filter(closed=None).select_related("station"):
            # The others get one heartbeat to come back before they are announced by themselves.
            alarm.held_until = now + patience_with(alarm)
            alarm.save(update_fields=["held_until"])
    return needed or bool(incidents)
