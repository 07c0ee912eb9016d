"""The measurements behind the checks of orientation and of sensors at one site.

These meet the inventory and the catalogue by code and identifier, so they stand in the way of no
undo. The next check of their station removes those that have lost their subject.
"""

from django.db import models


class QuakeBearings(models.Model):
    """The directions that one earthquake's waves came from, as one sensor saw them."""

    station = models.CharField(max_length=17, db_index=True)
    channel = models.CharField(max_length=35, help_text="The sensor's first horizontal.")
    quake = models.CharField(max_length=255, help_text="The earthquake's identifier.")
    stamp = models.CharField(max_length=64, help_text="Of all that the measurement rests on.")
    bearings = models.JSONField(default=list, help_text="The fields of each `Bearing`.")
    note = models.CharField(max_length=200, blank=True, help_text="Why there is none.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["channel", "quake"], name="one_bearing_row")]

    def __str__(self) -> str:
        return f"{self.channel} on {self.quake}"


class SiteDay(models.Model):
    """One UTC day's comparisons of the sensors at a station."""

    station = models.CharField(max_length=17)
    date = models.DateField()
    stamp = models.CharField(max_length=64, help_text="Of all that the comparisons rest on.")
    comparisons = models.JSONField(default=list, help_text="The fields of each `Comparison`.")
    note = models.CharField(max_length=200, blank=True, help_text="What could not be read.")

    class Meta:
        ordering = ["date"]
        constraints = [models.UniqueConstraint(fields=["station", "date"], name="one_site_day")]

    def __str__(self) -> str:
        return f"{self.station} {self.date}"
