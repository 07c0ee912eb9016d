"""How one profile's sensitivities move from week to week."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from django.urls import reverse

from arraycenter import glossary
from arraycenter.errors import FieldRefusal
from arraycenter.output.shape import LINKS, Column, Table
from arraycenter.periods import Period
from calibrations import daily_runs, drift, units
from calibrations.models import Profile, Result, Tolerance
from calibrations.tolerance_checks import Rules

GAINS = ("sensitivity", "gain_change")
USUAL = timedelta(weeks=26)
LONGEST = timedelta(weeks=160)


class TrendPoint(NamedTuple):
    channel: str
    time: datetime
    value: float
    within: bool | None


def week_number(time: date) -> int:
    """Return the number of the week, from Monday, counting from 0 at the start of year 1."""
    return (time.toordinal() - 1) // 7


def monday(week: float) -> date:
    """Return the date on which a week of `week_number` begins."""
    return date.fromordinal(round(7 * week) + 1)


def period_asked(query: Mapping[str, Any]) -> Period:
    return Period.parse(query.get("from"), query.get("to"), USUAL)


def profiles() -> list[str]:
    gains = Result.objects.filter(quantity__in=GAINS).order_by("profile")
    return list(gains.values_list("profile", flat=True).distinct())


def busiest_profile(period: Period) -> str:
    """Return the commonest profile among up to 5,000 of the period's gains, or ""."""
    names = daily_runs.results_in(period, quantity__in=GAINS).values_list("profile", flat=True)[
        :5000
    ]
    return statistics.mode(names) if names else ""


def _by_channel(last: dict[tuple[str, int], TrendPoint]) -> dict[str, drift.WeeklyValues]:
    series: dict[str, drift.WeeklyValues] = defaultdict(dict)
    for (code, week), point in sorted(last.items()):
        series[code][week] = point.value
    return series


def _common_unit(tolerance: Tolerance | None, latest: Result | None) -> str:
    if tolerance:
        return tolerance.unit
    return latest.unit if latest else ""


def _limits(tolerance: Tolerance | None, base: float) -> tuple[float | None, float | None]:
    """Return the tolerance's low and high limits, where it has them, with `base` added."""
    if tolerance is None:
        return None, None
    low = None if tolerance.low is None else tolerance.low + base
    high = None if tolerance.high is None else tolerance.high + base
    return low, high


