"""Reading the records that problems are made of, in a fixed number of queries.

Each table gives three sorts of row: those that are open, those that already belong to a problem
which may yet change, and those that came and went lately without being seen. The rest of its
history is never read.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet, Subquery, Value
from django.db.models.functions import Concat
from django.utils.text import capfirst

from dashboard.models import ProblemRecord
from dashboard.problems import chores, gaps
from dashboard.problems.records import (
    ALARM_KINDS,
    CRITICAL,
    OUTAGE,
    POWER,
    WARNING,
    Kind,
    Lack,
    Order,
    Record,
)
from maintenance import order_origins, retests
from maintenance.listing import UNFINISHED
from maintenance.models import WorkOrder
from monitoring.heartbeats.watch import allowed_silence, regular_stations
from monitoring.models import Alarm, Cause, Defect, Incident, Interruption
from quality.models import Finding
from remote.visits.supply_forecast import BATTERY, resource_of
from stations.epoch_dates import not_ended
from stations.models import Epoch, Station
from waveforms import long_gap_alarms
from waveforms.live import latency
from waveforms.models import Stream

# What ended longer ago than this is history, and needs nobody.
RECENT = timedelta(days=7)
# From this many on, the stations that have never reported are one problem of setting up.
MANY_UNHEARD = 5
PLANNED = (Cause.MAINTENANCE, Cause.TESTING, Cause.CALIBRATION)

_LOGGED = "Logged as "
_NEVER_HEARD = "never heard"
# An alarm for late data opens after the usual delay. Only its reason says when the data stopped.
_STOPPED = re.compile(r"since (\d{4}-\d\d-\d\d \d\d:\d\d) UTC")
# Metrics that one fault moves together.
_FAMILIES = {
    "mass_position": re.compile(r"mass", re.I),
    "clock": re.compile(r"clock|gps|satel", re.I),
}


@dataclass
class Reach:
    """Which rows to read. `followed` are the records of the problems that may yet change."""

    now: datetime
    followed: QuerySet[ProblemRecord]

    def known_or_new(self, end_field: str, *kinds: str) -> tuple[Q, Q]:
        """Return the conditions for the rows that are followed, and for those lately missed."""
        known = Q(pk__in=self.followed.filter(kind__in=kinds).values("number"))
        seen = Exists(ProblemRecord.objects.filter(number=OuterRef("pk"), kind__in=kinds))
        return known, Q((f"{end_field}__gt", self.now - RECENT), ~seen)


def read(reach: Reach) -> list[Record]:
    """Return every record that may open, join, change or close a problem."""
    orders = _unfinished_orders()
    alarms = list(_alarms(reach, orders))
    _part_the_few_unheard(alarms)
    return [
        *alarms,
        *_incidents(reach),
        *_interruptions(reach, orders),
        *gaps.read(orders),
        *_defects(reach),
        *_findings(reach),
        *chores.read(reach.now),
    ]


def outdated(records: QuerySet[ProblemRecord]) -> QuerySet[ProblemRecord]:
    """Return those of these records whose rows have since been deleted, or given another cause."""
    entry = Interruption.objects.filter(pk=OuterRef("number")).order_by()
    logged = Concat(Value(_LOGGED), Subquery(entry.values("cause")))
    has_new_cause = Q(kind=Kind.INTERRUPTION) & ~Q(text__startswith=logged)
    tables = {
        ALARM_KINDS: Alarm.objects.filter(pk=OuterRef("number")),
        (Kind.INTERRUPTION,): entry,
        (Kind.DEFECT,): Defect.objects.filter(pk=OuterRef("number")),
    }
    conditions = (Q(~Exists(row), kind__in=kinds) for kinds, row in tables.items())
    return records.filter(Q(*conditions, has_new_cause, _connector=Q.OR), gone=False)


def link_sizes(records: list[Record], now: datetime) -> dict[str, int]:
    """Return the number of watched stations behind each link that these records name."""
    links = {record.link for record in records if record.link and record.whole}
    return dict(watched_behind(links, now).values_list("link").annotate(Count("pk")))


def watched_behind(links: set[str], now: datetime) -> QuerySet[Station]:
    """Return the running stations of these links that have a heartbeat or waveforms."""
    has_waveforms = Exists(Stream.objects.filter(station=OuterRef("code")))
    is_watched = Q(heartbeat_s__isnull=False) | has_waveforms
    return regular_stations().filter(is_watched, _is_running("pk", now), link__in=links)


def _is_running(station: str, now: datetime) -> Q:
    """Return the condition that a station has not closed. `station` is the path to its id."""
    of_station = {"channel__station": OuterRef(station)}
    has_ended = Q(("end__lte" if station == "pk" else f"{station}__end__lte", now))
    is_open_without_channels = ~Exists(Epoch.objects.filter(**of_station)) & ~has_ended
    return Q(Exists(not_ended(now).filter(**of_station))) | is_open_without_channels


def _unfinished_orders() -> dict[tuple[Any, ...], Order]:
    """Return the unfinished orders, under each key by which a record may look for its own."""
    rows = WorkOrder.objects.filter(UNFINISHED).order_by("opened", "pk")
    fields = ("number", "alarm__station__code", "alarm__metric", "alarm__channel", "interruption")
    orders: dict[tuple[Any, ...], Order] = {}
    for pk, opened, assignee, number, station, metric, channel, entry in rows.values_list(
        "pk", "opened", "assignee", *fields
    ):
        order = Order(pk, opened, assignee, finished=False)
        for key in (("alarm", station, metric, channel), ("entry", entry), ("ticket", number)):
            orders[key] = order
    return orders


def _alarms(reach: Reach, orders: dict[tuple[Any, ...], Order]) -> Iterator[Record]:
    known, new = reach.known_or_new("closed", *ALARM_KINDS)
    rows = (
        Alarm.objects.filter(Q(closed=None) | known | new)
        # `gaps` gives a record for each of the gaps that such an alarm stands for.
        .exclude(metric=long_gap_alarms.METRIC)
        .annotate(running=_is_running("station", reach.now))
        .order_by()
        .values_list(
            *("pk", "source", "metric", "severity", "reason", "opened", "closed", "silent_since"),
            *("acknowledged", "acknowledged_by", "incident", "incident__closed", "running"),
            *("station__code", "station__link", "station__heartbeat_s", "channel"),
            named=True,
        )
    )
    for row in rows:
        record = Record(
            key=f"alarm:{row.pk}",
            kind=Kind.ALARM,
            number=row.pk,
            topic=_alarm_topic(row.metric, row.reason),
            text=capfirst(row.reason),
            start=row.opened,
            end=row.closed,
            station=row.station__code,
            severity=row.severity,
            title=f"{row.station__code}: {row.reason}",
            passive=not row.running,
            rings=True,
            acknowledged=row.acknowledged,
            acknowledged_by=row.acknowledged_by,
            order=orders.get(("alarm", row.station__code, row.metric, row.channel)),
        )
        if row.source == Alarm.Source.SILENCE:
            _make_silence(record, row, reach.now)
        elif row.metric in (latency.LATENCY, latency.BEHIND):
            _make_late_data(record, row)
        yield record


def _alarm_topic(metric: str, reason: str) -> str:
    if resource_of(metric) == BATTERY and ", above " not in reason:
        return POWER
    return next((name for name, words in _FAMILIES.items() if words.search(metric)), metric)


def _make_silence(record: Record, row: Any, now: datetime) -> None:
    record.kind = Kind.SILENCE
    if row.silent_since is None and "ever" in row.reason:
        record.topic = _NEVER_HEARD
        record.shared = _NEVER_HEARD
        record.title = f"{record.station} has never sent status"
        return
    record.topic, record.whole = OUTAGE, True
    record.start = row.silent_since or row.opened
    record.title = f"{record.station} {'was' if row.closed else 'is'} silent"
    if row.incident:
        # A station that stays away after its link is back has trouble of its own.
        grace = allowed_silence(row.station__heartbeat_s or 0)
        if row.incident__closed is None or (row.closed or now) <= row.incident__closed + grace:
            record.shared = f"incident:{row.incident}"


def _part_the_few_unheard(alarms: list[Record]) -> None:
    unheard = [record for record in alarms if record.shared == _NEVER_HEARD]
    if len(unheard) < MANY_UNHEARD:
        for record in unheard:
            record.shared = ""


def _make_late_data(record: Record, row: Any) -> None:
    record.kind, record.topic, record.link = Kind.LATE_DATA, OUTAGE, row.station__link
    record.whole = row.severity == CRITICAL
    where = record.station if record.whole else f"some channels of {record.station}"
    record.title = f"No waveforms from {where}"
    if found := _STOPPED.search(row.reason):
        record.start = min(datetime.fromisoformat(found[1]).replace(tzinfo=UTC), row.opened)


def _incidents(reach: Reach) -> Iterator[Record]:
    known, new = reach.known_or_new("closed", Kind.INCIDENT)
    for incident in Incident.objects.filter(Q(closed=None) | known | new).order_by():
        title = incident.subject
        if incident.kind == Incident.Kind.LINK:
            title += " was down" if incident.closed else " is down"
        yield Record(
            key=f"incident:{incident.pk}",
            kind=Kind.INCIDENT,
            number=incident.pk,
            topic=incident.topic,
            text=capfirst(incident.reason),
            start=incident.opened,
            end=incident.closed,
            severity=CRITICAL,
            title=title,
            shared=f"incident:{incident.pk}",
            rings=True,
            acknowledged=incident.acknowledged,
            acknowledged_by=incident.acknowledged_by,
        )


def _interruptions(reach: Reach, orders: dict[tuple[Any, ...], Order]) -> Iterator[Record]:
    now = reach.now
    known, new = reach.known_or_new("end", Kind.INTERRUPTION)
    ongoing = Q(end=None) | Q(end__gt=now)
    rows = (
        Interruption.objects.filter(ongoing | known | (new & ~Q(cause__in=PLANNED)))
        .annotate(running=_is_running("station", now))
        .order_by()
        .values_list(
            *("pk", "system", "start", "end", "cause", "ticket", "note", "provisional", "running"),
            *("from_silence", "station__code", "station__link", "channel__code"),
            named=True,
        )
    )
    for row in rows:
        if row.start <= now:
            record = _interruption(row, now)
            record.order = orders.get(("entry", row.pk)) or orders.get(("ticket", row.ticket))
            yield record


def _interruption(row: Any, now: datetime) -> Record:
    subject = row.channel__code or f"{row.station__code} {row.system}".strip()
    whole = not (row.channel__code or row.system)
    is_planned = row.cause in PLANNED
    is_recent = row.end is None or row.end > now - RECENT
    text = "No cause is logged yet" if row.provisional else f"{_LOGGED}{row.cause}"
    if row.note and not row.provisional:
        text += f": {' '.join(row.note.split())}"
    record = Record(
        key=f"interruption:{row.pk}",
        kind=Kind.INTERRUPTION,
        number=row.pk,
        topic=OUTAGE,
        text=text[:500],
        start=row.start,
        end=row.end if row.end and row.end <= now else None,
        station=row.station__code,
        channels=row.channel__code or "",
        system=row.system,
        severity=CRITICAL if whole and not is_planned else WARNING,
        whole=whole,
        lacks=Lack.CAUSE if row.provisional and is_recent else "",
        title=f"No normal data from {subject}",
        cause="" if row.cause == Cause.UNKNOWN else row.cause,
        # Planned work that has its end in the log needs nobody.
        passive=not row.running or (is_planned and row.end is not None),
    )
    if not row.from_silence:
        record.link = row.station__link if row.cause in (Cause.TELEMETRY, Cause.UNKNOWN) else ""
        if together := row.ticket or record.link:
            record.shared = f"logged:{together}:{row.cause}:{row.start}"
    return record


def _channel_is_running(now: datetime) -> Q:
    of_channel = {"channel": OuterRef("channel")}
    has_no_epochs = ~Exists(Epoch.objects.filter(**of_channel))
    return Q(Exists(not_ended(now).filter(**of_channel))) | Q(has_no_epochs)


def _defects(reach: Reach) -> Iterator[Record]:
    known, new = reach.known_or_new("closed", Kind.DEFECT)
    running = _channel_is_running(reach.now)
    rows = Defect.objects.filter((Q(closed=None) & running) | known | new).order_by()
    defects = list(rows.select_related("channel").annotate(running=running))
    orders = retests.orders_for(defect for defect in defects if defect.closed is None)
    for defect in defects:
        order = orders.get(defect.pk)
        yield Record(
            key=f"defect:{defect.pk}",
            kind=Kind.DEFECT,
            number=defect.pk,
            topic=defect.quantity,
            text=(retests.evidence(defect) or defect.meaning)[:500],
            start=defect.opened,
            end=defect.closed,
            station=defect.channel.code.rsplit(".", 2)[0],
            channels=defect.channel.code,
            title=order_origins.defect_title(defect),
            passive=not defect.running,
            order=Order(order.pk, order.opened, order.assignee, order.finished) if order else None,
        )


def _findings(reach: Reach) -> Iterator[Record]:
    known, _ = reach.known_or_new("ended", Kind.FINDING)
    is_open = Q(state__in=[Finding.State.SUSPICION, Finding.State.DEFECTIVE])
    rows = Finding.objects.filter((is_open & _channel_is_running(reach.now)) | known)
    for finding in rows.annotate(code=F("channel__code")).order_by():
        if finding.state == Finding.State.DISMISSED:
            continue
        is_unconfirmed = finding.state == Finding.State.SUSPICION
        yield Record(
            key=f"finding:{finding.pk}",
            kind=Kind.FINDING,
            number=finding.pk,
            topic=finding.quantity,
            text=finding.words[:500],
            start=finding.first,
            end=finding.ended,
            station=finding.code.rsplit(".", 2)[0],
            channels=finding.code,
            lacks=Lack.DECISION if is_unconfirmed else "",
            title=f"{finding.code} failed its {finding.quantity_name} check",
            # Once it is a defect, the defect says whether the channel is still at fault.
            passive=not is_unconfirmed,
        )
