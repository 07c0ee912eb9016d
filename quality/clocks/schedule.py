"""Starting the clock checks, and finding the dates that are due for them."""

import zlib
from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from django.db import transaction
from django.db.models import Max, QuerySet

from arraycenter import database, times
from arraycenter.locks import Lock, acquire_lock
from quality import tasks
from quality.models import Bookmark, DueClockDate
from stations.models import Channel
from waveforms import spans
from waveforms.models import Day, File, Stream

_LAST_DAY_SEEN = "clock days"
_STATIONS_SEEN = "clock stations"
# The band codes of channels with well under a sample a second, which hold no microseism.
_TOO_SLOW = r"\.[VUWRPTQ][^.]{2}$"


@transaction.atomic
def start() -> None:
    """Enqueue the clock checks, unless they are under way or no archive has been scanned."""
    acquire_lock(Lock.START_CLOCK_CHECKS)
    if File.objects.exists():
        tasks.check_clocks.enqueue_once()


def waiting() -> QuerySet[DueClockDate]:
    """Return the due dates that are over and can be correlated now, the oldest first."""
    now = times.now()
    return DueClockDate.objects.filter(date__lt=now.date(), asked__lte=now).order_by("date")


@transaction.atomic
def find_due_dates() -> None:
    """Make due the dates whose data changed, and those of stations whose inventory did."""
    acquire_lock(Lock.CLOCKS)
    now = times.now()
    dates = sorted(_dates_with_new_data() | _dates_of_changed_stations())
    DueClockDate.objects.bulk_create(
        [DueClockDate(date=day, asked=now) for day in dates],
        batch_size=300,
        update_conflicts=True,
        unique_fields=["date"],
        update_fields=["asked"],
    )


def _dates_with_new_data() -> set[date]:
    """The scan replaces a day's row whenever its data changes, so only new rows need be read."""
    bookmark, _ = Bookmark.objects.get_or_create(name=_LAST_DAY_SEEN, defaults={"value": 0})
    last_id = Day.objects.aggregate(last=Max("pk"))["last"] or 0
    if last_id == bookmark.value:
        return set()
    dates = _dates(Day.objects.filter(pk__gt=bookmark.value, pk__lte=last_id))
    bookmark.value = last_id
    bookmark.save()
    return dates


def _dates_of_changed_stations() -> set[date]:
    """Return the dates with data of the stations that moved, or gained or lost a channel."""
    facts = defaultdict(list)
    place = ("station__latitude", "station__longitude")
    for station, *row in Channel.objects.values_list("station__code", "pk", *place):
        facts[station].append(row)
    checksums = {station: zlib.crc32(repr(rows).encode()) for station, rows in facts.items()}
    bookmark, _ = Bookmark.objects.get_or_create(name=_STATIONS_SEEN, defaults={"value": {}})
    changed = {station for station, _ in checksums.items() ^ bookmark.value.items()}
    if not changed:
        return set()
    bookmark.value = checksums
    bookmark.save()
    return _dates_of(changed)


def _dates_of(stations: Iterable[str]) -> set[date]:
    dates = set()
    for chunk in database.chunks(stations):
        dates |= _dates(Day.objects.filter(stream__station__in=chunk))
    return dates


def _dates(days: QuerySet[Day]) -> set[date]:
    """Return the dates of these days, but for those of channels that are too slow to be checked."""
    days = days.exclude(stream__in=Stream.objects.filter(code__regex=_TOO_SLOW))
    return set(map(spans.date_of, days.order_by().values_list("start", flat=True).distinct()))
