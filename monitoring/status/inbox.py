"""Receiving status messages, and holding those that can't be stored yet."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.hooks import RecordsChanged
from arraycenter.locks import Lock, acquire_lock
from monitoring.formats import messages
from monitoring.formats.messages import Message
from monitoring.models import HeldMessage
from monitoring.status import store
from monitoring.status.store import Addressed
from stations.models import Station

MAX_MESSAGES = 10_000
MAX_HELD = 10_000
MAX_HELD_PER_STATION = 2_000
CLOCK_SLACK = timedelta(minutes=2)


@dataclass
class Receipt:
    """Counts of messages."""

    accepted: int = 0
    duplicates: int = 0
    held: int = 0
    rejected: list[dict[str, Any]] = field(default_factory=list)

    def reject(self, index: int, error: Refusal) -> None:
        self.rejected.append({"index": index, "error": str(error)})


def check_sender(code: str, actor: Actor) -> None:
    if not actor.may_write(code):
        raise FieldRefusal("station", f"this token may only write {', '.join(actor.stations)}")


def only_station(actor: Actor) -> str:
    """That of a sender who is tied to one. It serves the messages that name none."""
    return actor.stations[0] if len(actor.stations) == 1 else ""


def receive(given: list[Any], actor: Actor) -> Receipt:
    if len(given) > MAX_MESSAGES:
        raise Refusal(f"Send at most {MAX_MESSAGES:,} messages at once.")
    receipt, parsed = Receipt(), {}
    own = only_station(actor)
    for index, item in enumerate(given):
        try:
            parsed[index] = messages.parse(item, own)
        except Refusal as error:
            receipt.reject(index, error)
    good: list[Addressed] = []
    latest = times.now() + CLOCK_SLACK
    with transaction.atomic():
        # Taken first, or a message could be held just after its station was added.
        acquire_lock(Lock.STATUS)
        known, holding = _find({message.station for message in parsed.values()}), _Holding(actor)
        for index, message in parsed.items():
            try:
                found = known.get(message.station, [])
                if len(found) > 1:
                    raise Refusal(
                        f"{quoted(message.station)} is in several networks: write it as NET.STA"
                    )
                message.station = found[0][1] if found else message.station
                check_sender(message.station, actor)
                if found and message.time <= latest:
                    good.append((found[0][0], message))
                else:
                    holding.hold(
                        message, HeldMessage.Why.FUTURE if found else HeldMessage.Why.UNKNOWN
                    )
                    receipt.held += 1
            except Refusal as error:
                receipt.reject(index, error)
        tally = store.store_under_lock(good, actor)
    receipt.accepted = sum(bool(counts.created or counts.updated) for counts in tally)
    receipt.duplicates = len(good) - receipt.accepted
    receipt.rejected.sort(key=lambda item: item["index"])
    return receipt


def _find(names: set[str]) -> dict[str, list[tuple[int, str]]]:
    """The ids and codes that each name could mean."""
    stations: Iterable[tuple[int, str]] = Station.objects.order_by().values_list("pk", "code")
    if all("." in name for name in names):
        stations = database.select(Station, "id, code", "code", names)
    found: dict[str, list[tuple[int, str]]] = {}
    for pk, code in stations:
        found[code] = [(pk, code)]
        found.setdefault(code.partition(".")[2], []).append((pk, code))
    return found


class _Holding:
    def __init__(self, actor: Actor) -> None:
        self.actor = actor
        self.counts: dict[str, int] = {}

    def hold(self, message: Message, why: str) -> None:
        code = message.station
        if not re.fullmatch(r"([A-Z0-9_-]{1,8}\.)?[A-Z0-9_-]{1,8}", code):
            raise Refusal(f"{quoted(code)} is not a station's code: write it as NET.STA")
        content = {"readings": message.readings, "units": message.units}
        digest = hashlib.sha256(
            json.dumps([code, times.iso(message.time), content], sort_keys=True).encode()
        ).hexdigest()[:32]
        if HeldMessage.objects.filter(digest=digest).exists():
            return
        # One station with a wrong clock must not fill the inbox for all.
        for key, cap, rows in (
            ("", MAX_HELD, HeldMessage.objects.all()),
            (code, MAX_HELD_PER_STATION, HeldMessage.objects.filter(station=code)),
        ):
            if key not in self.counts:
                self.counts[key] = rows.count()
            if self.counts[key] >= cap:
                raise Refusal(
                    f"it would be held ({why}), but the inbox is full: ask an operator to empty it"
                )
        HeldMessage.objects.create(
            station=code,
            time=message.time,
            content=content,
            why=why,
            sender=self.actor.name,
            digest=digest,
        )
        self.counts[""] += 1
        self.counts[code] += 1


@transaction.atomic
def release(
    held: QuerySet[HeldMessage], actor: Actor, *, station: str = "", as_received: bool = False
) -> int:
    """Store those of these messages that can be, and return how many.

    `station` says whose they really are. `as_received` dates them by their arrival, for a station
    whose clock is wrong. A time in the future is never stored: it would hide every later reading.
    """
    acquire_lock(Lock.STATUS)
    items = list(held.order_by("pk"))
    known, latest = _find({station or item.station for item in items}), times.now() + CLOCK_SLACK
    good, released = [], []
    for item in items:
        found = known.get(station or item.station, [])
        time = item.received if as_received else item.time
        if len(found) == 1 and time <= latest:
            good.append((found[0][0], Message(found[0][1], time, **item.content)))
            released.append(item.pk)
        elif len(found) == 1:
            HeldMessage.objects.filter(pk=item.pk).update(
                station=found[0][1], why=HeldMessage.Why.FUTURE
            )
    store.store_under_lock(good, actor)
    for chunk in database.chunks(released):
        HeldMessage.objects.filter(pk__in=chunk).delete()
    return len(released)


@transaction.atomic
def discard(held: QuerySet[HeldMessage], actor: Actor) -> int:
    """The history keeps what each one said."""
    acquire_lock(Lock.STATUS)
    items = list(held)
    for item in items:
        history.delete(item, actor)
    return len(items)


def release_for_new_stations(change: RecordsChanged) -> None:
    if count := release(HeldMessage.objects.filter(why=HeldMessage.Why.UNKNOWN), change.actor):
        change.warn(f"held status messages released from the inbox: {count:,}")
