"""The models of stations, channels, epochs and FDSN station services."""

from collections.abc import Sequence
from datetime import date, datetime
from urllib.parse import urlsplit

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from arraycenter import intervals, times
from arraycenter.models import Import
from stations import systems


class Reporting(models.TextChoices):
    REGULAR = "regular", "Reports regularly"
    INFREQUENT = "infrequent", "Reports rarely"
    OFFLINE = "offline", "Offline"


class Expectation(models.TextChoices):
    """An operator's setting for whether a channel counts in availability."""

    AUTOMATIC = "automatic", "By its type and its data"
    EXPECTED = "expected", "Expected, continuously"
    NOT_RECORDED = "not-recorded", "Not recorded here"


class Station(models.Model):
    code = models.CharField(max_length=17, unique=True, help_text="NET.STA")
    name = models.CharField(max_length=200, blank=True)
    latitude = models.FloatField(null=True, blank=True)
    longitude = models.FloatField(null=True, blank=True)
    elevation = models.FloatField(null=True, blank=True, help_text="In metres.")
    start = models.DateTimeField(null=True, blank=True)
    end = models.DateTimeField(null=True, blank=True)
    dated = models.DateTimeField(
        null=True, editable=False, help_text="The start of the latest epoch that described it."
    )
    group = models.CharField(max_length=100, blank=True)
    link = models.CharField(max_length=100, blank=True)
    datalogger = models.CharField(max_length=100, blank=True)
    heartbeat_s = models.PositiveIntegerField(
        null=True, blank=True, help_text="The longest wait between status messages."
    )
    reporting = models.CharField(
        max_length=10,
        choices=Reporting,
        default=Reporting.REGULAR,
        help_text="Only a regular station can be silent. The data of the others is pending.",
    )
    next_visit = models.DateField(null=True, blank=True)
    complete_until = models.DateTimeField(
        "data complete until",
        null=True,
        blank=True,
        help_text="All data up to this time has come in, so what it lacks is missing, not pending.",
    )
    battery_days = models.FloatField(
        "battery lasts (days)", null=True, blank=True, help_text="From new."
    )
    battery_since = models.DateTimeField(
        "battery new at", null=True, blank=True, help_text="Empty for the station's start."
    )
    storage_days = models.FloatField(
        "storage lasts (days)", null=True, blank=True, help_text="From empty."
    )
    storage_gb = models.FloatField("storage holds (GB)", null=True, blank=True)
    storage_since = models.DateTimeField(
        "storage empty at", null=True, blank=True, help_text="Empty for the station's start."
    )

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("station", args=[self.code])

    @property
    def network(self) -> str:
        return self.code.partition(".")[0]

    @property
    def regular(self) -> bool:
        return self.reporting == Reporting.REGULAR

    @property
    def visit_overdue(self) -> bool:
        return self.next_visit is not None and self.next_visit < times.now().date()

    @property
    def reached_by(self) -> date | None:
        """The day on which someone is next expected there. An overdue visit is still to come."""
        return self.next_visit and max(self.next_visit, times.now().date())


class Channel(models.Model):
    """A channel's identity, which other records refer to. Its dates and details are in epochs."""

    station = models.ForeignKey(Station, models.PROTECT, related_name="channels")
    code = models.CharField(max_length=35, unique=True, help_text="NET.STA.LOC.CHA")
    expectation = models.CharField(
        max_length=12,
        choices=Expectation,
        default=Expectation.AUTOMATIC,
        db_default=Expectation.AUTOMATIC.value,
    )

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("channel", args=[self.code])

    @property
    def seed_code(self) -> str:
        """The last part of the code, such as HHZ."""
        return self.code.rpartition(".")[2]


