"""A station's history. Other packages add an `EventSource` to `hooks.station_events`."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any, NamedTuple

from django.db.models import CharField, Count, F, Max, Q, QuerySet, Value
from django.db.models.functions import TruncDate
from django.urls import reverse

from arraycenter import glossary, history, times
from arraycenter.models import Change
from calibrations.models import OUTSIDE, Analysis, Result
from maintenance import hooks
from maintenance.listing import list_url
from maintenance.models import Attachment, Comment, Installation, Repair, State, WorkOrder
from monitoring.models import Alarm, Defect, Interruption, StationEvent, Window
from monitoring.station_patterns import matches
from stations.models import Epoch, Station


class HistoryEvent(NamedTuple):
    time: datetime
    kind: str
    event: str
    detail: str
    link: str


@dataclass(frozen=True)
class EventSource:
    """One sort of event in a station's history.

    `rows` returns a station's records, and `time` names their field for this event. `tell` returns
    the text and the link for one record.
    """

    kind: str
    event: str
    rows: Callable[[Station], QuerySet[Any]]
    time: str
    tell: Callable[[Any], tuple[str, str]]


def sources() -> list[EventSource]:
    return [
        source for registered in hooks.station_events.load_all().values() for source in registered
    ]


def kinds() -> list[str]:
    return list(dict.fromkeys(source.kind for source in sources()))


class Timeline:
    """A station's events, the latest first. A slice reads only the rows that it needs."""

    def __init__(
        self,
        station: Station,
        kind: str = "",
        start: datetime | None = None,
        end: datetime | None = None,
    ) -> None:
        within = Q(at__lt=end) if end else Q(at__lte=times.now())
        within &= Q(at__gte=start) if start else Q()
        self._parts = [
            (source, source.rows(station).annotate(at=F(source.time)).filter(within))
            for source in sources()
            if kind in ("", source.kind)
        ]

    def __len__(self) -> int:
        return sum(rows.count() for _, rows in self._parts)

    def __getitem__(self, part: slice) -> Sequence[HistoryEvent]:
        streams = [_events(source, rows, part.stop) for source, rows in self._parts]
        merged = heapq.merge(*streams, key=lambda event: event.time, reverse=True)
        return list(islice(merged, part.start, part.stop))


def _events(source: EventSource, rows: QuerySet[Any], limit: int) -> Iterator[HistoryEvent]:
    # Rows that stand for a group have no id, and no two of them share a time.
    order = ["-at"] if rows.query.group_by else ["-at", "-pk"]
    for row in rows.order_by(*order)[:limit]:
        time = row["at"] if isinstance(row, dict) else row.at
        yield HistoryEvent(time, source.kind, source.event, *source.tell(row))


def _orders(station: Station) -> QuerySet[WorkOrder]:
    return WorkOrder.objects.filter(station=station)


def _describe_order(order: WorkOrder) -> tuple[str, str]:
    return f"{order}: {order.title}", order.get_absolute_url()


def _describe_completion(order: WorkOrder) -> tuple[str, str]:
    return f"{order}: {order.resolution[:300] or order.title}", order.get_absolute_url()


def _cancellations(station: Station) -> QuerySet[Change]:
    cancelled = _orders(station).filter(state=State.CANCELLED).values_list("pk", flat=True)
    return history.changes_to(WorkOrder, cancelled).filter(
        action="updated", after__state="cancelled"
    )


def _entries(
    event: str, model: type[Comment | Repair | Attachment], time: str, text: str
) -> EventSource:
    return EventSource(
        "work",
        event,
        lambda station: model.objects.filter(order__station=station).select_related("order"),
        time,
        lambda entry: (
            f"{entry.order}, {entry.author}: {getattr(entry, text)[:300]}",
            entry.order.get_absolute_url(),
        ),
    )


def _installations(station: Station) -> QuerySet[Installation]:
    return Installation.objects.filter(station=station).select_related("unit")


def _describe_installation(installation: Installation) -> tuple[str, str]:
    where = f", location {installation.location}" if installation.location else ""
    return f"{installation.unit}{where}", installation.unit.get_absolute_url()


def _alarms(station: Station) -> QuerySet[Alarm]:
    return Alarm.objects.filter(station=station)


def _describe_alarm(alarm: Alarm) -> tuple[str, str]:
    return f"{alarm.reason} ({alarm.worst})", alarm.get_absolute_url()


def _windows(station: Station) -> QuerySet[Window]:
    windows = Window.objects.filter(Q(group="") | Q(group__iexact=station.group))
    patterns = windows.order_by().values_list("station", flat=True).distinct()
    return windows.filter(station__in=[p for p in patterns if matches(p, station.code)])


def _describe_window(window: Window) -> tuple[str, str]:
    text = f"{window.reason}: {window.metric or 'all'}, until {window.end:%Y-%m-%d %H:%M}"
    return text, reverse("windows")


def _reported(kind: StationEvent.Kind) -> EventSource:
    return EventSource(
        "datalogger",
        str(kind.label),
        lambda station: station.events.filter(kind=kind).select_related("station"),
        "time",
        lambda event: (event.text, reverse("station-log", args=[event.station.code])),
    )


