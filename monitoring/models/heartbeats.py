"""The models that keep heartbeats as evidence of a station's availability."""

from django.db import models

from stations.models import Station


class PastWatch(models.Model):
    """A `HeartbeatWatch` that has ended: a time in which a station's heartbeat was watched."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    start = models.DateTimeField()
    end = models.DateTimeField()

    def __str__(self) -> str:
        return f"watch over {self.station} from {self.start:%Y-%m-%d %H:%M}"


class MessageRun(models.Model):
    """A time in which each of a station's messages followed the one before within its heartbeat."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="+")
    start = models.DateTimeField()
    end = models.DateTimeField()

    def __str__(self) -> str:
        return f"messages of {self.station} from {self.start:%Y-%m-%d %H:%M}"


class MessageSummary(models.Model):
    """A record of how far a station's messages have been summarised as runs."""

    station = models.OneToOneField(Station, models.CASCADE, primary_key=True, related_name="+")
    heartbeat_s = models.PositiveIntegerField(null=True, help_text="The runs were made with it.")
    until = models.DateTimeField(null=True, help_text="Later messages may be in no run yet.")
    revision = models.BigIntegerField(default=0, help_text="Counts the times that it was set back.")
    purged_before = models.DateTimeField(null=True, help_text="Earlier runs can't be made again.")
    first_message = models.DateTimeField(null=True, help_text="Noted before retention deletes it.")

    def __str__(self) -> str:
        return f"summary of the messages of {self.station}"
