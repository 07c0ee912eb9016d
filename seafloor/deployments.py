"""Storing deployments, and finding their clocks."""

from collections import defaultdict
from collections.abc import Iterable

from django.db import transaction
from django.db.models import QuerySet

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Import
from seafloor.models import Deployment
from seafloor.retiming import DeploymentClock, Retimer
from stations.directory import Directory
from stations.models import Reporting, Station


def stored() -> QuerySet[Deployment]:
    return Deployment.objects.select_related("station")


def verify(deployment: Deployment) -> None:
    if deployment.end and deployment.end <= deployment.start:
        raise FieldRefusal("end", f"{times.iso(deployment.end)} is not after the start")
    if not abs(deployment.nominal_drift or 0) <= 1:
        raise FieldRefusal("nominal_drift", "this is in seconds a second, such as 1e-8")


@transaction.atomic
def save(deployment: Deployment, actor: Actor) -> None:
    verify(deployment)
    acquire_lock(Lock.INVENTORY)
    same_start = Deployment.objects.filter(station=deployment.station, start=deployment.start)
    if same_start.exclude(pk=deployment.pk).exists():
        raise FieldRefusal("start", f"{deployment.station} has a deployment with this start")
    if deployment.pk is None:
        mark_offline([deployment], actor)
    history.save(deployment, actor)


def mark_offline(new: Iterable[Deployment], actor: Actor, source: Import | None = None) -> None:
    """Mark the regularly reporting stations of new deployments as offline.

    It is done only for a new deployment, so that a cabled station may be set back to regular.
    """
    changes = []
    keys = [deployment.station_id for deployment in new]
    for chunk in database.chunks(keys):
        for station in Station.objects.filter(pk__in=chunk, reporting=Reporting.REGULAR):
            before, station.reporting = history.snapshot(station), Reporting.OFFLINE
            station.save(update_fields=["reporting"])
            changes.append(history.change(station, before, actor, source))
    history.write([change for change in changes if change])


def retimer(station: str = "", *, force: bool = False) -> Retimer:
    """Return a `Retimer` with the clocks of all deployments as they are now."""
    clocks_by_station = defaultdict(list)
    for deployment in stored():
        deployment_clock = DeploymentClock(deployment.start, deployment.end, deployment.clock)
        clocks_by_station[deployment.station.code].append(deployment_clock)
    code = Directory().station(station).code if station else ""
    if code and code not in clocks_by_station:
        raise FieldRefusal("station", f"{code} has no deployment")
    return Retimer(dict(clocks_by_station), code, force=force)
