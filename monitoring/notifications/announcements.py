"""Deciding what to tell people: the difference between what is wrong and what they were told."""

import json
import uuid
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime, timedelta
from textwrap import shorten
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse

from arraycenter import mail, outbox, times
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Message
from arraycenter.site_url import absolute
from monitoring import station_patterns
from monitoring.interruptions.listing import ongoing
from monitoring.models import Alarm, Announcement, Cause, Incident, Route, Series, Severity, Window
from monitoring.notifications import webhooks
from monitoring.thresholds import RANK
from stations.models import Station

# Older evidence than this is backfill, and wakes nobody.
BACKFILL_AGE = timedelta(hours=1)
# An alarm that came and went is still worth a message if it did so this recently.
BRIEF_ALARM_AGE = timedelta(minutes=10)
RECOVERY_DELAY, LONGEST_RECOVERY_DELAY = timedelta(minutes=5), timedelta(hours=3)
MAX_LISTED = 50
OUTBOX_KEY_PREFIX = "alarms "


@dataclass(frozen=True)
class Item:
    """One line of a message. `event` is opened, escalated, recovered, trigger or test."""

    event: str
    severity: str
    text: str
    url: str
    station: str | None = None
    metric: str | None = None
    groups: list[str] = field(default_factory=list)

    @property
    def line(self) -> str:
        label = self.severity if self.event in ("opened", "escalated") else self.event
        return f"{label.capitalize()}: {self.text}"


def announce() -> None:
    if not (
        Alarm.objects.filter(news=True).exists()
        or Announcement.objects.exists()
        or Incident.objects.filter(closed=None).exists()
    ):
        return
    with transaction.atomic():
        acquire_lock(Lock.STATUS)
        items = _Round().items()
        for route in Route.objects.all() if items else ():
            if own := [item for item in items if _wants(route, item)]:
                send(route, own)


def window_for_alarm(alarm: Alarm, windows: list[Window]) -> Window | None:
    return window_for_metric(alarm.station, alarm.metric, windows)


def window_for_metric(station: Station, metric: str, windows: list[Window]) -> Window | None:
    for window in windows:
        if (
            station_patterns.matches(window.station, station.code)
            and window.group.casefold() in ("", station.group.casefold())
            and window.metric in ("", metric)
        ):
            return window
    return None


def current_windows() -> list[Window]:
    return list(Window.objects.filter(start__lte=times.now(), end__gt=times.now()).order_by("-end"))


