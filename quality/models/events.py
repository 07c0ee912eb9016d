"""Detections, and what each said of each channel."""

from django.db import models
from django.urls import reverse


class Verdict(models.TextChoices):
    PASSED = "passed"
    FAILED = "failed"
    UNKNOWN = "unknown"


class Detection(models.Model):
    """One arrival on one array. However often and in whatever way it is found, it is here once."""

    class FoundBy(models.TextChoices):
        TRIGGER = "trigger"
        CATALOGUE = "catalogue"
        TIME = "time"
        FILES = "files"

    time = models.DateTimeField(db_index=True, help_text="When the wave crossed the array.")
    group = models.CharField(max_length=100, help_text="The group or, without one, the network.")
    found_by = models.CharField(max_length=10, choices=FoundBy)
    back_azimuth = models.FloatField(null=True, help_text="In degrees from north.")
    slowness = models.FloatField(null=True, help_text="In s/km.")
    coherence = models.FloatField(
        null=True, help_text="The median correlation of an element with the beam of the others."
    )
    notes = models.JSONField(default=list)
    section = models.JSONField(default=list, help_text="The record sections, ready to draw.")

    class Meta:
        ordering = ["-time", "group"]

    def __str__(self) -> str:
        return f"{self.group} {self.time:%Y-%m-%d %H:%M:%S}"

    def get_absolute_url(self) -> str:
        return reverse("detection", args=[self.pk])


class ChannelResult(models.Model):
    """A channel against the beam of the others. It meets the inventory by its code alone."""

    CHECKS = ("polarity", "amplitude", "timing")

    class Polarity(models.TextChoices):
        NORMAL = "normal"
        REVERSED = "reversed"
        UNKNOWN = "unknown"

    detection = models.ForeignKey(Detection, models.CASCADE, related_name="results")
    channel = models.CharField(max_length=35, db_index=True, help_text="NET.STA.LOC.CHA")
    polarity = models.CharField(max_length=8, choices=Polarity, default=Polarity.UNKNOWN)
    amplitude_ratio = models.FloatField(null=True)
    time_residual_s = models.FloatField(null=True, help_text="Positive when the wave is late.")
    correlation = models.FloatField(null=True)
    polarity_verdict = models.CharField(max_length=7, choices=Verdict, default=Verdict.UNKNOWN)
    amplitude_verdict = models.CharField(max_length=7, choices=Verdict, default=Verdict.UNKNOWN)
    timing_verdict = models.CharField(max_length=7, choices=Verdict, default=Verdict.UNKNOWN)
    amplitude_limit = models.FloatField(null=True, help_text="Passes from 1/limit to limit.")
    timing_limit_s = models.FloatField(null=True, help_text="Passes from -limit to limit.")
    note = models.CharField(max_length=200, blank=True, help_text="Why something is unknown.")
    usual_amplitude_ratio = models.FloatField(
        null=True,
        help_text="What earlier earthquakes led to expect. If given, the limit is around it.",
    )
    usual_time_residual_s = models.FloatField(
        null=True,
        help_text="What earlier earthquakes led to expect. If given, the limit is around it.",
    )
    # `quality.events.channel_history` writes and reads these two.
    measurements = models.JSONField(default=dict, db_default={})
    samples = models.JSONField(null=True)

    class Meta:
        ordering = ["channel"]
        constraints = [
            models.UniqueConstraint(fields=["detection", "channel"], name="one_result_a_detection")
        ]

    def __str__(self) -> str:
        return f"{self.channel} on {self.detection}"

    def get_absolute_url(self) -> str:
        return reverse("detection", args=[self.detection_id])

    @classmethod
    def failing(cls, prefix: str = "") -> models.Q:
        """Return the query condition for `suspect`.

        `prefix` is the lookup that leads to the results from another model.
        """
        failed = ((f"{prefix}{check}_verdict", Verdict.FAILED) for check in cls.CHECKS)
        return models.Q(*failed, _connector=models.Q.OR)

    @property
    def verdicts(self) -> dict[str, str]:
        return {check: getattr(self, f"{check}_verdict") for check in self.CHECKS}

    def usual(self, check: str) -> float | None:
        """Return the usual value that a check was judged against, or None if there was none."""
        usual = {"amplitude": self.usual_amplitude_ratio, "timing": self.usual_time_residual_s}
        return usual.get(check)

    @property
    def faults(self) -> list[str]:
        return [check for check, verdict in self.verdicts.items() if verdict == Verdict.FAILED]

    @property
    def suspect(self) -> bool:
        return bool(self.faults)

    @property
    def state(self) -> str:
        """Suspect if any check failed, good if all three passed, and else "in part" or unknown."""
        if self.suspect:
            return "suspect"
        unknown = [verdict == Verdict.UNKNOWN for verdict in self.verdicts.values()]
        return "unknown" if all(unknown) else "in part" if any(unknown) else "good"


class Quake(models.Model):
    """An earthquake from a catalogue. Each array is checked at the time its wave is due."""

    time = models.DateTimeField(db_index=True, help_text="Of the origin.")
    identifier = models.CharField(max_length=255, unique=True)
    latitude = models.FloatField()
    longitude = models.FloatField()
    depth_km = models.FloatField(null=True)
    magnitude = models.FloatField(null=True)
    region = models.CharField(max_length=200, blank=True)
    detections = models.ManyToManyField(Detection, related_name="quakes", editable=False)

    class Meta:
        ordering = ["-time"]

    def __str__(self) -> str:
        size = "" if self.magnitude is None else f"M{self.magnitude:.1f} "
        return f"{size}{self.region or 'earthquake'} {self.time:%Y-%m-%d %H:%M:%S}"


class SearchedDay(models.Model):
    """A UTC day of one array that was searched for arrivals, and the data it had then."""

    group = models.CharField(max_length=100)
    date = models.DateField()
    stamp = models.CharField(max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["group", "date"], name="one_searched_day")]

    def __str__(self) -> str:
        return f"{self.group} {self.date}"
