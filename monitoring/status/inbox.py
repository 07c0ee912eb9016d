"""Receiving status messages, and holding those that can't be stored yet."""

import hashlib
import json
import re
from collections import defaultdict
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
from monitoring.formats.messages import NULL, Message
from monitoring.models import HeldMessage
from monitoring.status import rejections, store
from monitoring.status.store import Addressed
from stations.models import Station

MAX_MESSAGES = 10_000
MAX_HELD = 10_000
MAX_HELD_PER_STATION = 2_000
MAX_LISTED_READINGS = 1000
CLOCK_SLACK = timedelta(minutes=2)


@dataclass
class Receipt:
    """Counts of messages, and the single readings that were dropped from them."""

    accepted: int = 0
    duplicates: int = 0
    held: int = 0
    rejected: list[dict[str, Any]] = field(default_factory=list)
    dropped: list[dict[str, Any]] = field(default_factory=list)

    def reject(self, index: int, error: Refusal) -> None:
        self.rejected.append({"index": index, "error": str(error)})

    def note_dropped(self, index: int, message: Message) -> None:
        for metric, cause in message.dropped.items():
            if cause != NULL and len(self.dropped) < MAX_LISTED_READINGS:
                self.dropped.append({"index": index, "metric": metric, "error": cause})

    def as_json(self) -> dict[str, Any]:
        """Return the reply, which has `dropped` only if something was."""
        return {name: value for name, value in vars(self).items() if value or name != "dropped"}


def check_sender(code: str, actor: Actor) -> None:
    """Refuse a message for a station that the sender's token may not write."""
    if not actor.may_write(code):
        raise FieldRefusal("station", f"this token may only write {', '.join(actor.stations)}")


def only_station(actor: Actor) -> str:
    """Return the one station that a sender is tied to, or "". It serves messages that name none."""
    return actor.stations[0] if len(actor.stations) == 1 else ""


def receive(given: list[Any], actor: Actor) -> Receipt:
    """Store, hold or reject each of these JSON messages, and return what became of them."""
    if len(given) > MAX_MESSAGES:
        raise Refusal(f"Send at most {MAX_MESSAGES:,} messages at once.")
    receipt = Receipt()
    default_station = only_station(actor)
    parsed = {}
    for index, item in enumerate(given):
        try:
            parsed[index] = messages.parse(item, default_station)
        except Refusal as error:
            receipt.reject(index, error)
    with transaction.atomic():
        # Taken first, or a message could be held just after its station was added.
        acquire_lock(Lock.STATUS)
        storable = _address_or_hold(parsed, actor, receipt)
        if receipt.rejected:
            _note_rejected(given, receipt, actor)
        tally = store.store_under_lock(list(storable.values()), actor)
    for (index, (_, message)), counts in zip(storable.items(), tally, strict=True):
        if counts.created or counts.updated:
            receipt.accepted += 1
        elif message.readings:
            receipt.duplicates += 1
        else:
            receipt.reject(index, _nothing_stored(message))
    for index, message in parsed.items():
        if message.dropped:
            receipt.note_dropped(index, message)
    receipt.rejected.sort(key=lambda item: item["index"])
    return receipt


def _nothing_stored(message: Message) -> Refusal:
    for metric, cause in message.dropped.items():
        if cause != NULL:
            return Refusal(f"no reading could be stored. {quoted(metric)}: {cause}")
    return Refusal("every reading is null")


def note_refused(actor: Actor, cause: str) -> None:
    """Keep why a whole request was refused, if its sender is tied to one station."""
    sender = only_station(actor)
    if sender and (found := _stations_by_name({sender}).get(sender)):
        with transaction.atomic():
            acquire_lock(Lock.STATUS)
            rejections.note_messages([(found[0][0], cause)])


def _note_rejected(given: list[Any], receipt: Receipt, actor: Actor) -> None:
    """Keep each rejection under the station that its message names, or else under its sender."""
    sender = only_station(actor)
    named = [(_named_station(given[item["index"]]), item["error"]) for item in receipt.rejected]
    known = _stations_by_name({sender, *(name for name, _ in named)} - {""})
    refused = []
    for name, cause in named:
        found = known.get(name, [])
        # A token must not write on the page of a station that it may not send for.
        if len(found) != 1 or not actor.may_write(found[0][1]):
            found = known.get(sender, [])
        if found:
            refused.append((found[0][0], cause))
    rejections.note_messages(refused)


