from django.db import models

from stations.models import Channel

QUANTITIES = (
    "sensitivity",
    "free_period",
    "mass_position",
    "natural_frequency",
    "damping",
    "dc_offset",
)
# What can be corrected remotely during a test.
ADJUSTABLE = ("mass_position", "free_period")


class Tolerance(models.Model):
    profile = models.CharField(max_length=40)
    quantity = models.CharField(max_length=40)
    nominal = models.FloatField(null=True, blank=True)
    low = models.FloatField(null=True, blank=True)
    high = models.FloatField(null=True, blank=True)
    unit = models.CharField(max_length=20, blank=True)
    period_s = models.FloatField(null=True, blank=True)

    class Meta:
        ordering = ["profile", "quantity"]
        constraints = [
            models.UniqueConstraint(fields=["profile", "quantity"], name="one_tolerance")
        ]

    def __str__(self) -> str:
        return f"{self.profile} {self.quantity} tolerance"


class Result(models.Model):
    """One quantity of one channel in one test: what was measured, and how it was judged.

    The judgement keeps its own copy of the limits, so a later change of tolerance leaves it alone.
    """

    channel = models.ForeignKey(Channel, models.PROTECT, related_name="results", db_index=False)
    time = models.DateTimeField(db_index=True)
    quantity = models.CharField(max_length=40)
    program = models.CharField(max_length=40, blank=True)
    measured = models.FloatField(help_text="As given, in `measured_unit`.")
    measured_unit = models.CharField(max_length=20, blank=True)
    adjusted = models.BooleanField(default=False)

    profile = models.CharField(max_length=40, blank=True)
    value = models.FloatField(help_text="In `unit`, which is the tolerance's.")
    unit = models.CharField(max_length=20, blank=True)
    low = models.FloatField(null=True, blank=True)
    high = models.FloatField(null=True, blank=True)
    within = models.BooleanField(null=True, help_text="Null while there is no tolerance.")

    class Meta:
        ordering = ["-time", "-id"]
        constraints = [
            models.UniqueConstraint(fields=["channel", "time", "quantity"], name="one_result")
        ]

    def __str__(self) -> str:
        return f"{self.channel} {self.quantity} of {self.time:%Y-%m-%d %H:%M}"

    @property
    def verdict(self) -> str:
        if self.adjusted and not self.within:
            return "adjusted"
        return {True: "within", False: "outside", None: "no tolerance"}[self.within]
