from datetime import datetime

from django.db.models import Q, QuerySet
from django.forms import HiddenInput

from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from maintenance.models import FINISHED, FailureType, State, WorkOrder
from stations import filters as by

UNFINISHED = ~Q(state__in=FINISHED)
FAILURES = ~Q(failure_type=None) & ~Q(state=State.CANCELLED)


def in_backlog(time: datetime) -> Q:
    """Orders opened before this time and not completed before it."""
    return Q(opened__lt=time) & ~Q(completed__lt=time) & ~Q(state=State.CANCELLED)


def work_orders() -> QuerySet[WorkOrder]:
    return WorkOrder.objects.select_related("station", "channel")


class WorkOrderFilters(filters.Filters):
    start_field = "opened"
    open_at = filters.Time(
        method=lambda rows, _, time: rows.filter(in_backlog(time)), widget=HiddenInput
    )
    completed_from = filters.Time("completed", "gte", widget=HiddenInput)
    completed_to = filters.Time("completed", "lt", widget=HiddenInput)
    q = filters.search("number", "title", "description", "resolution")
    state = filters.by_condition(
        "State",
        {"unfinished": UNFINISHED, "not_cancelled": ~Q(state=State.CANCELLED)}
        | {s: Q(state=s) for s in State.values},
    )
    station = by.station("station__code")
    channel = by.channel("channel__code")
    category = filters.name("category", "Category")
    system = filters.name("system", "System")
    equipment = filters.name("equipment", "Equipment")
    failure_type = filters.by_condition(
        "Failure type",
        {"failures": FAILURES} | {str(n): Q(failure_type=n) for n in FailureType.values},
    )


WORK_ORDERS = Listing(
    "Work orders",
    WorkOrderFilters,
    [
        Column("number", link="get_absolute_url", sort="number"),
        Column("state", kind="state", source="state_name", sort="state"),
        Column("title", kind="prose"),
        Column(
            "station", source="station.code", link="station.get_absolute_url", sort="station__code"
        ),
        Column("channel", source="channel.code", shown=False),
        Column("category", sort="category"),
        Column("system", sort="system"),
        Column("equipment", shown=False),
        Column("failure_type", "Failure", "code", sort="failure_type"),
        Column("opened", kind="time", sort="opened", aged=True),
        Column("completed", kind="time", sort="completed"),
        Column("description", shown=False),
        Column("resolution", shown=False),
    ],
    "There is no work order yet. File one, or import your records.",
    "maintenance/orders.html",
)
