"""What an installation notes about itself. None of it goes into a backup."""

from datetime import timedelta

from django.db import models

from arraycenter import times
from arraycenter.wording import printable

# A process reports every few seconds, and counts as gone after this long.
SILENCE = timedelta(seconds=60)


class Process(models.Model):
    """A running process. One that stops in good order removes its row."""

    host = models.CharField(max_length=255)
    pid = models.PositiveIntegerField()
    parts = models.JSONField(help_text="Such as web server, quick worker and beat.")
    version = models.CharField(max_length=40)
    folder = models.CharField(max_length=32, help_text="Identifies its data folder.")
    key = models.CharField(max_length=16, help_text="A fingerprint of its secret key.")
    started = models.DateTimeField()
    seen = models.DateTimeField()

    class Meta:
        ordering = ["host", "pid"]
        constraints = [models.UniqueConstraint(fields=["host", "pid"], name="one_process")]

    def __str__(self) -> str:
        return f"process {self.pid} on {self.host}"

    @property
    def state(self) -> str:
        return "active" if times.now() - self.seen < SILENCE else "silent"


class LastSuccess(models.Model):
    """When something last succeeded, and why it has failed since, if it has."""

    name = models.CharField(max_length=20, primary_key=True)
    time = models.DateTimeField(null=True)
    error = models.TextField(blank=True)

    class Meta:
        db_table = "system_mark"

    def __str__(self) -> str:
        return self.name

    @classmethod
    def note(cls, name: str, error: str = "") -> None:
        values = {"error": error} if error else {"error": "", "time": times.now()}
        cls.objects.update_or_create(name=name, defaults=values)


class FailingSchedule(models.Model):
    """A regular task whose latest run raised an error. Its next good run removes the row."""

    name = models.CharField(max_length=100, primary_key=True)
    first = models.DateTimeField(default=times.now)
    last = models.DateTimeField(default=times.now)
    error = models.TextField()

    def __str__(self) -> str:
        return self.name

    @classmethod
    def note(cls, name: str, error: Exception | None) -> None:
        if error is not None:
            message = printable(f"{type(error).__name__}: {error}"[:300])
            cls.objects.update_or_create(
                name=name, defaults={"error": message, "last": times.now()}
            )
        # Most runs succeed, and reading first spares them SQLite's lock for writing.
        elif cls.objects.filter(name=name).exists():
            cls.objects.filter(name=name).delete()