class Epoch(models.Model):
    channel = models.ForeignKey(Channel, models.CASCADE, related_name="epochs")
    start = models.DateTimeField(null=True, blank=True)
    end = models.DateTimeField(null=True, blank=True)
    system = models.CharField(max_length=40)
    profile = models.CharField(max_length=40, blank=True)
    sample_rate = models.FloatField(null=True, blank=True)
    latitude = models.FloatField(null=True, blank=True)
    longitude = models.FloatField(null=True, blank=True)
    elevation = models.FloatField(null=True, blank=True)
    depth = models.FloatField(null=True, blank=True)
    azimuth = models.FloatField(null=True, blank=True)
    dip = models.FloatField(null=True, blank=True)
    sensor = models.CharField(max_length=300, blank=True)
    scale = models.FloatField(null=True, blank=True, help_text="Counts per `scale_unit`.")
    scale_frequency = models.FloatField(null=True, blank=True)
    scale_unit = models.CharField(max_length=100, blank=True)
    types = models.CharField(
        max_length=120,
        blank=True,
        default="",
        db_default="",
        help_text="As in StationXML, with spaces between: CONTINUOUS, TRIGGERED, HEALTH and so on.",
    )
    polynomial = models.CharField(
        max_length=600,
        blank=True,
        default="",
        db_default="",
        help_text="The coefficients that turn counts into `scale_unit`, the constant first.",
    )

    class Meta:
        ordering = [models.F("start").asc(nulls_first=True), "pk"]
        constraints = [
            models.UniqueConstraint(fields=["channel", "start"], name="one_epoch_per_start"),
            models.UniqueConstraint(
                fields=["channel"], condition=models.Q(start=None), name="one_epoch_without_start"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.channel} from {self.start:%Y-%m-%d}" if self.start else str(self.channel)

    @property
    def tolerance_profile(self) -> str:
        return self.profile or self.system

    @property
    def default_system(self) -> str:
        """The system that it has if nobody chooses one."""
        return systems.default_system(self.channel.seed_code, self.types, self.scale_unit)

    def distance(self, time: datetime) -> float:
        """Return the seconds between this epoch and a time, or -1 if the epoch holds the time."""
        start, end = intervals.span(self.start, self.end)
        return (
            -1.0
            if start <= time.timestamp() < end
            else max(start - time.timestamp(), time.timestamp() - end)
        )


def epoch_at(epochs: Sequence[Epoch], time: datetime) -> Epoch | None:
    """Return the latest of a channel's ordered epochs that holds the time, or else the nearest."""
    return min(reversed(epochs), key=lambda epoch: epoch.distance(time), default=None)


class Feed(models.Model):
    """An FDSN station service that the inventory is kept in step with."""

    url = models.CharField(
        "address",
        max_length=300,
        help_text="The data center's, such as https://example.org, or its full query address.",
    )
    networks = models.CharField(max_length=200, help_text="A list such as XX,YY; * and ? match.")
    stations = models.CharField(max_length=1000, default="*")
    channels = models.CharField(max_length=200, default="*")
    level = models.CharField(
        "ask for",
        max_length=10,
        choices=[("channel", "Channels and sensitivities"), ("response", "Full responses too")],
        default="channel",
        help_text="Noise checks and calibrations use full responses. The answer is far larger.",
    )
    every_hours = models.PositiveIntegerField(
        "ask every (hours)", default=24, validators=[MinValueValidator(1), MaxValueValidator(8760)]
    )
    attempted = models.DateTimeField(null=True, editable=False)
    synced = models.DateTimeField(null=True, editable=False)
    error = models.TextField(blank=True, editable=False)
    refused = models.JSONField(
        default=list, editable=False, help_text="What the last answer held that can't be stored."
    )
    withdrawn = models.JSONField(
        default=list, editable=False, help_text="Epochs that it once gave and no longer does."
    )

    class Meta:
        ordering = ["url", "networks"]

    def __str__(self) -> str:
        return f"{self.networks} from {urlsplit(self.url).netloc}"

    def get_absolute_url(self) -> str:
        return reverse("station-service", args=[self.pk])

    @property
    def state(self) -> str:
        if self.error:
            return "failed"
        return "completed" if self.synced else "waiting"


class FeedRecord(models.Model):
    """What a service has given so far."""

    feed = models.OneToOneField(Feed, models.CASCADE, primary_key=True, related_name="record")
    epochs = models.JSONField(default=list)
    digest = models.CharField(
        max_length=64, blank=True, help_text="Of the last answer, if it was asked for responses."
    )
    imports = models.ManyToManyField(Import, related_name="+")

    def __str__(self) -> str:
        return f"record of {self.feed}"
