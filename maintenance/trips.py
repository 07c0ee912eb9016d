"""What a crew takes along: each station's way in, and all that is open or soon due there."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from django.db import transaction

from arraycenter import history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, quoted
from arraycenter.locks import Lock, acquire_lock
from maintenance import edit_conflicts, hooks, retests
from maintenance.equipment.listing import in_place
from maintenance.listing import UNFINISHED, work_orders, worst_first
from maintenance.models import AccessNote, Installation, Priority, Routine, WorkOrder
from maintenance.routines import planning
from monitoring.models import Alarm, Defect, Interruption
from stations.directory import Directory
from stations.models import Station

MAX_STATIONS = 200
DEFAULT_DAYS_AHEAD = 30


@dataclass(frozen=True)
class TripTask:
    kind: str
    reference: str
    state: str
    title: str
    detail: str = ""
    due: date | None = None
    link: str = ""


@dataclass(frozen=True)
class TripStop:
    station: Station
    access: str
    tasks: list[TripTask]
    equipment: list[Installation]


@transaction.atomic
def save_access(
    station: Station, values: Mapping[str, Any], actor: Actor, revision: int | None = None
) -> AccessNote:
    acquire_lock(Lock.ACCESS_NOTES)
    note = AccessNote.objects.filter(station=station).first() or AccessNote(station=station)
    edit_conflicts.merge(note, values, revision)
    history.save(note, actor)
    return note


def route(codes: str, group: str) -> list[Station]:
    """Return the stations with these codes in the order given, then the rest of the group."""
    directory = Directory()
    named = [directory.station(code, "stations") for code in re.findall(r"[^\s,;]+", codes)]
    members = list(Station.objects.filter(group__iexact=group)) if group else []
    if group and not members:
        raise FieldRefusal("group", f"no station is in the group {quoted(group)}")
    stations = list(dict.fromkeys([*named, *members]))
    if len(stations) > MAX_STATIONS:
        raise FieldRefusal("stations", f"a trip sheet holds up to {MAX_STATIONS} stations")
    return stations


def sheet(stations: list[Station], days: int) -> list[TripStop]:
    """Return a stop for each station, with the routines that are due within `days`."""
    tasks: dict[int | None, list[TripTask]] = defaultdict(list)
    for order in worst_first(work_orders()).filter(UNFINISHED, station__in=stations):
        detail = _order_detail(order)
        state = "overdue" if order.overdue else order.state_name
        tasks[order.station_id].append(
            TripTask(
                "work order",
                order.number,
                state,
                order.title,
                detail,
                order.due,
                order.get_absolute_url(),
            )
        )
    added = [item for hook_tasks in hooks.trip_tasks.send(stations) for item in hook_tasks]
    for station_id, task in [*_routine_tasks(stations, days), *added, *_fault_tasks(stations)]:
        tasks[station_id].append(task)
    equipment = defaultdict(list)
    for installation in (
        in_place().filter(station__in=stations).order_by("unit__make", "unit__model", "location")
    ):
        equipment[installation.station_id].append(installation)
    access = dict(AccessNote.objects.filter(station__in=stations).values_list("station", "text"))
    return [
        TripStop(station, access.get(station.pk, ""), tasks[station.pk], equipment[station.pk])
        for station in stations
    ]


def _order_detail(order: WorkOrder) -> str:
    priority = "" if order.priority == Priority.NORMAL else f"Priority {order.priority}"
    facts = [priority, order.channel, order.unit, order.assignee]
    summary = " · ".join(str(fact) for fact in facts if fact)
    return f"{summary}\n{order.description}".strip()


def _routine_tasks(stations: list[Station], days: int) -> list[tuple[int, TripTask]]:
    """Return a task, with its station's id, for each date that has no order yet."""
    horizon = times.now().date() + timedelta(days)
    return [
        (
            station.pk,
            TripTask(
                "routine",
                "",
                "due",
                routine.title,
                routine.description,
                due,
                routine.get_absolute_url(),
            ),
        )
        for routine in Routine.objects.filter(active=True)
        for station, due in planning.upcoming(routine, stations).items()
        if due <= horizon
    ]


def _fault_tasks(stations: list[Station]) -> list[tuple[int, TripTask]]:
    tasks = [
        (
            alarm.station_id,
            TripTask(
                "alarm",
                "",
                alarm.severity,
                alarm.reason,
                f"Since {alarm.opened:%Y-%m-%d %H:%M} UTC",
            ),
        )
        for alarm in Alarm.objects.filter(station__in=stations, closed=None)
    ]
    now = times.now()
    running = Interruption.objects.filter(station__in=stations, start__lte=now).exclude(
        end__lte=now
    )
    for entry in running.select_related("station", "channel"):
        detail = f"Since {entry.start:%Y-%m-%d %H:%M} UTC. {entry.note}".strip()
        task = TripTask(
            "interruption", entry.ticket, "open", f"{entry.subject}: {entry.cause}", detail
        )
        tasks.append((entry.station_id, task))
    defects = Defect.objects.filter(channel__station__in=stations, closed=None)
    defects = defects.select_related("channel").order_by("channel__code")
    awaiting_retest, order_by_defect = retests.awaiting(defects), retests.orders_for(defects)
    for defect in defects:
        task = TripTask(
            "defect",
            str(order_by_defect.get(defect.pk, "")),
            "awaiting retest" if defect.pk in awaiting_retest else "defective",
            str(defect),
            f"Since {defect.opened:%Y-%m-%d}. {retests.evidence(defect)}".strip(),
            link=defect.get_absolute_url(),
        )
        tasks.append((defect.channel.station_id, task))
    return tasks
