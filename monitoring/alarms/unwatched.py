"""What the limits and heartbeats do not watch, so that no alarm is not taken for no fault."""

from django.db.models import Q

from arraycenter import times
from monitoring.alarms.limits import Limits
from monitoring.models import Series
from stations.models import Station


def is_limited(limits: Limits, station_code: str, metric: str, unit: str = "") -> bool:
    """Return whether any reading of this metric could be outside a limit."""
    applying = limits.for_metric(station_code, metric, unit)
    return any(limit.low is not None or limit.high is not None for limit in applying)


def unwatched_stations() -> list[str]:
    """Return the codes of the open stations with no heartbeat, and no reading that has a limit."""
    still_open = Q(end=None) | Q(end__gt=times.now())
    stations = Station.objects.filter(still_open, heartbeat_s=None)
    limits = Limits()
    series = Series.objects.filter(station__in=stations).values_list(
        "station__code", "metric", "unit"
    )
    watched = {code for code, metric, unit in series if is_limited(limits, code, metric, unit)}
    return sorted(set(stations.values_list("code", flat=True)) - watched)
