"""Keeping what each station sent and was refused, since no one reads a datalogger's replies.

Callers hold `Lock.STATUS`.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from arraycenter import database, times
from arraycenter.models import Import
from monitoring.alarms import unwatched
from monitoring.alarms.limits import Limits
from monitoring.alarms.unjudged import SeriesKey
from monitoring.formats import channels
from monitoring.formats.messages import NULL, Message
from monitoring.models import Alarm, Rejection, Series
from monitoring.status.metric_cap import TOO_MANY_METRICS

# Of one station. The ones that came longest ago make room.
MAX_KEPT = 50
_UPDATED = ["metric", "channel", "cause", "count", "last", "time", "source"]


@dataclass(slots=True)
class _Seen:
    """The refusals of one kind among the messages at hand, described by the latest."""

    metric: str
    channel: str
    cause: str
    time: datetime | None = None
    count: int = 0
    has_limit: bool = False


# By station id, and then by what makes refusals the same.
_Found = dict[int, dict[str, _Seen]]


def note_messages(refused: Iterable[tuple[int, str]]) -> None:
    """Keep why whole messages were refused. Each cause comes after its station's id."""
    found: _Found = defaultdict(dict)
    for station, cause in refused:
        # The same fault comes with another time or value in each message.
        kind = re.sub(r"(?<!lacks )'[^']*'(?! must)|\d+", "", cause)
        seen = found[station].setdefault(kind, _Seen("", "", cause))
        seen.cause = cause
        seen.count += 1
    _keep(found, None)


def note_dropped(
    messages: list[tuple[int, Message]], limits: Limits, source: Import | None
) -> set[SeriesKey]:
    """Keep why readings of these messages were dropped, and return those that have a limit."""
    found: _Found = defaultdict(dict)
    for station, message in messages:
        for metric, cause in message.dropped.items():
            # A flood of new names is one fault, and must not push out the others.
            kind = cause if cause == TOO_MANY_METRICS else f"{metric}\n{message.channel}"
            channel = channels.full_code(message.station, message.channel)
            if kind not in found[station]:
                has_limit = unwatched.is_limited(limits, message.station, metric)
                found[station][kind] = _Seen(metric, channel, cause, message.time, 0, has_limit)
            seen = found[station][kind]
            seen.count += 1
            if seen.time and message.time >= seen.time and (cause != NULL or seen.cause == NULL):
                seen.cause = cause
            seen.time = max(message.time, seen.time or message.time)
    _forget_harmless_nulls(found)
    _keep(found, source)
    return {
        SeriesKey(station, seen.metric, seen.channel)
        for station, own in found.items()
        for seen in own.values()
        if seen.has_limit and seen.cause != TOO_MANY_METRICS
    }


def _forget_harmless_nulls(found: _Found) -> None:
    """Leave out each null, unless it stands where a limit used to have a reading to judge.

    Many senders write null for a sensor that they don't have.
    """
    limited = {seen.metric for own in found.values() for seen in own.values() if seen.has_limit}
    stored = {
        key
        for chunk in (database.chunks(found) if limited else ())
        for key in Series.objects.filter(station__in=chunk, metric__in=limited).values_list(
            "station", "metric", "channel"
        )
    }
    for station, own in found.items():
        for kind, seen in list(own.items()):
            was_judged = seen.has_limit and (station, seen.metric, seen.channel) in stored
            if seen.cause == NULL and not was_judged:
                del own[kind]


def _keep(found: _Found, source: Import | None) -> None:
    for stations in database.chunks((station for station in found if found[station]), 100):
        rows: dict[int, dict[str, Rejection]] = defaultdict(dict)
        for row in Rejection.objects.filter(station__in=stations):
            rows[row.station_id][row.key] = row
        changed = [
            row
            for station in stations
            for row in _added_to(rows[station], station, found[station], source)
        ]
        Rejection.objects.bulk_create(
            changed, update_conflicts=True, unique_fields=["station", "key"], update_fields=_UPDATED
        )
        for station in stations:
            if len(rows[station]) > MAX_KEPT:
                _make_room(station)


def _added_to(
    rows: dict[str, Rejection], station: int, own: dict[str, _Seen], source: Import | None
) -> Iterator[Rejection]:
    """Add what was seen to a station's rows, and yield each row that changes, unsaved."""
    now = times.now()
    for kind in sorted(own, key=lambda kind: not own[kind].has_limit)[:MAX_KEPT]:
        seen, key = own[kind], hashlib.sha256(kind.encode(errors="replace")).hexdigest()[:32]
        row = rows.setdefault(key, Rejection(station_id=station, key=key, count=0, first=now))
        row.pk = None  # The station and the key find it.
        row.count += seen.count
        row.last = now
        if not (row.time and seen.time) or seen.time > row.time:
            row.metric, row.channel, row.cause = seen.metric, seen.channel, seen.cause[:300]
            row.time, row.source = seen.time, source
        yield row


def _make_room(station: int) -> None:
    """Delete a station's oldest rejections. Those that an open alarm rests on go last."""
    alarms = Alarm.objects.filter(station=station, source=Alarm.Source.UNJUDGED, closed=None)
    needed = set(alarms.values_list("metric", "channel"))
    rows = list(Rejection.objects.filter(station=station).order_by("-last", "pk"))
    rows.sort(key=lambda row: (row.metric, row.channel) not in needed)
    Rejection.objects.filter(pk__in=[row.pk for row in rows[MAX_KEPT:]]).delete()
