"""Checking each array at the time that a catalogued earthquake's wave is due."""

import logging
from collections.abc import Iterable, Sequence

from django.db import transaction

from arraycenter import database
from arraycenter.errors import Refusal
from quality import tasks
from quality.events import array_checks, detections, sites, sources
from quality.events.analysis import elements, traveltimes
from quality.models import Detection, Quake

log = logging.getLogger(__name__)

QUAKES_PER_JOB = 20


def check_later(changed: Iterable[Quake]) -> None:
    """Enqueue the checks of these earthquakes, a few to a job."""
    for chunk in database.chunks((quake.pk for quake in changed), QUAKES_PER_JOB):
        tasks.check_quakes.enqueue(quakes=chunk)


def check_quakes(quakes: list[int]) -> None:
    """Check every array on these earthquakes, in place of any earlier checks of them."""
    arrays = array_checks.arrays()
    for quake in Quake.objects.filter(pk__in=quakes):
        quake.detections.clear()
        for group, channels in arrays.items():
            try:
                check(quake, channels)
            except Refusal as error:
                log.warning("%s can't be checked on %s: %s", group, quake, error)
    detections.withdraw_uncatalogued()


def check(quake: Quake, channels: Sequence[str]) -> None:
    """Check an array when the earthquake's wave is due, and store the result if it shows.

    Most earthquakes are too small for an array to see.
    """
    origin = quake.time.timestamp()
    present = array_checks.with_data(channels, origin, origin + sources.LONGEST_S)
    located = [site for site in sites.stored(present, quake.time).values() if site.located]
    if not located:
        return
    depth = sources.depth_of(quake)
    source = quake.latitude, quake.longitude
    for seconds in traveltimes.first_arrivals(source, depth, elements.centre(located)):
        outcome = array_checks.on_archive(channels, origin + seconds)
        if outcome and outcome.seen:
            with transaction.atomic():
                quake.detections.add(detections.store(outcome, Detection.FoundBy.CATALOGUE))
            return
