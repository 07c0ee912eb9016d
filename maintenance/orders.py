"""Filing, changing and completing work orders."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from itertools import count
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake.spellings import Spellings
from arraycenter.locks import Lock, acquire_lock
from maintenance import categories, edit_conflicts, hooks, notifications
from maintenance.models import Repair, State, WorkOrder
from stations.codes import SYSTEMS
from stations.models import epoch_at

# Our own numbers have their own prefix, so that a file kept elsewhere can't reuse one by accident.
PREFIX = "AC-"
NAMED_FIELDS = ("category", "system", "equipment")


def counted() -> QuerySet[WorkOrder]:
    """Return the orders that figures are made from, which are all but the cancelled."""
    return WorkOrder.objects.exclude(state=State.CANCELLED)


def new_numbers() -> Iterator[str]:
    """Return the free order numbers, from the one after the highest in use."""
    numbered = WorkOrder.objects.filter(number__regex=rf"^{PREFIX}[0-9]+$")
    taken = {
        int(number.removeprefix(PREFIX)) for number in numbered.values_list("number", flat=True)
    }
    last = max((n for n in taken if n < 10**12), default=0)
    return (f"{PREFIX}{n:04}" for n in count(last + 1) if n not in taken)


def spellings() -> dict[str, Spellings]:
    return {name: Spellings(names_for(name)) for name in NAMED_FIELDS}


def names_for(field: str) -> list[str]:
    """Return the names to offer for a category, system or kind of equipment."""
    if field == "category":
        return categories.names()
    usual = SYSTEMS if field == "system" else ()
    return list(dict.fromkeys([*usual, *database.distinct(WorkOrder, field)]))


def state_for(state: str, completed: datetime | None) -> str:
    """Return the state that follows from setting or clearing the time of completion."""
    if completed and state != State.CANCELLED:
        return State.COMPLETED.value
    return State.OPEN.value if state == State.COMPLETED else state


def verify(order: WorkOrder) -> None:
    """Refuse an order whose times, state and channel contradict each other."""
    if order.completed and order.completed < order.opened:
        raise FieldRefusal(
            "completed",
            f"{times.iso(order.completed)} is before its opening, {times.iso(order.opened)}",
        )
    if order.state == State.COMPLETED and not order.completed:
        raise FieldRefusal("completed", "a completed order needs the time of completion")
    if order.completed and not order.finished:
        raise FieldRefusal(
            "state", f"an order with a time of completion can't be {order.state_name}"
        )
    if order.channel and order.channel.station_id != order.station_id:
        raise FieldRefusal("channel", f"its channel {order.channel} is at another station")


def is_in_future(time: datetime | None) -> bool:
    """Return whether the time is over five minutes ahead, which allows for a fast clock."""
    return bool(time and time > times.now() + timedelta(minutes=5))


def refuse_future(field: str, time: datetime | None) -> None:
    if is_in_future(time):
        raise FieldRefusal(field, "that is in the future; times are in UTC")


def now_to_the_second() -> datetime:
    return times.now().replace(microsecond=0)


@transaction.atomic
def save(order: WorkOrder, actor: Actor) -> None:
    """Store a new order, or one that was read under this same lock, and mail its assignee."""
    acquire_lock(Lock.WORK_ORDERS)
    order.number = order.number or next(new_numbers())
    order.opened = order.opened or now_to_the_second()
    order.title = " ".join(order.title.split())
    _refuse_new_future_times(order)
    if WorkOrder.objects.filter(number=order.number).exclude(pk=order.pk).exists():
        raise FieldRefusal("number", f"there is already an order {order.number}")
    notifications.check_assignee(order)
    _fill_in_names(order)
    verify(order)
    previous_revision = edit_conflicts.latest_revision(order)
    history.save(order, actor)
    for entry in edit_conflicts.changes_since(order, previous_revision):
        notifications.notify_of_change(order, entry)


def _refuse_new_future_times(order: WorkOrder) -> None:
    # A time that came in a file may stay, or the order could not even be cancelled.
    stored = WorkOrder.objects.filter(pk=order.pk or 0)
    for name in ("opened", "completed"):
        time = getattr(order, name)
        if is_in_future(time) and not stored.filter(**{name: time}).exists():
            refuse_future(name, time)


def _fill_in_names(order: WorkOrder) -> None:
    """Derive a missing system or equipment, and spell each name as other orders do."""
    if order.channel and not order.system:
        epoch = epoch_at(list(order.channel.epochs.all()), order.opened)
        order.system = epoch.system if epoch else ""
    if order.unit and not order.equipment:
        order.equipment = order.unit.kind or order.unit.model
    for name, usual_spelling in spellings().items():
        setattr(order, name, usual_spelling(getattr(order, name)))


@transaction.atomic
def create(values: Mapping[str, Any], actor: Actor, fingerprint: str = "") -> WorkOrder:
    """File an order and return it. A form that is sent again gets the same order."""
    acquire_lock(Lock.WORK_ORDERS)
    if fingerprint and (order := WorkOrder.objects.filter(fingerprint=fingerprint).first()):
        return order
    order = WorkOrder(**values, fingerprint=fingerprint)
    order.opened = order.opened or now_to_the_second()
    _align_state_and_completion(order, set(values))
    save(order, actor)
    hooks.order_created.send(order, actor)
    return order


@transaction.atomic
def change(
    order_id: int, values: Mapping[str, Any], actor: Actor, revision: int | None = None
) -> WorkOrder:
    """Set these fields. With the revision that was on show, no one else's edit is lost."""
    order = locked(order_id)
    old_state, changed = order.state, edit_conflicts.merge(order, values, revision)
    _align_state_and_completion(order, changed)
    if order.state != old_state and "assignee" not in changed:
        _assign_if_unassigned(order, actor)
    save(order, actor)
    return order


