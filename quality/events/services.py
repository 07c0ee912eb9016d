"""Keeping the catalogue of earthquakes in step with FDSN event services."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from urllib.parse import urlencode

from django.db import transaction

from arraycenter import history, times
from arraycenter.accounts.roles import SERVICE, Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.hooks import file_kinds
from arraycenter.intake import xmlfiles
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ingest
from arraycenter.wording import printable
from quality import tasks
from quality.models import EventService
from stations import station_services

QUERY = "/fdsnws/event/1/query"
# Services limit their answers, so a long time is asked for in parts.
PART = timedelta(days=90)
# Agencies add and revise earthquakes for a while, so this much is always asked for again.
REVISED_FOR = timedelta(days=14)
_TOO_LARGE = "Ask for a larger magnitude or a smaller region."


@transaction.atomic
def save(service: EventService, actor: Actor) -> None:
    """Store a service's settings, and ask it from the beginning."""
    station_services.check_address(service.url)
    region = {name: getattr(service, name) for name in ("latitude", "longitude", "radius_deg")}
    missing = [name for name, value in region.items() if value is None]
    if 0 < len(missing) < len(region):
        raise FieldRefusal(missing[0], "a region takes a latitude, a longitude and a radius")
    history.save(service, actor)
    EventService.objects.filter(pk=service.pk).update(reached=None, refused=[])
    start(service)


@transaction.atomic
def start(service: EventService) -> None:
    """Queue a job that asks the service now."""
    EventService.objects.filter(pk=service.pk).update(attempted=times.now())
    tasks.sync_catalogue.enqueue_once(service_id=service.pk)


def start_due() -> None:
    for service in EventService.objects.all():
        wait = station_services.RETRY if service.error else timedelta(hours=service.every_hours)
        if service.attempted is None or service.attempted + wait <= times.now():
            start(service)


def sync(service_id: int) -> None:
    """Ask a service for the next part of its catalogue and store it, or record why that failed."""
    service = EventService.objects.filter(pk=service_id).first()
    if service is None:
        return
    now = times.now()
    first = now - timedelta(days=service.days_back)
    if service.reached:
        first = service.reached - REVISED_FOR
    last = min(first + PART, now)
    # If the settings change meanwhile, the job that the change queued begins afresh.
    unchanged = EventService.objects.filter(pk=service_id, attempted=service.attempted)
    try:
        answer = station_services.download(query_address(service, first, last), _TOO_LARGE)
        refused = _store(service, answer or b"")
    except Refusal as error:
        unchanged.update(error=printable(str(error)[:1000]))
        return
    refused = list(dict.fromkeys(service.refused + refused))[-station_services.MAX_LISTED :]
    with transaction.atomic():
        if unchanged.update(reached=last, error="", refused=refused) and last < now:
            start(service)


def query_address(service: EventService, first: datetime, last: datetime) -> str:
    base = service.url
    if not base.endswith("/query"):
        base = re.sub(r"(/fdsnws(/event(/1)?)?)?$", QUERY, base.rstrip("/"), count=1)
    asked = {
        "starttime": f"{first:%Y-%m-%dT%H:%M:%S}",
        "endtime": f"{last:%Y-%m-%dT%H:%M:%S}",
        "minmagnitude": service.min_magnitude,
        "latitude": service.latitude,
        "longitude": service.longitude,
        "maxradius": service.radius_deg,
    }
    given = {name: value for name, value in asked.items() if value is not None}
    return f"{base}?{urlencode(given, safe=':')}"


def _store(service: EventService, answer: bytes) -> list[str]:
    """Ingest an answer if it changes the catalogue, and return what could not be stored of it."""
    if not answer:
        return []
    kind, name, options = file_kinds.load("events"), f"{service}.xml", Options(skip_invalid=True)
    try:
        root = xmlfiles.root(answer, "quakeml", "QuakeML")
        # Some services say "no earthquake" with an empty document, and not with the status 204.
        if root.find("{*}eventParameters/{*}event/{*}origin") is None:
            return []
        outcome = ingest(kind, name, answer, SERVICE, replace(options, dry_run=True))
    except Refusal as error:
        raise Refusal(f"The answer can't be used: {error}.") from error
    if outcome.refused:
        raise Refusal(f"The answer can't be used: {outcome.problems[0]}.")
    if outcome.created or outcome.updated:
        ingest(kind, name, answer, SERVICE, options)
    return [str(problem) for problem in outcome.problems]
