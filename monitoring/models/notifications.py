"""The models of alarms' recipients, maintenance windows, and what has been announced."""

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from monitoring.models.alarms import Severity


class Route(models.Model):
    """A mail address or webhook to which alarms are announced."""

    class Transport(models.TextChoices):
        MAIL = "mail"
        WEBHOOK = "webhook"
        APPRISE = "apprise", "Chat, pager or text message"

    name = models.CharField(max_length=100)
    transport = models.CharField(
        "sent by", max_length=10, choices=Transport, default=Transport.MAIL
    )
    address = models.CharField(
        max_length=500, help_text="A mail address, or the URL of a webhook or a service."
    )
    secret = models.CharField(max_length=64, blank=True, editable=False)
    group = models.CharField(
        max_length=100, blank=True, help_text="Only this group of stations. Empty for all."
    )
    severity = models.CharField(
        "least severity", max_length=10, choices=Severity, default=Severity.WARNING
    )
    triggers = models.BooleanField(
        "also send triggers",
        default=False,
        db_default=False,
        help_text="A message when an accelerograph reports that it has triggered.",
    )
    # A service's URL holds its key. It is kept here, and `address` only names the service and host.
    service_url = models.CharField(
        max_length=500, blank=True, default="", db_default="", editable=False
    )
    escalate_to = models.ForeignKey(
        "self",
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="escalated_from",
        verbose_name="next recipient",
        help_text="Who is told when no one acknowledges a critical alarm that was sent here.",
    )
    escalate_after_minutes = models.PositiveIntegerField(
        "minutes to acknowledge",
        default=15,
        db_default=15,
        validators=[MinValueValidator(1), MaxValueValidator(24 * 60)],
        help_text="How long to wait before the next recipient is told. From 1 to 1,440.",
    )
    only_escalations = models.BooleanField(
        "only as a next recipient",
        default=False,
        db_default=False,
        help_text="Send only the alarms that another recipient passes on, and their recoveries.",
    )

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Window(models.Model):
    """A maintenance window or a snooze. Alarms still open; their messages wait for its end."""

    station = models.CharField(
        "stations",
        max_length=40,
        blank=True,
        help_text="NET.STA, or a pattern such as XX.B*. Empty for all.",
    )
    group = models.CharField(
        max_length=100, blank=True, help_text="Only this group. Empty for any."
    )
    metric = models.CharField(
        max_length=100, blank=True, help_text="Only this metric. Empty for all."
    )
    start = models.DateTimeField()
    end = models.DateTimeField(db_index=True)
    reason = models.CharField(max_length=200)

    class Meta:
        ordering = ["-end", "-id"]

    def __str__(self) -> str:
        return f"{self.reason} ({self.station or self.group or 'all stations'})"


class Announcement(models.Model):
    """A fault that people have been told of. It is deleted when they are told of the recovery."""

    # `Alarm.topic` or `Incident.topic`. A fault that comes and goes keeps one announcement.
    topic = models.CharField(max_length=300, unique=True)
    # The worst that was announced.
    severity = models.CharField(max_length=10, choices=Severity)
    # The groups of stations whose followers were told.
    groups = models.JSONField(default=list)
    # One of these is the topic's latest alarm or incident, unless that has been deleted.
    alarm = models.ForeignKey(
        "Alarm", models.SET_NULL, null=True, related_name="told_set", related_query_name="told"
    )
    incident = models.ForeignKey(
        "Incident", models.SET_NULL, null=True, related_name="told_set", related_query_name="told"
    )
    # What the message of recovery calls it, such as "XX.A0 battery voltage".
    words = models.CharField(max_length=800)

    class Meta:
        db_table = "monitoring_told"

    def __str__(self) -> str:
        return self.topic


class Notification(models.Model):
    """That a message about an alarm or an incident was queued for a recipient."""

    route = models.ForeignKey(Route, models.SET_NULL, null=True, related_name="notifications")
    # The recipient's name at the time, since the recipient may be removed.
    name = models.CharField(max_length=100)
    # That of the fault's `Announcement`.
    topic = models.CharField(max_length=300)
    alarm = models.ForeignKey("Alarm", models.SET_NULL, null=True, related_name="notifications")
    incident = models.ForeignKey(
        "Incident", models.SET_NULL, null=True, related_name="notifications"
    )
    severity = models.CharField(max_length=10, choices=Severity)
    time = models.DateTimeField()
    escalated = models.BooleanField(
        default=False, help_text="It was sent because no one had acknowledged the fault."
    )
    current = models.BooleanField(default=True, help_text="The recovery is still to be announced.")
    message = models.ForeignKey("arraycenter.Message", models.SET_NULL, null=True, related_name="+")

    class Meta:
        indexes = [models.Index(fields=["current", "topic"], name="current_notifications")]

    def __str__(self) -> str:
        return f"{self.name} told of {self.topic}"
