"""Runs of messages: the time that a station's own status vouches for, whoever was listening.

Readings are too many to go through for each report, and retention deletes them. So a schedule
summarises them as runs. Live status writes nothing here unless it comes late.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from math import inf

from django.db import transaction
from django.db.models import F, Min, OuterRef, QuerySet, Subquery

from arraycenter import database
from arraycenter.intervals import Span, intersect, span, subtract, union
from arraycenter.locks import Lock, acquire_lock
from monitoring.heartbeats.watch import allowed_silence
from monitoring.models import MessageRun, MessageSummary, Reading, Series
from stations.models import Station

# So much of a station's readings is read at a time.
STEP = timedelta(days=7)


def covered(
    stations: QuerySet[Station], period: Span, wanted: dict[int, list[Span]]
) -> dict[int, list[Span]]:
    """Return, by station id, the part of its `wanted` time that its messages cover.

    The stations must have a heartbeat. Readings are read only where no run speaks for them yet.
    """
    stored: dict[int, list[Span]] = defaultdict(list)
    runs = MessageRun.objects.filter(
        station__in=stations, end__gt=_time(period[0]), start__lt=_time(period[1])
    )
    for station, start, end in runs.values_list("station", "start", "end"):
        stored[station].append(span(start, end))
    summaries = {row.pk: row for row in MessageSummary.objects.filter(station__in=stations)}

    by_station = {}
    for pk, heartbeat_s, heard in stations.values_list("pk", "heartbeat_s", "contact__heard"):
        if heard is None or heartbeat_s is None or not wanted.get(pk):
            continue
        summary = summaries.get(pk, MessageSummary())
        station_runs, until = union(stored[pk]), summary.until
        if summary.heartbeat_s != heartbeat_s:
            until = summary.purged_before
            station_runs = subtract(station_runs, [span(until, None)])
        for first, last in intersect(wanted[pk], [span(until, heard)]):
            station_runs += _read(pk, heartbeat_s, _time(first), _time(last))
        by_station[pk] = intersect(union(station_runs), wanted[pk])
    return by_station


def first_messages(stations: QuerySet[Station]) -> dict[int, datetime]:
    """Return, by station id, the time of its first message, even if retention has deleted it."""
    earliest = Reading.objects.filter(series=OuterRef("pk")).order_by("time").values("time")[:1]
    series = Series.objects.filter(station__in=stations).order_by()
    rows = series.values_list("station").annotate(first=Min(Subquery(earliest)))
    by_station = {station: first for station, first in rows if first}
    noted = MessageSummary.objects.filter(station__in=stations)
    for station, first in noted.values_list("station", "first_message"):
        if first:
            by_station[station] = min(first, by_station.get(station, first))
    return by_station


def summarise(lag: timedelta = timedelta(0)) -> None:
    """Bring up to date the runs of each station whose summary is more than `lag` behind."""
    summaries = {row.pk: row for row in MessageSummary.objects.all()}
    stations = Station.objects.exclude(heartbeat_s=None).exclude(contact=None)
    for pk, heartbeat_s, heard in list(stations.values_list("pk", "heartbeat_s", "contact__heard")):
        summary = summaries.get(pk)
        if summary is None or summary.heartbeat_s != heartbeat_s:
            summary = _begin_again(pk, heartbeat_s)
        if summary.until is None or heard - summary.until > lag:
            _advance(summary, heard)


def note_late(station_ids: Collection[int], first: datetime) -> None:
    """Have these stations' messages from `first` on summarised again. Hold `Lock.STATUS`."""
    for ids in database.chunks(station_ids):
        summaries = MessageSummary.objects.filter(station__in=ids)
        summaries.update(revision=F("revision") + 1)
        summaries.filter(until__gt=first).update(until=first)


