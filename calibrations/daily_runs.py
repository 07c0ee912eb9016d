"""Runs: each UTC day's sensitivities, per profile."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any
from urllib.parse import urlencode

from django.db.models import QuerySet
from django.urls import reverse

from arraycenter.output.shape import LINKS, Column, Table
from arraycenter.periods import Period
from calibrations.models import Result

WITHIN = Column("within_tolerance_pct", "Within tolerance", "number", "%", 1)
STATISTICS = (
    Column("count", "Channels", "count"),
    Column("mean", kind="number", digits=2),
    Column("std", "Std. deviation", "number", digits=2),
    Column("max", kind="number", digits=2),
    Column("min", kind="number", digits=2),
    Column("unit"),
    WITHIN,
)
NOTE = "From each channel's last sensitivity of the UTC day, with the sample standard deviation."


def day_of(day: date) -> Period:
    midnight = datetime.combine(day, datetime.min.time(), UTC)
    return Period(midnight, midnight + timedelta(days=1))


def results_in(period: Period, **conditions: Any) -> QuerySet[Result]:
    return Result.objects.filter(time__gte=period.start, time__lt=period.end, **conditions)


def behind(period: Period, **filters: str) -> str:
    """Return the address of the results that a figure came from."""
    return f"{reverse('calibrations')}?{urlencode(filters | period.query)}"


def address(day: date, profile: str, quantity: str = "sensitivity") -> str:
    """Return the address of the page of one day's run."""
    query = {"profile": profile} | ({} if quantity == "sensitivity" else {"quantity": quantity})
    return f"{reverse('calibration-run', args=[day.isoformat()])}?{urlencode(query)}"


def share(verdicts: Sequence[bool | None]) -> float | None:
    """Return the percentage of the judged results that are within tolerance, or None."""
    judged = [within for within in verdicts if within is not None]
    return 100 * sum(judged) / len(judged) if judged else None


def describe(outcomes: Sequence[tuple[float, bool | None]]) -> dict[str, Any]:
    """Return the statistics of values, each given with whether it is within tolerance."""
    values = [value for value, _ in outcomes]
    return {
        "count": len(values),
        "mean": statistics.fmean(values),
        "std": statistics.stdev(values) if len(values) > 1 else None,
        "max": max(values),
        "min": min(values),
        "within_tolerance_pct": share([within for _, within in outcomes]),
    }


def run_results(day: date, profile: str, quantity: str) -> list[Result]:
    """Return each channel's last result of the day.

    Should the unit have changed, only those in one unit are returned.
    """
    of_day = results_in(day_of(day), quantity=quantity).select_related("channel").order_by("time")
    last = [r for r in {r.channel_id: r for r in of_day}.values() if r.profile == profile]
    return [result for result in last if result.unit == last[-1].unit]


def last_of_day(results: QuerySet[Result]) -> dict[tuple[date, str, str], list[Any]]:
    """Return each channel's last value and verdict, by day, profile and unit."""
    fields = ("time", "channel", "profile", "unit", "value", "within")
    last = {
        (time.date(), channel): rest
        for time, channel, *rest in results.order_by("time").values_list(*fields)
    }
    runs: dict[tuple[date, str, str], list[Any]] = defaultdict(list)
    for (day, _), (profile, unit, *outcome) in last.items():
        runs[day, profile, unit].append(outcome)
    return runs


def table(runs: dict[tuple[date, str, str], list[Any]]) -> Table:
    rows = []
    for day, profile, unit in sorted(runs):
        link = behind(day_of(day), profile=profile, quantity="sensitivity")
        links = {
            "date": address(day, profile),
            "count": link,
            "within_tolerance_pct": f"{link}&verdict=outside",
        }
        identity = {"date": day, "profile": profile, "unit": unit, LINKS: links}
        rows.append(identity | describe(runs[day, profile, unit]))
    columns = (Column("date", kind="date"), Column("profile"), *STATISTICS)
    return Table("runs", "Runs", columns, rows, NOTE, "No sensitivity was measured in this period.")