def _interruptions(station: Station) -> QuerySet[Interruption]:
    return Interruption.objects.filter(station=station).select_related("station", "channel")


def _describe_interruption(entry: Interruption) -> tuple[str, str]:
    length = times.describe(entry.end - entry.start) if entry.end else "not ended"
    text = f"{entry.subject}: {entry.cause}, {length}. {entry.note[:300]}".strip()
    return text, reverse("interruption", args=[entry.pk])


def _defects(station: Station) -> QuerySet[Defect]:
    return Defect.objects.filter(channel__station=station).select_related("channel")


def _describe_defect(defect: Defect) -> tuple[str, str]:
    unit = glossary.unit_name(defect.unit)
    evidence = defect.reason if defect.value is None else f"{defect.value:g} {unit}"
    return f"{defect}: {evidence}".strip(), defect.get_absolute_url()


def _test_days(station: Station) -> QuerySet[Any]:
    results: QuerySet[Any] = Result.objects.filter(channel__station=station).order_by()
    days: QuerySet[Any] = results.values(day=TruncDate("time")).annotate(
        last=Max("time"),
        code=Value(station.code, CharField()),
        channels=Count("channel", distinct=True),
        outside=Count("pk", filter=OUTSIDE),
        unjudged=Count("pk", filter=Q(within=None)),
    )
    return days


def _describe_test_day(day: dict[str, Any]) -> tuple[str, str]:
    text = f"Channels tested: {day['channels']}. Results outside tolerance: {day['outside']}."
    text += f" Without a tolerance: {day['unjudged']}." if day["unjudged"] else ""
    period = {"from": day["day"], "to": f"{day['day']}T24:00"}
    return text, list_url("calibrations", station=day["code"], **period)


def _epochs(event: str, edge: str) -> EventSource:
    def rows(station: Station) -> QuerySet[Any]:
        epochs = Epoch.objects.filter(channel__station=station).order_by()
        moments: QuerySet[Any] = epochs.values(edge).annotate(
            count=Count("pk"), code=Max("channel__code")
        )
        return moments

    def describe(row: dict[str, Any]) -> tuple[str, str]:
        others = f" and {row['count'] - 1} more" if row["count"] > 1 else ""
        return row["code"] + others, reverse("channel", args=[row["code"]])

    return EventSource("inventory", event, rows, edge, describe)


# Of events at one moment, the one listed first is shown first: so ends stand before beginnings.
SOURCES = [
    EventSource(
        "work",
        "Order completed",
        lambda station: _orders(station).filter(state=State.COMPLETED),
        "completed",
        _describe_completion,
    ),
    EventSource(
        "work",
        "Order cancelled",
        _cancellations,
        "time",
        lambda change: (
            f"{change.label}, {change.actor}",
            reverse("work-order", args=[change.key]),
        ),
    ),
    _entries("Repair action", Repair, "done", "action"),
    _entries("Comment", Comment, "time", "text"),
    _entries("File attached", Attachment, "time", "name"),
    EventSource("equipment", "Unit installed", _installations, "start", _describe_installation),
    EventSource("equipment", "Unit taken out", _installations, "end", _describe_installation),
    EventSource("work", "Order opened", _orders, "opened", _describe_order),
    EventSource("alarms", "Alarm closed", _alarms, "closed", _describe_alarm),
    EventSource(
        "alarms",
        "Alarm acknowledged",
        _alarms,
        "acknowledged",
        lambda alarm: (f"{alarm.acknowledged_by}: {alarm.reason}", alarm.get_absolute_url()),
    ),
    EventSource("alarms", "Alarm opened", _alarms, "opened", _describe_alarm),
    EventSource("alarms", "Messages held", _windows, "start", _describe_window),
    *map(_reported, StationEvent.Kind),
    EventSource(
        "interruptions", "Interruption ended", _interruptions, "end", _describe_interruption
    ),
    EventSource(
        "interruptions", "Interruption began", _interruptions, "start", _describe_interruption
    ),
    EventSource(
        "defects",
        "Defect cleared",
        _defects,
        "closed",
        lambda defect: (f"{defect}. {defect.closing_reason}".strip(), defect.get_absolute_url()),
    ),
    EventSource("defects", "Defect opened", _defects, "opened", _describe_defect),
    EventSource("calibrations", "Calibration", _test_days, "last", _describe_test_day),
    EventSource(
        "calibrations",
        "Recording analysed",
        lambda station: Analysis.objects.filter(channel__station=station).defer("plot", "response"),
        "start",
        lambda found: (f"{found.code}: {found.method}, {found.state}", found.get_absolute_url()),
    ),
    _epochs("Channel epoch began", "start"),
    _epochs("Channel epoch ended", "end"),
    EventSource(
        "inventory",
        "Station changed",
        lambda station: history.changes_to(Station, [station.pk]).filter(action="updated"),
        "time",
        lambda change: (f"{change.actor}: {change.differences}", ""),
    ),
]
