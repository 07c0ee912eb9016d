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
from maintenance.models import AccessNote, Installation, Priority, Routine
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
    """The stations in the order given, then the rest of the group."""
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
    tasks: dict[int | None, list[TripTask]] = defaultdict(list)
    for order in worst_first(work_orders()).filter(UNFINISHED, station__in=stations):
        facts = [
            order.priority != Priority.NORMAL and f"Priority {order.priority}",
            order.channel,
            order.unit,
            order.assignee,
        ]
        detail = " · ".join(str(fact) for fact in facts if fact) + f"\n{order.description}"
        state = "overdue" if order.overdue else order.state_name
        tasks[order.station_id].append(
            TripTask(
                "work order",
                order.number,
                state,
                order.title,
                detail.strip(),
                order.due,
                order.get_absolute_url(),
            )
        )
    added = [item for found in hooks.trip_tasks.send(stations) for item in found]
    for station_id, task in [*_routines(stations, days), *added, *_troubles(stations)]:
        tasks[station_id].append(task)
    equipment = defaultdict(list)
    for stay in (
        in_place().filter(station__in=stations).order_by("unit__make", "unit__model", "location")
    ):
        equipment[stay.station_id].append(stay)
    access = dict(AccessNote.objects.filter(station__in=stations).values_list("station", "text"))
    return [TripStop(s, access.get(s.pk, ""), tasks[s.pk], equipment[s.pk]) for s in stations]


def _routines(stations: list[Station], days: int) -> list[tuple[int, TripTask]]:
    """Those that have raised no order yet."""
    horizon = times.now().date() + timedelta(days)
    return [
        (
            station.pk,
            TripTask("routine", "", "due", r.title, r.description, due, r.get_absolute_url()),
        )
        for r in Routine.objects.filter(active=True)
        for station, due in planning.upcoming(r, stations).items()
        if due <= horizon
    ]


def _troubles(stations: list[Station]) -> list[tuple[int, TripTask]]:
    found = [
        (
            a.station_id,
            TripTask("alarm", "", a.severity, a.reason, f"Since {a.opened:%Y-%m-%d %H:%M} UTC"),
        )
        for a in Alarm.objects.filter(station__in=stations, closed=None)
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
        found.append((entry.station_id, task))
    defects = Defect.objects.filter(channel__station__in=stations, closed=None)
    defects = defects.select_related("channel").order_by("channel__code")
    waiting, related = retests.awaiting(defects), retests.orders_for(defects)
    for defect in defects:
        task = TripTask(
            "defect",
            str(related.get(defect.pk, "")),
            "awaiting retest" if defect.pk in waiting else "defective",
            str(defect),
            f"Since {defect.opened:%Y-%m-%d}. {retests.evidence(defect)}".strip(),
            link=defect.get_absolute_url(),
        )
        found.append((defect.channel.station_id, task))
    return found
