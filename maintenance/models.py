from django.db import models
from django.urls import reverse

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
    fingerprint = models.CharField(
        max_length=64,
        blank=True,
        editable=False,
        help_text="Recognises a row that came without a number.",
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
