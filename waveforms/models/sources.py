"""Where waveforms come from: archives and SeedLink servers."""

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from arraycenter import times

REGISTER = "Add the channels that the inventory lacks."
MAX_DELAY_HOURS = 8760


class Archive(models.Model):
    path = models.CharField(
        max_length=300, unique=True, help_text="An SDS tree, or any folder of miniSEED or GCF."
    )
    every_minutes = models.PositiveIntegerField(
        "scan every (minutes)",
        null=True,
        blank=True,
        default=60,
        validators=[MinValueValidator(1), MaxValueValidator(525_600)],
        help_text="Empty to scan only on request.",
    )
    register = models.BooleanField(default=True, help_text=REGISTER)
    statistics = models.BooleanField(
        default=False, help_text="Also decode the samples, which takes several times as long."
    )
    attempted = models.DateTimeField(null=True, editable=False)
    scanned = models.DateTimeField(
        null=True, editable=False, help_text="When the last complete scan began."
    )
    to_read = models.PositiveIntegerField(
        default=0, editable=False, help_text="The files that the latest scan had to read."
    )
    error = models.TextField(blank=True, editable=False)
    delay_hours = models.FloatField(
        "usual delay (hours)",
        null=True,
        blank=True,
        validators=[MinValueValidator(0), MaxValueValidator(MAX_DELAY_HOURS)],
        help_text="How long data may take to get here. Empty to learn it from the scans.",
    )
    sightings = models.JSONField(
        null=True, editable=False, help_text="Where scans found its front: see archive/delays.py."
    )

    class Meta:
        ordering = ["path"]

    def __str__(self) -> str:
        return f"Archive {self.path}"

    def get_absolute_url(self) -> str:
        return reverse("waveform-sources")


class Server(models.Model):
    host = models.CharField(max_length=150, help_text="The SeedLink server's name or address.")
    port = models.PositiveIntegerField(
        default=18000,
        validators=[MinValueValidator(1), MaxValueValidator(65535)],
        help_text="Port 18500 is spoken to with TLS.",
    )
    streams = models.CharField(
        max_length=5000,
        blank=True,
        help_text="Such as XX_*, YY_ABC:HH? LH?. Empty for everything.",
    )
    latency_s = models.PositiveIntegerField(
        "latency limit (s)",
        default=600,
        validators=[MinValueValidator(1), MaxValueValidator(604_800)],
        help_text="A channel is late this long after its next packet was due.",
    )
    gaps_per_hour = models.PositiveIntegerField(
        "gap limit (an hour)",
        default=3,
        validators=[MaxValueValidator(100_000)],
        help_text="More gaps than this in a channel's last hour are an alarm.",
    )
    register = models.BooleanField(default=True, help_text=REGISTER)
    enabled = models.BooleanField("follow it", default=True)

    class Meta:
        ordering = ["host", "port"]

    def __str__(self) -> str:
        return f"SeedLink server {self.address}"

    def get_absolute_url(self) -> str:
        return reverse("waveform-sources")

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def state(self) -> str:
        session = self.session
        if not self.enabled:
            return "off"
        if session.lease is None or session.lease < times.now():
            return "unknown"
        if session.error:
            return "down"
        return "connected" if session.connected else "waiting"


class Session(models.Model):
    """How following a server goes. One process at a time holds it."""

    server = models.OneToOneField(Server, models.CASCADE, primary_key=True)
    holder = models.CharField(max_length=40, blank=True)
    lease = models.DateTimeField(null=True)
    protocol = models.CharField(max_length=1, blank=True)
    connected = models.DateTimeField(null=True)
    heard = models.DateTimeField(null=True)
    error = models.TextField(blank=True)
    problem = models.TextField(blank=True, help_text="The latest fault in its packets.")
    positions = models.JSONField(
        default=dict, help_text="By station, the last sequence number stored and its time."
    )
    refused = models.JSONField(
        default=list, db_default=[], help_text="What the server refused when it was last asked."
    )
    uptime = models.JSONField(
        default=list, db_default=[], help_text="The latest periods in which it was delivering."
    )

    def __str__(self) -> str:
        return f"session with {self.server}"
