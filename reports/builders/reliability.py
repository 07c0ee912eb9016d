"""Failures and MTBF of the array, its systems and their equipment."""

from collections import Counter
from dataclasses import asdict
from datetime import timedelta
from typing import Any

from arraycenter.output import figures
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from maintenance import mtbf
from maintenance.listing import FAILURES
from maintenance.models import WorkOrder
from reports.catalogue import ReportKind, rows_behind
from stations.models import Epoch
from stations.scope import WHOLE_ARRAY, Scope

COUNT = Column("failures", kind="count")
MTBF = Column("mtbf_hours", "MTBF", "number", "h", 2)
FIGURES = (
    COUNT,
    Column("failures_per_hour", "Rate", "number", "per h", 5),
    MTBF,
    Column("mtbf_low_hours", "90 % from", "number", "h", 2),
    Column("mtbf_high_hours", "90 % to", "number", "h", 2),
)


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    failures = WorkOrder.objects.filter(
        FAILURES, scope.reaching(), opened__gte=period.start, opened__lt=period.end
    )
    kinds = list(failures.values_list("system", "equipment"))
    # What has failed at some time, or has channels, is listed even when it did not fail now.
    earlier = set(
        WorkOrder.objects.filter(FAILURES, scope.reaching(), opened__lt=period.end)
        .order_by()
        .values_list("system", "equipment")
        .distinct()
    )
    running = (
        Epoch.objects.filter(scope.reaching("channel__station"))
        .exclude(start__gte=period.end)
        .exclude(end__lte=period.start)
        .exclude(system="SOH")
    )
    systems = Counter(
        dict.fromkeys(
            {s for s, _ in earlier if s}
            | set(running.order_by().values_list("system", flat=True).distinct()),
            0,
        )
    )
    systems.update(system for system, _ in kinds)
    equipment = Counter(dict.fromkeys((kind for kind in earlier if kind[1]), 0))
    equipment.update(kind for kind in kinds if kind[1])

    def row(count: int, **subject: str) -> dict[str, Any]:
        link = rows_behind(
            "work-orders",
            period,
            failure_type="failures",
            **{k: v or "-" for k, v in subject.items()},
        )
        named = {key: value or "Unspecified" for key, value in subject.items()}
        return named | asdict(mtbf.estimate(count, period.hours)) | {LINKS: {"failures": link}}

    array = row(len(kinds))
    by_system = [row(n, system=system) for system, n in sorted(systems.items(), key=_most)]
    by_equipment = [
        row(n, system=s, equipment=e) for (s, e), n in sorted(equipment.items(), key=_most)
    ]
    low, high = (MTBF.show(array[f"mtbf_{edge}_hours"]) for edge in ("low", "high"))
    failed = [item for item in by_system if item["failures"]][:25]
    counts = {"failures": [item["failures"] for item in failed]}
    return Report(
        "reliability",
        KIND.title,
        period,
        [
            Table("array", "The array", FIGURES, [array], single=True),
            Table("systems", "Systems", (Column("system"), *FIGURES), by_system),
            Table(
                "equipment",
                "Equipment",
                (Column("system"), Column("equipment"), *FIGURES),
                by_equipment,
                "Each MTBF is for that kind of equipment as a whole, not per unit.",
            ),
        ],
        [
            Headline(COUNT, len(kinds), f"in {period.hours:,.0f} h", array[LINKS]["failures"]),
            Headline(
                MTBF,
                array["mtbf_hours"],
                f"90 % interval {low} to {high} h" if kinds else f"no failure; at least {low} h",
            ),
        ],
        [
            figures.ranking(
                "Failures by system", "failures", [item["system"] for item in failed], counts
            )
        ]
        if failed
        else [],
    )


def _most(item: tuple[Any, int]) -> tuple[int, Any]:
    return -item[1], item[0]


KIND = ReportKind(
    "Reliability",
    "Failures, and the mean time between them, by system and equipment.",
    build,
    timedelta(days=365),
)
