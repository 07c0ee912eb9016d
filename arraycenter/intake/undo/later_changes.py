"""What has come to stand on an import's records since it was made."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from django.db import models
from django.db.models import Model, Q
from django.db.models.deletion import get_candidate_relations_to_delete

from arraycenter import database, history
from arraycenter.intake.undo.progress import UndoProgress, UndoStep, describe_import
from arraycenter.models import Change

Attached = Mapping[tuple[type[Model], str], Q]


def later_edits(model: type[Model], last: Mapping[str, int]) -> dict[str, dict[str, str]]:
    """Return, by key and field, who changed a record after its `last` entry and left it so."""
    first: dict[tuple[str, str], Any] = {}
    edits: dict[str, dict[str, str]] = {}
    for keys in database.chunks(last):
        entries = history.changes_to(model, keys).filter(
            action=Change.Action.UPDATED, pk__gt=min(last[key] for key in keys)
        )
        for entry in entries.select_related("source").order_by("pk"):
            if entry.pk <= last[entry.key]:
                continue
            for name, value in entry.after.items():
                causes = edits.setdefault(entry.key, {})
                if value == first.setdefault((entry.key, name), entry.before.get(name)):
                    causes.pop(name, None)
                else:
                    who = describe_import(entry.source) if entry.source else entry.actor
                    causes[name] = f"{who} changed its {name.replace('_', ' ')} on {entry.time:%F}"
    return edits


def keep_edited(work: UndoProgress, model: type[Model], steps: list[UndoStep]) -> None:
    """Keep the records that were edited, or given again, since the import.

    Any later edit keeps a record that the import created. One that it updated is kept only for
    an edit of the same fields.
    """
    by_key = {step.key: step for step in steps if step.action != "recreate"}
    for key, edits in later_edits(model, {k: step.last for k, step in by_key.items()}).items():
        step = by_key[key]
        for name, cause in edits.items():
            if step.action == "remove" or name in step.after:
                work.keep(step, cause)
    _keep_given_again(work, model, by_key)


def _keep_given_again(
    progress: UndoProgress, model: type[Model], by_key: dict[str, UndoStep]
) -> None:
    """Keep the records that a later file gives too, even though it changed nothing in them."""
    for cause, given in progress.later_undo_records(model._meta.label_lower):
        for step in (by_key[key] for key in given["keys"] if key in by_key):
            if step.action == "remove" or step.after.keys() & given["fields"]:
                progress.keep(step, cause)


def _pointers(model: type[Model]) -> Iterator[tuple[Any, Any]]:
    relation: Any
    for relation in get_candidate_relations_to_delete(model._meta):
        yield relation.related_model, relation.field


def dependents(
    model: type[Model], keys: Collection[Any], attached: Attached | None = None
) -> dict[Any, str]:
    """Return, for each key that other records need, the plural name of those records.

    One that would be deleted or cut loose with it counts only if it is in the history. The
    others were derived, and nobody's work is lost with them.
    """
    needed_by: dict[Any, str] = {}
    for other, field in _pointers(model):
        rows = other._base_manager.order_by()
        if (attached_rows := (attached or {}).get((other, field.name))) is not None:
            rows = rows.exclude(attached_rows) if attached_rows else rows.none()
        protects = field.remote_field.on_delete in (
            models.PROTECT,
            models.RESTRICT,
            models.DO_NOTHING,
        )
        for chunk in database.chunks([key for key in keys if key not in needed_by]):
            pointing = rows.filter(**{f"{field.attname}__in": chunk})
            if protects:
                needed = set(pointing.values_list(field.attname, flat=True).distinct())
            else:
                targets = {str(pk): key for pk, key in pointing.values_list("pk", field.attname)}
                needed = {
                    targets[pk]
                    for part in database.chunks(targets)
                    for pk in history.changes_to(other, part).values_list("key", flat=True)
                }
            needed_by |= dict.fromkeys(needed, plural(other))
    return needed_by


def remove_attached(model: type[Model], keys: Collection[Any], attached: Attached) -> None:
    for other, field in _pointers(model):
        if (condition := attached.get((other, field.name))) is not None:
            other._base_manager.filter(condition, **{f"{field.attname}__in": keys}).delete()


_PLURALS = (
    ("series$", "series"),
    ("sis$", "ses"),
    ("(s|x|sh|tch)$", r"\1es"),
    ("([^aeou])y$", r"\1ies"),
)


def plural(model: type[Model]) -> str:
    """Return the plural of a model's name.

    Django only adds an s, and a name in a model's Meta would need a migration.
    """
    name, given = str(model._meta.verbose_name), str(model._meta.verbose_name_plural)
    if given != f"{name}s":
        return given
    for ending, instead in _PLURALS:
        if re.search(ending, name):
            return re.sub(ending, instead, name)
    return given
