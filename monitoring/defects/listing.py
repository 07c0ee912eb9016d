"""The list of defects, with its filters."""

from django.db.models import Q, QuerySet
from django.urls import reverse

from arraycenter.intake.columns import slug
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from monitoring.models import Defect
from stations import filters as by


def defects() -> QuerySet[Defect]:
    return Defect.objects.select_related("channel__station")


class DefectFilters(filters.Filters):
    start_field, end_field = "opened", "closed"
    state = filters.by_condition("State", {"open": Q(closed=None), "closed": ~Q(closed=None)})
    network = by.network("channel__station__code")
    group = filters.text("channel__station__group", "Group")
    station = by.station("channel__station__code")
    channel = by.channel("channel__code")
    quantity = filters.text(
        "quantity", "Quantity", method=lambda rows, _, name: rows.filter(quantity=slug(name))
    )


DEFECTS = Listing(
    "Defects",
    DefectFilters,
    [
        Column("state", kind="state"),
        Column("channel", link="get_absolute_url", source="channel.code", sort="channel__code"),
        Column("quantity", source="quantity_name", sort="quantity"),
        Column("value", kind="number"),
        Column("low", kind="number"),
        Column("high", kind="number"),
        Column("unit"),
        Column("opened", kind="time", sort="opened", aged=True),
        Column("closed", kind="time", sort="closed"),
        Column(
            "reason",
            kind="prose",
            source=lambda d: " → ".join(filter(None, [d.reason, d.closing_reason])),
        ),
        Column(
            "order",
            "Action",
            "button",
            source=lambda d: "" if d.closed else "Work order",
            link=lambda d: reverse("work-order-from", args=["defect", d.pk]),
        ),
    ],
    "No defect is on record. One opens when a calibration result is outside its tolerance, or a "
    "noise or event check fails twice running.",
)
