from pathlib import Path

from django.conf import settings
from django.db import models
from django.urls import reverse

from arraycenter import times


class Import(models.Model):
    """A file that was ingested. The original is kept under its digest."""

    time = models.DateTimeField(default=times.now)
    actor = models.CharField(max_length=200)
    kind = models.CharField(max_length=40)
    name = models.CharField(max_length=255)
    digest = models.CharField(max_length=64, db_index=True)
    size = models.BigIntegerField()
    outcome = models.JSONField(default=dict)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("import", args=[self.pk])

    @property
    def path(self) -> Path:
        return Path(settings.HOME) / "received" / self.digest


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

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["model", "key"])]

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
