"""Figures that are worked out in the background: availability and early warnings."""

from django.db import models

from monitoring.models import Series


class Snapshot(models.Model):
    """Figures that are too slow to work out on every visit. Celery keeps them fresh."""

    name = models.CharField(max_length=40, primary_key=True)
    computed = models.DateTimeField()
    figures = models.JSONField()

    def __str__(self) -> str:
        return self.name


class Outlook(models.Model):
    """What the trend of a battery or a disk foretells. Without one, `expected` is empty."""

    series = models.OneToOneField(Series, models.CASCADE, primary_key=True, related_name="+")
    due = models.DateTimeField(help_text="When to look again.")
    basis = models.CharField(max_length=200, help_text="The limits that applied.")
    expected = models.DateTimeField(null=True, db_index=True)
    limit = models.FloatField(null=True)
    per_day = models.FloatField(null=True)
    days = models.PositiveSmallIntegerField(null=True, help_text="How many the trend rests on.")

    def __str__(self) -> str:
        return f"outlook for {self.series}"

    @property
    def goal(self) -> str:
        return f"{self.limit:g} {self.series.unit}".rstrip()

    @property
    def metric_name(self) -> str:
        return self.series.name