def note_removed(station_id: int, first: datetime, last: datetime) -> None:
    """Withdraw the runs that readings from `first` to `last` may have been part of."""
    summary = MessageSummary.objects.filter(station=station_id).first()
    if summary is None:
        return
    wait = allowed_silence(summary.heartbeat_s or 0)
    _rewrite(station_id, removed=[span(first - wait, last + wait)])
    note_late([station_id], first - wait)
    if summary.first_message and first <= summary.first_message <= last:
        MessageSummary.objects.filter(station=station_id).update(first_message=None)


def before_purge(edge: datetime) -> None:
    """Keep what the readings before `edge` say of the heartbeats, as they are about to go."""
    summarise()
    with transaction.atomic():
        acquire_lock(Lock.STATUS)
        for station, first in first_messages(Station.objects.all()).items():
            if first < edge:
                summary = MessageSummary.objects.get_or_create(station_id=station)[0]
                summary.first_message = first
                summary.purged_before = max(edge, summary.purged_before or edge)
                summary.save()


@transaction.atomic
def _begin_again(station_id: int, heartbeat_s: int | None) -> MessageSummary:
    """Drop the runs made with another heartbeat, except those whose readings are gone."""
    acquire_lock(Lock.STATUS)
    summary = MessageSummary.objects.get_or_create(station_id=station_id)[0]
    _rewrite(station_id, removed=[span(summary.purged_before, None)])
    summary.heartbeat_s, summary.until = heartbeat_s, None
    summary.revision += 1
    summary.save()
    return summary


def _advance(summary: MessageSummary, heard: datetime) -> None:
    """Summarise a station's readings up to `heard`, one `STEP` at a time."""
    until = summary.until
    while until is None or until < heard:
        # Stretches without a message are skipped, however long.
        following = _next_message(summary.pk, until)
        if following is None:
            return
        end = min(following + STEP, heard)
        # Read without the lock, so that live status doesn't wait.
        runs = _read(summary.pk, summary.heartbeat_s or 0, following, end)
        with transaction.atomic():
            acquire_lock(Lock.STATUS)
            unchanged = MessageSummary.objects.filter(pk=summary.pk, revision=summary.revision)
            if not unchanged.update(until=end):
                # Late status or an undo came meanwhile. The next round takes it in.
                return
            _rewrite(summary.pk, added=runs)
        until = end


def _next_message(station_id: int, since: datetime | None) -> datetime | None:
    readings = Reading.objects.filter(series=OuterRef("pk")).order_by("time")
    if since:
        readings = readings.filter(time__gte=since)
    series = Series.objects.filter(station=station_id)
    firsts = series.values_list(Subquery(readings.values("time")[:1]), flat=True)
    return min(filter(None, firsts), default=None)


def _read(station_id: int, heartbeat_s: int, first: datetime, last: datetime) -> list[Span]:
    """Return the runs that reach into this time, from the readings."""
    wait = allowed_silence(heartbeat_s)
    readings = Reading.objects.filter(
        series__station=station_id, time__range=(first - wait, last + wait)
    )
    moments = readings.order_by("time").values_list("time", flat=True).distinct()
    runs: list[list[datetime]] = []
    # Joined as they come, since a week may hold more messages than fit in memory as spans.
    for earlier, later in pairwise(moments.iterator()):
        if later - earlier > wait:
            continue
        if runs and runs[-1][1] == earlier:
            runs[-1][1] = later
        else:
            runs.append([earlier, later])
    return [span(start, end) for start, end in runs]


def _rewrite(station_id: int, added: Collection[Span] = (), removed: Collection[Span] = ()) -> None:
    """Change a station's runs, keeping them apart from one another."""
    touched = union([*added, *removed])
    if not touched:
        return
    rows = MessageRun.objects.filter(station=station_id)
    if touched[0][0] > -inf:
        rows = rows.filter(end__gte=_time(touched[0][0]))
    stored = [span(start, end) for start, end in rows.values_list("start", "end")]
    runs = subtract(union([*stored, *added]), union(removed))
    rows.delete()
    MessageRun.objects.bulk_create(
        MessageRun(station_id=station_id, start=_time(start), end=_time(end)) for start, end in runs
    )


def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(0, UTC) + timedelta(seconds=seconds)
