"""Writing to the interruption log."""

import copy
from collections.abc import Collection, Sequence
from typing import Any

from django.db import transaction

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake.spellings import Spellings
from arraycenter.locks import Lock, acquire_lock
from monitoring.models import Interruption
from stations.codes import SYSTEMS
from stations.models import Epoch, Station

MOST_AT_ONCE = 5000
_KEY = ("station_id", "system", "channel_id", "start", "cause")


def system_spellings() -> Spellings:
    return Spellings(SYSTEMS, database.distinct(Epoch, "system"))


def is_ongoing(entry: Interruption) -> bool:
    now = times.now()
    return entry.start <= now and (entry.end is None or entry.end > now)


def verify(entry: Interruption) -> None:
    """Refuse an entry that ends before it starts."""
    if entry.end and entry.end < entry.start:
        raise FieldRefusal(
            "end", f"{times.iso(entry.end)} is before the start, {times.iso(entry.start)}"
        )


def save(entry: Interruption, actor: Actor) -> None:
    """Save an entry, which confirms it if it was provisional."""
    save_all([entry], actor)


def apply(model: Interruption, stations: Sequence[Station], actor: Actor) -> list[Interruption]:
    """Log a copy of an unsaved entry at each station, or at none if one is refused."""
    entries = [copy.copy(model) for _ in stations]
    for entry, station in zip(entries, stations, strict=True):
        entry.station = station
    save_all(entries, actor)
    return entries


@transaction.atomic
def amend(
    keys: Collection[int], values: dict[str, Any], actor: Actor, *, end_now: bool = False
) -> list[Interruption]:
    """Change these fields alone, so that an end which came in meanwhile is kept.

    `end_now` ends those of the entries that are still going on.
    """
    entries, now = _locked_entries(keys), times.now().replace(microsecond=0)
    for entry in entries:
        for name, value in values.items():
            setattr(entry, name, value)
        if end_now and is_ongoing(entry):
            entry.end = max(now, entry.start)
    save_all(entries, actor)
    return entries


@transaction.atomic
def remove(key: int, actor: Actor) -> None:
    """Delete an entry that was made by mistake. The history keeps what it said."""
    history.delete(_locked_entries([key])[0], actor)


def _locked_entries(keys: Collection[int]) -> list[Interruption]:
    acquire_lock(Lock.INTERRUPTIONS)
    locked = Interruption.objects.select_related("station", "channel").select_for_update(
        of=["self"]
    )
    entries = [e for chunk in database.chunks(set(keys)) for e in locked.filter(pk__in=chunk)]
    if len(entries) < len(set(keys)):
        raise Refusal(
            "an entry is no longer in the log: someone deleted it, or late data withdrew it"
        )
    return entries


@transaction.atomic
def save_all(entries: Sequence[Interruption], actor: Actor) -> None:
    """Save all, or none if one is refused. New entries take a few queries between them."""
    if len(entries) > MOST_AT_ONCE:
        raise Refusal(f"up to {MOST_AT_ONCE:,} entries can be written at once")
    acquire_lock(Lock.INTERRUPTIONS)
    _confirm_and_check(entries)
    new: list[Interruption] = []
    for entry in entries:
        if entry.pk is None:
            new.append(entry)
        else:
            history.save(entry, actor)
    Interruption.objects.bulk_create(new, batch_size=500)
    history.write([change for entry in new if (change := history.change(entry, None, actor))])


def _confirm_and_check(entries: Sequence[Interruption]) -> None:
    """Mark entries as confirmed, and refuse any that repeats another or one that is stored."""
    spellings = system_spellings()
    stored_ids = {
        tuple(key): pk
        for starts in database.chunks({entry.start for entry in entries})
        for pk, *key in Interruption.objects.filter(start__in=starts).values_list("pk", *_KEY)
    }
    seen = set()
    for entry in entries:
        entry.provisional = False
        entry.system = spellings(entry.system)
        verify(entry)
        key = tuple(getattr(entry, name) for name in _KEY)
        if key in seen or stored_ids.get(key, entry.pk) != entry.pk:
            raise FieldRefusal(
                "start", f"{entry.subject} already has an entry with this start and cause"
            )
        seen.add(key)
