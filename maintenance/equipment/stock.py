"""Each model's hours in service and failures, and the lead time that spares must cover."""

from collections import Counter
from dataclasses import dataclass, field

from arraycenter import intervals, preferences
from arraycenter.accounts.roles import Actor
from arraycenter.periods import Period
from maintenance.equipment.identity import fold
from maintenance.equipment.listing import spares
from maintenance.models import Installation
from stations.scope import Scope

MAX_LEAD_DAYS = 3660
_PREFERENCE = "spares-lead-days"


def lead_days() -> int:
    return preferences.get(_PREFERENCE, 90)


def choose_lead_days(days: int, actor: Actor) -> None:
    preferences.choose(_PREFERENCE, days, actor)


@dataclass
class Fleet:
    """The units of one make and model."""

    make: str
    model: str
    hours: float = 0
    hours_ever: float = 0
    units: set[int] = field(default_factory=set)
    installed: int = 0
    in_stock: int = 0
    undated: int = 0


@dataclass(frozen=True)
class ServiceHours:
    """Hours in service up to a period's end.

    `fleets` is keyed by folded make and model, and `unit_hours` by unit id.
    """

    fleets: dict[str, Fleet]
    unit_hours: dict[int, float]


def service_hours(period: Period, scope: Scope, since: float) -> ServiceHours:
    """Return the hours in service of each model and unit, up to the period's end.

    Hours "ever" count from the time `since`, before which no failure is on record.
    """
    fleets: dict[str, Fleet] = {}
    unit_hours: dict[int, float] = {}
    start, end = period.span
    installations = Installation.objects.filter(scope.reaching()).exclude(start__gte=period.end)
    fields = ("unit", "unit__make", "unit__model", "start", "end")
    for unit, make, model, first, last in installations.order_by("pk").values_list(*fields):
        fleet = fleets.setdefault(fold(make, model), Fleet(make, model))
        span = intervals.span(first, last)
        hours, hours_ever = (
            intervals.length(intervals.intersect([span], [(edge, end)])) / 3600
            for edge in (start, since)
        )
        fleet.hours += hours
        fleet.hours_ever += hours_ever
        fleet.installed += span[1] >= end
        unit_hours[unit] = unit_hours.get(unit, 0) + hours_ever
        if hours:
            fleet.units.add(unit)
            fleet.undated += first is None
    for name, count in Counter(fold(*n) for n in spares().values_list("make", "model")).items():
        if name in fleets:
            fleets[name].in_stock = count
    return ServiceHours(fleets, unit_hours)
