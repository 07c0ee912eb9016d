"""Writing a recipient's mail or webhook about alarms, and putting it in the outbox."""

import json
import uuid
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from textwrap import shorten

from django.conf import settings
from django.urls import reverse

from arraycenter import mail, outbox
from arraycenter.models import Message
from arraycenter.site_url import absolute
from monitoring.models import Route
from monitoring.notifications import posting, webhooks
from monitoring.thresholds import RANK

# The most items that a message's text lists, and the most stations that an incident's item names.
MAX_LISTED = 50
OUTBOX_KEY_PREFIX = "alarms "


class ItemEvent(StrEnum):
    """What an item reports. Webhooks carry these values."""

    OPENED = "opened"
    ESCALATED = "escalated"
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

    @property
    def line(self) -> str:
        """Return the text under its label, as in "Critical: ..." or "Recovered: ..."."""
        is_fault = self.event in (ItemEvent.OPENED, ItemEvent.ESCALATED)
        label = self.severity if is_fault else self.event
        return f"{label.capitalize()}: {self.text}"


def send_wanted(route: Route, items: list[Item]) -> None:
    """Queue one message with those of the items that the recipient follows, if there are any."""
    wanted = [item for item in items if is_wanted(route, item)]
    if wanted:
        send(route, wanted)


def send(route: Route, items: list[Item]) -> Message:
    """Queue one message with all these items, and return it. The first gives the subject."""
    # `webhooks.send` takes the recipient's id and the message's identity from this key.
    key = f"{OUTBOX_KEY_PREFIX}{route.pk} {uuid.uuid4()}"
    subject = _subject(items)
    if route.transport == Route.Transport.MAIL:
        letter = mail.Letter(route.address, subject, _mail_text(items))
        return outbox.queue_mail(key, letter, urgent=True)
    body = _webhook_body(items)
    destination = posting.destination(route.address)
    return outbox.queue(key, "webhook", route.name, subject, body, destination, urgent=True)


def send_test(route: Route) -> Message:
    """Queue a message that shows whether alarms reach this recipient, and return it."""
    item = Item(ItemEvent.TEST, route.severity, f"alarms will reach {route}", alarms_page_url())
    return send(route, [item])


def alarms_page_url() -> str:
    return absolute(reverse("alarms"))


def is_wanted(route: Route, item: Item) -> bool:
    """Return whether a recipient follows an item's severity and groups."""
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
        "events": [asdict(item) for item in items],
    }
    return json.dumps(body).encode()


def _overflow_lines(items: list[Item]) -> list[str]:
    if len(items) <= MAX_LISTED:
        return []
    return [f"And {len(items) - MAX_LISTED:,} more: {alarms_page_url()}"]
