"""Work orders, with their comments, repair actions and attachments."""

from pathlib import Path

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from arraycenter import times
from monitoring.models import Alarm, Defect, Interruption
from stations.models import Channel, Station


class FailureType(models.IntegerChoices):
    SYSTEM = 1, "1 System: no output"
    MODE = 2, "2 Mode: no output in one mode of operation"
    LIMITED = 3, "3 Limited: output outside tolerance"
    LATENT = 4, "4 Latent: output changed, still within tolerance"
    TEMPORARY = 5, "5 Temporary: caused by stress, no lasting damage"


class State(models.TextChoices):
    OPEN = "open"
    IN_PROGRESS = "in_progress", "In progress"
    WAITING = "waiting"
    COMPLETED = "completed"
    CANCELLED = "cancelled"


class Priority(models.TextChoices):
    URGENT = "urgent"
    HIGH = "high"
    NORMAL = "normal"
    LOW = "low"


FINISHED = (State.COMPLETED, State.CANCELLED)


class WorkOrder(models.Model):
    number = models.CharField(max_length=40, unique=True)
    title = models.CharField(max_length=200)
    description = models.TextField(max_length=10_000, blank=True)
    state = models.CharField(max_length=20, choices=State, default=State.OPEN, db_index=True)
    opened = models.DateTimeField(db_index=True)
    completed = models.DateTimeField(null=True, blank=True)
    station = models.ForeignKey(
        Station, models.PROTECT, null=True, blank=True, related_name="work_orders"
    )
    channel = models.ForeignKey(
        Channel, models.PROTECT, null=True, blank=True, related_name="work_orders"
    )
    category = models.CharField(max_length=100, blank=True)
    system = models.CharField(max_length=100, blank=True)
    equipment = models.CharField(max_length=100, blank=True)
    failure_type = models.PositiveSmallIntegerField(choices=FailureType, null=True, blank=True)
    resolution = models.TextField("what was done", max_length=10_000, blank=True)
    priority = models.CharField(max_length=10, choices=Priority, default=Priority.NORMAL)
    assignee = models.CharField(max_length=150, blank=True, help_text="A user name.")
    due = models.DateField(null=True, blank=True)
    unit = models.ForeignKey(
        "Unit", models.PROTECT, null=True, blank=True, related_name="work_orders"
    )
    # What the order was filed from. These are derived, and go when their evidence does.
    alarm = models.ForeignKey(
        Alarm, models.SET_NULL, null=True, blank=True, related_name="work_orders"
    )
    defect = models.ForeignKey(
        Defect, models.SET_NULL, null=True, blank=True, related_name="work_orders"
    )
    interruption = models.ForeignKey(
        Interruption, models.SET_NULL, null=True, blank=True, related_name="work_orders"
    )
    fingerprint = models.CharField(
        max_length=64,
        blank=True,
        editable=False,
        help_text="Recognises a row that came without a number, or a form sent twice.",
    )

    class Meta:
        ordering = ["-opened", "-id"]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("work-order", args=[self.pk])

    @property
    def finished(self) -> bool:
        return self.state in FINISHED

    @property
    def state_name(self) -> str:
        return self.state.replace("_", " ")

    @property
    def overdue(self) -> bool:
        return bool(self.due and not self.finished and self.due < times.now().date())


class Entry(models.Model):
    """Something that a person adds to an order."""

    time = models.DateTimeField(default=times.now, editable=False)
    author = models.CharField(max_length=200, editable=False)
    fingerprint = models.CharField(
        max_length=64, blank=True, editable=False, help_text="Recognises a form sent twice."
    )

    class Meta:
        abstract = True
        ordering = ["time", "id"]


class Comment(Entry):
    order = models.ForeignKey(WorkOrder, models.CASCADE, related_name="comments")
    text = models.TextField(max_length=10_000)

    def __str__(self) -> str:
        return f"comment on {self.order}"


class Repair(Entry):
    """One repair action, and the labour it took."""

    order = models.ForeignKey(WorkOrder, models.CASCADE, related_name="repairs")
    action = models.CharField(max_length=500)
    hours = models.FloatField(
        null=True, blank=True, validators=[MinValueValidator(0), MaxValueValidator(1000)]
    )
    done = models.DateTimeField(default=times.now)

    def __str__(self) -> str:
        return f"repair action on {self.order}"


class Attachment(Entry):
    """A file, kept under its digest. `picture` is its media type if it proved to be one."""

    order = models.ForeignKey(WorkOrder, models.CASCADE, related_name="attachments")
    name = models.CharField(max_length=200)
    size = models.PositiveIntegerField()
    sha256 = models.CharField(max_length=64)
    picture = models.CharField(max_length=20, blank=True)

    def __str__(self) -> str:
        return f"{self.name} on {self.order}"

    def get_absolute_url(self) -> str:
        return reverse("attachment", args=[self.pk])

    @property
    def path(self) -> Path:
        return Path(settings.HOME) / "attachments" / self.sha256

    @property
    def preview_path(self) -> Path:
        return self.path.with_suffix(".preview")
