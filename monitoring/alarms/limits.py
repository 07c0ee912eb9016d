"""Which limits apply to a station's metric."""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from math import inf

from arraycenter.errors import FieldRefusal
from monitoring import station_patterns
from monitoring.formats.messages import metric_name
from monitoring.models import Limit, Severity
from monitoring.thresholds import Rule
from stations.directory import Directory

MAX_SAMPLES = 1000


def rule(limit: Limit) -> Rule:
    low = -inf if limit.low is None else limit.low
    high = inf if limit.high is None else limit.high
    return Rule(limit.severity, low, high, limit.hysteresis, limit.samples)


def clean_station_pattern(text: str, directory: Directory) -> str:
    """A pattern as it is stored. One station must exist, and gets its network."""
    pattern = station_patterns.clean(text)
    return directory.station(pattern).code if station_patterns.is_exact(pattern) else pattern


def verify(limit: Limit) -> None:
    limit.metric = metric_name(limit.metric, "metric")
    _, low, high, hysteresis, samples = rule(limit)
    if not low <= high:
        raise FieldRefusal("high", f"{high:g} is below the low limit, {low:g}")
    if not 0 <= hysteresis < inf or low + hysteresis > high - hysteresis:
        raise FieldRefusal(
            "hysteresis", "this must be from 0 to half the range, or an alarm could never close"
        )
    if not 1 <= samples <= MAX_SAMPLES:
        raise FieldRefusal("samples", f"this must be from 1 to {MAX_SAMPLES:,}")


class Limits:
    """The limits, read once."""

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
        self._varying = {limit.metric for limit in every if limit.station}

    def for_metric(self, station: str, metric: str) -> list[Limit]:
        """The most specific of each severity.

        A wider limit loses what contradicts the most specific one: a station with a 12 V warning
        range does not inherit the array's 30 V critical range.
        """
        wide = (
            item
            for item in self._wide.get(metric, ())
            if station_patterns.matches(item.station, station)
        )
        chosen: dict[str, Limit] = {}
        for limit in (*self._exact.get((station, metric), ()), *wide):
            chosen.setdefault(limit.severity, limit)
        found = list(chosen.values())
        if len(found) < 2 or found[0].station == found[1].station:
            return found
        own, wider = found[0], copy(found[1])
        warning, critical = rule(chosen[Severity.WARNING]), rule(chosen[Severity.CRITICAL])
        apart = warning.high < critical.low or critical.high < warning.low
        if apart or (own.low is None and own.high is None):
            return [own]
        if -inf < warning.low < critical.low:
            wider.low = None
        if critical.high < warning.high < inf:
            wider.high = None
        return [own, wider]

    def rules(self, station: str, metric: str) -> tuple[Rule, ...]:
        key = (station, metric) if metric in self._varying else metric
        if key not in self._rules:
            self._rules[key] = tuple(map(rule, self.for_metric(station, metric)))
        return self._rules[key]
