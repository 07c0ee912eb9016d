"""The provisional interruptions that a silence puts in the log."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from math import inf

from django.db.models import Q

from arraycenter import history, times
from arraycenter.accounts.roles import SERVICE
from arraycenter.intervals import Span, intersect, length, span, subtract, union
from arraycenter.locks import Lock, acquire_lock
from monitoring.models import Alarm, Interruption, Origin, Reading, ServerUptime

NOTE = "Opened by a missed heartbeat."


def reconcile(alarm: Alarm, patience: timedelta) -> None:
    """Make the provisional entries equal to what is still unaccounted for in this silence.

    A gap between readings is logged only if that much of it is longer than `patience`.
    """
    since = alarm.silent_since
    if since is None:
        return
    acquire_lock(Lock.INTERRUPTIONS)
    reading_times = _reading_times(alarm, since)
    entries = _entries_during(alarm, since)
    unused = [entry for entry in entries if entry.provisional]
    confirmed = [entry for entry in entries if not entry.provisional]
    if alarm.closed:
        _end_confirmed_entries(confirmed, reading_times, alarm.closed)
    gaps = [span(start, end) for start, end in pairwise([since, *reading_times, alarm.closed])]
    for piece in _unaccounted(gaps, _server_uptime(since), confirmed, patience):
        _log(alarm, piece, unused)
    for entry in unused:
        history.delete(entry, SERVICE)


def _reading_times(alarm: Alarm, since: datetime) -> list[datetime]:
    """Return the times, in order, of readings that have turned up within the silence."""
    readings = Reading.objects.filter(series__station=alarm.station_id, time__gt=since)
    if alarm.closed:
        readings = readings.filter(time__lte=alarm.closed)
    return list(readings.order_by("time").values_list("time", flat=True).distinct())


def _entries_during(alarm: Alarm, since: datetime) -> list[Interruption]:
    """Return the log's entries for the whole station that overlap the silence."""
    entries = Interruption.objects.filter(
        Q(end=None) | Q(end__gt=since), station=alarm.station_id, system="", channel=None
    )
    if alarm.closed:
        entries = entries.filter(start__lt=alarm.closed)
    return list(entries)


def _end_confirmed_entries(
    confirmed: list[Interruption], reading_times: list[datetime], closed: datetime
) -> None:
    """End the silence's entries that someone has confirmed. Only their end is ours to fill in."""
    for entry in confirmed:
        if entry.from_silence and not entry.end:
            entry.end = closed
            if reading_times and reading_times[-1] > entry.start:
                entry.end = reading_times[-1]
            history.save(entry, SERVICE)


def _unaccounted(
    gaps: list[Span], uptime: list[Span], confirmed: list[Interruption], shortest: timedelta
) -> list[Span]:
    """Return the parts of the gaps in which the server was up and nothing else is logged."""
    until_now = [(-inf, times.now().timestamp())]
    logged = union(span(entry.start, entry.end) for entry in confirmed)
    pieces: list[Span] = []
    for gap in gaps:
        rest = subtract(intersect([gap], uptime), logged)
        if length(intersect(rest, until_now)) > shortest.total_seconds():
            pieces += rest
    return pieces


def withdraw(alarm: Alarm) -> None:
    """Take back the provisional entries of a silence, however long. Confirmed ones only end."""
    reconcile(alarm, timedelta.max)


def _log(alarm: Alarm, piece: Span, unused: list[Interruption]) -> None:
    """Put a span in the log, in the entry that overlaps it if one is still unused."""
    same = next((e for e in unused if intersect([span(e.start, e.end)], [piece])), None)
    if same:
        unused.remove(same)
    entry = same or Interruption(
        station_id=alarm.station_id,
        note=NOTE,
        from_silence=True,
        provisional=True,
        origin=Origin.SILENCE,
    )
    edges = _time(piece[0]), None if piece[1] == inf else _time(piece[1])
    if same is None or (entry.start, entry.end) != edges:
        entry.start, entry.end = edges
        _make_room(entry, unused)
        history.save(entry, SERVICE)


def _make_room(entry: Interruption, others: list[Interruption]) -> None:
    """Avoid two entries of a station with one start and cause, which the database refuses."""
    for other in [other for other in others if other.start == entry.start]:
        others.remove(other)
        history.delete(other, SERVICE)
    twins = Interruption.objects.filter(
        station=entry.station_id, system="", channel=None, cause=entry.cause
    )
    if twins.filter(start=entry.start).exclude(pk=entry.pk).exists():
        entry.start += timedelta(microseconds=1)


def _server_uptime(since: datetime) -> list[Span]:
    """Return the spans in which the server was up. The latest is taken to go on for ever."""
    spans = [
        span(item.start, item.end)
        for item in ServerUptime.objects.filter(end__gte=since).order_by("start")
    ]
    return union([*spans[:-1], (spans[-1][0], inf)]) if spans else []


def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
