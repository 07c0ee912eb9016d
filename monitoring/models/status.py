"""The models of status readings, their summaries, log lines and the inbox."""

from collections.abc import Collection
from datetime import datetime
from functools import cached_property

from django.db import models
from django.db.models.expressions import RawSQL

from arraycenter import times
from arraycenter.database import sql_time
from monitoring.formats import channels
from monitoring.formats.messages import Value, unpack
from stations.models import Station


class Contact(models.Model):
    """The time of a station's latest reading, and when that and the one before it came in."""

    station = models.OneToOneField(
        Station, models.CASCADE, primary_key=True, related_name="contact"
    )
    heard = models.DateTimeField()
    arrived = models.DateTimeField()
    arrived_before = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.station} heard {self.heard:%Y-%m-%d %H:%M:%S}"


class Series(models.Model):
    """One metric of a station or of one of its channels, in one unit.

    It holds no copy of its latest reading: rewriting that would cost more than storing the reading.
    """

    station = models.ForeignKey(Station, models.PROTECT, related_name="series", db_index=False)
    metric = models.CharField(max_length=100)
    unit = models.CharField(max_length=20, blank=True)
    gauge = models.CharField(
        max_length=40, blank=True, help_text="See monitoring.thresholds.LimitState."
    )
    unrolled = models.DateTimeField(null=True, help_text="The earliest reading not yet rolled up.")
    channel = models.CharField(
        max_length=40,
        blank=True,
        default="",
        db_default="",
        help_text="NET.STA.LOC.CHA, or empty for the whole station.",
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["station", "metric", "channel"], name="one_series")
        ]

    def __str__(self) -> str:
        return f"{self.channel or self.station} {self.metric}"

    @property
    def name(self) -> str:
        """Return the metric in words, with its channel if it has one."""
        return channels.name_metric(self.metric, self.channel)

    @cached_property
    def latest(self) -> "Reading":
        return self.readings.latest("time")

    @property
    def value(self) -> Value:
        return self.latest.value


def latest(field: str, series: str = "pk") -> models.Subquery:
    """Return a subquery for a field of each series' latest reading."""
    readings = Reading.objects.filter(series=models.OuterRef(series)).order_by("-time")
    return models.Subquery(readings.values(field)[:1])


def at_times(moments: Collection[datetime]) -> RawSQL:
    """Return a filter for the readings at these times, far quicker to build than `__in`."""
    marks = ", ".join(["%s"] * len(moments))
    condition = f'"monitoring_reading"."time" IN ({marks})'
    return RawSQL(condition, [*map(sql_time, moments)], models.BooleanField())  # noqa: S611


class Reading(models.Model):
    """One value of a series at one time.

    `low`, `high` and `samples` are set where it stands for a minute of faster samples.
    """

    pk = models.CompositePrimaryKey("series", "time")
    # Only an empty series is ever deleted, and checking the key would double a reading's cost.
    series = models.ForeignKey(
        Series, models.PROTECT, related_name="readings", db_index=False, db_constraint=False
    )
    time = models.DateTimeField()
    number = models.FloatField(null=True)
    text = models.CharField(max_length=200, blank=True)
    low = models.FloatField(null=True)
    high = models.FloatField(null=True)
    samples = models.IntegerField(null=True)

    def __str__(self) -> str:
        return f"{self.series} at {self.time:%Y-%m-%d %H:%M:%S}"

    @property
    def value(self) -> Value:
        return unpack(self.number, self.text)


class Rollup(models.Model):
    """An hour or a day of a series' numbers."""

    pk = models.CompositePrimaryKey("series", "seconds", "start")
    series = models.ForeignKey(Series, models.PROTECT, related_name="rollups", db_index=False)
    seconds = models.PositiveIntegerField()
    start = models.DateTimeField()
    count = models.PositiveIntegerField()
    mean = models.FloatField()
    low = models.FloatField()
    high = models.FloatField()

    def __str__(self) -> str:
        return f"{self.series} from {self.start:%Y-%m-%d %H:%M}"


class RawCounts(models.Model):
    """The counts behind an hour of a series' readings, so that these can be scaled again."""

    series = models.ForeignKey(Series, models.CASCADE, related_name="raw_counts", db_index=False)
    hour = models.DateTimeField()
    location = models.CharField(max_length=8, blank=True)
    code = models.CharField(max_length=8)
    suffix = models.CharField(max_length=10, blank=True)
    coefficients = models.TextField(help_text="Of the scale that was used, the constant first.")
    unit = models.CharField(max_length=20, blank=True, help_text="Of the scale that was used.")
    samples = models.JSONField(
        help_text="By seconds into the hour: the counts, then any low, high and number."
    )
    moved_from = models.JSONField(
        null=True, help_text="The ids of the series that held these readings before."
    )

    class Meta:
        verbose_name_plural = "raw counts"
        indexes = [models.Index(fields=["series", "hour"], name="raw_counts_by_hour")]

    def __str__(self) -> str:
        return f"counts of {self.series} from {self.hour:%Y-%m-%d %H:%M}"


class LogLine(models.Model):
    """A line of text that a datalogger wrote."""

    station = models.ForeignKey(Station, models.PROTECT, related_name="log", db_index=False)
    time = models.DateTimeField()
    text = models.TextField()
    digest = models.CharField(
        max_length=32, unique=True, help_text="Recognises it when it comes again."
    )

    class Meta:
        ordering = ["-time", "-id"]
        indexes = [models.Index(fields=["station", "time"])]

    def __str__(self) -> str:
        return self.text


class HeldMessage(models.Model):
    """A message in the inbox: from a station not in the inventory, or dated in the future."""

    class Why(models.TextChoices):
        UNKNOWN = "unknown station"
        FUTURE = "future time"

    station = models.CharField(max_length=40, db_index=True)
    time = models.DateTimeField()
    content = models.JSONField()
    why = models.CharField(max_length=20, choices=Why)
    sender = models.CharField(max_length=200)
    received = models.DateTimeField(default=times.now)
    digest = models.CharField(max_length=32, unique=True)

    class Meta:
        db_table = "monitoring_held"
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"message from {self.station} of {self.time:%Y-%m-%d %H:%M:%S}"


class Scale(models.Model):
    """What a count of one channel code means on one datalogger. It overrides a built-in one."""

    datalogger = models.CharField(max_length=100)
    channel = models.CharField(max_length=8)
    metric = models.CharField(max_length=100)
    per_count = models.FloatField()
    unit = models.CharField(max_length=20, blank=True)

    class Meta:
        ordering = ["datalogger", "channel"]
        constraints = [models.UniqueConstraint(fields=["datalogger", "channel"], name="one_scale")]

    def __str__(self) -> str:
        return f"{self.datalogger} {self.channel}"


class StatusBit(models.Model):
    """One bit of a status word, which is stored as a flag of its own."""

    station = models.CharField(
        max_length=40, blank=True, help_text="A code or pattern; empty for all."
    )
    metric = models.CharField(max_length=100)
    bit = models.PositiveSmallIntegerField()
    flag = models.CharField(max_length=100)

    class Meta:
        ordering = ["metric", "bit", "station"]
        constraints = [
            models.UniqueConstraint(fields=["station", "metric", "bit"], name="one_status_bit")
        ]

    def __str__(self) -> str:
        return f"{self.metric} bit {self.bit}"
