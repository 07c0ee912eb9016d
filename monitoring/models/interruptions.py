"""The models of the interruption log."""

from django.db import models

from arraycenter import times
from stations.models import Channel, Station


class Cause(models.TextChoices):
    MAINTENANCE = "maintenance"
    EQUIPMENT = "equipment"
    TELEMETRY = "telemetry"
    POWER = "power"
    TESTING = "testing"
    CALIBRATION = "calibration"
    UNKNOWN = "unknown"


class Origin(models.TextChoices):
    """How an entry came into the log. Only the first two show that someone keeps a log."""

    IMPORTED = "imported", "Imported from a file"
    TYPED = "typed", "Typed or posted"
    GAP = "gap", "Explains a gap in the waveforms"
    SILENCE = "silence", "Opened by a missed heartbeat"
    RECORDING = "recording", "A calibration found in the recordings"


class Interruption(models.Model):
    """Time without normal data from a station, one of its systems, or one channel."""

    station = models.ForeignKey(Station, models.PROTECT, related_name="interruptions")
    system = models.CharField(max_length=40, blank=True)
    channel = models.ForeignKey(Channel, models.PROTECT, null=True, blank=True)
    start = models.DateTimeField(db_index=True)
    end = models.DateTimeField(null=True, blank=True, db_index=True)
    cause = models.CharField(max_length=20, choices=Cause, default=Cause.UNKNOWN)
    ticket = models.CharField(max_length=100, blank=True)
    note = models.TextField(max_length=5000, blank=True)
    from_silence = models.BooleanField(
        default=False,
        editable=False,
        help_text="Opened by a missed heartbeat; it ends when the station is heard.",
    )
    provisional = models.BooleanField(
        default=False,
        editable=False,
        help_text="No one has confirmed it, so late data may shorten or withdraw it.",
    )
    origin = models.CharField(
        max_length=10,
        choices=Origin,
        default=Origin.TYPED,
        db_default=Origin.TYPED.value,
        editable=False,
    )

    class Meta:
        ordering = ["-start", "-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["station", "system", "channel", "start", "cause"],
                name="one_channel_interruption",
            ),
            models.UniqueConstraint(
                fields=["station", "system", "start", "cause"],
                condition=models.Q(channel=None),
                name="one_station_interruption",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.subject} interrupted {self.start:%Y-%m-%d %H:%M}"

    @property
    def subject(self) -> str:
        return str(self.channel or f"{self.station} {self.system}".strip())

    @property
    def hours(self) -> float:
        return max(((self.end or times.now()) - self.start).total_seconds(), 0) / 3600


class NetworkLog(models.Model):
    """An administrator's setting for whether every interruption of a network is logged."""

    class Setting(models.TextChoices):
        AUTOMATIC = "automatic"
        YES = "yes"
        NO = "no"

    network = models.CharField(max_length=8, unique=True)
    setting = models.CharField(max_length=10, choices=Setting, default=Setting.AUTOMATIC)
    since = models.DateTimeField(null=True, blank=True, help_text="When the log began.")

    def __str__(self) -> str:
        return f"log of the network {self.network}"