class _Round:
    def __init__(self) -> None:
        self.now, self.windows = times.now(), current_windows()
        self.told = {told.topic: told for told in Announcement.objects.all()}

    def items(self) -> list[Item]:
        incidents = list(Incident.objects.filter(closed=None))
        alarms = Alarm.objects.select_related("station", "incident")
        found = [self.incident(incident) for incident in incidents]
        found += [self.alarm(alarm) for alarm in alarms.filter(news=True).order_by("opened")]
        open_now = Alarm.objects.filter(closed=None).values_list("station", "metric")
        wrong = {f"{pk} {metric}" for pk, metric in open_now} | {i.topic for i in incidents}
        found += [self.recovery(told) for topic, told in self.told.items() if topic not in wrong]
        return sorted(
            filter(None, found), key=lambda i: (i.event == "recovered", -RANK[i.severity])
        )

    def incident(self, incident: Incident) -> Item | None:
        members = list(incident.alarms.select_related("station"))
        everyone = any(not (w.station or w.group or w.metric) for w in self.windows)
        if everyone or (
            members and all(window_for_alarm(alarm, self.windows) for alarm in members)
        ):
            return None
        groups = sorted({alarm.station.group for alarm in members})
        told = self.told.get(incident.topic)
        # Stations of another group may join later; those who follow that group are told then.
        new = [group for group in groups if told is None or group not in told.groups]
        if told is None or new or told.incident_id != incident.pk:
            known = told.groups if told else []
            self.remember(
                incident.topic,
                Severity.CRITICAL,
                incident.subject,
                [*known, *new],
                incident=incident,
            )
        if told and not new:
            return None
        names = ", ".join(sorted(alarm.station.code for alarm in members)[:MAX_LISTED])
        text = f"{incident} ({names})" if names else str(incident)
        return Item(
            "escalated" if told else "opened",
            Severity.CRITICAL,
            text,
            absolute(incident.get_absolute_url()),
            groups=new,
        )

    def alarm(self, alarm: Alarm) -> Item | None:
        held = window_for_alarm(alarm, self.windows)
        if not alarm.closed and (held or self.waiting(alarm)):
            return None
        topic, item = f"{alarm.station_id} {alarm.metric}", None
        told = self.told.get(topic)
        passing = (
            alarm.source == Alarm.Source.LIMIT
            and not held
            and self.now - alarm.opened < BRIEF_ALARM_AGE
        )
        if (passing or not alarm.closed) and (
            told is None or RANK[alarm.worst] > RANK[told.severity]
        ):
            text = f"{alarm}{' (already back within its limits)' if alarm.closed else ''}"
            url, group = absolute(alarm.get_absolute_url()), alarm.station.group
            item = Item(
                "escalated" if told else "opened",
                alarm.worst,
                text,
                url,
                alarm.station.code,
                alarm.metric,
                [group],
            )
            self.remember(
                topic,
                alarm.worst,
                f"{alarm.station} {alarm.metric.replace('_', ' ')}",
                [group],
                alarm=alarm,
            )
        elif told:
            self.remember(topic, told.severity, told.words, told.groups, alarm=alarm)
        Alarm.objects.filter(pk=alarm.pk).update(
            news=False, announced=self.now if item else alarm.announced
        )
        return item

    def waiting(self, alarm: Alarm) -> bool:
        if (alarm.incident and not alarm.incident.closed) or (
            alarm.held_until or self.now
        ) > self.now:
            return True
        if alarm.source == Alarm.Source.SILENCE:
            planned = Q(cause__in=[Cause.MAINTENANCE, Cause.TESTING], system="", channel=None)
            return alarm.station.interruptions.filter(ongoing(), planned).exists()
        fresh = max(BACKFILL_AGE, timedelta(seconds=alarm.station.heartbeat_s or 0))
        series = Series.objects.filter(station=alarm.station_id, metric=alarm.metric)
        return (
            alarm.source == Alarm.Source.LIMIT
            and not series.filter(readings__time__gte=self.now - fresh).exists()
        )

    def recovery(self, told: Announcement) -> Item | None:
        """Said once it has stayed well, and the more it flapped today the longer that must be."""
        subject: Alarm | Incident | None = told.alarm or told.incident
        spells: QuerySet[Any] = Incident.objects.filter(subject=told.words)
        if told.alarm:
            if window_for_alarm(told.alarm, self.windows):
                return None
            spells = Alarm.objects.filter(station=told.alarm.station_id, metric=told.alarm.metric)
        closings: list[datetime] = list(
            spells.filter(closed__gt=self.now - timedelta(days=1)).values_list("closed", flat=True)
        )
        if closings and self.now - max(closings) < min(
            RECOVERY_DELAY * 4 ** min(len(closings) - 1, 5), LONGEST_RECOVERY_DELAY
        ):
            return None
        told.delete()
        since = f" since {max(closings):%Y-%m-%d %H:%M} UTC" if closings else ""
        flaps = f", after {len(closings)} alarms in a day" if len(closings) > 1 else ""
        url = absolute(subject.get_absolute_url() if subject else reverse("alarms"))
        station, metric = (
            (told.alarm.station.code, told.alarm.metric) if told.alarm else (None, None)
        )
        return Item(
            "recovered",
            told.severity,
            f"{told.words} is back to normal{since}{flaps}",
            url,
            station,
            metric,
            told.groups,
        )

    def remember(
        self, topic: str, severity: str, words: str, groups: list[str], **about: Any
    ) -> None:
        values = {"severity": severity, "words": words, "groups": groups, **about}
        self.told[topic] = Announcement.objects.update_or_create(topic=topic, defaults=values)[0]


def _wants(route: Route, item: Item) -> bool:
    if RANK[item.severity] < RANK[route.severity]:
        return False
    if route.group:
        return not item.groups or route.group.casefold() in map(str.casefold, item.groups)
    # An incident that only spread to another group is nothing new to those who follow them all.
    return not (item.event == "escalated" and item.station is None)


def send(route: Route, items: list[Item]) -> Message:
    """All that one round has for a route goes in one message."""
    more = f" (and {len(items) - 1} more)" if len(items) > 1 else ""
    subject = f"[{settings.SITE_NAME}] {shorten(items[0].line.partition(' (')[0], 180)}{more}"
    rest = [f"And {len(items) - MAX_LISTED:,} more: {absolute(reverse('alarms'))}"] * (
        len(items) > MAX_LISTED
    )
    key = f"{OUTBOX_KEY_PREFIX}{route.pk} {uuid.uuid4()}"
    if route.transport == Route.Transport.MAIL:
        text = "\n\n".join([*(f"{item.line}\n{item.url}" for item in items[:MAX_LISTED]), *rest])
        return outbox.queue_mail(key, mail.Letter(route.address, subject, text))
    text = "\n".join(
        [
            *(f"{webhooks.escape_for_chat(item.line)} {item.url}" for item in items[:MAX_LISTED]),
            *rest,
        ]
    )
    body = {"text": text, "site": settings.SITE_NAME, "events": [asdict(item) for item in items]}
    return outbox.queue(key, "webhook", route.name, subject, json.dumps(body).encode())


def send_open_alarms(route: Route) -> None:
    """Tell a new recipient of what was announced before they were added, and is still wrong."""
    acquire_lock(Lock.STATUS)
    items = []
    for told in Announcement.objects.select_related("alarm__station", "incident").order_by("pk"):
        subject = told.alarm or told.incident
        if subject is None or subject.closed:
            continue
        url = absolute(subject.get_absolute_url())
        item = Item("opened", told.severity, str(subject), url, groups=told.groups)
        if told.alarm:
            item = replace(item, station=told.alarm.station.code, metric=told.alarm.metric)
        if _wants(route, item):
            items.append(item)
    if items:
        send(route, sorted(items, key=lambda item: -RANK[item.severity]))


def send_test(route: Route) -> Message:
    return send(
        route,
        [Item("test", route.severity, f"alarms will reach {route}", absolute(reverse("alarms")))],
    )
