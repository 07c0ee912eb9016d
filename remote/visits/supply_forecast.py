"""From a station's readings and stated endurance to the date on which a supply runs out."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Min

from arraycenter import times, units
from monitoring import depletion, trend_fit
from monitoring.alarms.limits import Limits
from monitoring.formats import quantities
from monitoring.models import Series
from monitoring.status import level_history
from remote.models import Supply
from stations.models import Epoch, Station

BATTERY, STORAGE = Supply.Resource.BATTERY, Supply.Resource.STORAGE
_PERCENT = ("%", "pct", "percent")
# These mention a voltage, a battery or a disk, and say nothing of how much is left.
_NO_LEVEL = re.compile(
    r"error|bad|fail|block|chip|solar|panel|mass|boom|offset|temp|_low$"
    r"|(?<![a-z])(pv|vco)(?![a-z])",
    re.IGNORECASE,
)
_SIZE = re.compile(r"size|total|capacity", re.IGNORECASE)


def resource_of(metric: str) -> str | None:
    """Return the supply that this metric gives the level of, or None."""
    if not trend_fit.runs_out(metric) or _NO_LEVEL.search(metric):
        return None
    if not trend_fit.STORAGE.search(metric):
        return BATTERY
    level = trend_fit.FREE.match(metric) or trend_fit.USED.match(metric)
    return STORAGE if level or not _SIZE.search(metric) else None


def _banks(resource: str, series: Sequence[Series]) -> list[list[Series]]:
    """Group a resource's series into banks, each of which runs out as one.

    Disks that differ only in their number are one bank, since one takes over from another.
    """
    banks: dict[tuple[str, str], list[Series]] = defaultdict(list)
    for member in series:
        name = re.sub(r"\d+", "0", member.metric) if resource == STORAGE else member.metric
        banks[name, member.unit].append(member)
    return list(banks.values())


def supply_of(station: Station, resource: str, series: Sequence[Series], limits: Limits) -> Supply:
    """Return the unsaved supply with the earliest end that readings or endurance give.

    A disk's own readings replace its stated endurance. A battery's don't, since some hold their
    voltage to the end.
    """
    forecasts = [
        _from_readings(station, resource, bank, limits) for bank in _banks(resource, series)
    ]
    if resource == BATTERY or not any(supply.runs_out for supply in forecasts):
        forecasts += _from_endurance(station, resource)
    dated = {supply.runs_out: supply for supply in forecasts if supply.runs_out}
    steady = [supply for supply in forecasts if supply.basis == "steady"]
    lacking = Supply(basis="none", reason="No metric gives its level, and no endurance is stated.")
    supply = dated[min(dated)] if dated else [*steady, *forecasts, lacking][0]
    supply.station, supply.resource, supply.reason = station, resource, supply.reason[:400]
    return supply


def _from_endurance(station: Station, resource: str) -> list[Supply]:
    if not (days := getattr(station, f"{resource}_days")):
        return []
    start = getattr(station, f"{resource}_since") or station.start
    start = start or Epoch.objects.filter(channel__station=station).aggregate(t=Min("start"))["t"]
    if start is None:
        return [Supply(basis="none", reason="Its endurance is stated, but not since when it runs.")]
    size = f"{station.storage_gb:g} GB in " if resource == STORAGE and station.storage_gb else ""
    reason = f"Stated: {size}{days:g} days from {start:%Y-%m-%d}."
    return [Supply(runs_out=depletion.later(start, days), basis="stated", reason=reason)]


class _Level(NamedTuple):
    """A bank's latest level, and the one at which it runs out, both in the unit of `series`."""

    series: Series
    name: str
    time: datetime
    value: float
    rising: bool
    capacity: float | None
    end: float | None
    # What each member's reading is multiplied by before they are added.
    weight: float

    def describe(self) -> str:
        return f"{self.name} was {_amount(self.value, self.series)} on {self.time:%Y-%m-%d}"

    def left_until(self, end: float) -> float:
        return end - self.value if self.rising else self.value - end

    def is_spent(self, end: float) -> bool:
        left = self.left_until(end)
        if left != 0:
            return left < 0
        # Limits are inclusive, but nothing is left of an empty battery or a full disk.
        return bool(self.capacity) or (end == 0 and not self.rising)