@transaction.atomic
def complete(
    order_id: int,
    resolution: str,
    actor: Actor,
    completed: datetime | None = None,
    *,
    hours: float | None = None,
    revision: int | None = None,
    **values: Any,
) -> None:
    """Complete an order, by default now. Any `hours` are logged as a repair action."""
    order = locked(order_id)
    if order.finished:
        last_change = edit_conflicts.changes_since(order, revision or 0).last()
        if (
            order.completed
            and order.resolution == resolution
            and last_change
            and last_change.actor == actor.name
        ):
            return  # Sent again, because the answer was lost.
        raise Refusal(f"{order} is already {order.state}.")
    edit_conflicts.merge(order, values | {"resolution": resolution}, revision)
    order.state, order.completed = (
        State.COMPLETED,
        completed or max(now_to_the_second(), order.opened),
    )
    _assign_if_unassigned(order, actor)
    save(order, actor)
    if hours is not None:
        action = " ".join(order.resolution.split())[:500] or "Completed the order"
        repair = Repair(
            order=order, author=actor.name, action=action, hours=hours, done=order.completed
        )
        history.save(repair, actor)


def locked(order_id: int) -> WorkOrder:
    """Return the order as it is now, and will stay until the caller's transaction ends."""
    acquire_lock(Lock.WORK_ORDERS)
    return WorkOrder.objects.get(pk=order_id)


def _assign_if_unassigned(order: WorkOrder, actor: Actor) -> None:
    """Give an unassigned order to the person who starts or completes it, if they may have it."""
    unclaimed = not order.assignee and order.state in (State.IN_PROGRESS, State.COMPLETED)
    if unclaimed and notifications.assignable().filter(username=actor.name).exists():
        order.assignee = actor.name


def _align_state_and_completion(order: WorkOrder, given: set[str]) -> None:
    """Make the state and the time of completion agree, where they were not both `given`."""
    if "state" not in given:
        order.state = state_for(order.state, order.completed)
    elif "completed" not in given:
        completed = order.completed or max(now_to_the_second(), order.opened)
        order.completed = completed if order.state == State.COMPLETED else None
