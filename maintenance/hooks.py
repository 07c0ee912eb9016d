"""Where packages join the maintenance. They do so in their receivers.py."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from arraycenter.hooks import KindHooks, RecordsChanged
from arraycenter.registry import Hook, Registry

if TYPE_CHECKING:
    from arraycenter.accounts.roles import Actor
    from maintenance.models import WorkOrder
    from maintenance.order_origins import Origin
    from maintenance.timeline import EventSource
    from maintenance.trips import TripTask
    from stations.models import Station

work_orders = KindHooks("work-orders", RecordsChanged)
routines = KindHooks("routines", RecordsChanged)

# Sent inside the transaction in which someone files an order from a record, or finds the one that
# is already open for it.
order_filed: Hook[[WorkOrder, Origin, Actor], None] = Hook("order-filed")

# Sent inside the transaction in which someone files an order by hand, from no record.
order_created: Hook[[WorkOrder, Actor], None] = Hook("order-created")

# Each is a list of the sorts of event that a station's history shows.
station_events: Registry[list[EventSource]] = Registry("station-events")

# Each returns what a crew should do at these stations, as pairs of a station's id and a task.
trip_tasks: Hook[[list[Station]], Iterable[tuple[int, TripTask]]] = Hook("trip-tasks")
