"""Runs of failed checks, and what operators said of them."""

from django.db import models
from django.urls import reverse

from arraycenter import times
from monitoring import defect_meanings
from stations.models import Channel


class Finding(models.Model):
    """A channel's failures of one check, with no pass between them.

    `quality.findings.reconsider` writes these rows, and `quality.defect_verdicts` reads them.
    """

    class State(models.TextChoices):
        SUSPICION = "suspicion"
        DEFECTIVE = "defective"
        CLEARED = "cleared"
        LAPSED = "lapsed"
        DISMISSED = "dismissed"

    channel = models.ForeignKey(Channel, models.PROTECT, related_name="findings")
    quantity = models.CharField(max_length=40)
    state = models.CharField(max_length=10, choices=State, db_index=True)
    confirmed = models.BooleanField(default=False, help_text="By an operator.")
    first = models.DateTimeField(help_text="The first failure: an arrival, or the start of a day.")
    last = models.DateTimeField(help_text="The latest failure.")
    count = models.PositiveIntegerField(help_text="Of failures.")
    last_good = models.DateTimeField(null=True, help_text="The pass before it.")
    ended = models.DateTimeField(null=True, help_text="The pass after it.")
    words = models.TextField(help_text="What the latest failure showed.")

    class Meta:
        ordering = ["-last", "-id"]

    def __str__(self) -> str:
        return f"{self.channel} {self.quantity_name}"

    def get_absolute_url(self) -> str:
        return reverse("finding", args=[self.pk])

    @property
    def quantity_name(self) -> str:
        return self.quantity.replace("_", " ")

    @property
    def meaning(self) -> str:
        return defect_meanings.meaning_of(self.quantity)

    @property
    def may_confirm(self) -> bool:
        return self.state not in (self.State.DEFECTIVE, self.State.CLEARED)

    @property
    def may_dismiss(self) -> bool:
        return self.state != self.State.DISMISSED


class Decision(models.Model):
    """An operator's word on the failures from `first` to `last`. It outlives any recheck."""

    channel = models.ForeignKey(Channel, models.PROTECT, related_name="decisions")
    quantity = models.CharField(max_length=40)
    first = models.DateTimeField()
    last = models.DateTimeField()
    confirmed = models.BooleanField(help_text="Otherwise dismissed.")
    lasting = models.BooleanField(
        default=False, help_text="The dismissal holds until the check passes."
    )
    reason = models.CharField(max_length=500)
    actor = models.CharField(max_length=200)
    time = models.DateTimeField(default=times.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.channel} {self.quantity.replace('_', ' ')} {self.outcome}"

    @property
    def outcome(self) -> str:
        return "confirmed" if self.confirmed else "dismissed"
