"""The time for which a station's heartbeat is evidence of its availability."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

from django.db.models import QuerySet

from arraycenter import times
from arraycenter.intervals import Span, intersect, span, subtract, union
from monitoring.alarms import server_uptime, silence
from monitoring.heartbeats import message_runs, watch
from monitoring.models import Contact, HeartbeatWatch, PastWatch, ServerUptime
from stations.models import Reporting, Station


@dataclass
class _Watch:
    """What the watch over one station's heartbeat has recorded. Times are in seconds."""

    patience: float = 0.0
    watched: list[Span] = field(default_factory=list)
    # Silences that were logged as interruptions, and those that were not: the station had never
    # reported, or was excused.
    logged: list[Span] = field(default_factory=list)
    unlogged: list[Span] = field(default_factory=list)
    overdue_from: float = inf


def known_spans(stations: QuerySet[Station], period: Span) -> dict[int, list[Span]]:
    """Return, by station id, the time of the period for which the heartbeat speaks.

    That is the time in which a silence would have been logged, and the time that the station's
    messages cover by themselves.
    """
    heard = stations.exclude(contact=None).order_by()
    if not heard.exists():
        return {}
    by_station: dict[int, list[Span]] = defaultdict(list)
    if watches := _watches(heard):
        service = _listening()
        for pk, first in message_runs.first_messages(heard).items():
            if pk in watches:
                since_first = intersect([span(first, None)], [period])
                by_station[pk] = intersect(_noticeable(watches[pk], service), since_first)

    beating = heard.filter(reporting=Reporting.REGULAR).exclude(heartbeat_s=None)
    rest = {pk: subtract([period], by_station[pk]) for pk in beating.values_list("pk", flat=True)}
    for pk, covered in message_runs.covered(beating, period, rest).items():
        by_station[pk] = union(by_station[pk] + covered)
    return by_station


def _noticeable(watch: _Watch, service: list[Span]) -> list[Span]:
    """Return the time in which a silence of this station was logged, or would have been."""
    logged = union(watch.logged)
    breaks = [(before[1], after[0]) for before, after in pairwise(service)]
    brief = [(start, end) for start, end in breaks if end - start < watch.patience]
    # No entry covers a break inside a silence, so it would pass for available.
    attended = union(service + subtract(brief, logged))
    # A spell that ended before a message was due could have shown nothing.
    too_short = [(start, end) for start, end in attended[:-1] if end - start < watch.patience]
    # Nor does an overdue station count before its alarm opens, which restarts can put off.
    blind = union([*too_short, *watch.unlogged, (watch.overdue_from, inf)])
    watched = subtract(union(watch.watched), blind)
    return intersect(union(watched + logged), attended)


def _listening() -> list[Span]:
    """Return the times in which the service was listening, up to now if it still is."""
    spans = [
        span(*row) for row in ServerUptime.objects.order_by("start").values_list("start", "end")
    ]
    if (
        spans
        and times.now().timestamp() - spans[-1][1]
        <= server_uptime.LONGEST_PULSE_GAP.total_seconds()
    ):
        spans[-1] = (spans[-1][0], inf)
    return union(spans)


def _watches(stations: QuerySet[Station]) -> dict[int, _Watch]:
    """Return the record of each station that has ever been watched, by its id."""
    watches: dict[int, _Watch] = defaultdict(_Watch)
    for pk, since in HeartbeatWatch.objects.filter(station__in=stations).values_list(
        "station", "since"
    ):
        watches[pk].watched.append(span(since, None))
    past = PastWatch.objects.filter(station__in=stations)
    for pk, start, end in past.values_list("station", "start", "end"):
        watches[pk].watched.append(span(start, end))

    contacts = Contact.objects.filter(station__in=stations, station__heartbeat_s__isnull=False)
    fields = ("station", "station__heartbeat_s", "heard", "arrived", "arrived_before")
    for pk, heartbeat_s, heard, arrived, before in contacts.values_list(*fields):
        if pk in watches:
            wait = watch.allowed_silence(heartbeat_s or 0)
            watches[pk].patience = wait.total_seconds()
            latest = watch.last_sign_of_life(heard, arrived, before, wait)
            watches[pk].overdue_from = (latest + wait).timestamp()

    alarms = silence.silence_alarms().filter(station__in=stations).order_by()
    for pk, silent_since, opened, closed in alarms.values_list(
        "station", "silent_since", "opened", "closed"
    ):
        if silent_since:
            watches[pk].logged.append(span(silent_since, closed))
        else:
            raised, ended = span(opened, closed)
            watches[pk].unlogged.append((raised - watches[pk].patience, ended))
    return dict(watches)
