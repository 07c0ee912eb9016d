"""What this package adds to the hooks of others, and to its own."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from arraycenter.hooks import RecordsChanged, any_records_changed, file_kinds
from maintenance.hooks import trip_tasks
from monitoring.hooks import limits, status
from remote.hooks import visits
from stations.hooks import inventory

if TYPE_CHECKING:
    from arraycenter.intake.kinds import Kind
    from maintenance.trips import TripTask
    from stations.models import Station


@file_kinds.register("visits")
def visits_kind() -> Kind:
    from remote.visits.kinds import VISITS

    return VISITS


@any_records_changed.register("refresh-supplies")
def refresh_supplies(change: RecordsChanged) -> None:
    if change.kind in (status.name, limits.name, inventory.name, visits.name):
        from remote.visits import supplies

        supplies.refresh_soon()


@trip_tasks.register("supplies")
def supplies_to_renew(stations: list[Station]) -> Iterable[tuple[int, TripTask]]:
    from remote.visits import supplies

    return supplies.trip_tasks(stations)
