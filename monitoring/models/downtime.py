"""The models of the service's own downtime."""

from django.db import models


class Downtime(models.Model):
    """A time in which a part of ArrayCenter was down for long enough to tell people."""

    class Part(models.TextChoices):
        WEB = "web", "web server"
        DATABASE = "database", "database"
        TASKS = "tasks", "tasks"

    part = models.CharField(max_length=10, choices=Part)
    start = models.DateTimeField()
    end = models.DateTimeField(db_index=True)
    announced = models.DateTimeField(null=True, db_index=True)

    class Meta:
        ordering = ["start", "id"]
        # Several processes may notice the same downtime at once.
        constraints = [models.UniqueConstraint(fields=["part", "start"], name="one_downtime")]

    def __str__(self) -> str:
        return f"{self.get_part_display()} down from {self.start:%Y-%m-%d %H:%M}"


class TaskPulse(models.Model):
    """When a regular task last went from beat through the broker to a worker. It has one row."""

    time = models.DateTimeField()

    def __str__(self) -> str:
        return f"tasks ran at {self.time:%Y-%m-%d %H:%M:%S}"
