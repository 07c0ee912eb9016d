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
    """Make the provisional entries equal to what is still unaccounted for in this silence."""
    since = alarm.silent_since
    if since is None:
        return
    acquire_lock(Lock.INTERRUPTIONS)
    readings = Reading.objects.filter(series__station=alarm.station_id, time__gt=since)
    if alarm.closed:
        readings = readings.filter(time__lte=alarm.closed)
    heard = list(readings.order_by("time").values_list("time", flat=True).distinct())
    entries = Interruption.objects.filter(
        Q(end=None) | Q(end__gt=since), station=alarm.station_id, system="", channel=None
    )
    if alarm.closed:
        entries = entries.filter(start__lt=alarm.closed)
    provisional = [entry for entry in entries if entry.provisional]
    logged = [entry for entry in entries if not entry.provisional]
    for entry in logged:
        if entry.from_silence and not entry.end and alarm.closed:
            # Someone has given it a cause, so only its end is still ours to fill in.
            entry.end = heard[-1] if heard and heard[-1] > entry.start else alarm.closed
            history.save(entry, SERVICE)

    gaps = [span(start, end) for start, end in pairwise([since, *heard, alarm.closed])]
    now, listening = times.now().timestamp(), _listening(since)
    accounted = union(span(entry.start, entry.end) for entry in logged)
    for gap in gaps:
        left = subtract(intersect([gap], listening), accounted)
        if length(intersect(left, [(-inf, now)])) > patience.total_seconds():
            for piece in left:
                _log(alarm, piece, provisional)
    for entry in provisional:
        history.delete(entry, SERVICE)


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
    """Two entries of a station can't share a start and a cause."""
    for other in [other for other in others if other.start == entry.start]:
        others.remove(other)
        history.delete(other, SERVICE)
    twins = Interruption.objects.filter(
        station=entry.station_id, system="", channel=None, cause=entry.cause
    )
    if twins.filter(start=entry.start).exclude(pk=entry.pk).exists():
        entry.start += timedelta(microseconds=1)


def _listening(since: datetime) -> list[Span]:
    """The latest span is taken to go on; it gets its end once another has begun."""
    spans = [
        span(item.start, item.end)
        for item in ServerUptime.objects.filter(end__gte=since).order_by("start")
    ]
    return union([*spans[:-1], (spans[-1][0], inf)]) if spans else []


def _time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
