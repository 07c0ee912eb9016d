"""Starting the daily search for arrivals. It runs in searching.py, on the long queue."""

from datetime import timedelta

from arraycenter import jobs, times
from arraycenter.models import Job
from quality.events import checking, searching
from quality.events.analysis.bands import REACH
from quality.models import SearchedDay
from waveforms import spans
from waveforms.models import Day
from waveforms.spans import DAY, SECOND

JOB = "search-day"
# Of an array's days with data, so many of the latest are searched without being asked for.
DAYS = 30


def start() -> None:
    """Queue each finished day whose data or inventory is not what it was when last searched."""
    latest = spans.micros(times.now()) - DAY - REACH * SECOND
    waiting = list(Job.objects.filter(name=JOB).values_list("arguments", flat=True))
    for group, channels in checking.arrays().items():
        days = Day.objects.filter(stream__code__in=searching.spread(channels), start__lte=latest)
        starts = days.order_by("-start").values_list("start", flat=True).distinct()[:DAYS]
        dates = [spans.date_of(start) for start in starts]
        done = SearchedDay.objects.filter(group=group, date__in=dates)
        stamps = dict(done.values_list("date", "stamp"))
        for day in dates:
            arguments = {"group": group, "day": day.isoformat()}
            if arguments not in waiting and stamps.get(day) != searching.stamp(channels, day):
                jobs.enqueue_long(JOB, **arguments)


SCHEDULE = jobs.Schedule(timedelta(hours=1), start, long=True)
