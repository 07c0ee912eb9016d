"""Statistics of each day's sensitivity run, per tolerance profile."""

import statistics
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from typing import Any

from arraycenter.output import figures
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from calibrations.models import Result
from reports.catalogue import ReportKind, rows_behind
from stations.scope import WHOLE_ARRAY, Scope

WITHIN = Column("within_tolerance_pct", "Within tolerance", "number", "%", 1)
COLUMNS = (
    Column("date", kind="date"),
    Column("profile"),
    Column("count", "Channels", "count"),
    Column("mean", kind="number", digits=2),
    Column("std", "Std. deviation", "number", digits=2),
    Column("max", kind="number", digits=2),
    Column("min", kind="number", digits=2),
    Column("unit"),
    WITHIN,
)


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    results = Result.objects.filter(
        scope.reaching("channel__station"),
        quantity="sensitivity",
        time__gte=period.start,
        time__lt=period.end,
    )
    fields = ("time", "channel", "profile", "unit", "value", "within")
    last = {
        (time.date(), channel): rest
        for time, channel, *rest in results.order_by("time").values_list(*fields)
    }
    runs: dict[Any, list[Any]] = defaultdict(list)
    for (day, _), (profile, unit, *outcome) in last.items():
        runs[day, profile, unit].append(outcome)
    rows = [_run(runs[key], *key) for key in sorted(runs)]
    profiles = sorted({(row["profile"], row["unit"]) for row in rows})
    note = (
        "From each channel's last sensitivity of the UTC day, with the sample standard deviation."
    )
    return Report(
        "calibrations",
        KIND.title,
        period,
        [Table("runs", "Runs", COLUMNS, rows, note, "No sensitivity was measured in this period.")],
        [
            Headline(
                Column("runs", kind="count"),
                len(rows),
                f"with {len(last):,} results",
                rows_behind("calibrations", period, quantity="sensitivity"),
            ),
            Headline(
                WITHIN,
                _share([within for *_, within in last.values()]),
                "of the results judged",
                rows_behind("calibrations", period, quantity="sensitivity", verdict="outside"),
            ),
        ],
        [_trend([row for row in rows if (row["profile"], row["unit"]) == key]) for key in profiles],
    )


def _share(verdicts: list[Any]) -> float | None:
    judged = [within for within in verdicts if within is not None]
    return 100 * sum(judged) / len(judged) if judged else None


def _run(outcomes: list[Any], day: date, profile: str, unit: str) -> dict[str, Any]:
    values = [value for value, _ in outcomes]
    midnight = datetime.combine(day, datetime.min.time(), UTC)
    link = rows_behind(
        "calibrations",
        Period(midnight, midnight + timedelta(days=1)),
        profile=profile,
        quantity="sensitivity",
    )
    return {
        "date": day,
        "profile": profile,
        "unit": unit,
        "count": len(values),
        "mean": statistics.fmean(values),
        "std": statistics.stdev(values) if len(values) > 1 else None,
        "max": max(values),
        "min": min(values),
        "within_tolerance_pct": _share([within for _, within in outcomes]),
        LINKS: {"count": link, "within_tolerance_pct": f"{link}&verdict=outside"},
    }


def _trend(runs: list[dict[str, Any]]) -> figures.Figure:
    days = [run["date"].isoformat() for run in runs]
    mean = {
        "x": days,
        "y": [run["mean"] for run in runs],
        "error_y": {
            "array": [run["std"] or 0 for run in runs],
            "color": "@accent/60",
            "thickness": 1,
        },
        "name": "mean ± standard deviation",
        "mode": "lines+markers",
        "line": {"color": "@accent", "width": 1.5},
    }
    extremes = {
        "x": days * 2,
        "y": [run[name] for name in ("max", "min") for run in runs],
        "name": "extremes",
        "mode": "markers",
        "marker": {"color": "@muted", "symbol": "diamond-open", "size": 6},
    }
    layout = {"xaxis": figures.axis("UTC", type="date"), "yaxis": figures.axis(runs[0]["unit"])}
    return figures.Figure(f"{runs[0]['profile']} sensitivity", [mean, extremes], layout)


KIND = ReportKind(
    "Calibration runs",
    "Mean, spread and extremes of each day's sensitivities, per profile.",
    build,
    timedelta(days=120),
)
