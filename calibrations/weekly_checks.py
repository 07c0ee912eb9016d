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
    for r in results.order_by("time"):
        groups[Period.week_of(r.time).start.date(), r.profile, r.quantity, r.unit].append(r)
    rows: list[dict[str, Any]] = []
    for key in sorted(groups, key=lambda key: (-key[0].toordinal(), *key[1:])):
        monday, profile, quantity, unit = key
        last = {r.channel_id: r for r in groups[key]}.values()
        after = [r.after for r in groups[key] if r.after is not None]
        outside = None
        if any(r.within is not None for r in last):
            outside = sum(r.verdict == "outside" for r in last)
        start = daily_runs.day_of(monday).start
        link = daily_runs.behind(
            Period(start, start + timedelta(days=7)), profile=profile, quantity=quantity
        )
        rows.append(
            {"week": monday, "profile": profile, "quantity": quantity, "unit": unit}
            | daily_runs.describe([(r.value, r.within) for r in last])
            | {
                "adjustments": sum(r.adjusted for r in groups[key])
                if quantity in ADJUSTABLE
                else None,
                "mean_after": sum(after) / len(after) if after else None,
                "outside": outside,
                LINKS: {
                    "count": link,
                    "adjustments": f"{link}&verdict=adjusted",
                    "outside": f"{link}&verdict=outside",
                },
            }
        )
    note = "Weeks begin on Monday. Each channel's last check of the week counts, as it was found."
    empty = "No check was made in this period. Type them on a station's page, or import them."
    return Table("weeks", "By week", _WEEKLY, rows, note, empty)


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
