"""Problems and handovers, and the figures that are worked out in the background."""

from django.db import models
from django.urls import reverse

from arraycenter import times
from maintenance.models import WorkOrder
from monitoring.models import Series, Severity

LONGEST_NOTE = 5000


class Snapshot(models.Model):
    """Figures that are too slow to work out on every visit. Celery keeps them fresh."""

    name = models.CharField(max_length=40, primary_key=True)
    computed = models.DateTimeField()
    figures = models.JSONField()

    def __str__(self) -> str:
        return self.name


class Outlook(models.Model):
    """What the trend of a battery or a disk foretells. Without one, `expected` is empty."""

    series = models.OneToOneField(Series, models.CASCADE, primary_key=True, related_name="+")
    due = models.DateTimeField(help_text="When to look again.")
    basis = models.CharField(max_length=200, help_text="The limits that applied.")
    expected = models.DateTimeField(null=True, db_index=True)
    limit = models.FloatField(null=True)
    per_day = models.FloatField(null=True)
    days = models.PositiveSmallIntegerField(null=True, help_text="How many the trend rests on.")

    def __str__(self) -> str:
        return f"outlook for {self.series}"

    @property
    def goal(self) -> str:
        return f"{self.limit:g} {self.series.unit}".rstrip()

    @property
    def metric_name(self) -> str:
        return self.series.name


class Problem(models.Model):
    """One cause of trouble, which outlives the records that show it.

    People set `owner`, `order` and the acknowledgement. `dashboard.problems.tracking` derives the
    rest. Whoever writes either holds `Lock.PROBLEMS`.
    """

    title = models.CharField(max_length=200)
    detail = models.CharField(max_length=500, blank=True)
    kind = models.CharField(max_length=20, help_text="That of the record which names it.")
    topic = models.CharField(max_length=320, help_text="The same for the same sort of trouble.")
    severity = models.CharField(max_length=10, choices=Severity)
    stations = models.JSONField(default=list)
    link = models.CharField(max_length=100, blank=True, help_text="If it is a link's outage.")
    since = models.DateTimeField(db_index=True)
    closed = models.DateTimeField(null=True, db_index=True)
    # For an outage these are when data stopped and came back, whatever else is part of it.
    onset = models.DateTimeField()
    recovery = models.DateTimeField(null=True)
    lacks = models.CharField(max_length=10, blank=True, db_index=True)
    cause = models.CharField(max_length=20, blank=True, help_text="As the log has it.")
    noticed = models.DateTimeField(help_text="When it was first found, or opened again.")
    first_record = models.CharField(max_length=100, help_text="The key of the one that opened it.")
    merged_into = models.ForeignKey("self", models.CASCADE, null=True, related_name="parts")

    owner = models.CharField(max_length=200, blank=True)
    order = models.ForeignKey(WorkOrder, models.SET_NULL, null=True, related_name="+")
    acknowledged = models.DateTimeField(null=True)
    acknowledged_by = models.CharField(max_length=200, blank=True)

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("problem", args=[self.pk])

    @property
    def state(self) -> str:
        return "closed" if self.closed else "open"


class ProblemRecord(models.Model):
    """A `dashboard.problems.records.Record` that belongs to a problem.

    It names its row and its station without a foreign key, so that it can say what is gone.
    """

    problem = models.ForeignKey(Problem, models.CASCADE, related_name="records")
    key = models.CharField(max_length=100, unique=True)
    kind = models.CharField(max_length=20)
    number = models.BigIntegerField()
    topic = models.CharField(max_length=320)
    text = models.CharField(max_length=500, blank=True)
    start = models.DateTimeField()
    end = models.DateTimeField(null=True)
    station = models.CharField(max_length=17, blank=True, db_index=True)
    channels = models.TextField(blank=True)
    system = models.CharField(max_length=40, blank=True)
    severity = models.CharField(max_length=10, choices=Severity)
    whole = models.BooleanField()
    lacks = models.CharField(max_length=10, blank=True)
    url = models.CharField(max_length=200, blank=True)
    gone = models.BooleanField()

    class Meta:
        indexes = [models.Index(fields=["number", "kind"], name="problem_of_row")]

    def __str__(self) -> str:
        return self.key


class ProblemEvent(models.Model):
    """Something that a person did about a problem, or a note on it."""

    problem = models.ForeignKey(Problem, models.CASCADE, related_name="events")
    time = models.DateTimeField(default=times.now, db_index=True)
    actor = models.CharField(max_length=200)
    deed = models.CharField(max_length=300, help_text="Such as 'acknowledged it'.")
    note = models.TextField(max_length=LONGEST_NOTE, blank=True)
    changes = models.JSONField(default=list, help_text="The ids of its entries in the history.")

    class Meta:
        ordering = ["time", "id"]

    def __str__(self) -> str:
        return f"{self.actor} {self.deed}"


class Handover(models.Model):
    """The end of someone's shift, with a note for whoever follows."""

    time = models.DateTimeField(default=times.now, db_index=True)
    author = models.CharField(max_length=200)
    to = models.CharField(max_length=150, blank=True, help_text="A user name.")
    note = models.TextField(max_length=LONGEST_NOTE, blank=True)

    class Meta:
        ordering = ["-time", "-id"]

    def __str__(self) -> str:
        return f"handover by {self.author}"
