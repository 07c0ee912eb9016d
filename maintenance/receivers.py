"""What this package adds to the hooks of others, and to its own."""

from __future__ import annotations

from typing import TYPE_CHECKING

from arraycenter.hooks import RecordsChanged, file_kinds
from maintenance.hooks import routines, station_events

if TYPE_CHECKING:
    from arraycenter.intake.kinds import Kind
    from maintenance.timeline import EventSource


@file_kinds.register("work-orders")
def work_orders_kind() -> Kind:
    from maintenance.kinds import WORK_ORDERS

    return WORK_ORDERS


@file_kinds.register("equipment")
def equipment_kind() -> Kind:
    from maintenance.equipment.kinds import EQUIPMENT

    return EQUIPMENT


@file_kinds.register("routines")
def routines_kind() -> Kind:
    from maintenance.routines.kinds import ROUTINES

    return ROUTINES


@routines.changed.register("orders")
def raise_routine_orders(change: RecordsChanged) -> None:
    from maintenance.routines import planning

    planning.raise_all()


@station_events.register("maintenance")
def history_sources() -> list[EventSource]:
    from maintenance.timeline import SOURCES

    return SOURCES