class Trends:
    """One profile's sensitivities by week or, if it has none, its gains as a share of baseline."""

    def __init__(self, profile: str, period: Period) -> None:
        if period.end - period.start > LONGEST:
            raise FieldRefusal("from", f"Trends cover up to {LONGEST.days // 7} weeks at once.")
        self.profile, self.period = profile, period
        results = daily_runs.results_in(period, profile__iexact=profile)
        relative = not results.filter(quantity="sensitivity").exists()
        self.quantity = "gain_change" if relative else "sensitivity"
        results = results.filter(quantity=self.quantity)
        tolerance = Rules().tolerance(profile, self.quantity)
        unit = _common_unit(tolerance, results.first())
        base = 100 if relative else 0
        self.unit = "% of baseline" if relative else unit
        self.low, self.high = _limits(tolerance, base)
        fields = ("channel__code", "time", "value", "within", "unit")
        self.points = [
            TrendPoint(code, time, base + units.convert(value, result_unit, unit), within)
            for code, time, value, within, result_unit in results.order_by("time").values_list(
                *fields
            )
            if units.convertible(result_unit, unit)
        ]
        self.last = {(p.channel, week_number(p.time)): p for p in self.points}
        self.series = _by_channel(self.last)
        self.stations = {code: code.rsplit(".", 2)[0] for code in self.series}
        self.swing = drift.common_swing(self.series, self.stations)
        self.adjusted = {code: drift.remove_swing(self.swing, s) for code, s in self.series.items()}

    def tables(self) -> list[Table]:
        return [self.watch, self.oscillators, self.weeks, self.months, self.stability]

    @cached_property
    def weeks(self) -> Table:
        groups: dict[int, list[TrendPoint]] = defaultdict(list)
        for (_, week), point in self.last.items():
            groups[week].append(point)
        rows = [
            {"week": monday(week), "unit": self.unit}
            | daily_runs.describe([(p.value, p.within) for p in groups[week]])
            | {"swing_pct": 100 * (self.swing[week] - 1) if week in self.swing else None}
            | {LINKS: {"count": self._behind(Period.week_of(groups[week][0].time))}}
            for week in sorted(groups, reverse=True)
        ]
        swing = Column("swing_pct", "Common swing", "number", "%", 2)
        columns = (Column("week", kind="date"), *daily_runs.STATISTICS, swing)
        note = "Weeks begin on Monday. Each channel's last result of the week counts."
        return Table("weeks", "By week", columns, rows, note)

    @cached_property
    def watch(self) -> Table:
        rows: list[dict[str, Any]] = []
        for code, values in self.adjusted.items():
            latest = self.last[code, max(values)]
            if latest.within and (approach := drift.drift(values, self.low, self.high)):
                ahead = timedelta(weeks=approach.week - max(values))
                rows.append(
                    {
                        "channel": code,
                        "expected": (latest.time + ahead).date(),
                        "value": latest.value,
                    }
                    | {"per_week": approach.per_week, "limit": approach.limit, "unit": self.unit}
                    | {LINKS: {"channel": reverse("channel", args=[code])}}
                )
        columns = (
            Column("channel"),
            Column("expected", "Expected outside", "date"),
            Column("value", "Latest", "number", digits=2),
            Column("per_week", "Drift a week", "number", digits=3),
            Column("limit", kind="number"),
            Column("unit"),
        )
        note = (
            f"Still within tolerance, but on a steady line that meets a limit within "
            f"{drift.HORIZON_WEEKS} weeks, once the array's common swing is taken out."
        )
        enough = any(len(values) >= drift.FEWEST_WEEKS for values in self.series.values())
        if self.low is None and self.high is None:
            empty = "Unknown: it takes a tolerance with limits."
        elif not enough:
            empty = f"Unknown: it takes {drift.FEWEST_WEEKS} weeks of results."
        else:
            empty = "No channel is drifting out."
        return Table(
            "watch", "Watch list", columns, sorted(rows, key=lambda r: r["expected"]), note, empty
        )

    @cached_property
    def oscillators(self) -> Table:
        rows = [
            {"station": s.station, "week": monday(s.week), "channels": s.channels}
            | {"shift_pct": 100 * s.change}
            | {LINKS: {"station": reverse("station-calibrations", args=[s.station])}}
            for s in sorted(drift.shifts(self.adjusted, self.stations), key=lambda s: -s.week)
        ]
        columns = (
            Column("station"),
            Column("week", kind="date"),
            Column("channels", kind="count"),
            Column("shift_pct", "Shift", "number", "%", 1),
        )
        note = "These channels moved together. Check the station's calibration oscillator first."
        empty = "No station's channels have shifted together."
        repeated = Counter(
            self.stations[code] for code, values in self.series.items() if len(values) > 1
        )
        if max(repeated.values(), default=0) < drift.FEWEST_CHANNELS:
            empty = (
                f"Unknown: it takes two weeks of results from {drift.FEWEST_CHANNELS} channels "
                "of one station."
            )
        return Table("oscillators", "Suspect oscillators", columns, rows, note, empty)

    @cached_property
    def stability(self) -> Table:
        groups: dict[tuple[str, str], list[float]] = defaultdict(list)
        for point in self.points:
            groups[f"{point.time:%Y-%m}", point.channel].append(point.value)
        rows: list[dict[str, Any]] = [
            {"channel": code, "month": month, "count": len(values), "unit": self.unit}
            | {"mean": statistics.fmean(values), "std": statistics.stdev(values)}
            | {LINKS: {"channel": reverse("channel", args=[code])}}
            for (month, code), values in groups.items()
            if len(values) > 1
        ]
        rows.sort(key=lambda row: (row["month"], row["std"]), reverse=True)
        columns = (
            Column("channel"),
            Column("month", kind="date"),
            Column("count", "Results", "count"),
            Column("mean", kind="number", digits=2),
            Column("std", "Std. deviation", "number", digits=3),
            Column("unit"),
        )
        note = "The latest month first, and within it the least stable channel."
        empty = "It takes two results of a channel in one month."
        return Table("stability", "Stability by channel", columns, rows, note, empty)

    @cached_property
    def months(self) -> Table:
        profile = Profile.objects.filter(profile__iexact=self.profile).first()
        limit = profile.stability_limit if profile else None
        groups: dict[str, list[float]] = defaultdict(list)
        for row in self.stability.rows:
            groups[row["month"]].append(row["std"])
        rows = [
            {"month": month, "channels": len(spreads), "median_std": statistics.median(spreads)}
            | {"stable_pct": daily_runs.share([s < limit for s in spreads]) if limit else None}
            for month, spreads in groups.items()
        ]
        columns = (
            Column("month", kind="date"),
            Column("channels", kind="count"),
            Column("median_std", "Median std. deviation", "number", self.unit, 3),
            Column("stable_pct", "Stable", "number", "%", 1),
        )
        note = (
            f"Stable is a standard deviation under {limit:g} {glossary.unit_name(self.unit)} "
            "within the month."
            if limit
            else "Give the profile a stability limit to see the share of stable channels."
        )
        return Table("months", "Stability by month", columns, rows, note, self.stability.empty)

    def _behind(self, period: Period) -> str:
        return daily_runs.behind(period, profile=self.profile, quantity=self.quantity)
