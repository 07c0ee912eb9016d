"""The models of defects, and of people's rulings on them."""

from datetime import datetime

from django.db import models
from django.urls import reverse

from monitoring import defect_meanings
from stations.models import Channel


class Defect(models.Model):
    """Time during which a channel is outside a tolerance.

    Only `monitoring.defects.lifecycle.update_defects` writes these rows. The weekly report reads
    them in `reports.builders.defective_channels.defects`. The value and limits are those that
    opened the defect.
    """

    channel = models.ForeignKey(Channel, models.PROTECT, related_name="defects")
    quantity = models.CharField(max_length=40)
    opened = models.DateTimeField()
    closed = models.DateTimeField(null=True, blank=True, db_index=True)
    value = models.FloatField(null=True, blank=True)
    low = models.FloatField(null=True, blank=True)
    high = models.FloatField(null=True, blank=True)
    unit = models.CharField(max_length=20, blank=True)
    reason = models.CharField(max_length=500, blank=True, help_text="Why a person opened it.")
    closing_reason = models.CharField(max_length=500, blank=True)

    class Meta:
        ordering = ["-opened", "-id"]

    def __str__(self) -> str:
        return f"{self.channel} {self.quantity_name}"

    def get_absolute_url(self) -> str:
        return reverse("channel", args=[self.channel.code])

    @property
    def quantity_name(self) -> str:
        return self.quantity.replace("_", " ")

    @property
    def meaning(self) -> str:
        return defect_meanings.meaning_of(self.quantity)

    @property
    def state(self) -> str:
        return "closed" if self.closed else "open"

    def state_in(self, start: datetime, end: datetime) -> str:
        """Return new, continuing or cleared, for a period that the defect overlaps."""
        if self.closed and start <= self.closed < end:
            return "cleared"
        return "new" if start <= self.opened < end else "continuing"


class Ruling(models.Model):
    """A person's decision that a channel is, or is no longer, defective."""

    channel = models.ForeignKey(Channel, models.PROTECT, related_name="rulings")
    quantity = models.CharField(max_length=40)
    time = models.DateTimeField()
    sound = models.BooleanField()  # Read it as `passed`.
    reason = models.CharField(max_length=500)

    def __str__(self) -> str:
        return f"{self.channel} {self.quantity} ruled {'sound' if self.passed else 'defective'}"

    @property
    def passed(self) -> bool:
        """Whether the ruling closes a defect. Otherwise it opens one."""
        return self.sound
