"""Which unit, or at least which model, an order is about."""

from collections import defaultdict
from typing import NamedTuple

from django.db.models import Q, QuerySet

from maintenance.equipment.identity import fold
from maintenance.equipment.listing import in_place
from maintenance.models import Installation, WorkOrder


class Attribution(NamedTuple):
    product: str
    unit_id: int | None


def units_by_order(orders: QuerySet[WorkOrder]) -> dict[int, Attribution]:
    """By order id. An order names its unit; or its `equipment` is the model or kind of what was
    at its station when it opened, at its channel's location if several fit. Nothing is guessed."""
    named = orders.exclude(unit=None).values_list("pk", "unit", "unit__make", "unit__model")
    found = {pk: Attribution(fold(make, model), unit) for pk, unit, make, model in named}
    unnamed = orders.filter(unit=None).exclude(Q(station=None) | Q(equipment=""))
    fitting: dict[tuple[int | None, str], list[Installation]] = defaultdict(list)
    stays = Installation.objects.filter(station__in=unnamed.values("station"))
    for stay in stays.select_related("unit"):
        for name in {fold(stay.unit.model), fold(stay.unit.product), fold(stay.unit.kind)}:
            fitting[stay.station_id, name].append(stay)
    fields = ("pk", "station", "equipment", "opened", "channel__code")
    for pk, station, equipment, opened, channel in unnamed.values_list(*fields) if fitting else []:
        there = [stay for stay in fitting[station, fold(equipment)] if stay.holds(opened)]
        if channel:
            location = channel.split(".")[2]
            there = [stay for stay in there if stay.location == location] or [
                stay for stay in there if not stay.location
            ]
        products = {fold(stay.unit.product) for stay in there}
        if len(products) == 1:
            found[pk] = Attribution(products.pop(), there[0].unit_id if len(there) == 1 else None)
    return found


def on_unit(orders: QuerySet[WorkOrder], unit_id: int) -> QuerySet[WorkOrder]:
    stations = Installation.objects.filter(unit=unit_id).values("station")
    near = units_by_order(orders.filter(Q(unit=unit_id) | Q(station__in=stations)))
    return orders.filter(pk__in=[pk for pk, blame in near.items() if blame.unit_id == unit_id])


def on_product(orders: QuerySet[WorkOrder], product: str) -> QuerySet[WorkOrder]:
    wanted = fold(product)
    return orders.filter(
        pk__in=[pk for pk, blame in units_by_order(orders).items() if blame.product == wanted]
    )


def likely_unit(order: WorkOrder) -> int | None:
    """The unit to offer for a swap: the order's, or the only one at its channel's location."""
    if about := units_by_order(WorkOrder.objects.filter(pk=order.pk)).get(order.pk):
        return about.unit_id
    if order.channel is None:
        return None
    there = in_place().filter(station=order.station, location=order.channel.code.split(".")[2])
    return there[0].unit_id if len(there) == 1 else None
