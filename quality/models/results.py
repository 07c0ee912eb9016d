"""The verdicts of every check but the daily noise checks and the event checks."""

from django.db import models

from quality.models.events import Verdict
from stations.models import Channel


class CheckResult(models.Model):
    """What one check said of one channel at one time. `quality.check_results.store` writes it.

    A check keeps its own measurements elsewhere. This row holds only what findings need.
    """

    class Quantity(models.TextChoices):
        CLOCK = "clock"
        ORIENTATION = "orientation"
        RELATIVE_GAIN = "relative_gain"
        RELATIVE_POLARITY = "relative_polarity"
        RELATIVE_ANGLE = "relative_angle"
        COHERENCE = "coherence"
        GAIN = "gain"
        SAMPLE_RATE = "sample_rate"
        TIME_FLAGS = "time_flags"

    channel = models.ForeignKey(Channel, models.PROTECT, "check_results", db_index=False)
    # It has no `choices`, so that a new check needs no migration.
    quantity = models.CharField(max_length=40)
    time = models.DateTimeField(help_text="An arrival, or the start of a day.")
    verdict = models.CharField(max_length=10, choices=Verdict)
    value = models.FloatField(null=True)
    low = models.FloatField(null=True)
    high = models.FloatField(null=True)
    unit = models.CharField(max_length=20, blank=True)
    words = models.TextField(blank=True, help_text="What it showed, or why it could not tell.")
    link = models.CharField(max_length=200, blank=True, help_text="The page of its evidence.")
    conclusive = models.BooleanField(
        default=True, help_text="Otherwise the fault may be another channel's."
    )

    class Meta:
        ordering = ["time", "id"]
        constraints = [
            models.UniqueConstraint(fields=["channel", "quantity", "time"], name="one_check_result")
        ]

    def __str__(self) -> str:
        return f"{self.channel} {self.quantity} at {self.time:%Y-%m-%d %H:%M}"
