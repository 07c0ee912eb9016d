"""Storing a file's records by their natural key, with history."""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from django.db.models import Model

from arraycenter import database, history
from arraycenter.intake.columns import same_text
from arraycenter.intake.kinds import Batch
from arraycenter.models import Change

Record = TypeVar("Record", bound=Model)
Entry = tuple[int, dict[str, Any]]


def upsert(
    batch: Batch,
    model: type[Record],
    key: Sequence[str],
    entries: Iterable[Entry],
    stored: Iterable[Record],
    verify: Callable[[Record], None] | None = None,
) -> list[Record]:
    """Add or update a record for each line and its field values; return those that changed.

    `stored` must include every record that a key could match. Fields that an entry leaves out
    keep their values. `verify` sees each record as it would be stored, and may refuse it.
    """
    known = _by_key(model, key, stored)
    wanted = _wanted_records(batch, model, key, entries, known, verify)
    fresh = [new.record for identity, new in wanted.items() if identity not in known]
    model._default_manager.bulk_create(fresh, batch_size=1000)
    # A record's history takes more memory than it does, so it is written a part at a time.
    for part in database.chunks(fresh, 1000):
        creations = (history.change(record, None, batch.actor, batch.source) for record in part)
        history.write([change for change in creations if change])

    pairs = [(known[identity], new) for identity, new in wanted.items() if identity in known]
    updated, updates = _update(batch, model, pairs)
    history.write(updates)

    batch.created += len(fresh)
    batch.updated += len(updated)
    batch.unchanged += len(wanted) - len(fresh) - len(updated)
    return fresh + updated


@dataclass(slots=True)
class _Wanted(Generic[Record]):
    """A record as one line of the file would have it, not yet saved."""

    line: int
    values: dict[str, Any]
    record: Record


def _by_key(
    model: type[Record], key: Sequence[str], stored: Iterable[Record]
) -> dict[tuple[Any, ...], Record]:
    attributes = [model._meta.get_field(name).attname for name in key]  # type: ignore[union-attr]
    exact = {tuple(getattr(record, name) for name in attributes): record for record in stored}
    # A key that was typed into a page may have spacing that a file can't give.
    tidied = {tuple(map(_tidy, identity)): record for identity, record in exact.items()}
    return tidied | exact


def _wanted_records(
    batch: Batch,
    model: type[Record],
    key: Sequence[str],
    entries: Iterable[Entry],
    known: dict[tuple[Any, ...], Record],
    verify: Callable[[Record], None] | None,
) -> dict[tuple[Any, ...], _Wanted[Record]]:
    """Return the file's records by their keys. Of lines with one key, the last good one counts."""
    wanted: dict[tuple[Any, ...], _Wanted[Record]] = {}
    for line, values in entries:
        identity = tuple(getattr(values[name], "pk", values[name]) for name in key)
        record = _with_values(model, known.get(identity), values)
        with batch.at(line):
            if verify:
                verify(record)
            earlier = wanted.get(identity)
            if earlier and earlier.values != values:
                batch.warn(f"line {line} has the same key as line {earlier.line}, and replaces it")
            wanted[identity] = _Wanted(line, values, record)
    return wanted


def _with_values(model: type[Record], old: Record | None, values: dict[str, Any]) -> Record:
    """Return a new record, or a copy of the old one, with these values."""
    record = copy.copy(old) if old else model()
    for name, value in values.items():
        # Reading tidies text, so an export that is read back must not count as an edit.
        if not (old and isinstance(value, str) and same_text(getattr(old, name), value)):
            setattr(record, name, value)
    return record


def _update(
    batch: Batch, model: type[Record], pairs: list[tuple[Record, _Wanted[Record]]]
) -> tuple[list[Record], list[Change]]:
    """Save the stored records that the file changes. Return them, and their unsaved history."""
    repeated = {old.pk: new.values for old, new in pairs}
    edited = edited_since_seen(batch, model, list(repeated))
    _note_repeated(batch, model, repeated)
    updated, changes = [], []
    for old, new in pairs:
        record = new.record
        change = history.change(record, history.snapshot(old), batch.actor, batch.source)
        if change is None:
            continue
        if str(record.pk) in edited:
            batch.warn(
                f"line {new.line} was left: {record} has been edited since this file came in"
            )
            continue
        record.save(update_fields=list(change.after))
        changes.append(change)
        updated.append(record)
    if updated and batch.seen:
        batch.warn(f"{_why_again(batch, model, updated)}: {len(updated):,}")
    return updated, changes


def _why_again(batch: Batch, model: type[Record], updated: list[Record]) -> str:
    """Return, in words, why a file that came in before changes anything now."""
    overwritten = any(
        history.changes_to(model, chunk)
        .filter(time__gt=batch.seen)
        .exclude(source__digest=batch.source.digest)
        .exists()
        for chunk in database.chunks([record.pk for record in updated])
    )
    if overwritten:
        return (
            "this file came in before, and its records have changed since; put back to its values"
        )
    return "this file came in before, and is read differently this time; records updated"


def _tidy(value: Any) -> Any:
    return " ".join(value.split()) if isinstance(value, str) else value


def _note_repeated(batch: Batch, model: type[Model], given: dict[Any, dict[str, Any]]) -> None:
    """Note the stored records that this file gives too.

    They must outlast the undoing of the file that made them.
    """
    if given:
        noted = batch.trail.setdefault(model._meta.label_lower, {"keys": [], "fields": []})
        noted["keys"] += map(str, given)
        noted["fields"] = sorted(set(noted["fields"]).union(*given.values()))


def edited_since_seen(batch: Batch, model: type[Model], keys: list[Any]) -> set[str]:
    """Return the keys of the records edited by hand since this file first came in.

    Sending an old file again must not undo those edits.
    """
    if batch.seen is None:
        return set()
    return {
        key
        for chunk in database.chunks(keys)
        for key in history.changes_to(model, chunk)
        .filter(source=None, undoes=None, time__gt=batch.seen)
        .values_list("key", flat=True)
    }
