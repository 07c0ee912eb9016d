"""Filing, changing and completing work orders."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import count

from django.db import transaction
from django.db.models import QuerySet

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake.spellings import Spellings
from maintenance.models import State, WorkOrder
from stations.codes import SYSTEMS
from stations.models import epoch_at

# Our own numbers have their own prefix, so that a file kept elsewhere can't reuse one by accident.
PREFIX = "AC-"
NAMED_FIELDS = ("category", "system", "equipment")


def counted() -> QuerySet[WorkOrder]:
    """The orders that figures are made from."""
    return WorkOrder.objects.exclude(state=State.CANCELLED)


def take_turn() -> None:
    """Whatever writes orders goes one at a time, files included."""
    database.take_turn("ingest work-orders")


def new_numbers() -> Iterator[str]:
    own = WorkOrder.objects.filter(number__regex=rf"^{PREFIX}[0-9]{{1,12}}$").values_list(
        "number", flat=True
    )
    last = max((int(number.removeprefix(PREFIX)) for number in own), default=0)
    return (f"{PREFIX}{n:04}" for n in count(last + 1))


def spellings() -> dict[str, Spellings]:
    return {
        name: Spellings(SYSTEMS if name == "system" else (), database.distinct(WorkOrder, name))
        for name in NAMED_FIELDS
    }


def state_for(state: str, completed: datetime | None) -> str:
    """The state that follows from setting or clearing the time of completion."""
    if completed and state != State.CANCELLED:
        return State.COMPLETED.value
    return State.OPEN.value if state == State.COMPLETED else state


def verify(order: WorkOrder) -> None:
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


@transaction.atomic
def save(order: WorkOrder, actor: Actor) -> None:
    take_turn()
    order.number = order.number or next(new_numbers())
    order.opened = order.opened or times.now().replace(microsecond=0)
    for name in ("opened", "completed"):
        if (getattr(order, name) or order.opened) > times.now() + timedelta(minutes=5):
            raise FieldRefusal(name, "that is in the future; times are in UTC")
    if WorkOrder.objects.filter(number=order.number).exclude(pk=order.pk).exists():
        raise FieldRefusal("number", f"there is already an order {order.number}")
    if order.channel and not order.system:
        epoch = epoch_at(list(order.channel.epochs.all()), order.opened)
        order.system = epoch.system if epoch else ""
    for name, spell in spellings().items():
        setattr(order, name, spell(getattr(order, name)))
    verify(order)
    history.save(order, actor)


@transaction.atomic
def complete(
    order_id: int, resolution: str, actor: Actor, completed: datetime | None = None
) -> None:
    take_turn()
    order = WorkOrder.objects.get(pk=order_id)
    if order.finished:
        raise Refusal(f"{order} is already {order.state}.")
    order.state, order.resolution = State.COMPLETED, resolution
    order.completed = completed or max(times.now().replace(microsecond=0), order.opened)
    save(order, actor)
