"""Writing a recipient's message about alarms, and putting it in the outbox."""

import hashlib
import json
import uuid
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from textwrap import shorten

from django.conf import settings
from django.db.models import QuerySet
from django.urls import reverse

from arraycenter import mail, outbox, times
from arraycenter.models import Message
from arraycenter.site_url import absolute
from monitoring.models import Alarm, Announcement, Incident, Notification, Route, Severity
from monitoring.notifications import posting, services, webhooks
from monitoring.thresholds import RANK

# The most items that a message's text lists, and the most stations that an incident's item names.
MAX_LISTED = 50
OUTBOX_KEY_PREFIX = "alarms "


class ItemEvent(StrEnum):
    """What an item reports. Webhooks carry these values."""

    OPENED = "opened"
    ESCALATED = "escalated"
    UNACKNOWLEDGED = "unacknowledged"
    RECOVERED = "recovered"
    TRIGGER = "trigger"
    TEST = "test"
    DOWNTIME = "downtime"
    MEANWHILE = "meanwhile"


@dataclass(frozen=True)
class Item:
    """One piece of news in a message. `event` is an `ItemEvent`. An incident has no `station`."""

    event: str
    severity: str
    text: str
    url: str
    station: str | None = None
    metric: str | None = None
    groups: list[str] = field(default_factory=list)
    # That of the fault's `Announcement`. Triggers and tests have none.
    topic: str = ""
    # The fault had closed by the time that it was announced.
    is_over: bool = False

    @property
    def line(self) -> str:
        """Return the text under its label, as in "Critical: ..." or "Recovered: ..."."""
        is_fault = self.event in (ItemEvent.OPENED, ItemEvent.ESCALATED)
        label = self.severity if is_fault else self.event
        return f"{label.capitalize()}: {self.text}"


def send_wanted(route: Route, items: list[Item]) -> None:
    """Queue one message with those of the items that the recipient follows, if there are any."""
    # Whoever was told of a fault hears of its recovery, whatever they follow.
    told_of = set(route.notifications.filter(current=True).values_list("topic", flat=True))
    wanted = [
        item
        for item in items
        if is_wanted(route, item) or (item.event == ItemEvent.RECOVERED and item.topic in told_of)
    ]
    if wanted:
        send(route, wanted)


def send(route: Route, items: list[Item]) -> Message:
    """Queue one message with all these items, and return it. The first gives the subject.

    PagerDuty opens and resolves an incident for each fault, so it gets a message for each item.
    """
    if services.by_scheme(route.service_url) is services.PAGERDUTY:
        # What happened during a downtime is announced by itself too, and only that is resolved.
        own = [item for item in items if item.event != ItemEvent.MEANWHILE]
        messages = [_queue(route, [item]) for item in own or items]
        return messages[0]
    return _queue(route, items)


def destination(route: Route) -> str:
    """Return the name of the server that takes this recipient's messages."""
    if route.transport == Route.Transport.MAIL:
        return outbox.MAIL_SERVER
    if route.transport == Route.Transport.WEBHOOK:
        return posting.destination(route.address)
    return route.address[:300]


def recipient_name(route: Route) -> str:
    """Return what the outbox calls a recipient, which no other recipient is called.

    Messages to one name wait for each other, so a broken webhook would hold up its namesake.
    """
    if route.transport == Route.Transport.MAIL:
        return route.address
    if Route.objects.filter(name=route.name, pk__lt=route.pk).exists():
        return f"{route.name} (recipient {route.pk})"
    return route.name


def waiting_for(route: Route) -> QuerySet[Message]:
    """Return the recipient's messages that have yet to be delivered."""
    return outbox.waiting().filter(key__startswith=f"{OUTBOX_KEY_PREFIX}{route.pk} ")


def _record_notifications(route: Route, items: list[Item], message: Message) -> None:
    now = times.now()
    topics = [item.topic for item in items if item.topic]
    announcements = Announcement.objects.in_bulk(topics, field_name="topic")
    notifications = []
    for item in items:
        if item.event == ItemEvent.RECOVERED:
            route.notifications.filter(current=True, topic=item.topic).update(current=False)
        elif announcement := announcements.get(item.topic):
            notification = Notification(
                route=route,
                name=route.name,
                topic=item.topic,
                alarm_id=announcement.alarm_id,
                incident_id=announcement.incident_id,
                severity=item.severity,
                time=now,
                escalated=item.event == ItemEvent.UNACKNOWLEDGED,
                message=message,
            )
            notifications.append(notification)
    Notification.objects.bulk_create(notifications)


