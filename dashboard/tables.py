"""Alarms and defects as the dashboard lists them, with the buttons that a role may press."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse

from arraycenter.accounts.roles import Actor
from arraycenter.output.shape import Column, Table
from dashboard.station_states import StationHealth
from maintenance import retests
from monitoring.alarms import listing
from monitoring.defects.listing import DEFECTS
from monitoring.models import Alarm, Defect


def open_alarms() -> QuerySet[Alarm]:
    """Return the open alarms, the critical ones first and then the newest."""
    # "critical" sorts before "warning".
    return listing.alarms().filter(closed=None).order_by("severity", "-opened", "pk")


def behind_states(records: Iterable[Alarm], healths: Iterable[StationHealth]) -> list[Alarm]:
    """Return those of the alarms that were open when these states were worked out.

    One that opened a moment later would stand beside a healthy tile. The next refresh shows it.
    """
    counted = {pk for health in healths for pk in health.alarms}
    return [alarm for alarm in records if alarm.pk in counted]


def order_button(kind: str, actor: Actor) -> list[Column]:
    def address(record: Any) -> str:
        return reverse("work-order-from", args=[kind, record.pk])

    button = Column("file", "Repair", "button", source=lambda _: "Work order", link=address)
    return [button] if actor.may("maintain") else []


def alarms(records: Iterable[Alarm], actor: Actor, *, overview: bool = False) -> Table:
    keys = ["severity", "reason", "opened", "station" if overview else "acknowledged_by"]
    if actor.may("operate"):
        keys.append("acknowledge")
    columns = [column for column in listing.ALARMS.columns if column.key in keys]
    return Table.from_records(
        records, *columns, *([] if overview else order_button("alarm", actor))
    )


def defects(records: Iterable[Defect], actor: Actor, without: Iterable[str] = ()) -> Table:
    listed = list(records)
    waiting, orders = retests.awaiting(listed), retests.orders_for(listed)
    state = Column(
        "state",
        kind="state",
        source=lambda defect: "awaiting retest" if defect.pk in waiting else defect.state,
    )
    order = Column(
        "work_order",
        source=lambda defect: orders.get(defect.pk),
        link=lambda defect: defect.pk in orders and orders[defect.pk].get_absolute_url(),
    )
    buttons = [
        replace(
            button,
            source=lambda defect: (
                "" if defect.closed or _is_unfinished(orders.get(defect.pk)) else "Work order"
            ),
        )
        for button in order_button("defect", actor)
    ]
    kept = [
        column
        for column in DEFECTS.columns
        if column.key not in ("state", "work_order", *without) and column.kind != "button"
    ]
    return Table.from_records(listed, state, *kept, order, *buttons, empty="None is on record.")


def _is_unfinished(order: Any) -> bool:
    return order is not None and not order.finished
