"""From a station's readings and stated endurance to the date on which a supply runs out."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db.models import Min

from arraycenter import times
from monitoring import depletion, forecast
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
    """The supply that this metric gives the level of, if it does."""
    if not forecast.runs_out(metric) or _NO_LEVEL.search(metric):
        return None
    if not forecast.STORAGE.search(metric):
        return BATTERY
    level = forecast.FREE.match(metric) or forecast.USED.match(metric)
    return STORAGE if level or not _SIZE.search(metric) else None


def _banks(resource: str, series: Sequence[Series]) -> list[list[Series]]:
    """Disks that differ only in their number count as one, since one takes over from another."""
    banks: dict[tuple[str, str], list[Series]] = defaultdict(list)
    for own in series:
        name = re.sub(r"\d+", "0", own.metric) if resource == STORAGE else own.metric
        banks[name, own.unit].append(own)
    return list(banks.values())


def supply_of(station: Station, resource: str, series: Sequence[Series], limits: Limits) -> Supply:
    """The earliest date that anything gives.

    A disk's own readings replace its stated endurance. A battery's don't, since some hold their
    voltage to the end.
    """
    found = [_measured(station, resource, bank, limits) for bank in _banks(resource, series)]
    if resource == BATTERY or not any(supply.runs_out for supply in found):
        found += _stated(station, resource)
    dated = {supply.runs_out: supply for supply in found if supply.runs_out}
    steady = [supply for supply in found if supply.basis == "steady"]
    lacking = Supply(basis="none", reason="No metric gives its level, and no endurance is stated.")
    supply = dated[min(dated)] if dated else [*steady, *found, lacking][0]
    supply.station, supply.resource, supply.reason = station, resource, supply.reason[:400]
    return supply


def _stated(station: Station, resource: str) -> list[Supply]:
    if not (days := getattr(station, f"{resource}_days")):
        return []
    start = getattr(station, f"{resource}_since") or station.start
    start = start or Epoch.objects.filter(channel__station=station).aggregate(t=Min("start"))["t"]
    if start is None:
        return [Supply(basis="none", reason="Its endurance is stated, but not since when it runs.")]
    size = f"{station.storage_gb:g} GB in " if resource == STORAGE and station.storage_gb else ""
    reason = f"Stated: {size}{days:g} days from {start:%Y-%m-%d}."
    return [Supply(runs_out=depletion.later(start, days), basis="stated", reason=reason)]


def _measured(station: Station, resource: str, bank: list[Series], limits: Limits) -> Supply:
    series = bank[0]
    supply = Supply(basis="none", metric=series.metric)
    since: datetime | None = getattr(station, f"{resource}_since")
    if not (newest := _newest(bank, since)):
        supply.reason = f"{series.metric} has no reading{' since it was renewed' * bool(since)}."
        return supply
    series = next(iter(newest))
    supply.metric = series.metric
    # Shares of several disks are averaged, and amounts are added.
    weight = 1 / len(newest) if _unit(series) in _PERCENT else 1
    time = max(at for at, _ in newest.values())
    level = weight * sum(number for _, number in newest.values())
    rising, levels = forecast.goal(series.metric, limits.for_metric(station.code, series.metric))
    whole = _whole(station, resource, series)
    bound = levels[-1] * weight * len(newest) if levels else None
    end = (whole if rising else 0) if whole else bound
    name = " with ".join(own.metric for own in newest)
    read = f"{name} was {_amount(level, series)} on {time:%Y-%m-%d}"
    if end is None:
        supply.reason = f"{read}, and has no {'high' if rising else 'low'} limit to run out at."
        return supply
    left, goal = (end - level) * (1 if rising else -1), _amount(end, series)
    # Limits are inclusive, but nothing is left of an empty battery or a full disk.
    if left < 0 or (left == 0 and (whole or (end == 0 and not rising))):
        supply.basis, supply.runs_out = "readings", time
        supply.reason = f"{read}, and it runs out at {goal}."
        return supply
    habit = depletion.BATTERY if resource == BATTERY else depletion.STORAGE
    hours = [level_history.hours(own, at, since, rising) for own, (at, _) in newest.items()]
    found = depletion.estimate(depletion.added(hours, weight), end, habit, rising=rising)
    days = getattr(station, f"{resource}_days")
    if found and found.runs_out:
        supply.basis, supply.runs_out = found.basis, found.runs_out
        rate = f"{'rising' if rising else 'falling'} {_amount(abs(found.per_day), series, 3)} a day"
        supply.reason = f"{read}, {rate} over {found.days:.0f} days. It runs out at {goal}."
    elif whole and days:
        supply.basis = "stated"
        supply.runs_out = depletion.later(time, days * min(left / whole, 1))
        supply.reason = f"{read}, and the whole is stated to last {days:g} days."
    elif found and times.now() - time > timedelta(days=max(found.days, forecast.SPANS[0])):
        # Readings show a level to be steady for about as long again as they span.
        supply.reason = f"{read}. That is too long ago to call it steady: it needs a new reading."
    elif found:
        supply.basis = found.basis
        supply.reason = f"{read}, with no clear trend over {found.days:.0f} days."
    else:
        supply.reason = f"{read}. A date needs more readings, or a stated endurance."
    return supply


def _newest(bank: list[Series], since: datetime | None) -> dict[Series, tuple[datetime, float]]:
    """The latest number of each. A disk that is no longer reported with the rest has gone."""
    found = {}
    for series in bank:
        if latest := level_history.newest(series, since):
            found[series] = latest
    last = max((time for time, _ in found.values()), default=times.now())
    return {series: own for series, own in found.items() if last - own[0] <= depletion.DAY}


def _unit(series: Series) -> str:
    """It may be the end of the metric's name."""
    return (series.unit or series.metric.rpartition("_")[2]).lower()


def _whole(station: Station, resource: str, series: Series) -> float | None:
    """A full battery or the whole disk in the metric's unit."""
    if (unit := _unit(series)) in _PERCENT:
        return 100
    if resource == STORAGE and station.storage_gb and unit:
        return quantities.convert(station.storage_gb, "GB", unit)
    return None


def _amount(value: float, series: Series, digits: int = 6) -> str:
    return f"{value:.{digits}g} {series.unit}".rstrip()
