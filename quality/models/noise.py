"""What the daily checks measured and concluded, and what they have still to do."""

from datetime import UTC, datetime, time

from django.db import models
from django.urls import reverse

from quality.models.events import Verdict
from quality.noise import rules
from stations.models import Channel


class Basis(models.TextChoices):
    """How counts were turned into ground motion."""

    RESPONSE = "response"
    SENSITIVITY = "sensitivity"
    COUNTS = "counts"


class NoiseDay(models.Model):
    """One UTC day of a channel. measurement.py fills it in, and day_verdicts.py judges it."""

    channel = models.ForeignKey(Channel, models.PROTECT, "noise_days", db_index=False)
    date = models.DateField(db_index=True)
    stamp = models.CharField(max_length=64, help_text="Of all that the measurement rests on.")
    hours = models.FloatField(default=0, help_text="Of data that was checked.")
    flat_pct = models.FloatField(null=True, help_text="Of the time checked.")
    clipped_pct = models.FloatField(null=True, help_text="Of the hours checked.")
    spiky_pct = models.FloatField(null=True, help_text="Of the hours checked.")
    spikes = models.PositiveIntegerField(null=True)
    rate = models.FloatField(null=True, help_text="In Hz.")
    basis = models.CharField(max_length=12, choices=Basis, default=Basis.COUNTS)
    spectrum = models.BinaryField(default=b"")
    levels = models.JSONField(default=dict, help_text="By band, in dB, in the quietest hours.")
    over_low_model_db = models.FloatField(null=True, help_text="At 4 to 8 s. Broadband only.")
    over_high_model_db = models.FloatField(null=True, help_text="In the band where it is least.")
    spread_db = models.FloatField(null=True, help_text="From the quiet hours to the loud ones.")
    note = models.TextField(blank=True, help_text="What could not be checked, and why.")

    usual = models.JSONField(default=dict, help_text="By band, the level of its earlier days.")
    ordinary = models.BooleanField(default=False, help_text="It counts towards later usual levels.")
    state = models.CharField(max_length=7, choices=Verdict, default=Verdict.UNKNOWN, db_index=True)
    checks = models.JSONField(
        default=dict, help_text="By quantity: sound, value, words, and whether it was excused."
    )
    records = models.PositiveIntegerField(null=True, help_text="Whose flags were counted.")
    flags = models.JSONField(
        default=dict,
        db_default={},
        help_text="By header flag that was set: its records, and their time_pct.",
    )

    class Meta:
        ordering = ["-date", "channel__code"]
        constraints = [models.UniqueConstraint(fields=["channel", "date"], name="one_noise_day")]

    def __str__(self) -> str:
        return f"{self.channel} noise of {self.date}"

    def get_absolute_url(self) -> str:
        return f"{reverse('channel-noise', args=[self.channel.code])}?date={self.date}"

    @property
    def start(self) -> datetime:
        return datetime.combine(self.date, time(), UTC)

    @property
    def unchecked(self) -> dict[str, str]:
        """The quantities that were not checked, each with the reason."""
        return rules.unchecked(self, self.checks)

    @property
    def remarks(self) -> str:
        return " ".join(check["words"] for check in self.checks.values() if check["words"])


class GainMonth(models.Model):
    """Where the gain check stood at the end of a month, so that it can go on from there."""

    start = models.DateField(unique=True)
    due = models.BooleanField(default=True)
    histories = models.JSONField(default=dict, help_text="From `gain_steps.Network.save`.")

    class Meta:
        ordering = ["start"]

    def __str__(self) -> str:
        return f"gains of {self.start:%Y-%m}"


class DueDay(models.Model):
    """A day that waits to be checked, perhaps for its end or for its channel to be registered."""

    code = models.CharField(max_length=35)
    date = models.DateField(db_index=True)
    asked = models.DateTimeField(help_text="In the future while it waits for another try.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["code", "date"], name="one_due_day")]

    def __str__(self) -> str:
        return f"{self.code} {self.date}"


class Bookmark(models.Model):
    """What the checks last saw of something that they watch for changes."""

    name = models.CharField(max_length=60, unique=True)
    value = models.JSONField()

    def __str__(self) -> str:
        return self.name


class Response(models.Model):
    """A `Curve`, worked out once from ingested StationXML. Times are in microseconds."""

    code = models.CharField(max_length=35)
    start = models.BigIntegerField()
    end = models.BigIntegerField()
    rate = models.FloatField(null=True)
    gains = models.BinaryField()
    problem = models.CharField(max_length=200, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["code", "start"], name="one_response")]

    def __str__(self) -> str:
        return f"response of {self.code}"
