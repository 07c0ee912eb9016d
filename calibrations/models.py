"""Tolerances, profiles, analyses of recordings, and calibration results."""

from typing import Any, ClassVar

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from arraycenter import glossary, times
from arraycenter.models import Run
from calibrations.analysis.measurement import METHODS
from stations.models import Channel

CHECKS = ("free_period", "mass_position", "natural_frequency", "damping", "dc_offset")
QUANTITIES = ("sensitivity", *CHECKS, "gain_change")
# What can be corrected remotely during a test.
ADJUSTABLE = ("mass_position", "free_period")
COIL = ("mass_kg", "motor_constant", "amps_per_volt")

# A result that counts against its channel: outside, and not corrected in the same test.
OUTSIDE = models.Q(within=False, adjusted=False) | models.Q(after_within=False)


class Schedule(models.TextChoices):
    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"


def _positive(label: str, meaning: str) -> Any:
    limits = [MinValueValidator(1e-12), MaxValueValidator(1e12)]
    return models.FloatField(label, null=True, blank=True, validators=limits, help_text=meaning)


class Profile(models.Model):
    profile = models.CharField(max_length=40, unique=True)
    schedule = models.CharField(max_length=10, choices=Schedule, blank=True)
    mass_kg = _positive("Mass (kg)", "The sensor's moving mass, in kg.")
    motor_constant = _positive("Motor constant (N/A)", "Of the calibration coil, in N/A.")
    amps_per_volt = _positive("Coil current (A/V)", "Amperes per volt on the drive channel.")
    volt_ratio = _positive(
        "Volt ratio",
        "The sensor channel's volts per count over the drive channel's. Empty if they are equal.",
    )
    stability_limit = _positive(
        "Stability limit",
        "A month's standard deviation under which a channel is stable, in its tolerance's unit.",
    )

    class Meta:
        ordering = ["profile"]

    def __str__(self) -> str:
        return f"profile {self.profile}"

    def get_absolute_url(self) -> str:
        return reverse("calibration-profile", args=[self.pk])


class Tolerance(models.Model):
    profile = models.CharField(max_length=40)
    quantity = models.CharField(max_length=40, choices=[(q, q) for q in QUANTITIES])
    nominal = models.FloatField(null=True, blank=True)
    low = models.FloatField(null=True, blank=True)
    high = models.FloatField(null=True, blank=True)
    unit = models.CharField(max_length=20, blank=True)
    period_s = models.FloatField(
        "Test period (s)", null=True, blank=True, validators=[MinValueValidator(0)]
    )

    class Meta:
        ordering = ["profile", "quantity"]
        constraints = [
            models.UniqueConstraint(fields=["profile", "quantity"], name="one_tolerance")
        ]

    def __str__(self) -> str:
        return f"{self.profile} {self.quantity.replace('_', ' ')} tolerance"

    def get_absolute_url(self) -> str:
        return reverse("tolerance", args=[self.pk])

    @property
    def label(self) -> str:
        return glossary.quantity_name(self.quantity)

    @property
    def span(self) -> str:
        limits = ("any" if limit is None else f"{limit:g}" for limit in (self.low, self.high))
        return f"{' to '.join(limits)} {glossary.unit_name(self.unit)}".strip()


class Analysis(models.Model):
    """One channel in one calibration, measured from recordings. See `analysis.measurement`."""

    code = models.CharField(max_length=64, help_text="The sensor's channel, as recorded.")
    channel = models.ForeignKey(Channel, models.PROTECT, "analyses", null=True, blank=True)
    drive = models.CharField(max_length=64, blank=True)
    method = models.CharField(max_length=20, choices=[(m, m) for m in METHODS])
    start = models.DateTimeField(db_index=True)
    end = models.DateTimeField()
    found_by = models.CharField(max_length=20, blank=True)
    reason = models.CharField(max_length=200, blank=True, help_text="Why it is inconclusive.")
    polarity = models.CharField(max_length=10, default="unknown")
    clipped = models.BooleanField(default=False)
    values = models.JSONField(default=dict)
    uncertainty = models.JSONField(default=dict, help_text="Half-widths of 95 % intervals.")
    response = models.JSONField(default=list)
    notes = models.JSONField(default=list)
    plot = models.BinaryField(default=b"")
    baseline = models.BooleanField(default=False, help_text="Later gains are compared with it.")
    run = models.ForeignKey(Run, models.SET_NULL, "+", null=True, blank=True)
    actor = models.CharField(max_length=200)
    analysed = models.DateTimeField(default=times.now)
    # The one of `notes` that asks for a baseline, which is withdrawn when there is one.
    baseline_request = models.TextField(blank=True, default="", db_default="")

    class Meta:
        ordering = ["-start", "code"]

    def __str__(self) -> str:
        return f"{self.code} {self.method} of {self.start:%Y-%m-%d %H:%M}"

    def get_absolute_url(self) -> str:
        return reverse("calibration-analysis", args=[self.pk])

    @property
    def state(self) -> str:
        return "inconclusive" if self.reason else "completed"


class Counted(models.Manager["Result"]):
    def get_queryset(self) -> models.QuerySet["Result"]:
        return super().get_queryset().filter(voided="")


class Result(models.Model):
    """One quantity of one channel in one test: what was measured, and how it was judged.

    The judgement keeps its own copy of the limits, so a later change of tolerance leaves it alone.
    Voided results are only in `everything`.
    """

    channel = models.ForeignKey(Channel, models.PROTECT, related_name="results", db_index=False)
    time = models.DateTimeField(db_index=True)
    quantity = models.CharField(max_length=40)
    program = models.CharField(max_length=40, blank=True)
    measured = models.FloatField(help_text="As given, in `measured_unit`.")
    measured_after = models.FloatField(null=True, blank=True)
    measured_uncertainty = models.FloatField(null=True, blank=True)
    measured_unit = models.CharField(max_length=20, blank=True)
    adjusted = models.BooleanField(default=False)
    analysis = models.ForeignKey(Analysis, models.PROTECT, "results", null=True, blank=True)
    voided = models.CharField(max_length=500, blank=True, help_text="Why it doesn't count.")

    profile = models.CharField(max_length=40, blank=True)
    value = models.FloatField(help_text="In `unit`, which is the tolerance's.")
    after = models.FloatField(null=True, blank=True, help_text="After an adjustment.")
    uncertainty = models.FloatField(null=True, blank=True, help_text="At 95 %, either way.")
    unit = models.CharField(max_length=20, blank=True)
    low = models.FloatField(null=True, blank=True)
    high = models.FloatField(null=True, blank=True)
    within = models.BooleanField(null=True, help_text="Null while there is no tolerance.")
    after_within = models.BooleanField(null=True, blank=True)

    objects: ClassVar[Counted] = Counted()
    everything: ClassVar[models.Manager["Result"]] = models.Manager()

    class Meta:
        ordering = ["-time", "-id"]
        constraints = [
            models.UniqueConstraint(fields=["channel", "time", "quantity"], name="one_result")
        ]

    def __str__(self) -> str:
        return f"{self.channel} {self.quantity.replace('_', ' ')} of {self.time:%Y-%m-%d %H:%M}"

    def get_absolute_url(self) -> str:
        return reverse("calibration-result", args=[self.pk])

    @property
    def verdict(self) -> str:
        if self.voided:
            return "voided"
        if self.after_within is False:
            return "outside"
        if self.adjusted and not self.within:
            return "adjusted"
        return {True: "within", False: "outside", None: "no tolerance"}[self.within]
