"""An undo in progress: a step for each record, and the tally of what became of them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from django.db.models import Model, Q

from arraycenter.accounts.roles import Actor
from arraycenter.models import Import, UndoRecord
from arraycenter.wording import counted

MAX_OBSTACLES = 200

# What the undo does: to a record that the import created, updated or deleted.
Action = Literal["remove", "restore", "recreate"]


@dataclass
class UndoStep:
    """All that the import did to one record. `before` and `after` are as in the history."""

    action: Action
    key: str
    label: str
    before: dict[str, Any]
    after: dict[str, Any]
    # The id of the import's last entry about it.
    last: int
    record: Any = None
    kept: bool = False

    def values(self, name: str) -> set[Any]:
        """Return the values that a field has with the import and without it."""
        current = getattr(self.record, self.record._meta.get_field(name).attname)
        return {current, self.before.get(name, current), self.after.get(name, current)}


@dataclass
class UndoProgress:
    """One undo as it proceeds, and afterwards its result."""

    source: Import
    actor: Actor
    dry_run: bool = False
    refused: bool = False
    # By the plural name of the kind of record.
    removed: Counter[str] = field(default_factory=Counter)
    restored: Counter[str] = field(default_factory=Counter)
    kept: int = 0
    # The first of the records that are kept, each with its cause.
    obstacles: list[dict[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    taken: dict[type[Model], list[UndoStep]] = field(default_factory=dict)

    def keep(self, step: UndoStep, cause: str) -> None:
        """Leave this step's record as it is, for this cause."""
        if not step.kept:
            step.kept = True
            self.count_kept(step.label, cause)

    def count_kept(self, label: str, cause: str, count: int = 1) -> None:
        self.kept += count
        if len(self.obstacles) < MAX_OBSTACLES:
            self.obstacles.append({"record": label, "cause": cause})

    def undo_record(self, topic: str) -> Any:
        """Return what the import noted under this topic, or None."""
        record = self.source.trails.filter(topic=topic).first()
        return record.content if record else None

    def later_undo_records(self, topic: str) -> Iterator[tuple[str, Any]]:
        """Yield why its records stay, and what it noted, for each later import that is in force.

        A large import may have noted it in parts, as "topic", "topic 2" and so on.
        """
        later = UndoRecord.objects.filter(
            Q(topic=topic) | Q(topic__startswith=f"{topic} "),
            source__gt=self.source.pk,
            source__undone=None,
        )
        for trail in later.select_related("source").order_by("source_id", "pk").iterator(20):
            yield f"{describe_import(trail.source)} gives it too", trail.content

    @property
    def summary(self) -> str:
        kept = counted(self.kept, "record")
        if self.refused:
            return f"{kept} can't be taken back. Nothing was undone."
        parts = [
            f"{verb}: {', '.join(f'{name} {count:,}' for name, count in counts.items())}."
            for verb, counts in (("Removed", +self.removed), ("Restored", +self.restored))
            if counts
        ] or ["No record had to change."]
        if self.kept:
            parts.append(f"Kept: {kept}.")
        if self.dry_run:
            parts.append("Dry run: nothing was undone.")
        return " ".join(parts)

    def as_json(self) -> dict[str, Any]:
        return {
            "import": self.source.pk,
            "undone": not (self.refused or self.dry_run),
            "summary": self.summary,
            "removed": dict(+self.removed),
            "restored": dict(+self.restored),
            "kept": self.kept,
            "obstacles": self.obstacles,
            "warnings": self.warnings,
        }


def describe_import(source: Import) -> str:
    return f"import {source.pk} ({source.name})"
