"""A period's sensitivities per profile: their statistics, their course and their spread."""

import math
import statistics
from collections import defaultdict
from dataclasses import replace
from typing import Any

from arraycenter.output import figures
from arraycenter.output.figures import Figure
from arraycenter.output.shape import LINKS, Column, Table
from arraycenter.periods import Period
from reports.builders import missed_tests
from reports.catalogue import rows_behind
from stations.scope import Scope

PLOTTED = 6
BINS = 24
COLUMNS = (
    Column("profile"),
    Column("unit"),
    Column("channels", kind="count"),
    Column("results", kind="count"),
    Column("mean", kind="number", digits=2),
    Column("std", "Std. dev.", "number", digits=2),
    Column("min", kind="number", digits=2),
    Column("max", kind="number", digits=2),
    Column("within_tolerance_pct", "Within tolerance", "number", "%", 1),
)


def describe(period: Period, scope: Scope) -> tuple[Table, list[Figure]]:
    """Return the table of sensitivities by profile, and two figures for each of the first few."""
    results = missed_tests.results(period, scope).filter(quantity="sensitivity").order_by("time")
    days: dict[Any, dict[Any, Any]] = defaultdict(dict)
    for time, channel, profile, unit, *rest in results.values_list(
        "time", "channel", "profile", "unit", "value", "within", "low", "high"
    ):
        days[profile, unit][time.date(), channel] = rest
    rows, drawn = [], []
    for (profile, unit), last in sorted(days.items(), key=lambda item: (-len(item[1]), item[0])):
        values = [value for value, *_ in last.values()]
        judged = [within for _, within, *_ in last.values() if within is not None]
        latest = {channel: value for (_, channel), (value, *_) in last.items()}
        results_page = rows_behind("calibrations", period, profile=profile, quantity="sensitivity")
        rows.append(
            {
                "profile": profile,
                "unit": unit,
                "channels": len(latest),
                "results": len(values),
                "mean": statistics.fmean(values),
                "std": statistics.stdev(values) if len(values) > 1 else None,
                "min": min(values),
                "max": max(values),
                "within_tolerance_pct": 100 * sum(judged) / len(judged) if judged else None,
                "judged": len(judged),
                LINKS: {"results": results_page},
            }
        )
        if len(rows) <= PLOTTED:
            limits = [limit for limit in list(last.values())[-1][2:] if limit is not None]
            drawn += [
                _course(profile, unit, last, limits, period),
                _spread(profile, unit, list(latest.values()), limits),
            ]
    note = (
        "From each channel's last sensitivity of each UTC day, with the sample standard deviation. "
        "Dashed lines in the plots are the tolerance."
    )
    empty = "No sensitivity was measured in this period."
    return Table("sensitivity", "Sensitivity by profile", _columns(rows), rows, note, empty), drawn


def _columns(rows: list[dict[str, Any]]) -> tuple[Column, ...]:
    """Return the columns, with enough decimals to show three digits of the smallest mean."""
    smallest = min((abs(row["mean"]) for row in rows if row["mean"]), default=1)
    digits = min(max(2, 2 - math.floor(math.log10(smallest))), 15)
    return tuple(replace(c, digits=digits) if c.digits == 2 else c for c in COLUMNS)


def _course(
    profile: str, unit: str, last: dict[Any, Any], limits: list[float], period: Period
) -> Figure:
    runs = defaultdict(list)
    for (day, _), (value, *_) in last.items():
        runs[day.isoformat()].append(value)
    mean = {
        "x": list(runs),
        "y": [statistics.fmean(values) for values in runs.values()],
        "error_y": {"array": [statistics.stdev(v) if len(v) > 1 else 0 for v in runs.values()]},
        "mode": "lines+markers",
    }
    # Over the whole period, so that a time without tests shows.
    edges = [period.start.date().isoformat(), period.end.date().isoformat()]
    layout = {
        "xaxis": figures.axis("UTC", type="date", range=edges),
        "yaxis": figures.axis(unit),
        "shapes": [_limit("y", limit) for limit in limits],
    }
    return Figure(f"{profile}: mean and standard deviation of each run", [mean], layout, 220)


def _spread(profile: str, unit: str, values: list[float], limits: list[float]) -> Figure:
    low, high = min([*values, *limits]), max([*values, *limits])
    width, counts = (high - low) / BINS or 1, [0] * BINS
    for value in values:
        counts[min(int((value - low) / width), BINS - 1)] += 1
    bars = {
        "type": "bar",
        "x": [low + (number + 0.5) * width for number in range(BINS)],
        "y": counts,
        "width": 0.9 * width,
    }
    layout = {
        "xaxis": figures.axis(unit),
        "yaxis": figures.axis("channels"),
        "shapes": [_limit("x", limit) for limit in limits],
    }
    return Figure(f"{profile}: each channel's latest sensitivity", [bars], layout, 220)


def _limit(axis: str, value: float) -> dict[str, Any]:
    """Return a dashed line across the plot, at this value of the axis `x` or `y`."""
    across = "y" if axis == "x" else "x"
    return {
        "type": "line",
        "line": {"dash": "dash", "color": "@critical"},
        **{f"{axis}0": value, f"{axis}1": value},
        **{f"{across}ref": "paper", f"{across}0": 0, f"{across}1": 1},
    }
