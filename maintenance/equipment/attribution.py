"""Which unit, or at least which model, an order is about."""

from collections import defaultdict
from typing import NamedTuple

from django.db.models import Q, QuerySet

from maintenance.equipment.identity import fold
from maintenance.equipment.listing import in_place
from maintenance.models import Installation, WorkOrder


class Attribution(NamedTuple):
    """The folded make and model that an order is about, and the unit if that is known."""

    product: str
    unit_id: int | None


def units_by_order(orders: QuerySet[WorkOrder]) -> dict[int, Attribution]:
    """Return, by order id, the equipment that each order is about. Nothing is guessed.

    An order names its unit; or its `equipment` is the model or kind of what was at its station
    when it opened, at its channel's location if it has a channel.
    """
    named = orders.exclude(unit=None).values_list("pk", "unit", "unit__make", "unit__model")
    attributions = {pk: Attribution(fold(make, model), unit) for pk, unit, make, model in named}
    unnamed = orders.filter(unit=None).exclude(Q(station=None) | Q(equipment=""))
    by_name = _installations_by_name(unnamed)
    if not by_name:
        return attributions
    fields = ("pk", "station", "equipment", "opened", "channel__code")
    for pk, station, equipment, opened, channel in unnamed.values_list(*fields):
        candidates = [
            installation
            for installation in by_name[station, fold(equipment)]
            if installation.holds(opened)
        ]
        if channel:
            candidates = _at_location(candidates, channel.split(".")[2])
        products = {fold(candidate.unit.product) for candidate in candidates}
        if len(products) == 1:
            unit_id = candidates[0].unit_id if len(candidates) == 1 else None
            attributions[pk] = Attribution(products.pop(), unit_id)
    return attributions


def _installations_by_name(
    orders: QuerySet[WorkOrder],
) -> dict[tuple[int | None, str], list[Installation]]:
    """Index the installations at the orders' stations by station and each name of their unit."""
    by_name: dict[tuple[int | None, str], list[Installation]] = defaultdict(list)
    installations = Installation.objects.filter(station__in=orders.values("station"))
    for installation in installations.select_related("unit"):
        unit = installation.unit
        for name in {fold(unit.model), fold(unit.product), fold(unit.kind)}:
            by_name[installation.station_id, name].append(installation)
    return by_name


def _at_location(installations: list[Installation], location: str) -> list[Installation]:
    """Return the installations at this location or, if there are none, those without one."""
    exact = [installation for installation in installations if installation.location == location]
    return exact or [installation for installation in installations if not installation.location]


def on_unit(orders: QuerySet[WorkOrder], unit_id: int) -> QuerySet[WorkOrder]:
    """Return those of the orders that are about this unit."""
    stations = Installation.objects.filter(unit=unit_id).values("station")
    attributions = units_by_order(orders.filter(Q(unit=unit_id) | Q(station__in=stations)))
    return orders.filter(
        pk__in=[pk for pk, attribution in attributions.items() if attribution.unit_id == unit_id]
    )


def on_product(orders: QuerySet[WorkOrder], product: str) -> QuerySet[WorkOrder]:
    """Return those of the orders that are about this make and model."""
    folded_product = fold(product)
    return orders.filter(
        pk__in=[
            pk
            for pk, attribution in units_by_order(orders).items()
            if attribution.product == folded_product
        ]
    )


def likely_unit(order: WorkOrder) -> int | None:
    """Return the id of the order's unit, or else of the only one at its channel's location."""
    if attribution := units_by_order(WorkOrder.objects.filter(pk=order.pk)).get(order.pk):
        return attribution.unit_id
    if order.channel is None:
        return None
    at_location = in_place().filter(
        station=order.station, location=order.channel.code.split(".")[2]
    )
    return at_location[0].unit_id if len(at_location) == 1 else None
