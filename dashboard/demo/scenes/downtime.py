"""A simulated quarter of an hour in which the database was away, which the overview tells of."""

from datetime import timedelta

from arraycenter import times
from monitoring.models import Downtime


def load() -> None:
    end = times.now().replace(second=0, microsecond=0) - timedelta(hours=9)
    start = end - timedelta(minutes=15)
    Downtime.objects.create(part=Downtime.Part.DATABASE, start=start, end=end, announced=end)
