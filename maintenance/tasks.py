"""The schedule that raises the work orders of routines."""

from datetime import timedelta

from arraycenter import schedules
from arraycenter.jobs import Queue


@schedules.declare("routines", every=timedelta(minutes=10), queue=Queue.UPKEEP)
def raise_routine_orders() -> None:
    from maintenance.routines import planning

    planning.raise_all()
