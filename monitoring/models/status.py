from django.db import models

from monitoring.formats.messages import Value, unpack
from stations.models import Station


class Series(models.Model):
    """One metric of one station, with its latest reading."""

    station = models.ForeignKey(Station, models.PROTECT, related_name="series")
    metric = models.CharField(max_length=100)
    unit = models.CharField(max_length=20, blank=True)
    time = models.DateTimeField(null=True)
    number = models.FloatField(null=True)
    text = models.CharField(max_length=200, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "metric"], name="one_series")]

    def __str__(self) -> str:
        return f"{self.station} {self.metric}"

    @property
    def value(self) -> Value:
        return unpack(self.number, self.text)


class Reading(models.Model):
    pk = models.CompositePrimaryKey("series", "time")
    series = models.ForeignKey(Series, models.CASCADE, related_name="readings", db_index=False)
    time = models.DateTimeField()
    number = models.FloatField(null=True)
    text = models.CharField(max_length=200, blank=True)

    def __str__(self) -> str:
        return f"{self.series} at {self.time:%Y-%m-%d %H:%M:%S}"

    @property
    def value(self) -> Value:
        return unpack(self.number, self.text)
