"""The models of limits, alarms and incidents, and of when stations could be heard."""

from datetime import datetime

from django.db import models
from django.urls import reverse

from monitoring.formats import channels
from stations.models import Station

# The metric of the alarm that a missed heartbeat raises.
SILENCE = "heartbeat"


class Severity(models.TextChoices):
    WARNING = "warning"
    CRITICAL = "critical"


class Limit(models.Model):
    station = models.CharField(
        "stations",
        max_length=40,
        blank=True,
        help_text="NET.STA, or a pattern such as XX.B*. Empty for all.",
    )
    metric = models.CharField(max_length=100)
    severity = models.CharField(max_length=10, choices=Severity, default=Severity.WARNING)
    low = models.FloatField(null=True, blank=True, help_text="Below this is an alarm.")
    high = models.FloatField(
        null=True,
        blank=True,
        help_text="Above this is an alarm. For a flag, 0 makes true an alarm.",
    )
    hysteresis = models.FloatField(
        default=0, help_text="How far back inside the value must come to close it."
    )
    samples = models.PositiveIntegerField(
        default=1, help_text="How many readings in a row open it."
    )
    unit = models.CharField(
        max_length=20,
        blank=True,
        default="",
        db_default="",
        help_text="Such as V or °C. If empty, the numbers are in whatever unit the readings have.",
    )

    class Meta:
        ordering = ["metric", "station", "-severity"]
        constraints = [
            models.UniqueConstraint(fields=["station", "metric", "severity"], name="one_limit")
        ]

    def __str__(self) -> str:
        return f"{self.metric} {self.severity} limit for {self.station or 'all stations'}"


class Incident(models.Model):
    """One fault that many stations share, such as a link that is down. It is one message."""

    class Kind(models.TextChoices):
        LINK = "link"
        ARCHIVE = "archive"
        SEEDLINK_SERVER = "seedlink_server", "SeedLink server"
        SEEDLINK_STREAMS = "seedlink_streams", "Streams that a SeedLink server refuses"
        JOB = "job", "A job that was given up"
        # Opened by `external_alarms.open_incident`, and known by its subject alone.
        OTHER = "other"

    subject = models.CharField(max_length=200, help_text="Such as 'Link R1-W'.")
    reason = models.CharField(max_length=500)
    opened = models.DateTimeField()
    closed = models.DateTimeField(null=True, blank=True, db_index=True)
    kind = models.CharField(max_length=20, choices=Kind, default=Kind.OTHER, db_default="other")
    about = models.CharField(
        max_length=300,
        blank=True,
        default="",
        db_default="",
        help_text="The link's name, the archive's path or the server's address.",
    )
    news = models.BooleanField(
        default=False,
        db_default=False,
        db_index=True,
        help_text="Still to be considered for a message.",
    )
    acknowledged = models.DateTimeField(null=True, blank=True)
    acknowledged_by = models.CharField(max_length=200, blank=True, default="", db_default="")

    class Meta:
        ordering = ["-opened", "-id"]

    def __str__(self) -> str:
        return f"{self.subject}: {self.reason}"

    def get_absolute_url(self) -> str:
        return f"{reverse('alarms')}?incident={self.pk}"

    @property
    def topic(self) -> str:
        """Return the key of its `Announcement`, which all incidents about the same thing share."""
        if self.kind == self.Kind.OTHER:
            return self.subject
        return f"{self.kind}:{self.about[-280:]}"


class Alarm(models.Model):
    """A period of trouble. While open, `severity` is the present level; once closed, the worst."""

    class Source(models.TextChoices):
        LIMIT = "limit"
        SILENCE = "silence"
        OTHER = "other"
        UNJUDGED = "unjudged", "A reading that its limit can't judge"

    station = models.ForeignKey(Station, models.PROTECT, related_name="alarms")
    metric = models.CharField(max_length=100)
    source = models.CharField(max_length=10, choices=Source, default=Source.LIMIT)
    severity = models.CharField(max_length=10, choices=Severity)
    worst = models.CharField(max_length=10, choices=Severity)
    reason = models.CharField(max_length=300)
    value = models.FloatField(null=True, blank=True)
    opened = models.DateTimeField(db_index=True)
    closed = models.DateTimeField(null=True, blank=True, db_index=True)
    incident = models.ForeignKey(
        Incident, models.SET_NULL, null=True, blank=True, related_name="alarms"
    )
    acknowledged = models.DateTimeField(null=True, blank=True)
    acknowledged_by = models.CharField(max_length=200, blank=True)
    settled = models.BooleanField(
        default=False, help_text="It closed under earlier limits, so it is not judged again."
    )
    silent_since = models.DateTimeField(null=True, blank=True)
    held_until = models.DateTimeField(
        null=True, blank=True, help_text="Its message waits, in case its link is to blame."
    )
    announced = models.DateTimeField(null=True, blank=True)
    news = models.BooleanField(
        default=False, db_index=True, help_text="Still to be considered for a message."
    )
    news_since = models.DateTimeField(
        null=True, blank=True, help_text="When the live evidence for its latest news arrived."
    )
    backfill = models.BooleanField(
        default=False, db_default=False, help_text="No reading of it was live when it arrived."
    )
    channel = models.CharField(
        max_length=40,
        blank=True,
        default="",
        db_default="",
        help_text="NET.STA.LOC.CHA, if its readings belong to a channel.",
    )

    class Meta:
        ordering = ["-opened", "-id"]

    def __str__(self) -> str:
        return f"{self.station}: {self.reason}"

    def get_absolute_url(self) -> str:
        return reverse("alarm", args=[self.pk])

    @property
    def state(self) -> str:
        return "closed" if self.closed else "open"

    @property
    def topic(self) -> str:
        """Return the key of its `Announcement`, which all alarms of one series share."""
        topic = f"{self.station_id} {self.metric} {self.channel}".rstrip()
        # Whoever knows that a metric can't be judged must still hear when it breaks its limit.
        return f"?{topic}" if self.source == self.Source.UNJUDGED else topic

    @property
    def metric_name(self) -> str:
        """Return the metric in words, with its channel if it has one."""
        name = channels.name_metric(self.metric, self.channel)
        return f"reading of {name}" if self.source == self.Source.UNJUDGED else name

    def of_same_fault(self) -> "models.QuerySet[Alarm]":
        """Return the alarms, this one among them, of the same station, metric and channel."""
        return Alarm.objects.filter(
            station=self.station_id, metric=self.metric, channel=self.channel
        )

    @property
    def awaits_message(self) -> bool:
        """Return whether it has news that was live on arrival, and has not been considered yet."""
        return self.news and not self.backfill and self.news_since is not None

    def is_held(self, now: datetime) -> bool:
        """Return whether its message still waits, in case its link is to blame."""
        return self.held_until is not None and self.held_until > now


class ServerUptime(models.Model):
    """A span in which the web server was up. Only silence within one counts against a station."""

    start = models.DateTimeField()
    end = models.DateTimeField(db_index=True)

    class Meta:
        db_table = "monitoring_listening"

    def __str__(self) -> str:
        return f"listening from {self.start:%Y-%m-%d %H:%M:%S}"


class HeartbeatWatch(models.Model):
    """The time since which a station's heartbeat has been watched."""

    station = models.OneToOneField(Station, models.CASCADE, primary_key=True, related_name="vigil")
    since = models.DateTimeField()

    class Meta:
        db_table = "monitoring_vigil"

    def __str__(self) -> str:
        return f"watch over {self.station}"
