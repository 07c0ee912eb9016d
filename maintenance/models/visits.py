"""Preventive routines, the orders that they raised, and stations' access notes."""

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from maintenance.models.orders import Priority, WorkOrder
from maintenance.routines.recurrence import Recurrence
from stations.models import Station


class Interval(models.TextChoices):
    DAYS = "days"
    WEEKS = "weeks"
    MONTHS = "months"
    YEARS = "years"


class Routine(models.Model):
    """Preventive work at a station, at each station of a group or, with neither, at all."""

    title = models.CharField(max_length=200)
    description = models.TextField(max_length=10_000, blank=True)
    station = models.ForeignKey(
        Station, models.PROTECT, null=True, blank=True, related_name="routines"
    )
    group = models.CharField(max_length=100, blank=True)
    first_due = models.DateField()
    every = models.PositiveSmallIntegerField(
        default=1, validators=[MinValueValidator(1), MaxValueValidator(1000)]
    )
    interval = models.CharField(max_length=10, choices=Interval, default=Interval.YEARS)
    notice_days = models.PositiveSmallIntegerField(
        "days of notice",
        default=14,
        validators=[MaxValueValidator(365)],
        help_text="How long before it is due the order is raised.",
    )
    category = models.CharField(max_length=100, blank=True, default="Site upkeep")
    system = models.CharField(max_length=100, blank=True)
    priority = models.CharField(max_length=10, choices=Priority, default=Priority.NORMAL)
    assignee = models.CharField(max_length=150, blank=True, help_text="A user name.")
    active = models.BooleanField(default=True, help_text="A paused routine raises nothing.")

    class Meta:
        ordering = ["title", "id"]

    def __str__(self) -> str:
        return f"{self.title} ({self.where})"

    def get_absolute_url(self) -> str:
        return reverse("routine", args=[self.pk])

    @property
    def where(self) -> str:
        return str(self.station or self.group or "every station")

    @property
    def dates(self) -> Recurrence:
        return Recurrence(self.first_due, self.every, self.interval)

    @property
    def rhythm(self) -> str:
        count = self.interval[:-1] if self.every == 1 else f"{self.every} {self.interval}"
        return f"every {count}"


class Occurrence(models.Model):
    """The proof that a routine's date has had its order, whatever became of that since."""

    routine = models.ForeignKey(Routine, models.CASCADE, related_name="occurrences")
    station = models.ForeignKey(Station, models.PROTECT, related_name="+")
    due = models.DateField()
    order = models.OneToOneField(WorkOrder, models.PROTECT, related_name="occurrence")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["routine", "station", "due"], name="one_occurrence")
        ]

    def __str__(self) -> str:
        return f"{self.routine.title} at {self.station} on {self.due}"


class AccessNote(models.Model):
    """How to reach a station and get in."""

    station = models.OneToOneField(Station, models.CASCADE, related_name="access")
    text = models.TextField("access notes", max_length=5000, blank=True)

    def __str__(self) -> str:
        return f"access to {self.station}"
