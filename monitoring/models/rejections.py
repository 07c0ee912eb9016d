"""The model of what a station sent and was not stored."""

from django.db import models

from arraycenter.models import Import
from stations.models import Station


class Rejection(models.Model):
    """Why a station's messages, or its readings of one metric, were refused, and how often."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="rejections", db_index=False)
    key = models.CharField(max_length=32, help_text="Recognises a repeat.")
    metric = models.CharField(max_length=100, blank=True, help_text="Empty for whole messages.")
    channel = models.CharField(max_length=40, blank=True)
    cause = models.CharField(max_length=300, help_text="That of the latest one.")
    count = models.PositiveBigIntegerField()
    first = models.DateTimeField(help_text="When the first one arrived.")
    last = models.DateTimeField(help_text="When the last one arrived.")
    time = models.DateTimeField(null=True, help_text="The time of the latest reading among them.")
    # The file that the latest one came in. Undoing that file takes the rejection with it.
    source = models.ForeignKey(Import, models.SET_NULL, null=True, related_name="+")

    class Meta:
        ordering = ["-last", "-id"]
        constraints = [models.UniqueConstraint(fields=["station", "key"], name="one_rejection")]

    def __str__(self) -> str:
        return f"{self.station}: {self.cause}"
