"""Merging an edit with what others saved meanwhile.

A record's revision is the id of its latest entry in the history, so files count as editors too.
"""

import copy
from collections.abc import Mapping
from typing import Any

from django.db.models import CharField, Model, OuterRef, QuerySet, Subquery
from django.db.models.functions import Cast, Coalesce

from arraycenter import history
from arraycenter.errors import Refusal, quoted
from arraycenter.models import Change


class EditConflict(Refusal):
    """Two people gave one field different values."""

    def __init__(self, record: Model, clashes: dict[str, str], theirs: set[str]) -> None:
        super().__init__(f"nothing was saved: {'; '.join(clashes.values())}")
        self.record, self.revision = record, latest_revision(record)
        # `clashes` says, by field, who changed it to what. Only others changed those in `theirs`.
        self.clashes, self.theirs = clashes, theirs


def latest_revision(record: Model) -> int:
    """Return the id of the record's latest entry in the history, or 0 if it has none."""
    return changes_since(record, 0).values_list("pk", flat=True).last() or 0


def changes_since(record: Model, revision: int) -> QuerySet[Change]:
    """Return the record's entries in the history after this revision, the oldest first."""
    return history.changes_to(type(record), [record.pk]).filter(pk__gt=revision).order_by("pk")


def with_revision(records: QuerySet[Any]) -> QuerySet[Any]:
    """Give each record its `revision`, read in the same query so that the two agree."""
    entries = Change.objects.filter(
        model=records.model._meta.label_lower, key=Cast(OuterRef("pk"), CharField())
    )
    newest = Subquery(entries.order_by("-pk").values("pk")[:1])
    annotated: QuerySet[Any] = records.annotate(
        revision=Coalesce(newest, 0, output_field=Change._meta.pk)
    )
    return annotated


def merge(record: Model, values: Mapping[str, Any], revision: int | None) -> set[str]:
    """Give a freshly read record what the editor changed, and return the names of those fields.

    `revision` is the one that the editor saw. `EditConflict` is raised if someone else has given
    one of the same fields another value since. With None, every value is taken.
    """
    edited = copy.copy(record)
    for name, value in values.items():
        setattr(edited, name, value)
    stored = history.snapshot(record)
    submitted = history.snapshot(edited)
    shown, editors = _edits_since(record, revision)

    changed_by_editor: set[str] = set()
    changed_by_others: set[str] = set()
    clashes = {}
    for name in sorted(values):
        if submitted[name] == stored[name]:
            continue
        if name in shown and submitted[name] == shown[name]:
            # The editor only sent back the stale value that the form showed.
            changed_by_others.add(name)
        elif name in shown and shown[name] != stored[name]:
            label = name.replace("_", " ")
            value = _describe_value(record, name)
            clashes[name] = f"{editors[name]} changed the {label} to {value}"
        else:
            changed_by_editor.add(name)
    if clashes:
        raise EditConflict(record, clashes, changed_by_others)
    for name in changed_by_editor:
        setattr(record, name, values[name])
    return changed_by_editor


def _edits_since(record: Model, revision: int | None) -> tuple[dict[str, Any], dict[str, str]]:
    """Return, for each field changed since a revision, its value then and its last editor."""
    shown: dict[str, Any] = {}
    editors: dict[str, str] = {}
    if revision is not None:
        for entry in changes_since(record, revision):
            for name in entry.after:
                shown.setdefault(name, entry.before.get(name, ""))
                editors[name] = entry.actor
    return shown, editors


def _describe_value(record: Model, name: str) -> str:
    value = getattr(record, name)
    return "nothing" if value in (None, "") else quoted(" ".join(str(value).split()), 2000)
