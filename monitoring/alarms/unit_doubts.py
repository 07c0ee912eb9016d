"""The limits whose units leave it in doubt that they judge what was meant."""

from collections import defaultdict
from collections.abc import Iterable

from arraycenter import units
from monitoring.alarms.limits import Limits
from monitoring.models import Limit, Series

MAX_LISTED = 20
_NAMED_STATIONS = 5


def find(metrics: Iterable[str] | None = None) -> list[str]:
    """Return a remark on each limit of these metrics, or of any, that needs its unit looked at.

    It is in a unit that can't be converted to its readings', or has none while they have several.
    """
    every = Limit.objects.all()
    if metrics is not None:
        wanted = set(metrics)
        if not wanted:
            return []
        every = every.filter(metric__in=wanted)
    limits = Limits(every)
    unfit: dict[tuple[Limit, str], set[str]] = defaultdict(set)
    judged: dict[Limit, set[str]] = defaultdict(set)
    series = Series.objects.filter(metric__in=every.values("metric")).exclude(unit="")
    for station, metric, unit in series.values_list("station__code", "metric", "unit").distinct():
        for limit in limits.misfits(station, metric, unit):
            unfit[limit, unit].add(station)
        for limit in limits.for_metric(station, metric, unit):
            if not limit.unit and (limit.low is not None or limit.high is not None):
                judged[limit].add(units.normalise(unit))
    remarks = [
        describe_misfit(limit, unit, sorted(codes)) for (limit, unit), codes in unfit.items()
    ]
    remarks += [
        f"the {limit} has no unit, and judges readings in {' and '.join(sorted(found))} by the "
        "same numbers: give it a unit"
        for limit, found in judged.items()
        if len(found) > 1
    ]
    return sorted(remarks)[:MAX_LISTED]


def describe_misfit(limit: Limit, unit: str, stations: list[str]) -> str:
    named = ", ".join(stations[:_NAMED_STATIONS])
    if len(stations) > _NAMED_STATIONS:
        named += f" and {len(stations) - _NAMED_STATIONS:,} more"
    return f"the {limit} is in {limit.unit}, so it can't judge the readings in {unit} of {named}"
