"""Saving a record together with the note of who changed it, and from what to what."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from typing import Any

from django.db import connection, models, transaction

from arraycenter import database, times
from arraycenter.accounts.roles import Actor
from arraycenter.models import Change, Import

_SECRET = {"password", "digest", "secret", "service_url"}
_UNTRACKED = {"id", "last_login"}
HIDDEN = "(hidden)"
_cause: ContextVar[tuple[int | None, int | None]] = ContextVar("cause", default=(None, None))


@contextmanager
def caused_by(source: Import, *, undoing: bool = False) -> Iterator[None]:
    """Put every entry made inside the block down to this import, or to its undoing."""
    token = _cause.set((None, source.pk) if undoing else (source.pk, None))
    try:
        yield
    finally:
        _cause.reset(token)


@contextmanager
def edit_by_hand(actor: Actor) -> Iterator[models.QuerySet[Change]]:
    """Yield a query for the entries that this actor makes from now on, put down to no import."""
    last = Change.objects.aggregate(last=models.Max("pk"))["last"] or 0
    token = _cause.set((None, None))
    try:
        yield Change.objects.filter(pk__gt=last, actor=actor.name)
    finally:
        _cause.reset(token)


def snapshot(record: models.Model) -> dict[str, Any]:
    """Return the record's fields, as JSON can hold them."""
    return {
        field.name: _plain(getattr(record, field.attname))
        for field in record._meta.concrete_fields
        if field.name not in _UNTRACKED
    }


def change(
    record: models.Model, before: dict[str, Any] | None, actor: Actor, source: Import | None = None
) -> Change | None:
    """Return an unsaved entry for a record that was `before` (None if new), or None if equal."""
    now = snapshot(record)
    if before is None:
        return _entry(record, actor, Change.Action.CREATED, {}, _filled(now), source)
    names = [name for name in now if now[name] != before[name]]
    if not names:
        return None
    old, new = ({name: values[name] for name in names} for values in (before, now))
    return _entry(record, actor, Change.Action.UPDATED, old, new, source)


def write(entries: list[Change]) -> None:
    """Store many entries, as one moment's work."""
    now = connection.ops.adapt_datetimefield_value(times.now())
    columns = ["time", "actor", "action", "model", "key", "label", "before", "after"]
    rows = [
        (
            now,
            e.actor,
            e.action,
            e.model,
            e.key,
            e.label,
            json.dumps(e.before),
            json.dumps(e.after),
            e.source_id,
            e.undoes_id,
        )
        for e in entries
    ]
    database.insert(Change, [*columns, "source_id", "undoes_id"], rows)


@transaction.atomic
def save(record: models.Model, actor: Actor) -> None:
    """Save a record, with an entry in the history if anything has changed."""
    manager = type(record)._default_manager
    stored = None if record._state.adding else manager.select_for_update().get(pk=record.pk)
    record.save()
    if entry := change(record, snapshot(stored) if stored else None, actor):
        entry.save()


@transaction.atomic
def delete(record: models.Model, actor: Actor) -> None:
    removal(record, actor).save()
    record.delete()


def removal(record: models.Model, actor: Actor, label: str = "") -> Change:
    """Return an unsaved entry for a record about to go. A `label` spares looking up its name."""
    return _entry(record, actor, Change.Action.DELETED, _filled(snapshot(record)), {}, None, label)


def changes_to(model: type[models.Model], keys: Iterable[object]) -> models.QuerySet[Change]:
    return Change.objects.filter(model=model._meta.label_lower, key__in=[str(k) for k in keys])


def _entry(
    record: models.Model,
    actor: Actor,
    action: str,
    before: dict[str, Any],
    after: dict[str, Any],
    source: Import | None,
    label: str = "",
) -> Change:
    cause, undoes = _cause.get()
    return Change(
        actor=actor.name,
        action=action,
        model=record._meta.label_lower,
        key=str(record.pk)[:100],
        label=(label or str(record))[:200],
        before={k: HIDDEN if k in _SECRET else v for k, v in before.items()},
        after={k: HIDDEN if k in _SECRET else v for k, v in after.items()},
        source_id=source.pk if source else cause,
        undoes_id=undoes,
    )


def _filled(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value not in (None, "")}


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return times.iso(value)
    if isinstance(value, date):
        return value.isoformat()
    return value if isinstance(value, str | int | float | list | dict | None) else str(value)
