"""Units of equipment, and their installations at stations."""

from datetime import datetime

from django.db import models
from django.urls import reverse

from arraycenter import intervals, times
from stations.models import Station


class StockState(models.TextChoices):
    """What a unit is while it is not installed."""

    SPARE = "spare"
    IN_REPAIR = "in_repair", "In repair"
    RETIRED = "retired"
    REMOVED = "removed", "Removed, whereabouts not recorded"


class Unit(models.Model):
    """One piece of equipment."""

    make = models.CharField(max_length=100, blank=True)
    model = models.CharField(max_length=100)
    serial = models.CharField("serial number", max_length=100)
    kind = models.CharField(max_length=100, blank=True, help_text="Such as Seismometer.")
    # The unit's state of stock, which counts only while it is not installed.
    shelf = models.CharField(max_length=20, choices=StockState, default=StockState.SPARE)
    note = models.TextField(max_length=2000, blank=True)
    identity = models.CharField(
        max_length=64,
        unique=True,
        editable=False,
        help_text="See equipment/identity.py.",
    )

    class Meta:
        ordering = ["make", "model", "serial", "id"]

    def __str__(self) -> str:
        return f"{self.product} {self.serial}"

    def get_absolute_url(self) -> str:
        return reverse("unit", args=[self.pk])

    @property
    def product(self) -> str:
        return f"{self.make} {self.model}".strip()

    @property
    def current(self) -> "Installation | None":
        now = times.now()
        return next(
            (installation for installation in self.installations.all() if installation.holds(now)),
            None,
        )

    @property
    def status(self) -> str:
        return "installed" if self.current else self.shelf

    @property
    def status_name(self) -> str:
        return self.status.replace("_", " ")


class Installation(models.Model):
    """A unit's stay at a station. A missing start is unknown; a missing end runs on."""

    unit = models.ForeignKey(Unit, models.CASCADE, related_name="installations")
    station = models.ForeignKey(Station, models.PROTECT, related_name="installations")
    location = models.CharField(max_length=40, blank=True)
    start = models.DateTimeField(null=True, blank=True)
    end = models.DateTimeField(null=True, blank=True)
    installed_by = models.ForeignKey(
        "WorkOrder", models.SET_NULL, null=True, blank=True, related_name="installed"
    )
    removed_by = models.ForeignKey(
        "WorkOrder", models.SET_NULL, null=True, blank=True, related_name="removed"
    )

    class Meta:
        ordering = [models.F("start").desc(nulls_last=True), "-id"]

    def __str__(self) -> str:
        return f"{self.unit} at {self.place}"

    @property
    def place(self) -> str:
        return f"{self.station} location {self.location}" if self.location else str(self.station)

    @property
    def span(self) -> intervals.Span:
        return intervals.span(self.start, self.end)

    def holds(self, time: datetime) -> bool:
        """Return whether the unit was in place at this time."""
        return self.span[0] <= time.timestamp() < self.span[1]