def _latest_level(
    station: Station, resource: str, newest: dict[Series, tuple[datetime, float]], limits: Limits
) -> _Level:
    series = next(iter(newest))
    # Shares of several disks are averaged, and amounts are added.
    weight = 1 / len(newest) if _unit(series) in _PERCENT else 1
    rising, bounds = trend_fit.goal(
        series.metric, limits.for_metric(station.code, series.metric, series.unit)
    )
    capacity = _capacity(station, resource, series)
    end = None
    if capacity:
        end = capacity if rising else 0
    elif bounds:
        end = bounds[-1] * weight * len(newest)
    return _Level(
        series=series,
        name=" with ".join(member.metric for member in newest),
        time=max(time for time, _ in newest.values()),
        value=weight * sum(number for _, number in newest.values()),
        rising=rising,
        capacity=capacity,
        end=end,
        weight=weight,
    )


def _from_readings(station: Station, resource: str, bank: list[Series], limits: Limits) -> Supply:
    """Return what the readings of one battery, or one bank of disks, say of its end."""
    since: datetime | None = getattr(station, f"{resource}_since")
    newest = _newest(bank, since)
    if not newest:
        metric = bank[0].metric
        when = " since it was renewed" if since else ""
        return Supply(basis="none", metric=metric, reason=f"{metric} has no reading{when}.")
    level = _latest_level(station, resource, newest, limits)
    supply = Supply(basis="none", metric=level.series.metric)
    if level.end is None:
        side = "high" if level.rising else "low"
        supply.reason = f"{level.describe()}, and has no {side} limit to run out at."
    elif level.is_spent(level.end):
        supply.basis = "readings"
        supply.runs_out = level.time
        supply.reason = (
            f"{level.describe()}, and it runs out at {_amount(level.end, level.series)}."
        )
    else:
        hours = [
            level_history.hours(member, time, since, level.rising)
            for member, (time, _) in newest.items()
        ]
        behaviour = depletion.BATTERY if resource == BATTERY else depletion.STORAGE
        combined = depletion.added(hours, level.weight)
        trend = depletion.estimate(combined, level.end, behaviour, rising=level.rising)
        _extrapolate(supply, level, level.end, trend, getattr(station, f"{resource}_days"))
    return supply


def _extrapolate(
    supply: Supply,
    level: _Level,
    end: float,
    trend: depletion.Estimate | None,
    stated_days: float | None,
) -> None:
    """Date the supply's end by its trend, or else by its stated endurance, or say why not."""
    last_reading = level.describe()
    if trend and trend.runs_out:
        supply.basis = trend.basis
        supply.runs_out = trend.runs_out
        direction = "rising" if level.rising else "falling"
        rate = f"{direction} {_amount(abs(trend.per_day), level.series, 3)} a day"
        goal = _amount(end, level.series)
        supply.reason = f"{last_reading}, {rate} over {trend.days:.0f} days. It runs out at {goal}."
    elif level.capacity and stated_days:
        share_left = min(level.left_until(end) / level.capacity, 1)
        supply.basis = "stated"
        supply.runs_out = depletion.later(level.time, stated_days * share_left)
        supply.reason = f"{last_reading}, and the whole is stated to last {stated_days:g} days."
    elif trend and times.now() - level.time > timedelta(days=max(trend.days, trend_fit.SPANS[0])):
        # Readings show a level to be steady for about as long again as they span.
        supply.reason = (
            f"{last_reading}. That is too long ago to call it steady: it needs a new reading."
        )
    elif trend:
        supply.basis = trend.basis
        supply.reason = f"{last_reading}, with no clear trend over {trend.days:.0f} days."
    else:
        supply.reason = f"{last_reading}. A date needs more readings, or a stated endurance."


def _newest(bank: list[Series], since: datetime | None) -> dict[Series, tuple[datetime, float]]:
    """Return the time and value of each series' latest number.

    A series that is over a day behind the rest is left out, as a disk that has gone.
    """
    latest_by_series = {}
    for series in bank:
        if latest := level_history.newest(series, since):
            latest_by_series[series] = latest
    last = max((time for time, _ in latest_by_series.values()), default=times.now())
    return {
        series: member
        for series, member in latest_by_series.items()
        if last - member[0] <= depletion.DAY
    }


def _unit(series: Series) -> str:
    """Return the series' unit in lower case, which may be the end of the metric's name."""
    return (series.unit or series.metric.rpartition("_")[2]).lower()


def _capacity(station: Station, resource: str, series: Series) -> float | None:
    """Return the level of a full battery or the whole disk in the series' unit, or None."""
    if (unit := _unit(series)) in _PERCENT:
        return 100
    if resource == STORAGE and station.storage_gb and unit:
        # The end of a metric's name is in lower case, where "mb" can only mean megabytes.
        size_unit = series.unit or units.normalise(unit.upper(), any_case=True)
        return quantities.convert(station.storage_gb, "GB", size_unit)
    return None


def _amount(value: float, series: Series, digits: int = 6) -> str:
    return f"{value:.{digits}g} {series.unit}".rstrip()
