"""Subscriptions, issued reports and their deliveries."""

import calendar
import secrets
from datetime import datetime

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from arraycenter import mail, times
from arraycenter.errors import Refusal
from arraycenter.models import Message, User
from arraycenter.periods import Period
from reports.cadence import Cadence, Slot
from reports.regular_reports import CHOICES, SERIES, Series
from stations.scope import Scope

WEEKDAYS = list(enumerate(calendar.day_name, 1))


def new_secret() -> str:
    return secrets.token_urlsafe(24)


class OfSeries(models.Model):
    """The base of records that belong to one regular report on one part of the array."""

    report = models.CharField(max_length=40, choices=CHOICES)
    network = models.CharField(max_length=8, blank=True)
    group = models.CharField(max_length=100, blank=True)

    class Meta:
        abstract = True

    @property
    def series(self) -> Series:
        return SERIES[self.report]

    @property
    def scope(self) -> Scope:
        return Scope(self.network, self.group)

    @property
    def coverage(self) -> str:
        return str(self.scope) or "the whole array"

    @property
    def edition(self) -> dict[str, str]:
        """The filter that finds others of the same report and scope."""
        return {"report": self.report, "network": self.network, "group": self.group}


class Subscription(OfSeries):
    """A subscription of an outside address, or of a person whose account gives the address."""

    email = models.EmailField("mail address", blank=True)
    person = models.ForeignKey(User, models.CASCADE, null=True, blank=True)
    weekday = models.PositiveSmallIntegerField(
        "day of the week", choices=WEEKDAYS, default=1, help_text="For weekly reports."
    )
    day = models.PositiveSmallIntegerField(
        "day of the month",
        default=1,
        validators=[MinValueValidator(1), MaxValueValidator(28)],
        help_text="For monthly and quarterly reports: 1 to 28.",
    )
    hour = models.PositiveSmallIntegerField(default=6, validators=[MaxValueValidator(23)])
    timezone = models.CharField("time zone", max_length=60, default="UTC")
    created = models.DateTimeField(default=times.now, editable=False)
    ended = models.DateTimeField(null=True, blank=True, editable=False)
    served = models.DateTimeField(
        null=True, blank=True, editable=False, help_text="The end of the last period scheduled."
    )
    secret = models.CharField(max_length=40, unique=True, default=new_secret, editable=False)

    class Meta:
        ordering = ["report", "email", "pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["email", "report", "network", "group"],
                condition=models.Q(person=None),
                name="one_subscription_per_address",
            ),
            models.UniqueConstraint(
                fields=["person", "report", "network", "group"], name="one_subscription_per_person"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.person or self.email} to {self.report}"

    def get_absolute_url(self) -> str:
        return reverse("subscription", args=[self.pk])

    @property
    def address(self) -> str:
        """The address to mail, or "" for a person whose account has no valid one."""
        try:
            return mail.clean_address(self.person.email) if self.person else self.email
        except Refusal:
            return ""

    @property
    def state(self) -> str:
        if self.ended:
            return "unsubscribed"
        paused = self.person and not (self.person.is_active and self.address)
        return "paused" if paused else "active"

    @property
    def slot(self) -> Slot:
        return Slot(self.weekday, self.day, self.hour, times.zone_named(self.timezone))

    @property
    def timing(self) -> str:
        day = {
            Cadence.DAILY: "every day",
            Cadence.WEEKLY: f"on {calendar.day_name[self.weekday - 1]}s",
            Cadence.MONTHLY: f"on day {self.day} of each month",
            Cadence.QUARTERLY: f"on day {self.day} of each quarter",
        }[self.series.cadence]
        return f"{day} at {self.hour:02}:00 {self.timezone}"

    @property
    def next_due(self) -> datetime | None:
        if self.state != "active":
            return None
        cadence, now = self.series.cadence, times.now()
        latest = cadence.latest_due(self.slot, now)
        if self.served is None or self.served < latest.end:
            return now
        return cadence.due(cadence.period_at(self.served), self.slot)


class Copy(models.Model):
    """A report as it was built, in the form that serialization.py gives it.

    A copy that belongs to no issue is kept for a day.
    """

    content = models.BinaryField()
    pdf = models.BinaryField(null=True)
    baseline = models.BinaryField(
        null=True, help_text="For an issue of earlier rules: its evidence, by today's rules."
    )
    created = models.DateTimeField(default=times.now)

    def __str__(self) -> str:
        return f"report of {self.created:%Y-%m-%d %H:%M}"


class Issue(OfSeries):
    """One period's report, frozen. A revision is another row with the same number."""

    number = models.PositiveIntegerField()
    revision = models.PositiveIntegerField(default=0)
    start = models.DateTimeField()
    end = models.DateTimeField()
    summary = models.CharField(max_length=300)
    copy = models.OneToOneField(Copy, models.PROTECT)
    issued = models.DateTimeField(default=times.now)
    issued_by = models.CharField(max_length=200)
    reason = models.CharField(max_length=500, blank=True, help_text="Why it was revised.")
    corrections = models.JSONField(default=list, help_text="How it differs from the one before.")
    superseded = models.BooleanField(default=False)
    changes = models.JSONField(default=list, help_text="How the evidence now differs from it.")
    checked = models.DateTimeField(null=True, blank=True, help_text="When that was worked out.")
    next_check = models.DateTimeField(default=times.now, db_index=True)
    earlier_rules = models.BooleanField(
        default=False, db_default=False, help_text="It was made by a release with other rules."
    )

    class Meta:
        ordering = ["-end", "report", "network", "group", "-revision"]
        constraints = [
            models.UniqueConstraint(
                fields=["report", "network", "group", key, "revision"], name=f"one_issue_per_{key}"
            )
            for key in ("start", "number")
        ]

    def __str__(self) -> str:
        return f"{self.series.title} {self.label}, {self.numbering}"

    def get_absolute_url(self) -> str:
        return reverse("issue", args=[self.pk])

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def label(self) -> str:
        return self.series.cadence.label(self.period)

    @property
    def numbering(self) -> str:
        return f"No. {self.number}" + (f", revision {self.revision}" if self.revision else "")

    @property
    def state(self) -> str:
        if self.superseded:
            return "superseded"
        return "outdated" if self.changes else "current"


class Delivery(models.Model):
    """The record that an address was sent an issue."""

    issue = models.ForeignKey(Issue, models.PROTECT, related_name="deliveries")
    address = models.EmailField()
    message = models.OneToOneField(Message, models.SET_NULL, null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["issue", "address"], name="one_delivery")]

    def __str__(self) -> str:
        return f"{self.issue} to {self.address}"
