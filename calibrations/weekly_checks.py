"""Weekly summaries of the checks other than sensitivity, and counts of adjustments."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse

from arraycenter.output.shape import LINKS, Column, Table
from arraycenter.periods import Period
from calibrations import daily_runs
from calibrations.models import ADJUSTABLE, CHECKS, Result

_WEEKLY = (
    Column("week", kind="date"),
    Column("profile"),
    Column("quantity"),
    *daily_runs.STATISTICS,
    Column("adjustments", kind="count"),
    Column("mean_after", "Mean after", "number", digits=2),
    Column("outside", "Left outside", "count"),
)


def tables(period: Period, profile: str = "") -> list[Table]:
    results = daily_runs.results_in(period, quantity__in=CHECKS)
    results = results.filter(profile__iexact=profile) if profile else results
    return [_weekly(results), _adjustments(results, period)]


def _weekly(results: QuerySet[Result]) -> Table:
    groups: dict[tuple[date, str, str, str], list[Result]] = defaultdict(list)
    for result in results.order_by("time"):
        monday = Period.week_of(result.time).start.date()
        groups[monday, result.profile, result.quantity, result.unit].append(result)
    newest_first = sorted(groups, key=lambda key: (-key[0].toordinal(), *key[1:]))
    rows = [_week_row(*key, groups[key]) for key in newest_first]
    note = "Weeks begin on Monday. Each channel's last check of the week counts, as it was found."
    empty = "No check was made in this period. Type them on a station's page, or import them."
    return Table("weeks", "By week", _WEEKLY, rows, note, empty)


def _week_row(
    monday: date, profile: str, quantity: str, unit: str, results: list[Result]
) -> dict[str, Any]:
    """Return the row for one week's results, which are in order of time."""
    last = {result.channel_id: result for result in results}.values()
    after = [result.after for result in results if result.after is not None]
    row: dict[str, Any] = {"week": monday, "profile": profile, "quantity": quantity, "unit": unit}
    row |= daily_runs.describe([(result.value, result.within) for result in last])
    row |= {"adjustments": None, "mean_after": None, "outside": None}
    if quantity in ADJUSTABLE:
        row["adjustments"] = sum(result.adjusted for result in results)
    if after:
        row["mean_after"] = sum(after) / len(after)
    if row["within_tolerance_pct"] is not None:
        row["outside"] = sum(result.verdict == "outside" for result in last)
    start = daily_runs.day_of(monday).start
    week = Period(start, start + timedelta(days=7))
    link = daily_runs.behind(week, profile=profile, quantity=quantity)
    row[LINKS] = {
        "count": link,
        "adjustments": f"{link}&verdict=adjusted",
        "outside": f"{link}&verdict=outside",
    }
    return row


def _adjustments(results: QuerySet[Result], period: Period) -> Table:
    counts = Counter(results.filter(adjusted=True).values_list("channel__code", "quantity"))
    rows: list[dict[str, Any]] = [
        {"channel": code}
        | {quantity: counts[code, quantity] for quantity in ADJUSTABLE}
        | {
            LINKS: {"channel": reverse("channel", args=[code])}
            | {
                q: daily_runs.behind(period, channel=code, quantity=q, verdict="adjusted")
                for q in ADJUSTABLE
            }
        }
        for code in sorted({code for code, _ in counts})
    ]
    rows.sort(key=lambda row: -sum(row[quantity] for quantity in ADJUSTABLE))
    columns = (Column("channel"), *(Column(quantity, kind="count") for quantity in ADJUSTABLE))
    return Table(
        "adjustments", "Adjustments by channel", columns, rows, empty="Nothing was adjusted."
    )
