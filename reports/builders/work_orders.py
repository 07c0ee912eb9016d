"""The work-order backlog: what there was, what came, what was done and what is left."""

from datetime import timedelta
from typing import Any

from django.db.models import Count, Q, Sum

from arraycenter import times
from arraycenter.output import figures
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from maintenance import orders
from maintenance.listing import flow_links, in_backlog, list_url
from maintenance.models import Repair
from reports.catalogue import ReportKind
from stations.scope import WHOLE_ARRAY, Scope

COUNTS = (
    Column("backlog_start", "Backlog at start", "count"),
    Column("initiated", kind="count"),
    Column("completed", kind="count"),
    Column("backlog_end", "Backlog at end", "count"),
)


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    conditions = {
        "backlog_start": in_backlog(period.start),
        "initiated": Q(opened__gte=period.start, opened__lt=period.end),
        "completed": Q(completed__gte=period.start, completed__lt=period.end),
        "backlog_end": in_backlog(period.end),
    }
    relevant = orders.counted().filter(
        scope.reaching(), conditions["backlog_start"] | conditions["initiated"]
    )
    counted = (
        relevant.order_by()
        .values_list("category")
        .annotate(**{f"n_{k}": Count("pk", filter=q) for k, q in conditions.items()})
    )
    rows: list[dict[str, Any]] = [
        {
            "category": category or "Uncategorised",
            **dict(zip(conditions, counts, strict=True)),
            LINKS: flow_links(period, category=category or "-", **scope.query),
        }
        for category, *counts in counted
    ]
    rows.sort(key=lambda row: (-row["initiated"], row["category"]))
    total: dict[str, Any] = {key: sum(row[key] for row in rows) for key in conditions} | {
        LINKS: flow_links(period, **scope.query)
    }
    return Report(
        "work-orders",
        KIND.title,
        period,
        [
            Table("total", "All categories", COUNTS, [total], single=True),
            Table(
                "categories",
                "Categories",
                (Column("category"), *COUNTS),
                rows,
                "Cancelled orders are left out.",
                "No order was open in this period.",
            ),
            _labour(period, scope),
        ],
        [Headline(column, total[column.key], link=total[LINKS][column.key]) for column in COUNTS],
        [
            _backlog(
                period, total["backlog_start"], list(relevant.values_list("opened", "completed"))
            )
        ]
        if rows
        else [],
    )


def _labour(period: Period, scope: Scope) -> Table:
    repairs = Repair.objects.filter(
        scope.reaching("order__station"), done__gte=period.start, done__lt=period.end
    )
    sums = repairs.order_by().values_list("order__category").annotate(n=Count("pk"), h=Sum("hours"))
    start, end = times.iso(period.start), times.iso(period.end)
    rows: list[dict[str, Any]] = []
    for category, actions, hours in sums:
        link = list_url(category=category or "-", worked=f"{start}/{end}", **scope.query)
        rows.append(
            {"category": category or "Uncategorised", "actions": actions, "hours": hours}
            | {LINKS: {"actions": link, "hours": link}}
        )
    return Table(
        "labour",
        "Labour",
        (
            Column("category"),
            Column("actions", "Repair actions", "count"),
            Column("hours", "Work", "number", "h", 1),
        ),
        sorted(rows, key=lambda row: (-(row["hours"] or 0), row["category"])),
        "By when the work was done, also on orders that were then cancelled.",
        "No repair action was logged in this period.",
    )


def _backlog(period: Period, backlog: int, spans: list[Any]) -> figures.Figure:
    steps = [
        (time, step) for span in spans for time, step in zip(span, (1, -1), strict=True) if time
    ]
    levels = {period.start: backlog}
    for time, step in sorted(steps):
        if period.start <= time < period.end:
            backlog = levels[time] = backlog + step
    levels[period.end] = backlog
    line = {
        "x": [figures.moment(time) for time in levels],
        "y": list(levels.values()),
        "mode": "lines",
        "fill": "tozeroy",
        "fillcolor": "@accent/12",
        "line": {"color": "@accent", "width": 1.5, "shape": "hv"},
    }
    layout = {
        "xaxis": figures.axis("UTC"),
        "yaxis": figures.axis("open orders", rangemode="tozero"),
    }
    return figures.Figure("Backlog", [line], layout)


KIND = ReportKind(
    "Work-order backlog",
    "Orders initiated, completed and left over, by category.",
    build,
    timedelta(days=90),
)
