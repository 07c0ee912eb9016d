"""The failures on record up to a period's end, and the figures for any part of them."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import asdict
from datetime import datetime
from typing import Any, NamedTuple, TypeVar

from arraycenter.periods import Period
from maintenance import failure_trend, mtbf
from maintenance.equipment import attribution
from maintenance.listing import FAILURES
from maintenance.models import WorkOrder
from stations.scope import Scope

Key = TypeVar("Key", bound=Hashable)


class Failure(NamedTuple):
    opened: datetime
    completed: datetime | None
    system: str
    equipment: str
    failure_type: int
    station: str | None
    channel: str | None
    product: str = ""
    unit_id: int | None = None


def on_record(period: Period, scope: Scope) -> list[Failure]:
    """Return the failures in the scope that opened before the period's end, earliest first."""
    orders = WorkOrder.objects.filter(FAILURES, scope.reaching(), opened__lt=period.end)
    attributions = attribution.units_by_order(orders)
    rows: Iterable[Any] = orders.order_by("opened").values_list(
        *("pk", "opened", "completed", "system", "equipment", "failure_type"),
        *("station__code", "channel__code"),
    )
    return [Failure(*row[1:], *attributions.get(row[0], ())) for row in rows]


def long_term(failures: list[Failure], period: Period) -> Period:
    """Return the period, extended back to the first failure on record if that is earlier."""
    return Period(min(period.start, failures[0].opened) if failures else period.start, period.end)


def grouped(failures: list[Failure], key: Callable[[Failure], Key]) -> dict[Key, list[Failure]]:
    groups: dict[Key, list[Failure]] = defaultdict(list)
    for failure in failures:
        groups[key(failure)].append(failure)
    return groups


def count(failures: list[Failure], period: Period) -> int:
    """Return how many of the failures opened at or after the period's start."""
    return sum(failure.opened >= period.start for failure in failures)


def rates(failures: list[Failure], period: Period, ever: Period) -> dict[str, Any]:
    """Return the MTBF figures of the period, and those of `ever` under `long_term_` names."""
    overall = asdict(mtbf.estimate(len(failures), ever.hours))
    return asdict(mtbf.estimate(count(failures, period), period.hours)) | {
        f"long_term_{key}": value for key, value in overall.items()
    }


def repairs(failures: list[Failure], period: Period) -> dict[str, Any]:
    """Return the period's backlog, its failures detected and corrected, and their repair hours.

    Time to repair runs from opening to completion, for the failures corrected in the period.
    """
    hours = [
        (failure.completed - failure.opened).total_seconds() / 3600
        for failure in failures
        if failure.completed and period.start <= failure.completed < period.end
    ]

    def backlog(time: datetime) -> int:
        return sum(f.opened < time and not (f.completed and f.completed < time) for f in failures)

    return {
        "backlog_start": backlog(period.start),
        "detected": count(failures, period),
        "corrected": len(hours),
        "backlog_end": backlog(period.end),
        "median_repair_hours": statistics.median(hours) if hours else None,
        "mean_repair_hours": statistics.fmean(hours) if hours else None,
    }


def trends(groups: Iterable[list[Failure]], period: Period) -> list[dict[str, Any]]:
    """Return the Laplace test of each group. The groups share the test's level."""
    tests = [
        failure_trend.laplace((failure.opened.timestamp() for failure in group), period.span[1])
        for group in groups
    ]
    return [
        {"trend": verdict, "laplace_score": test and test.score, "ageing_p": test and test.p}
        for test, verdict in zip(tests, failure_trend.verdicts(tests), strict=True)
    ]
