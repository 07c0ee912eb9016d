"""The work-order backlog: what there was, what came, what was done and what is left."""

from datetime import timedelta
from typing import Any

from django.db.models import Count, Q

from arraycenter import times
from arraycenter.output import figures
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from maintenance import orders
from maintenance.listing import in_backlog
from reports.catalogue import ReportKind, rows_behind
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
            LINKS: _links(period, category=category or "-"),
        }
        for category, *counts in counted
    ]
    rows.sort(key=lambda row: (-row["initiated"], row["category"]))
    total: dict[str, Any] = {key: sum(row[key] for row in rows) for key in conditions} | {
        LINKS: _links(period)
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


def _links(period: Period, **subject: str) -> dict[str, str]:
    start, end = times.iso(period.start), times.iso(period.end)
    return {
        "backlog_start": rows_behind("work-orders", None, open_at=start, **subject),
        "initiated": rows_behind("work-orders", period, state="not_cancelled", **subject),
        "completed": rows_behind(
            "work-orders",
            None,
            state="completed",
            completed_from=start,
            completed_to=end,
            **subject,
        ),
        "backlog_end": rows_behind("work-orders", None, open_at=end, **subject),
    }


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
