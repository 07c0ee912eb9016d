"""Keeping routines, and raising each of their orders once."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Max, QuerySet

from arraycenter import history, times
from arraycenter.accounts.roles import SERVICE, Actor
from arraycenter.errors import FieldRefusal, quoted
from arraycenter.locks import Lock, acquire_lock
from maintenance import edit_conflicts, notifications, orders
from maintenance.models import Occurrence, Routine, WorkOrder
from stations.models import Station

_INHERITED = ("title", "description", "priority", "assignee")


def verify(routine: Routine) -> None:
    if routine.station and routine.group:
        raise FieldRefusal("group", "give a station or a group, not both")
    if routine.group and not Station.objects.filter(group__iexact=routine.group).exists():
        raise FieldRefusal("group", f"no station is in the group {quoted(routine.group)}")


@transaction.atomic
def save(
    routine_id: int | None, values: Mapping[str, Any], actor: Actor, revision: int | None = None
) -> Routine:
    acquire_lock(Lock.WORK_ORDERS)
    routine = Routine.objects.get(pk=routine_id) if routine_id else Routine()
    if edit_conflicts.merge(routine, values, revision) & {"title", "station", "group"}:
        verify(routine)
        duplicates = Routine.objects.filter(
            title=routine.title, station=routine.station, group=routine.group
        )
        if duplicates.exclude(pk=routine.pk).exists():
            raise FieldRefusal("title", f"there is already a routine {routine}")
    notifications.check_assignee(routine)
    history.save(routine, actor)
    raise_orders(routine.pk)
    return routine


def stations_of(routine: Routine) -> QuerySet[Station]:
    """Return the station that the routine names, or else the open stations that it covers."""
    if routine.station_id:
        return Station.objects.filter(pk=routine.station_id)
    running = Station.objects.exclude(end__lte=times.now()).exclude(start__gt=times.now())
    return running.filter(group__iexact=routine.group) if routine.group else running


def upcoming(routine: Routine, among: Sequence[Station] = ()) -> dict[Station, date]:
    """Return each station's next date without an order. Of dates missed, the last counts."""
    stations = stations_of(routine)
    stations = stations.filter(pk__in=[station.pk for station in among]) if among else stations
    dates = routine.dates
    raised = dict(routine.occurrences.values_list("station").annotate(last=Max("due")))
    missed = dates.latest(times.now().date()) or routine.first_due
    return {
        station: max(missed, dates.after(raised[station.pk])) if station.pk in raised else missed
        for station in stations
    }


@transaction.atomic
def raise_orders(routine_id: int) -> list[WorkOrder]:
    """File the routine's orders that are due within its notice, and return them."""
    acquire_lock(Lock.WORK_ORDERS)
    routine = Routine.objects.filter(pk=routine_id, active=True).first()
    if routine is None:
        return []
    due = _due_dates(routine)
    if not due:
        return []
    spellings = orders.spellings()
    shared = {name: getattr(routine, name) for name in _INHERITED}
    shared |= {name: spellings[name](getattr(routine, name)) for name in ("category", "system")}
    created = WorkOrder.objects.bulk_create(
        WorkOrder(
            number=number, station=station, due=day, opened=orders.now_to_the_second(), **shared
        )
        for (station, day), number in zip(due.items(), orders.new_numbers(), strict=False)
    )
    Occurrence.objects.bulk_create(
        Occurrence(routine=routine, station=station, due=day, order=order)
        for (station, day), order in zip(due.items(), created, strict=True)
    )
    history.write([entry for order in created if (entry := history.change(order, None, SERVICE))])
    notifications.notify_of_routine_orders(routine, created)
    return created


def _due_dates(routine: Routine) -> dict[Station, date]:
    today = times.now().date()
    horizon = today + timedelta(routine.notice_days)
    # However long the notice, a station gets no order while an earlier one is not yet due.
    waiting = set(routine.occurrences.filter(due__gt=today).values_list("station", flat=True))
    return {
        station: day
        for station, day in upcoming(routine).items()
        if day <= horizon and station.pk not in waiting
    }


def raise_all(*_: object) -> None:
    for routine_id in list(Routine.objects.filter(active=True).values_list("pk", flat=True)):
        raise_orders(routine_id)
