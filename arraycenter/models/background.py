"""The models of jobs, outgoing messages and runs."""

from django.db import models
from django.urls import reverse

from arraycenter import times


class Job(models.Model):
    """Work that must happen later. See `arraycenter.jobs`."""

    name = models.CharField(max_length=60)
    arguments = models.JSONField(default=dict)
    long = models.BooleanField(default=False, help_text="Runs on the queue for long work.")
    created = models.DateTimeField(default=times.now)
    due = models.DateTimeField(default=times.now, db_index=True)
    lease = models.DateTimeField(null=True, blank=True, help_text="Claimed until then.")
    attempts = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)
    given_up = models.DateTimeField(null=True, blank=True, help_text="It is not tried again.")
    worker = models.CharField(
        max_length=32,
        blank=True,
        default="",
        db_default="",
        help_text="Who holds the lease. It is cleared when that worker is told to stop.",
    )
    crashes = models.PositiveIntegerField(
        default=0, db_default=0, help_text="How often its process has died."
    )
    in_trouble = models.BooleanField(
        default=False, db_default=False, help_text="People are told, until it succeeds."
    )

    def __str__(self) -> str:
        return f"{self.name} {self.arguments}"

    @property
    def state(self) -> str:
        if self.given_up:
            return "given up"
        if self.lease and self.lease > times.now():
            return "running"
        return "waiting"


class Message(models.Model):
    """An entry of the outbox. Its `key` says what it is, so that it is queued only once."""

    class State(models.TextChoices):
        WAITING = "waiting"
        SENT = "sent"
        FAILED = "failed"

    key = models.CharField(max_length=400, unique=True)
    transport = models.CharField(max_length=20, default="mail")
    recipient = models.CharField(max_length=500)
    subject = models.CharField(max_length=300)
    content = models.BinaryField(help_text="The bytes to send, the same at every attempt.")
    state = models.CharField(max_length=10, choices=State, default=State.WAITING, db_index=True)
    created = models.DateTimeField(default=times.now)
    sent = models.DateTimeField(null=True, blank=True)
    attempts = models.PositiveIntegerField(default=0)
    error = models.TextField(blank=True)
    destination = models.CharField(
        max_length=300, blank=True, default="", db_default="", help_text="The server that takes it."
    )
    urgent = models.BooleanField(
        default=False, db_default=False, help_text="It is about alarms, and goes before reports."
    )
    deferred = models.DateTimeField(
        null=True, blank=True, help_text="When a destination that works put this recipient off."
    )

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.subject

    def get_absolute_url(self) -> str:
        return reverse("message", args=[self.pk])


class FailingDestination(models.Model):
    """A server that messages are not getting through to. The row goes once one does."""

    # The `destination` of its messages.
    name = models.CharField(max_length=300, primary_key=True)
    first_failure = models.DateTimeField()
    last_failure = models.DateTimeField()
    error = models.TextField()
    retry_at = models.DateTimeField()
    asked_to_wait = models.BooleanField(default=False, help_text="It chose `retry_at` itself.")

    def __str__(self) -> str:
        return self.name


class Run(models.Model):
    """Long work that someone is waiting for. See `arraycenter.runs`."""

    class State(models.TextChoices):
        WAITING = "waiting"
        RUNNING = "running"
        COMPLETED = "completed"
        FAILED = "failed"
        CANCELLED = "cancelled"

    name = models.CharField(max_length=60)
    title = models.CharField(max_length=200)
    actor = models.CharField(max_length=200)
    arguments = models.JSONField(default=dict)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    progress = models.FloatField(default=0, help_text="From 0 to 1.")
    step = models.CharField(max_length=200, blank=True)
    result = models.CharField(max_length=2000, blank=True, help_text="The result's address.")
    error = models.TextField(blank=True)
    created = models.DateTimeField(default=times.now)
    finished = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.pk])
