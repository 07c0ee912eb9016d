"""Passing a critical alarm or an incident on to the next recipient while no one acknowledges it.

A `Notification` records that a recipient was told of a fault. Once its recipient's time is up,
`escalate` tells the next one, whose own notification starts the next wait. All of it is in the
database, so a restart loses nothing.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet

from arraycenter import times
from arraycenter.locks import Lock, acquire_lock
from monitoring.models import Alarm, Announcement, Incident, Notification, Route, Severity, Window
from monitoring.notifications import maintenance_windows, sending
from monitoring.notifications.sending import Item, ItemEvent


@dataclass(frozen=True)
class Step:
    """A recipient who is to be told of a fault at a time, unless it is acknowledged first."""

    route: Route
    due: datetime
    fault: Alarm | Incident


def escalate() -> None:
    """Queue one message for each next recipient, with all the faults whose time is up."""
    # Most runs find nothing, and then need not take the lock that status intake waits for.
    if not (_due_steps() or _withdrawn().exists()):
        return
    with transaction.atomic():
        acquire_lock(Lock.STATUS)
        _withdrawn().update(current=False)
        items_by_route = defaultdict(list)
        for step in _due_steps():
            items_by_route[step.route].append(_item(step.fault))
        for route, items in items_by_route.items():
            sending.send(route, items)


def told_of(fault: Alarm | Incident) -> list[Notification]:
    """Return who was told of a fault, or of the incident that speaks for it, the earliest first."""
    if isinstance(fault, Incident):
        about = Q(incident=fault)
    else:
        about = Q(alarm=fault)
        if fault.incident_id:
            about |= Q(incident=fault.incident_id)
    if not fault.closed:
        # A fault that came back before its recovery was announced has no message of its own.
        about |= Q(topic=fault.topic, current=True)
    notifications = Notification.objects.filter(about).select_related("message")
    return list(notifications.defer("message__content").order_by("time", "pk"))


def next_steps(fault: Alarm | Incident) -> list[Step]:
    """Return who is next to be told of a fault, or of the incident that speaks for it."""
    if fault.closed:
        return []
    topics = [fault.topic]
    if isinstance(fault, Alarm) and fault.incident and not fault.incident.closed:
        topics.append(fault.incident.topic)
    return _steps(Notification.objects.filter(topic__in=topics))


def _withdrawn() -> QuerySet[Notification]:
    """Return the notifications of faults that have ended with no message to their recipient."""
    current = Notification.objects.filter(current=True)
    return current.exclude(topic__in=Announcement.objects.values("topic"))


def _due_steps() -> list[Step]:
    now = times.now()
    return [step for step in _steps(Notification.objects.all()) if step.due <= now]


def _steps(notifications: QuerySet[Notification]) -> list[Step]:
    """Return the steps that follow these notifications, one for each fault and next recipient."""
    current = notifications.filter(current=True)
    # A fault is passed to each recipient once, which also ends a line that runs in a circle.
    done = set(current.filter(escalated=True).values_list("topic", "route"))
    may_pass_on = current.filter(severity=Severity.CRITICAL, route__escalate_to__isnull=False)
    pending = [
        (notification, notification.route, notification.route.escalate_to)
        for notification in may_pass_on.select_related("route__escalate_to").order_by("time")
        if notification.route
        and notification.route.escalate_to
        and (notification.topic, notification.route.escalate_to_id) not in done
    ]
    if not pending:
        return []

    earliest = pending[0][0].time
    windows = list(Window.objects.filter(start__lte=times.now(), end__gt=earliest).order_by("-end"))
    faults = _open_faults()
    steps: dict[tuple[str, int], Step] = {}
    for notification, route, next_route in pending:
        fault = faults.get(notification.topic)
        if fault is None or not _is_unanswered(fault, notification):
            continue
        waiting_from = max(notification.time, _held_until(fault, windows) or notification.time)
        due = waiting_from + timedelta(minutes=route.escalate_after_minutes)
        key = (notification.topic, next_route.pk)
        if key not in steps or due < steps[key].due:
            steps[key] = Step(next_route, due, fault)
    return sorted(steps.values(), key=lambda step: step.due)


def _open_faults() -> dict[str, Alarm | Incident]:
    """Return the announced faults that are still open, by topic."""
    faults: dict[str, Alarm | Incident] = {}
    for announcement in Announcement.objects.select_related("alarm__station", "incident"):
        fault = announcement.alarm or announcement.incident
        if fault and not fault.closed:
            faults[announcement.topic] = fault
    return faults


def _is_unanswered(fault: Alarm | Incident, notification: Notification) -> bool:
    """Return whether an open fault is critical, and no one has acknowledged it.

    A fault that comes and goes is several alarms or incidents. Acknowledging one is enough.
    """
    if fault.acknowledged:
        return False
    if isinstance(fault, Alarm):
        if fault.severity != Severity.CRITICAL:
            return False
        return not fault.of_same_fault().filter(acknowledged__gte=notification.time).exists()
    incidents = Incident.objects.filter(kind=fault.kind, acknowledged__gte=notification.time)
    if any(incident.topic == fault.topic for incident in incidents):
        return False
    members = fault.alarms.filter(closed=None)
    return not members.exists() or members.filter(acknowledged=None).exists()


def _held_until(fault: Alarm | Incident, windows: list[Window]) -> datetime | None:
    """Return the end of the latest window or snooze over a fault. The wait starts again then."""
    if isinstance(fault, Alarm):
        window = maintenance_windows.window_for_alarm(fault, windows)
        return window.end if window else None
    ends = [window.end for window in windows if maintenance_windows.covers_everything(window)]
    members = fault.alarms.filter(closed=None).select_related("station")
    member_ends = [_held_until(alarm, windows) for alarm in members]
    if member_ends and all(member_ends):
        ends.append(min(filter(None, member_ends)))
    return max(ends, default=None)


def _item(fault: Alarm | Incident) -> Item:
    station = metric = None
    groups = []
    if isinstance(fault, Alarm):
        station, metric, groups = fault.station.code, fault.metric, [fault.station.group]
    return Item(
        ItemEvent.UNACKNOWLEDGED,
        Severity.CRITICAL,
        f"{fault} (critical, open since {fault.opened:%Y-%m-%d %H:%M} UTC)",
        sending.problem_url(fault),
        station,
        metric,
        groups,
        fault.topic,
    )