def _named_station(given: Any) -> str:
    name = given.get("station") if isinstance(given, dict) else None
    if not isinstance(name, str) or not name.isprintable():
        return ""
    return ".".join(name.strip().upper()[:40].split(".")[:2])


def _address_or_hold(
    parsed: dict[int, Message], actor: Actor, receipt: Receipt
) -> dict[int, Addressed]:
    """Return the messages that can be stored now, by index. The others are held or rejected."""
    candidates = _stations_by_name({message.station for message in parsed.values()})
    holder = _Holder(actor)
    latest = times.now() + CLOCK_SLACK
    storable: dict[int, Addressed] = {}
    for index, message in parsed.items():
        try:
            stations = candidates.get(message.station, [])
            if len(stations) > 1:
                raise Refusal(
                    f"{quoted(message.station)} is in several networks: write it as NET.STA"
                )
            station_id = None
            if stations:
                station_id, message.station = stations[0]
            check_sender(message.station, actor)
            if station_id is None:
                holder.hold(message, HeldMessage.Why.UNKNOWN)
                receipt.held += 1
            elif message.time > latest:
                holder.hold(message, HeldMessage.Why.FUTURE)
                receipt.held += 1
            else:
                storable[index] = station_id, message
        except Refusal as error:
            receipt.reject(index, error)
    return storable


def _stations_by_name(names: set[str]) -> dict[str, list[tuple[int, str]]]:
    """Return the ids and codes of the stations that each name could mean."""
    stations: Iterable[tuple[int, str]] = Station.objects.order_by().values_list("pk", "code")
    if all("." in name for name in names):
        stations = database.select(Station, "id, code", "code", names)
    found: dict[str, list[tuple[int, str]]] = {}
    for pk, code in stations:
        found[code] = [(pk, code)]
        found.setdefault(code.partition(".")[2], []).append((pk, code))
    return found


class _Holder:
    def __init__(self, actor: Actor) -> None:
        self.actor = actor
        self.counts: dict[str, int] = {}

    def hold(self, message: Message, why: str) -> None:
        code = message.station
        if not re.fullmatch(r"([A-Z0-9_-]{1,8}\.)?[A-Z0-9_-]{1,8}", code):
            raise Refusal(f"{quoted(code)} is not a station's code: write it as NET.STA")
        content: dict[str, Any] = {"readings": message.readings, "units": message.units}
        if message.channel:
            content["channel"] = message.channel
        if message.dropped:
            content["dropped"] = message.dropped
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
    known, latest = (
        _stations_by_name({station or item.station for item in items}),
        times.now() + CLOCK_SLACK,
    )
    by_station: dict[int, list[Addressed]] = defaultdict(list)
    last_received = {}
    released = []
    for item in items:
        found = known.get(station or item.station, [])
        time = item.received if as_received else item.time
        if len(found) == 1 and time <= latest:
            station_id, code = found[0]
            by_station[station_id].append((station_id, Message(code, time, **item.content)))
            last_received[station_id] = item.received
            released.append(item.pk)
        elif len(found) == 1:
            HeldMessage.objects.filter(pk=item.pk).update(
                station=found[0][1], why=HeldMessage.Why.FUTURE
            )
    for station_id, own in by_station.items():
        # Waiting in the inbox does not turn a live message into backfill.
        store.store_under_lock(own, actor, arrived=last_received[station_id])
    for chunk in database.chunks(released):
        HeldMessage.objects.filter(pk__in=chunk).delete()
    return len(released)


@transaction.atomic
def discard(held: QuerySet[HeldMessage], actor: Actor) -> int:
    """Delete held messages, and return how many. The history keeps what each one said."""
    acquire_lock(Lock.STATUS)
    items = list(held)
    for item in items:
        history.delete(item, actor)
    return len(items)


def release_for_new_stations(change: RecordsChanged) -> None:
    if count := release(HeldMessage.objects.filter(why=HeldMessage.Why.UNKNOWN), change.actor):
        change.warn(f"held status messages released from the inbox: {count:,}")
