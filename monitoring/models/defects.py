from datetime import datetime

from django.db import models
from django.urls import reverse

from monitoring import defect_meanings
from stations.models import Channel


class Defect(models.Model):
    """Time during which a channel is outside a tolerance. Derived: see defects/lifecycle.py.

    The value and limits are those that opened it.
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
        if self.closed and start <= self.closed < end:
            return "cleared"
        return "new" if start <= self.opened < end else "continuing"


class Ruling(models.Model):
    """A person's word that a channel is, or is no longer, defective."""

    channel = models.ForeignKey(Channel, models.PROTECT, related_name="rulings")
    quantity = models.CharField(max_length=40)
    time = models.DateTimeField()
    sound = models.BooleanField()
    reason = models.CharField(max_length=500)

    def __str__(self) -> str:
        return f"{self.channel} {self.quantity} ruled {'sound' if self.sound else 'defective'}"
