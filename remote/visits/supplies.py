"""Which stations' batteries and disks will run out before their next visit."""

from collections import defaultdict

from django.db import transaction
from django.db.models import Case, F, Q, QuerySet, When

from arraycenter import database, times
from maintenance.trips import TripTask
from monitoring.alarms.limits import Limits
from monitoring.models import Series
from remote import tasks
from remote.models import Supply
from remote.visits import planning, supply_forecast
from stations.models import Station

_CHORES = {"battery": "Replace the battery", "storage": "Empty the storage"}


def _short() -> Q:
    return Q(runs_out__lte=times.now()) | Q(runs_out__date__lt=F("station__next_visit"))


def listed() -> QuerySet[Supply]:
    """Return all supplies: first those that fall short, then by when they run out."""
    supplies = Supply.objects.select_related("station")
    soonest = F("runs_out").asc(nulls_last=True)
    return supplies.order_by(
        Case(When(_short(), then=0), default=1), soonest, "station__code", "pk"
    )


def running_short(supplies: QuerySet[Supply] | None = None) -> QuerySet[Supply]:
    """Return the supplies that are spent, or that run out before the next visit."""
    return (listed() if supplies is None else supplies).filter(_short())


def refresh(stations: QuerySet[Station] | None = None) -> None:
    """Work out the supplies of these stations again, by default of all."""
    stations = Station.objects.all() if stations is None else stations
    planned, limits = planning.visited() & stations, Limits()
    if (dropped := Supply.objects.filter(station__in=stations).exclude(station__in=planned))[:1]:
        dropped.delete()
    for chunk in database.chunks(list(planned), 50):
        series: dict[tuple[int, str], list[Series]] = defaultdict(list)
        for one_series in Series.objects.filter(station__in=chunk, channel="").order_by("metric"):
            if resource := supply_forecast.resource_of(one_series.metric):
                series[one_series.station_id, resource].append(one_series)
        Supply.objects.bulk_create(
            [
                supply_forecast.supply_of(station, resource, series[station.pk, resource], limits)
                for station in chunk
                for resource in Supply.Resource.values
            ],
            update_conflicts=True,
            unique_fields=["station", "resource"],
            update_fields=["runs_out", "basis", "metric", "reason"],
        )


@transaction.atomic
def refresh_soon() -> None:
    if planning.visited().exists() or Supply.objects.exists():
        tasks.refresh_supplies.enqueue_once()


def trip_tasks(stations: list[Station]) -> list[tuple[int, TripTask]]:
    """Return a task, with its station's id, for each supply that has a date to run out."""
    return [
        (
            supply.station_id,
            TripTask(
                "supply",
                "",
                supply.state,
                _CHORES[supply.resource],
                supply.reason,
                supply.runs_out.date(),
            ),
        )
        for supply in listed().filter(station__in=stations)
        if supply.runs_out
    ]
