"""Which problem an order is for, when it was filed by hand and names only a station or channel."""

from datetime import timedelta

from dashboard.models import Problem, ProblemRecord
from dashboard.problems.listing import Row
from dashboard.problems.records import Kind
from maintenance.listing import UNFINISHED
from maintenance.models import WorkOrder

MOST_OFFERED = 5
# An order's opening is stored to the second, and a problem's start more finely.
_ROUNDING = timedelta(seconds=1)


def may_be_for_a_fault(order: WorkOrder) -> bool:
    """Return whether an order is open, has a place, and has no category but that of faults."""
    is_for_faults = order.category.casefold() in ("", "system")
    return is_for_faults and order.station is not None and not order.finished


def only_problem_for(order: WorkOrder) -> Problem | None:
    """Return the one open problem of the order's channel, or else station, or None if in doubt."""
    there = ProblemRecord.objects.filter(
        station=order.station.code if order.station else None,
        gone=False,
        problem__closed=None,
        problem__merged_into=None,
    )
    ids = {
        problem_id
        for problem_id, channels in there.values_list("problem", "channels")
        if order.channel is None or order.channel.code in channels.split()
    }
    if len(ids) != 1:
        return None
    problem = Problem.objects.select_related("order").get(pk=ids.pop())
    has_another = problem.order and problem.order != order and not problem.order.finished
    if has_another or len(problem.stations) > 1 or problem.kind == Kind.CHORE:
        return None
    return problem if order.opened > problem.since - _ROUNDING else None


def offered(row: Row) -> list[WorkOrder]:
    """Return the latest open orders that were filed at a problem's stations since it began."""
    if row.problem.closed or row.has_order_open:
        return []
    orders = WorkOrder.objects.filter(
        UNFINISHED,
        station__code__in=row.problem.stations,
        opened__gt=row.problem.since - _ROUNDING,
        occurrence=None,
    )
    return list(orders.select_related("station", "channel")[:MOST_OFFERED])


def may_be_released(row: Row) -> bool:
    """Return whether a problem's open order is tied to none of its records, which would keep it."""
    order = row.order
    if order is None or order.finished or order.alarm_id or order.interruption_id:
        return False
    is_for_a_defect = order.channel_id and any(r.kind == Kind.DEFECT for r in row.records)
    return not (order.defect_id or is_for_a_defect)
