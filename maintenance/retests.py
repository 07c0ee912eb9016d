"""Which order belongs to a defect, and which channels wait for the test that proves a repair."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from django.db.models import Q

from arraycenter import glossary, times
from calibrations.models import OUTSIDE, Result
from maintenance import orders
from maintenance.models import State, WorkOrder
from monitoring.models import Defect
from quality import defect_verdicts
from quality import evidence as checks
from quality.failure_episodes import Observation


def orders_for(defects: Iterable[Defect]) -> dict[int, WorkOrder]:
    """Return the order of each defect that has one, by defect id, in one query.

    It is the order filed from the defect, or else an order on its channel that was open at some
    time during it. One opened after the first was completed is a second attempt. Of several, an
    unfinished one counts, then the latest.
    """
    all_defects = list(defects)
    if not all_defects:
        return {}
    linked: dict[int | None, list[WorkOrder]] = defaultdict(list)
    on_channel: dict[int | None, list[WorkOrder]] = defaultdict(list)
    on_their_channels = Q(channel__in={defect.channel_id for defect in all_defects}) & ~Q(
        completed__lt=min(defect.opened for defect in all_defects)
    )
    for order in orders.counted().filter(
        on_their_channels | Q(defect__in=[defect.pk for defect in all_defects])
    ):
        linked[order.defect_id].append(order)
        on_channel[order.channel_id].append(order)
    by_defect = {}
    for defect in all_defects:
        candidates = _candidates(defect, linked[defect.pk], on_channel[defect.channel_id])
        if candidates:
            by_defect[defect.pk] = max(candidates, key=lambda o: (not o.finished, o.opened, o.pk))
    return by_defect


def _candidates(
    defect: Defect, filed: list[WorkOrder], on_channel: list[WorkOrder]
) -> list[WorkOrder]:
    """Return the orders filed from a defect, and those on its channel that came after them."""
    return filed + [
        order
        for order in on_channel
        if _was_open_during(order, defect)
        and all(first.completed and first.completed <= order.opened for first in filed)
    ]


def awaiting(defects: Iterable[Defect]) -> set[int]:
    """Return the ids of the open defects whose order is completed, and that await a retest."""
    by_defect = orders_for(defect for defect in defects if defect.closed is None)
    return {key for key, order in by_defect.items() if order.state == State.COMPLETED}


def defects_of(order: WorkOrder) -> list[Defect]:
    """Return the defect that an order was filed from, and its channel's while it was open."""
    related = Q(pk=order.defect_id) | Q(channel=order.channel_id)
    defects = Defect.objects.filter(related).select_related("channel")
    return [
        defect
        for defect in defects
        if defect.pk == order.defect_id or _was_open_during(order, defect)
    ]


def evidence(defect: Defect) -> str:
    """Return sentences that say what opened a defect, for whoever is to mend it."""
    meaning = defect.meaning if defect.quantity in checks.QUANTITIES else ""
    return " ".join(filter(None, [meaning, _measurement(defect), defect.reason]))


def failed_since(defect: Defect, time: datetime) -> Result | Observation | None:
    """Return the latest test or check after that time which still found the fault."""
    if defect.quantity in checks.QUANTITIES:
        key = defect.channel_id, defect.quantity
        failures = [check for check in defect_verdicts.during_faults([key])[key] if check.failed]
        return checks.latest(failures, time, times.now())
    results = Result.objects.filter(channel=defect.channel_id, quantity=defect.quantity)
    return results.filter(OUTSIDE, time__gt=time).first()


def _measurement(defect: Defect) -> str:
    if defect.value is None:
        return ""
    limits = (("at least", defect.low), ("at most", defect.high))
    allowed = " and ".join(f"{label} {limit:g}" for label, limit in limits if limit is not None)
    measured = f"It measured {defect.value:g} {glossary.unit_name(defect.unit)}".strip()
    return f"{measured}; the tolerance is {allowed}." if allowed else f"{measured}."


def _was_open_during(order: WorkOrder, defect: Defect) -> bool:
    return (defect.closed is None or order.opened <= defect.closed) and (
        order.completed is None or order.completed >= defect.opened
    )
