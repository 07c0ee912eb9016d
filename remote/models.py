"""Watched folders, mailboxes, what arrived through them, and stations' batteries and disks."""

from datetime import timedelta

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from arraycenter import times
from arraycenter.models import Import
from stations.models import Station

# A supply that outlasts the visit by less than this leaves little room for bad weather.
TIGHT_DAYS = 14
# Sources are looked at in the long queue, where a scan may keep them waiting for this long.
LOOK_GRACE = timedelta(hours=1)


class Source(models.Model):
    """A place that is looked at regularly for files."""

    # The fields that polling writes, and that no person's edit may overwrite.
    FINDINGS: tuple[str, ...] = ("looked", "error")

    timezone = models.CharField(
        "time zone", max_length=64, blank=True, help_text="Of times that name none. Empty for UTC."
    )
    date_order = models.CharField(
        max_length=5,
        blank=True,
        choices=[("", "As the file shows"), ("day", "Day first"), ("month", "Month first")],
        help_text="For dates such as 03/04/2026.",
    )
    skip_invalid = models.BooleanField("store the good rows of a file with bad ones", default=False)
    active = models.BooleanField(default=True, help_text="A paused source is not looked at.")
    looked = models.DateTimeField(null=True, editable=False)
    error = models.TextField(blank=True, editable=False)

    class Meta:
        abstract = True

    @property
    def noun(self) -> str:
        return str(self._meta.model_name)

    @property
    def state(self) -> str:
        if not self.active:
            return "paused"
        if self.error:
            return "failed"
        if self.looked is None:
            return "waiting"
        return "overdue" if times.now() - self.looked > self.longest_wait else "active"

    @property
    def longest_wait(self) -> timedelta:
        """How long it may go without a look before it is overdue."""
        return LOOK_GRACE


class Folder(Source):
    """A watched folder, into which stations upload by FTP or rsync."""

    FINDINGS = (*Source.FINDINGS, "sightings")

    path = models.CharField(
        max_length=300, unique=True, help_text="The full path, on the host of the workers."
    )
    kind = models.CharField(max_length=40, blank=True)
    station = models.CharField(
        max_length=40,
        blank=True,
        help_text="NET.STA, for files that name none and are in no subfolder named NET.STA.",
    )
    settle_s = models.PositiveIntegerField(
        "wait (seconds)",
        default=60,
        validators=[MaxValueValidator(86_400)],
        help_text="A file is complete once it has not changed for this long.",
    )
    sightings = models.JSONField(
        default=dict, editable=False, help_text="Since when each waiting file has been as it is."
    )

    class Meta:
        ordering = ["path"]

    def __str__(self) -> str:
        return self.path

    def get_absolute_url(self) -> str:
        return f"{reverse('arrivals')}?folder={self.pk}"

    @property
    def waiting(self) -> int:
        return len(self.sightings)


class Mailbox(Source):
    """An IMAP folder that stations send their status to. It is only ever read."""

    FINDINGS = (*Source.FINDINGS, "uid_validity", "last_uid")

    class Security(models.TextChoices):
        TLS = "tls", "TLS (port 993)"
        STARTTLS = "starttls", "STARTTLS (port 143)"
        NONE = "none", "None, for a server on this host"

    host = models.CharField("server", max_length=253)
    port = models.PositiveIntegerField(
        default=993, validators=[MinValueValidator(1), MaxValueValidator(65_535)]
    )
    security = models.CharField(max_length=10, choices=Security, default=Security.TLS)
    username = models.CharField("user name", max_length=200)
    password = models.CharField(max_length=500, blank=True)
    folder = models.CharField(max_length=200, default="INBOX")
    senders = models.TextField(
        "accepted senders",
        max_length=100_000,
        help_text="One a line: an address or @domain, then any stations that it is tied to.",
    )
    every_minutes = models.PositiveIntegerField(
        "look every (minutes)",
        default=5,
        validators=[MinValueValidator(1), MaxValueValidator(1440)],
    )
    uid_validity = models.BigIntegerField(default=0, editable=False)
    last_uid = models.BigIntegerField(default=0, editable=False)

    class Meta:
        ordering = ["host", "username", "folder"]
        verbose_name_plural = "mailboxes"

    def __str__(self) -> str:
        return f"{self.folder} of {self.username} at {self.host}"

    def get_absolute_url(self) -> str:
        return f"{reverse('arrivals')}?mailbox={self.pk}"

    @property
    def longest_wait(self) -> timedelta:
        return timedelta(minutes=self.every_minutes) + LOOK_GRACE


