"""Storing a file's records by their natural key, with history."""

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from django.db.models import Model

from arraycenter import database, history
from arraycenter.intake.columns import same_text
from arraycenter.intake.kinds import Batch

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
    attributes = [model._meta.get_field(name).attname for name in key]  # type: ignore[union-attr]
    known = {tuple(getattr(record, name) for name in attributes): record for record in stored}
    # A key that was typed into a page may have spacing that a file can't give.
    known = {tuple(map(_tidy, identity)): record for identity, record in known.items()} | known
    wanted: dict[tuple[Any, ...], tuple[int, dict[str, Any], Record]] = {}
    for line, values in entries:
        identity = tuple(getattr(values[name], "pk", values[name]) for name in key)
        old = known.get(identity)
        record = copy.copy(old) if old else model()
        for name, value in values.items():
            if not (old and isinstance(value, str) and same_text(getattr(old, name), value)):
                setattr(record, name, value)
        with batch.at(line):
            if verify:
                verify(record)
            if identity in wanted and wanted[identity][1] != values:
                batch.warn(
                    f"line {line} has the same key as line {wanted[identity][0]}, and replaces it"
                )
            wanted[identity] = line, values, record

    fresh = [record for identity, (_, _, record) in wanted.items() if identity not in known]
    model._default_manager.bulk_create(fresh, batch_size=1000)
    changes = [history.change(record, None, batch.actor, batch.source) for record in fresh]
    repeated = {known[i].pk: values for i, (_, values, _) in wanted.items() if i in known}
    edited = edited_since_seen(batch, model, list(repeated))
    _note_repeated(batch, model, repeated)
    updated = []
    for identity, (line, _, record) in wanted.items():
        if identity not in known:
            continue
        change = history.change(
            record, history.snapshot(known[identity]), batch.actor, batch.source
        )
        if change and str(record.pk) in edited:
            batch.warn(f"line {line} was left: {record} has been edited since this file came in")
        elif change:
            record.save(update_fields=list(change.after))
            changes.append(change)
            updated.append(record)
    if updated and batch.seen:
        batch.warn(f"{_why_again(batch, model, updated)}: {len(updated):,}")
    history.write([change for change in changes if change])
    batch.created += len(fresh)
    batch.updated += len(updated)
    batch.unchanged += len(wanted) - len(fresh) - len(updated)
    return fresh + updated


def _why_again(batch: Batch, model: type[Record], updated: list[Record]) -> str:
    """Why a file that came in before changes anything now."""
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
    """A record that this file gives too must outlast the undoing of the file that made it."""
    if given:
        noted = batch.trail.setdefault(model._meta.label_lower, {"keys": [], "fields": []})
        noted["keys"] += map(str, given)
        noted["fields"] = sorted(set(noted["fields"]).union(*given.values()))


def edited_since_seen(batch: Batch, model: type[Model], keys: list[Any]) -> set[str]:
    """Sending an old file again must not undo what people have done in the pages since."""
    if batch.seen is None:
        return set()
    return {
        key
        for chunk in database.chunks(keys)
        for key in history.changes_to(model, chunk)
        .filter(source=None, undoes=None, time__gt=batch.seen)
        .values_list("key", flat=True)
    }
