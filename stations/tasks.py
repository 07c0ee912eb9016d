"""The jobs and schedules of the inventory."""

from datetime import timedelta

from arraycenter import jobs, schedules
from arraycenter.jobs import Queue


@jobs.declare("sync-inventory", queue=Queue.LONG)
def sync_inventory(feed_id: int) -> None:
    from stations import station_services

    station_services.sync(feed_id)


@schedules.declare("sync-inventory", every=timedelta(minutes=5))
def start_due_syncs() -> None:
    from stations import station_services

    station_services.start_due()
