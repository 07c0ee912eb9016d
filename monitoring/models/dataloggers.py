"""The models of dataloggers' events, the fields of their reports, and rules for their codes."""

from django.db import models

from monitoring.formats import messages, report_fields
from stations.models import Station


class StationEvent(models.Model):
    """Something that a datalogger says has happened."""

    class Kind(models.TextChoices):
        TRIGGER = messages.TRIGGER, "Trigger"
        JUMP = messages.JUMP, "Clock jump"

    station = models.ForeignKey(Station, models.PROTECT, related_name="events", db_index=False)
    time = models.DateTimeField()
    kind = models.CharField(max_length=20, choices=Kind)
    text = models.CharField(max_length=500)
    news = models.BooleanField(
        default=False, db_index=True, help_text="Still to be considered for a message."
    )

    class Meta:
        ordering = ["-time", "-id"]
        constraints = [
            models.UniqueConstraint(fields=["station", "time", "kind"], name="one_station_event")
        ]

    def __str__(self) -> str:
        return f"{self.station} at {self.time:%Y-%m-%d %H:%M:%S} UTC ({self.text})"


class ReportField(models.Model):
    """What a name in a health report means. It overrides a built-in one."""

    class Role(models.TextChoices):
        READING = "reading", "A number or a state"
        TEXT = "text", "Text, kept as it is"
        POSITION = "position", "Latitude and longitude"
        STATION = "station", "The station"
        SERIAL = "serial", "The serial number"
        TIME = "time", "The report's date or time"
        TRIGGER = "trigger", "The time of a trigger"
        SUBJECT = "subject", "The kind of message"
        IGNORE = "ignore", "Nothing: drop the line"

    name = models.CharField(max_length=80, help_text="As it stands before the colon.")
    key = models.CharField(max_length=300, unique=True, editable=False)
    role = models.CharField("holds", max_length=10, choices=Role, default=Role.READING)
    metric = models.CharField(
        max_length=80, blank=True, help_text="The name to store it under. Empty to use its own."
    )
    unit = models.CharField(
        max_length=20, blank=True, help_text="Such as V. A value in mV is then converted."
    )
    scale = models.FloatField(default=1, help_text="Multiplies a number that has no unit.")
    states = models.CharField(
        max_length=500, blank=True, help_text="Words and their values: locked=true; lost=false"
    )

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return f"report field {self.name}"

    @property
    def field(self) -> report_fields.Field:
        return report_fields.Field(
            self.name, self.role, self.metric, self.unit, self.scale, self.states
        )


class CodeRule(models.Model):
    """Which channel is meant by some recorded SEED codes, or by a GCF stream.

    It has either `recorded`, or `stream` and perhaps `system`. An empty part of the target is
    kept as it was recorded or, for GCF, follows from the stream's ID.
    """

    stream = models.CharField(
        "GCF stream ID",
        max_length=10,
        blank=True,
        help_text="Instead of recorded codes. Such as 6018Z2, or 6018* for all of a digitiser's.",
    )
    system = models.CharField(
        "GCF system ID", max_length=10, blank=True, help_text="Empty for any."
    )
    station = models.CharField(
        max_length=17, blank=True, help_text="STA or NET.STA. Empty to keep the recorded one."
    )
    location = models.CharField(
        max_length=8, blank=True, help_text="Empty to keep it, or -- for the blank location."
    )
    channel = models.CharField(
        max_length=8,
        blank=True,
        help_text="Such as SHZ, or SH? to keep the component. Empty to keep it all.",
    )
    ignored = models.BooleanField("pass the GCF stream over", default=False)
    recorded = models.CharField(
        "recorded codes",
        max_length=35,
        blank=True,
        db_default="",
        default="",
        help_text="NET.STA.LOC.CHA, with * and ?. All that have no network are .*.*.*",
    )
    network = models.CharField(
        max_length=8,
        blank=True,
        db_default="",
        default="",
        help_text="The right one. Empty to keep it.",
    )

    class Meta:
        ordering = ["stream", "system", "recorded"]
        constraints = [
            models.UniqueConstraint(fields=["stream", "system", "recorded"], name="one_code_rule")
        ]

    def __str__(self) -> str:
        if self.recorded:
            return f"code {self.recorded}"
        if self.system:
            return f"GCF stream {self.system}-{self.stream}"
        return f"GCF stream {self.stream}"
