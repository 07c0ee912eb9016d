"""Which limits apply to a station's metric."""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from math import inf

from arraycenter import units
from arraycenter.errors import FieldRefusal
from monitoring import station_patterns
from monitoring.formats.messages import metric_name
from monitoring.models import Limit, Series, Severity
from monitoring.thresholds import Rule
from stations.directory import Directory

MAX_SAMPLES = 1000


def rule(limit: Limit) -> Rule:
    """Return a limit as a `Rule`, in which a missing side is infinite."""
    low = -inf if limit.low is None else limit.low
    high = inf if limit.high is None else limit.high
    return Rule(limit.severity, low, high, limit.hysteresis, limit.samples)


def clean_station_pattern(text: str, directory: Directory) -> str:
    """Return a pattern as it is stored. A single station must exist, and gets its network."""
    pattern = station_patterns.clean(text)
    return directory.station(pattern).code if station_patterns.is_exact(pattern) else pattern


def verify(limit: Limit) -> None:
    """Tidy the limit's metric name and unit, and raise `FieldRefusal` if the limit can't work."""
    limit.metric = metric_name(limit.metric, "metric")
    if not limit.unit.isprintable():
        raise FieldRefusal("unit", "write a unit such as V or °C")
    limit.unit = units.normalise(limit.unit)[: units.MAX_LENGTH]
    _, low, high, hysteresis, samples = rule(limit)
    if not low <= high:
        raise FieldRefusal("high", f"{high:g} is below the low limit, {low:g}")
    if not 0 <= hysteresis < inf or low + hysteresis > high - hysteresis:
        raise FieldRefusal(
            "hysteresis", "this must be from 0 to half the range, or an alarm could never close"
        )
    if not 1 <= samples <= MAX_SAMPLES:
        raise FieldRefusal("samples", f"this must be from 1 to {MAX_SAMPLES:,}")


def fits(limit: Limit, unit: str) -> bool:
    """Return whether a limit can judge readings in this unit. One without sides exempts any."""
    if not (limit.unit and unit) or (limit.low is None and limit.high is None):
        return True
    return units.convertible(limit.unit, unit)


def in_unit(limit: Limit, unit: str) -> Limit:
    """Return a limit with its numbers in a unit that it fits. A converted one is a copy."""
    if not (limit.unit and unit and units.convertible(limit.unit, unit)) or limit.unit == unit:
        return limit
    conversion = units.conversion(limit.unit, unit)
    converted = copy(limit)
    converted.unit = unit
    converted.low = None if limit.low is None else conversion.apply(limit.low)
    converted.high = None if limit.high is None else conversion.apply(limit.high)
    converted.hysteresis = conversion.apply_to_difference(limit.hysteresis)
    return converted


class Limits:
    """All limits, or the given ones, read once and indexed by station and metric."""

    def __init__(self, limits: Iterable[Limit] | None = None) -> None:
        self._exact: dict[tuple[str, str], list[Limit]] = defaultdict(list)
        self._wide: dict[str, list[Limit]] = defaultdict(list)
        self._rules: dict[object, tuple[Rule, ...]] = {}
        every = list(Limit.objects.all() if limits is None else limits)
        for limit in sorted(
            every, key=lambda item: station_patterns.specificity(item.station), reverse=True
        ):
            if station_patterns.is_exact(limit.station):
                self._exact[limit.station, limit.metric].append(limit)
            else:
                self._wide[limit.metric].append(limit)
        self._metrics_by_station = {limit.metric for limit in every if limit.station}

    def for_metric(self, station: str, metric: str, unit: str = "") -> list[Limit]:
        """Return the most specific limit of each severity for a station's metric, in this unit.

        One that can't be converted is left out, and `misfits` has it. Readings without a unit are
        taken to be in that of the most specific limit which has one.

        A wider limit loses what contradicts the most specific one: a station with a 12 V warning
        range does not inherit the array's 30 V critical range.
        """
        chosen = self._most_specific(station, metric)
        unit = unit or next((limit.unit for limit in chosen if limit.unit), "")
        limits = [in_unit(limit, unit) for limit in chosen if fits(limit, unit)]
        if len(limits) < 2 or limits[0].station == limits[1].station:
            return limits
        return _without_contradictions(specific=limits[0], wider=limits[1])

    def for_series(self, series: Series) -> list[Limit]:
        """Return the limits that judge a series, in its unit."""
        return self.for_metric(series.station.code, series.metric, series.unit)

    def misfits(self, station: str, metric: str, unit: str) -> list[Limit]:
        """Return the limits that would judge these readings, if their units could be converted."""
        return [limit for limit in self._most_specific(station, metric) if not fits(limit, unit)]

    def _most_specific(self, station: str, metric: str) -> list[Limit]:
        wide = (
            item
            for item in self._wide.get(metric, ())
            if station_patterns.matches(item.station, station)
        )
        chosen: dict[str, Limit] = {}
        for limit in (*self._exact.get((station, metric), ()), *wide):
            chosen.setdefault(limit.severity, limit)
        return list(chosen.values())

    def rules(self, station: str, metric: str, unit: str = "") -> tuple[Rule, ...]:
        """Return the limits of `for_metric` as rules."""
        # Most metrics have the same rules at every station, and need only one entry in the cache.
        key = (station if metric in self._metrics_by_station else "", metric, unit)
        if key not in self._rules:
            self._rules[key] = tuple(map(rule, self.for_metric(station, metric, unit)))
        return self._rules[key]


def _without_contradictions(specific: Limit, wider: Limit) -> list[Limit]:
    """Return the specific limit, and what still fits of a wider one of the other severity."""
    if specific.low is None and specific.high is None:
        return [specific]  # A limit without sides exempts its stations.
    rules = {limit.severity: rule(limit) for limit in (specific, wider)}
    warning, critical = rules[Severity.WARNING], rules[Severity.CRITICAL]
    if warning.high < critical.low or critical.high < warning.low:
        return [specific]
    # On each side, a value must reach the warning limit before the critical one.
    trimmed = copy(wider)
    if -inf < warning.low < critical.low:
        trimmed.low = None
    if critical.high < warning.high < inf:
        trimmed.high = None
    return [specific, trimmed]