class Arrival(models.Model):
    """A file, or one part of a mail, and what became of it.

    The state `waiting` means that it is to be tried again.
    """

    class State(models.TextChoices):
        DONE = "done"
        REFUSED = "refused"
        IGNORED = "ignored"
        WAITING = "waiting"

    folder = models.ForeignKey(Folder, models.CASCADE, null=True, related_name="arrivals")
    mailbox = models.ForeignKey(Mailbox, models.CASCADE, null=True, related_name="arrivals")
    ticket = models.CharField(
        max_length=32, unique=True, help_text="Recognises it when it is met again."
    )
    time = models.DateTimeField(default=times.now, db_index=True)
    name = models.CharField(max_length=1000)
    sender = models.CharField(max_length=320, blank=True)
    size = models.BigIntegerField(default=0)
    kind = models.CharField(max_length=40, blank=True)
    state = models.CharField(max_length=10, choices=State, db_index=True)
    result = models.TextField(help_text="What was stored, or the reason why nothing was.")
    place = models.CharField(
        max_length=300,
        db_index=True,
        help_text="Where the file is in its folder, or the message's UIDVALIDITY/UID.",
    )
    stored = models.ForeignKey(Import, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-time", "-id"]

    def __str__(self) -> str:
        return self.name

    @property
    def source(self) -> Folder | Mailbox:
        source = self.folder or self.mailbox
        if source is None:
            raise Folder.DoesNotExist
        return source

    @property
    def unstored(self) -> bool:
        return self.state in (self.State.REFUSED, self.State.IGNORED)


class Supply(models.Model):
    """When a station's battery or storage is expected to run out.

    `remote.visits.supplies.refresh` derives these rows, and writes them again regularly.
    """

    class Resource(models.TextChoices):
        BATTERY = "battery"
        STORAGE = "storage"

    station = models.ForeignKey(Station, models.CASCADE, related_name="supplies")
    resource = models.CharField(max_length=10, choices=Resource)
    runs_out = models.DateTimeField(null=True)
    basis = models.CharField(
        max_length=10, help_text="trend, readings, stated, steady or none: what the date rests on."
    )
    metric = models.CharField(max_length=100, blank=True)
    reason = models.CharField(max_length=400)

    class Meta:
        verbose_name_plural = "supplies"
        constraints = [models.UniqueConstraint(fields=["station", "resource"], name="one_supply")]

    def __str__(self) -> str:
        return f"{self.resource} of {self.station}"

    @property
    def margin_days(self) -> int | None:
        """The days by which it outlasts the next visit, or None if either date is unknown."""
        visit = self.station.reached_by
        return (self.runs_out.date() - visit).days if self.runs_out and visit else None

    @property
    def state(self) -> str:
        if self.runs_out is None:
            return "steady" if self.basis == "steady" else "unknown"
        if self.runs_out <= times.now():
            return "spent"
        if (margin := self.margin_days) is None:
            return "no visit"
        if margin < 0:
            return "falls short"
        return "tight" if margin < TIGHT_DAYS else "lasts"

    @property
    def before_visit(self) -> bool | None:
        """Whether it runs out before the next visit, or None where a date is lacking."""
        return {"spent": True, "falls short": True, "tight": False, "lasts": False}.get(self.state)
