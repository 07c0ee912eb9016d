"""The models of imports, their undo records, column mappings and the change history."""

import json
import zlib
from pathlib import Path
from typing import Any, ClassVar

from django.conf import settings
from django.db import models
from django.urls import reverse

from arraycenter import times


class NotUndoneManager(models.Manager["Import"]):
    def get_queryset(self) -> models.QuerySet["Import"]:
        return super().get_queryset().filter(undone=None)


class Import(models.Model):
    """A file that was ingested. The original is kept under its digest.

    Those that were undone are only in `everything`.
    """

    time = models.DateTimeField(default=times.now)
    actor = models.CharField(max_length=200)
    kind = models.CharField(max_length=40)
    name = models.CharField(max_length=255)
    digest = models.CharField(max_length=64, db_index=True)
    size = models.BigIntegerField()
    outcome = models.JSONField(default=dict)
    undone = models.DateTimeField(null=True, blank=True)
    undone_by = models.CharField(max_length=200, blank=True, db_default="")
    undo_outcome = models.JSONField(null=True, blank=True)

    objects: ClassVar[NotUndoneManager] = NotUndoneManager()
    everything: ClassVar[models.Manager["Import"]] = models.Manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("import", args=[self.pk])

    @property
    def path(self) -> Path:
        return Path(settings.HOME) / "received" / self.digest

    @property
    def state(self) -> str:
        if not self.undone:
            return "stored"
        return "partly undone" if (self.undo_outcome or {}).get("kept") else "undone"


class UndoRecord(models.Model):
    """What undoing an import must know and the history doesn't hold, as packed JSON."""

    source = models.ForeignKey(Import, models.CASCADE, related_name="trails", db_index=False)
    topic = models.CharField(max_length=100)
    packed = models.BinaryField()

    class Meta:
        db_table = "arraycenter_trail"
        constraints = [models.UniqueConstraint(fields=["source", "topic"], name="one_trail")]

    def __str__(self) -> str:
        return f"{self.topic} of {self.source}"

    @property
    def content(self) -> Any:
        return json.loads(zlib.decompress(self.packed))

    @classmethod
    def pack(cls, source: Import, topic: str, content: object) -> "UndoRecord":
        packed = zlib.compress(json.dumps(content, separators=(",", ":")).encode(), 1)
        return cls(source=source, topic=topic, packed=packed)


class ColumnMapping(models.Model):
    """How a person said to read the files of one kind that have these headings."""

    kind = models.CharField(max_length=40)
    signature = models.CharField(max_length=64, help_text="See intake/mapping.py.")
    headings = models.JSONField()
    columns = models.JSONField(help_text="Pairs of a heading and its column; empty ignores it.")
    actor = models.CharField(max_length=200)
    time = models.DateTimeField(default=times.now)

    class Meta:
        ordering = ["kind", "-time"]
        constraints = [models.UniqueConstraint(fields=["kind", "signature"], name="one_mapping")]

    def __str__(self) -> str:
        return f"mapping of {self.kind} headed {', '.join(self.headings)}"


class Change(models.Model):
    """Who changed what. `before` and `after` hold only the fields that differ."""

    class Action(models.TextChoices):
        CREATED = "created"
        UPDATED = "updated"
        DELETED = "deleted"

    time = models.DateTimeField(default=times.now, db_index=True)
    actor = models.CharField(max_length=200)
    action = models.CharField(max_length=10, choices=Action)
    model = models.CharField(max_length=100)
    key = models.CharField(max_length=100)
    label = models.CharField(max_length=200)
    before = models.JSONField(default=dict)
    after = models.JSONField(default=dict)
    source = models.ForeignKey(Import, models.PROTECT, null=True, blank=True)
    undoes = models.ForeignKey(
        Import,
        models.PROTECT,
        "+",
        null=True,
        blank=True,
        db_index=False,
        help_text="The import whose undoing made this change.",
    )

    class Meta:
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["model", "key"]),
            models.Index(
                fields=["undoes"], name="change_undoes", condition=models.Q(undoes__isnull=False)
            ),
        ]

    def __str__(self) -> str:
        return f"{self.actor} {self.action} {self.label}"

    @property
    def differences(self) -> str:
        if self.action != self.Action.UPDATED:
            return ""
        return "; ".join(
            f"{name.replace('_', ' ')}: {_shown(self.before.get(name))} → {_shown(value)}"
            for name, value in self.after.items()
        )


def _shown(value: object) -> str:
    return "(empty)" if value in (None, "") else str(value)[:200]
