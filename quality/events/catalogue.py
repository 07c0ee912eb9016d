"""Earthquake catalogues, and checking each array at the time that their waves are due."""

import logging
from collections.abc import Iterable, Sequence

from django.db import transaction

from arraycenter import database, jobs, times
from arraycenter.errors import Refusal
from arraycenter.intake.kinds import Batch, Format, Kind
from arraycenter.intake.rows import Row
from arraycenter.intake.undo.hooks import Undoing
from arraycenter.intake.undo.work import Work
from arraycenter.intake.upsert import upsert
from quality.events import checking, detections, quakeml, sites
from quality.events.analysis import elements, traveltimes
from quality.models import Detection, Quake
from stations.formats import stationxml

log = logging.getLogger(__name__)

# No first wave takes longer to reach anywhere.
LONGEST_S = 1250
ASSUMED_DEPTH_KM = 10.0
QUAKES_PER_JOB = 20


def load(batch: Batch) -> None:
    fields = [column.name for column in quakeml.COLUMNS]
    entries = [
        (row.line, row.given(*fields) | row.given("region", empty="") | {"identifier": _key(row)})
        for row in batch.rows
    ]
    stored = [
        quake
        for chunk in database.chunks(values["identifier"] for _, values in entries)
        for quake in Quake.objects.filter(identifier__in=chunk)
    ]
    _check_later(upsert(batch, Quake, ["identifier"], entries, stored))


class _Undoing(Undoing):
    turns = (detections.TURN,)

    def follow(self, work: Work) -> None:
        detections.withdraw_uncatalogued()
        _check_later(step.record for step in work.taken.get(Quake, []) if step.action != "remove")


def _check_later(changed: Iterable[Quake]) -> None:
    for chunk in database.chunks((quake.pk for quake in changed), QUAKES_PER_JOB):
        jobs.enqueue_long("check-quakes", quakes=chunk)


def _key(row: Row) -> str:
    return row["identifier"] or f"{times.iso(row['time'])} {row['latitude']} {row['longitude']}"


def check_quakes(quakes: list[int]) -> None:
    arrays = checking.arrays()
    for quake in Quake.objects.filter(pk__in=quakes):
        quake.detections.clear()
        for group, channels in arrays.items():
            try:
                check(quake, channels)
            except Refusal as error:
                log.warning("%s can't be checked on %s: %s", group, quake, error)
    detections.withdraw_uncatalogued()


def check(quake: Quake, channels: Sequence[str]) -> None:
    """Most earthquakes are too small for an array to see, so only a coherent arrival is kept."""
    origin = quake.time.timestamp()
    present = checking.with_data(channels, origin, origin + LONGEST_S)
    located = [site for site in sites.stored(present, quake.time).values() if site.located]
    if not located:
        return
    depth = ASSUMED_DEPTH_KM if quake.depth_km is None else max(quake.depth_km, 0)
    source = quake.latitude, quake.longitude
    for seconds in traveltimes.first_arrivals(source, depth, elements.centre(located)):
        outcome = checking.on_archive(channels, origin + seconds)
        if outcome and outcome.coherence is not None:
            with transaction.atomic():
                quake.detections.add(detections.store(outcome, Detection.FoundBy.CATALOGUE))
            return


EVENTS = Kind(
    "events",
    "A catalogue of earthquakes to check the arrays on: a table, QuakeML or FDSN event text.",
    quakeml.COLUMNS,
    load,
    formats=(Format(stationxml.recognises, quakeml.read),),
    undoing=_Undoing(),
)