def _queue(route: Route, items: list[Item]) -> Message:
    message = _put_in_outbox(route, items)
    _record_notifications(route, items, message)
    return message


def _put_in_outbox(route: Route, items: list[Item]) -> Message:
    # The transports take the recipient's id and the message's identity from this key.
    key = f"{OUTBOX_KEY_PREFIX}{route.pk} {uuid.uuid4()}"
    subject = _subject(items)
    if route.transport == Route.Transport.MAIL:
        letter = mail.Letter(route.address, subject, _mail_text(items))
        return outbox.queue_mail(key, letter, urgent=True)
    if route.transport == Route.Transport.WEBHOOK:
        content = _webhook_body(items)
    else:
        content = _service_content(items)
    name = recipient_name(route)
    return outbox.queue(
        key, route.transport, name, subject, content, destination(route), urgent=True
    )


def send_test(route: Route) -> Message:
    """Queue a message that shows whether alarms reach this recipient, and return it."""
    item = Item(ItemEvent.TEST, route.severity, f"alarms will reach {route}", alarms_page_url())
    return send(route, [item])


def problem_url(fault: Alarm | Incident) -> str:
    """Return the address that leads to a fault's problem, whichever that is when it is opened."""
    route = "problem-of-alarm" if isinstance(fault, Alarm) else "problem-of-incident"
    return absolute(reverse(route, args=[fault.pk]))


def alarms_page_url() -> str:
    return absolute(reverse("alarms"))


def is_wanted(route: Route, item: Item) -> bool:
    """Return whether a recipient follows an item's severity and groups."""
    if route.only_escalations:
        return False
    if RANK[item.severity] < RANK[route.severity]:
        return False
    if route.group:
        # An item without groups, such as an archive's incident, concerns everyone.
        return not item.groups or route.group.casefold() in map(str.casefold, item.groups)
    # An incident that only spread to another group is nothing new to those who follow them all.
    is_spreading_incident = item.event == ItemEvent.ESCALATED and item.station is None
    return not is_spreading_incident


def _subject(items: list[Item]) -> str:
    # Details in brackets, such as an incident's stations, are left to the body.
    headline = items[0].line.partition(" (")[0]
    subject = f"[{settings.SITE_NAME}] {shorten(headline, 180)}"
    faults = [item for item in items if item.event != ItemEvent.RECOVERED]
    if faults and all(item.is_over for item in faults):
        subject += " (already over)"
    if len(items) > 1:
        subject += f" (and {len(items) - 1} more)"
    return subject


def _mail_text(items: list[Item]) -> str:
    paragraphs = [f"{item.line}\n{item.url}" for item in items[:MAX_LISTED]]
    return "\n\n".join(paragraphs + _overflow_lines(items))


def _webhook_body(items: list[Item]) -> bytes:
    lines = [f"{webhooks.escape_for_chat(item.line)} {item.url}" for item in items[:MAX_LISTED]]
    body = {
        "text": "\n".join(lines + _overflow_lines(items)),
        "site": settings.SITE_NAME,
        "events": [_webhook_event(item) for item in items],
    }
    return json.dumps(body).encode()


def _webhook_event(item: Item) -> dict[str, object]:
    event = asdict(item)
    del event["topic"], event["is_over"]
    return event


def _service_content(items: list[Item]) -> bytes:
    """Return what `service_messages.request_for` makes a request of."""
    first = items[0]
    # The address tells apart two installations that share a pager.
    fault = f"{settings.SITE_NAME} {settings.SITE_URL} {first.topic or uuid.uuid4()}"
    entries = [{"text": item.line, "url": item.url} for item in items]
    entries[0]["text"] = f"[{settings.SITE_NAME}] {first.line}"
    content = {
        "entries": entries,
        "more": alarms_page_url(),
        "level": _service_level(first),
        "key": hashlib.sha256(fault.encode()).hexdigest(),
    }
    return json.dumps(content, ensure_ascii=False, indent=2).encode()


def _service_level(item: Item) -> str:
    if item.event == ItemEvent.RECOVERED:
        return "success"
    if item.event == ItemEvent.TEST:
        return "info"
    return "failure" if item.severity == Severity.CRITICAL else "warning"


def _overflow_lines(items: list[Item]) -> list[str]:
    if len(items) <= MAX_LISTED:
        return []
    return [f"And {len(items) - MAX_LISTED:,} more: {alarms_page_url()}"]
