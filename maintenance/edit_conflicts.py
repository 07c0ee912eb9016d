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
        # By field, who made it what; and the fields that only the others changed.
        self.clashes, self.theirs = clashes, theirs


def latest_revision(record: Model) -> int:
    return changes_since(record, 0).values_list("pk", flat=True).last() or 0


def changes_since(record: Model, revision: int) -> QuerySet[Change]:
    return history.changes_to(type(record), [record.pk]).filter(pk__gt=revision).order_by("pk")


def with_revision(records: QuerySet[Any]) -> QuerySet[Any]:
    """Each record with its `revision`, read in the same query so that the two agree."""
    entries = Change.objects.filter(
        model=records.model._meta.label_lower, key=Cast(OuterRef("pk"), CharField())
    )
    newest = Subquery(entries.order_by("-pk").values("pk")[:1])
    annotated: QuerySet[Any] = records.annotate(
        revision=Coalesce(newest, 0, output_field=Change._meta.pk)
    )
    return annotated


def merge(record: Model, values: Mapping[str, Any], revision: int | None) -> set[str]:
    """Give a freshly read record what the editor changed, and return the names of those fields."""
    edited = copy.copy(record)
    for name, value in values.items():
        setattr(edited, name, value)
    now, mine = history.snapshot(record), history.snapshot(edited)
    differing = {name for name in values if mine[name] != now[name]}
    shown: dict[str, Any] = {}
    editors: dict[str, str] = {}
    for entry in [] if revision is None else changes_since(record, revision):
        for name in entry.after:
            shown.setdefault(name, entry.before.get(name, ""))
            editors[name] = entry.actor
    theirs = {name for name in differing if name in shown and mine[name] == shown[name]}
    clashes = {
        name: f"{editors[name]} changed the {name.replace('_', ' ')} to {_words(record, name)}"
        for name in sorted(differing - theirs)
        if name in shown and shown[name] != now[name]
    }
    if clashes:
        raise EditConflict(record, clashes, theirs)
    for name in differing - theirs:
        setattr(record, name, values[name])
    return differing - theirs


def _words(record: Model, name: str) -> str:
    value = getattr(record, name)
    return "nothing" if value in (None, "") else quoted(" ".join(str(value).split()), 2000)
