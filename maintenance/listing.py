"""The queries, filters and list of work orders, and links to that list."""

from datetime import datetime
from urllib.parse import urlencode

import django_filters
from django.db.models import Case, OuterRef, Q, QuerySet, Subquery, Sum, When
from django.forms import HiddenInput, SearchInput
from django.urls import reverse

from arraycenter import times
from arraycenter.output.shape import Column
from arraycenter.periods import Period
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from maintenance.equipment import attribution
from maintenance.models import FINISHED, Comment, FailureType, Priority, Repair, State, WorkOrder
from stations import filters as by
from stations.scope import Scope

UNFINISHED = ~Q(state__in=FINISHED)
FAILURES = ~Q(failure_type=None) & ~Q(state=State.CANCELLED)


def in_backlog(time: datetime) -> Q:
    """Return the condition for orders opened before this time and not completed before it."""
    return Q(opened__lt=time) & ~Q(completed__lt=time) & ~Q(state=State.CANCELLED)


def list_url(route: str = "work-orders", /, **filters: object) -> str:
    """Return the address of a list with these filters."""
    return f"{reverse(route)}?{urlencode(filters)}"


def flow_links(period: Period, **subject: object) -> dict[str, str]:
    """Return links to the orders that a period began with, got, finished and was left with."""
    start, end = times.iso(period.start), times.iso(period.end)
    return {
        "backlog_start": list_url(open_at=start, **subject),
        "initiated": list_url(state="not_cancelled", **period.query, **subject),
        "completed": list_url(state="completed", completed_from=start, completed_to=end, **subject),
        "backlog_end": list_url(open_at=end, **subject),
    }


def overdue() -> Q:
    return UNFINISHED & Q(due__lt=times.now().date())


def work_orders() -> QuerySet[WorkOrder]:
    labour = Repair.objects.filter(order=OuterRef("pk")).order_by().values("order")
    return (
        WorkOrder.objects.select_related("station", "channel", "unit")
        .annotate(hours=Subquery(labour.annotate(total=Sum("hours")).values("total")))
        .alias(urgency=Case(*(When(priority=p, then=n) for n, p in enumerate(Priority.values))))
    )


def worst_first(rows: QuerySet[WorkOrder]) -> QuerySet[WorkOrder]:
    """Sort `work_orders()`: unfinished by priority, then the overdue, then the latest."""
    return rows.order_by(
        Case(When(UNFINISHED, then="urgency"), default=len(Priority)),
        Case(When(overdue(), then=0), default=1),
        "-opened",
        "-pk",
    )


_SEARCHED = (
    *("number", "title", "description", "resolution", "system", "equipment"),
    *("category", "station__code", "channel__code", "unit__make", "unit__model", "unit__serial"),
)


def _search(rows: QuerySet[WorkOrder], _: str, search_text: str) -> QuerySet[WorkOrder]:
    for word in search_text.split():
        rows = rows.filter(
            Q(*(filters.contains_any_case(field, word) for field in _SEARCHED), _connector=Q.OR)
            | Q(
                pk__in=Comment.objects.filter(filters.contains_any_case("text", word)).values(
                    "order"
                )
            )
            | Q(
                pk__in=Repair.objects.filter(filters.contains_any_case("action", word)).values(
                    "order"
                )
            )
        )
    return rows


def _within(rows: QuerySet[WorkOrder], part: str, name: str) -> QuerySet[WorkOrder]:
    return rows.filter(Scope(**{part: name}).reaching())


def _worked(rows: QuerySet[WorkOrder], _: str, span: str) -> QuerySet[WorkOrder]:
    """Return the orders that have a repair action within a span written as `START/END`."""
    start, _, end = span.partition("/")
    repairs = Repair.objects.filter(
        done__gte=times.parse_time(start), done__lt=times.parse_time(end)
    )
    return rows.filter(pk__in=repairs.values("order"))


def _id(field: str, label: str, **options: object) -> object:
    return django_filters.NumberFilter(
        field, label=label, widget=HiddenInput, min_value=0, max_value=2**62, **options
    )


class WorkOrderFilters(filters.Filters):
    start_field = "opened"
    open_at = filters.Time(
        label="In the backlog at",
        method=lambda rows, _, time: rows.filter(in_backlog(time)),
        widget=HiddenInput,
    )
    completed_from = filters.Time("completed", "gte", label="Completed from", widget=HiddenInput)
    completed_to = filters.Time("completed", "lt", label="Completed before", widget=HiddenInput)
    q = filters.text("", "Search", method=_search, widget=SearchInput)
    state = filters.by_condition(
        "State",
        {"unfinished": UNFINISHED, "not_cancelled": ~Q(state=State.CANCELLED)}
        | {s: Q(state=s) for s in State.values},
    )
    priority = filters.choice("priority", "Priority", Priority.choices)
    assignee = filters.name("assignee", "Assignee")
    station = by.station("station__code")
    channel = by.channel("channel__code")
    category = filters.name("category", "Category")
    system = filters.name("system", "System")
    equipment = filters.name("equipment", "Equipment")
    failure_type = filters.choice(
        "",
        "Failure type",
        [("failures", "Any failure"), *FailureType.choices],
        method=lambda rows, _, n: rows.filter(FAILURES if n == "failures" else Q(failure_type=n)),
    )
    due_before = filters.Time(
        label="Due before",
        method=lambda rows, _, time: rows.filter(due__lt=time.date()),
        widget=HiddenInput,
    )
    worked = filters.text("", "Worked on within", method=_worked, widget=HiddenInput)
    network = filters.text("network", "Network", method=_within, widget=HiddenInput)
    group = filters.text("group", "Group", method=_within, widget=HiddenInput)
    unit = _id("", "Unit", method=lambda rows, _, pk: attribution.on_unit(rows, int(pk)))
    product = filters.text(
        "",
        "Make and model",
        method=lambda rows, _, name: attribution.on_product(rows, name),
        widget=HiddenInput,
    )
    routine = _id("occurrence__routine", "Routine")


WORK_ORDERS = Listing(
    "Work orders",
    WorkOrderFilters,
    [
        Column("number", link="get_absolute_url", sort="number"),
        Column("state", kind="state", source="state_name", sort="state"),
        Column("priority", sort="urgency"),
        Column("title", kind="prose"),
        Column(
            "station", source="station.code", link="station.get_absolute_url", sort="station__code"
        ),
        Column("channel", source="channel.code", shown=False),
        Column("category", shown=False),
        Column("system", sort="system"),
        Column("equipment", shown=False),
        Column("failure_type", "Failure", "code", sort="failure_type"),
        Column("assignee", kind="code", sort="assignee"),
        Column("due", kind="date", sort="due"),
        Column("opened", kind="time", sort="opened", aged=True),
        Column("completed", kind="time", sort="completed"),
        Column("model", source="unit.model", shown=False),
        Column("serial", source="unit.serial", shown=False),
        Column("hours", kind="number", source=lambda o: getattr(o, "hours", None), shown=False),
        Column("description", shown=False),
        Column("resolution", shown=False),
    ],
    "There is no work order yet. File one, or import your records.",
    "maintenance/orders.html",
    imports="work-orders",
)
