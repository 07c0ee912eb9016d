"""The categories that forms offer. A file may bring others, which are then offered too."""

from django.db import transaction

from arraycenter import database, history, preferences
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.locks import Lock, acquire_lock
from maintenance.models import Routine, WorkOrder

DEFAULT_CATEGORIES = ["System", "Subassembly", "Component", "Site upkeep"]
MAX_CHOSEN = 200
_PREFERENCE = "work-order-categories"


def names() -> list[str]:
    """Return the categories on offer. One that is in use is spelt as its orders spell it."""
    all_names = [
        *preferences.get(_PREFERENCE, DEFAULT_CATEGORIES),
        *database.distinct(WorkOrder, "category"),
    ]
    return list({name.casefold(): name for name in all_names}.values())


@transaction.atomic
def replace(old: str, new: str, actor: Actor) -> int:
    """Add, remove, rename or merge a category, and return the number of orders moved.

    An empty `old` adds `new`, and an empty `new` removes `old`, if no order is filed under it.
    """
    acquire_lock(Lock.WORK_ORDERS)
    if not (old or new):
        raise FieldRefusal("new", "give the category a name")
    # A name that exists in another case means a merge with that category.
    new = next((name for name in names() if name != old and name.casefold() == new.casefold()), new)
    orders = list(WorkOrder.objects.filter(category=old)) if old else []
    if orders and not new:
        raise FieldRefusal("new", f"orders are filed under {old}: name the category they move to")
    _replace_in_preference(old, new, actor)
    if old:
        _move_records(orders, old, new, actor)
    return len(orders)


def _replace_in_preference(old: str, new: str, actor: Actor) -> None:
    offered = [
        new if name.casefold() == old.casefold() else name
        for name in preferences.get(_PREFERENCE, DEFAULT_CATEGORIES)
    ]
    offered = [name for name in dict.fromkeys([*offered, new]) if name]
    if len(offered) > MAX_CHOSEN:
        raise FieldRefusal("new", f"the list holds up to {MAX_CHOSEN} categories")
    preferences.choose(_PREFERENCE, offered, actor)


def _move_records(orders: list[WorkOrder], old: str, new: str, actor: Actor) -> None:
    """Move the category's orders and routines to the new one, and record that in the history."""
    changes = []
    for record in [*orders, *Routine.objects.filter(category__iexact=old)]:
        before = history.snapshot(record)
        record.category = new  # type: ignore[attr-defined]
        changes.append(history.change(record, before, actor))
    history.write([change for change in changes if change])
    WorkOrder.objects.filter(category=old).update(category=new)
    Routine.objects.filter(category__iexact=old).update(category=new)
