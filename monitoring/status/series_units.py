"""Keeping each series in one unit: a reading in another is converted, or else dropped.

A reading without a unit is taken to be in its series' unit. A series without one gets it from the
first reading that has one, so that choice must not change what its readings and limits have meant.
"""

from functools import cached_property

from arraycenter import units
from arraycenter.errors import Refusal
from monitoring.alarms.limits import Limits
from monitoring.formats.messages import Message, pack
from monitoring.models import Limit, Reading, Series

# The units in which people most often leave a number bare.
PLAIN_UNITS = ("V", "A", "W", "s", "m", "°C", "MB", "hPa", "%")
_TEMPERATURES = ("°C", "°F", "K")
# A number this many times larger or smaller than others may still be in their unit.
_SPREAD = 2


def number_in(message: Message, metric: str) -> float | None:
    """Return a reading as a number, or None if it is a flag or a word, which have no unit."""
    number, text = pack(message.readings[metric])
    return None if text in ("true", "false") else number


def convert(message: Message, metric: str, unit: str) -> None:
    """Convert one reading of a message, with its extremes, or drop it if that can't be done."""
    number = number_in(message, metric)
    if number is None:
        return
    given = message.units[metric]
    try:
        conversion = units.conversion(given, unit)
    except Refusal as error:
        message.drop(metric, f"{metric} is kept in {unit}, and {error}")
        return
    message.units[metric] = unit
    if conversion == units.Conversion():
        return
    message.readings[metric] = conversion.apply(number)
    if extremes := message.extremes.get(metric):
        low, high, samples = extremes
        message.extremes[metric] = conversion.apply(low), conversion.apply(high), samples


class Chooser:
    """Chooses the unit of series that have none. One serves a batch of messages."""

    def __init__(self, messages: list[tuple[int, Message]]) -> None:
        self._messages = messages
        # By the id of a limit without a unit, the units of the series that it judges.
        self._shared: dict[int, list[str]] = {}

    @cached_property
    def _limits(self) -> Limits:
        return Limits()

    @cached_property
    def _bare_numbers(self) -> dict[tuple[str, str, str], float | None]:
        """The batch's last number without a unit, by station, channel and metric."""
        return {
            (message.station, message.channel, metric): number_in(message, metric)
            for _, message in self._messages
            for metric in message.readings
            if not message.units.get(metric)
        }

    def label(self, series_id: int, message: Message, metric: str) -> str:
        """Give a series its unit, from its first reading that has one, and return the unit."""
        unit = self._choose(series_id, message, metric)[: units.MAX_LENGTH]
        Series.objects.filter(pk=series_id).update(unit=unit)
        for limit in self._limits.for_metric(message.station, metric):
            if limit.pk in self._shared:
                self._shared[limit.pk].append(unit)
        return unit

    def _choose(self, series_id: int, message: Message, metric: str) -> str:
        given = units.normalise(message.units[metric])
        number = number_in(message, metric)
        if number is None:
            return ""
        if not units.is_known(given):
            return given
        bare = self._bare_numbers.get((message.station, message.channel, metric))
        if bare is None:
            numbers = Reading.objects.filter(series=series_id).exclude(number=None)
            bare = numbers.order_by("-time").values_list("number", flat=True).first()
        limits = self._limits.for_metric(message.station, metric)
        bare_limits = [limit for limit in limits if not limit.unit]
        likeliest = self._likeliest(given, bare_limits, limits if bare is not None else [])
        if bare is not None:
            return fitting_unit(number, given, likeliest, bare, bare)
        for limit in bare_limits:
            if limit.low is not None and limit.high is not None:
                return fitting_unit(number, given, likeliest, limit.low, limit.high)
        return likeliest

    def _likeliest(self, given: str, bare_limits: list[Limit], judged_by: list[Limit]) -> str:
        """Return the unit that the series' bare numbers were judged in, or its limit is read in."""
        candidates = [limit.unit for limit in judged_by]
        for limit in bare_limits:
            candidates += self._units_under(limit)
        return next((unit for unit in candidates if unit and units.convertible(given, unit)), given)

    def _units_under(self, limit: Limit) -> list[str]:
        """Return the units of the other series that this limit judges, the oldest first."""
        if limit.pk not in self._shared:
            others = Series.objects.filter(metric=limit.metric).exclude(unit="").order_by("pk")
            self._shared[limit.pk] = [
                unit
                for station, unit in others.values_list("station__code", "unit")
                if limit in self._limits.for_metric(station, limit.metric)
            ]
        return self._shared[limit.pk]


def fitting_unit(number: float, given: str, likeliest: str, low: float, high: float) -> str:
    """Return the unit in which a number is like those from `low` to `high`, or else `likeliest`.

    After 13.05, or under a limit of 11 to 15, a reading of 13046 mV shows that volts were meant.
    """
    if low * high <= 0:
        return likeliest  # Any number fits a range around zero, once its unit is large enough.
    edges = (low / _SPREAD, low * _SPREAD, high / _SPREAD, high * _SPREAD)
    for unit in (likeliest, given, *PLAIN_UNITS, *_TEMPERATURES):
        if not units.convertible(given, unit):
            continue
        if min(edges) <= units.convert(number, given, unit) <= max(edges):
            return unit
    return likeliest
