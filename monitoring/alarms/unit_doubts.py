"""The limits whose units leave it in doubt that they judge what was meant."""

from collections import defaultdict
from collections.abc import Iterable

from arraycenter import units
from monitoring import station_patterns
from monitoring.alarms.limits import Limits
from monitoring.models import Limit, Series
from monitoring.models.status import latest
from monitoring.status.series_units import PLAIN_UNITS, fitting_unit

MAX_LISTED = 20
_NAMED_STATIONS = 5
# No fault takes a reading this many times past its limits, so such a step is one of units.
_CLEAR_FACTOR = 100


def find(metrics: Iterable[str] | None = None) -> list[str]:
    """Return a remark on each limit of these metrics, or of any, that needs its unit looked at.

    It is in a unit that can't be converted to its readings', or has none while they have several,
    or one such as mV or °F in which a bare number is seldom meant.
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
    for limit, found in judged.items():
        names = sorted(found)
        if len(names) > 1:
            remarks.append(
                f"the {limit} has no unit, and judges readings in {' and '.join(names)} by the "
                "same numbers: give it a unit"
            )
        elif plain := _plain_unit(names[0]):
            remarks.append(
                f"the {limit} has no unit, so it is taken in {names[0]}, like its readings: "
                f"give it its unit, such as {plain} or {names[0]}"
            )
    return sorted(remarks)[:MAX_LISTED]


def _plain_unit(unit: str) -> str:
    """Return the unit in which such a quantity is usually left bare, or "" if it is this one."""
    others = (plain for plain in PLAIN_UNITS if plain != unit)
    return next((plain for plain in others if units.convertible(unit, plain)), "")


def evident_unit(limit: Limit) -> str:
    """Return the unit that a new limit without one must be in, if it is not its readings'.

    A range of 11 to 15 for readings near 13046 mV is in V. In any other case, return "".
    """
    low, high = limit.low, limit.high
    if limit.pk or limit.unit or low is None or high is None:
        return ""
    series = Series.objects.filter(metric=limit.metric).exclude(unit="")
    present = series.values_list("station__code", "unit", latest("number"))
    choices = {
        (unit, fitting_unit(number, unit, "", low, high))
        for station, unit, number in present
        if number is not None and station_patterns.matches(limit.station, station)
    }
    fitting = {chosen for _, chosen in choices if chosen}
    if len(fitting) != 1:
        return ""
    factors = (units.conversion(unit, chosen).factor for unit, chosen in choices if chosen)
    is_clear = any(max(factor, 1 / factor) >= _CLEAR_FACTOR for factor in factors)
    return fitting.pop() if is_clear else ""


def describe_misfit(limit: Limit, unit: str, stations: list[str]) -> str:
    named = ", ".join(stations[:_NAMED_STATIONS])
    if len(stations) > _NAMED_STATIONS:
        named += f" and {len(stations) - _NAMED_STATIONS:,} more"
    return f"the {limit} is in {limit.unit}, so it can't judge the readings in {unit} of {named}"
