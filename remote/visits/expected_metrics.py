"""The metrics that a station's limits wait for, and the readings that miss them."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from django.db.models import Q

from arraycenter.intake.columns import slug
from monitoring.alarms.limits import Limits
from monitoring.models import Limit, Series
from stations.models import Station


def metrics_with_limits(station: Station) -> list[str]:
    """Return the metrics that have a limit at this station."""
    candidates = list(
        Limit.objects.filter(Q(station__in=["", station.code]) | Q(station__regex="[*?]"))
    )
    limits = Limits(candidates)
    return [
        name
        for name in sorted({limit.metric for limit in candidates})
        if limits.for_metric(station.code, name)
    ]


def unit_of(metric: str) -> str:
    """Return the unit that stations, or else limits, give this metric, or "" if they disagree."""
    with_unit = Series.objects.filter(metric=metric).exclude(unit="")
    units = list(with_unit.values_list("unit", flat=True).distinct()[:2])
    if not units:
        limited = Limit.objects.filter(metric=metric).exclude(unit="").order_by()
        units = list(limited.values_list("unit", flat=True).distinct()[:2])
    if not units and metric.endswith("_voltage"):
        return "V"
    return units[0] if len(units) == 1 else ""


def near_misses(sent: Iterable[str], watched: Iterable[str]) -> dict[str, str]:
    """Map each metric without a limit to a limit without readings that has a similar name."""
    sent_names, watched_names = set(sent), set(watched)
    waiting = {slug(name): name for name in sorted(watched_names - sent_names)}
    misses = {}
    for metric in sorted(sent_names - watched_names):
        words = set(slug(metric).split("_"))
        longer = [key for key in waiting if words <= set(key.split("_"))]
        others = [key for key in waiting if _family(key) != _family(slug(metric))]
        if similar := longer or get_close_matches(slug(metric), others, 1, 0.8):
            misses[metric] = waiting[similar[0]]
    return misses


def _family(name: str) -> str:
    """Return a name without its component: mass_position_z is no slip for mass_position_u."""
    return re.sub(r"(_[a-z]|_?\d+)$", "_", name)


def no_limit_warning(metric: str, meant: str | None) -> str:
    hint = f" There is one for {meant}: use that name if it is the same thing." if meant else ""
    return f"No limit applies to {metric}, so it raises no alarm.{hint}"
