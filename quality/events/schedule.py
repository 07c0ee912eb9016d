"""Starting the daily search for arrivals. It runs in daily_search.py, on the long queue."""

from arraycenter import times
from quality import tasks
from quality.events import array_checks, daily_search
from quality.events.analysis.bands import REACH
from quality.models import SearchedDay
from waveforms import spans
from waveforms.models import Day
from waveforms.spans import DAY, SECOND

# Of an array's days with data, so many of the latest are searched without being asked for.
DAYS = 30


def start() -> None:
    """Queue each finished day whose data or inventory is not what it was when last searched."""
    latest = spans.micros(times.now()) - DAY - REACH * SECOND
    for group, channels in array_checks.arrays().items():
        days = Day.objects.filter(
            stream__code__in=daily_search.evenly_spaced(channels), start__lte=latest
        )
        starts = days.order_by("-start").values_list("start", flat=True).distinct()[:DAYS]
        dates = [spans.date_of(start) for start in starts]
        done = SearchedDay.objects.filter(group=group, date__in=dates)
        stamps = dict(done.values_list("date", "stamp"))
        for day in dates:
            if stamps.get(day) != daily_search.stamp(channels, day):
                tasks.search_day.enqueue_once(group=group, day=day.isoformat())
