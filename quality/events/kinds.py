"""A catalogue of earthquakes as a kind of file."""

from arraycenter import database, times
from arraycenter.intake.kinds import Batch, Format, Kind
from arraycenter.intake.rows import MAX_HELD_ROWS, Row
from arraycenter.intake.undo.hooks import Undoing
from arraycenter.intake.undo.progress import UndoProgress
from arraycenter.intake.upsert import upsert
from arraycenter.locks import Lock
from quality.events import catalogue, detections, quakeml
from quality.models import Quake
from stations.formats import stationxml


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
    catalogue.check_later(upsert(batch, Quake, ["identifier"], entries, stored))


class _Undoing(Undoing):
    turns = (Lock.DETECTIONS,)

    def follow(self, work: UndoProgress) -> None:
        detections.withdraw_uncatalogued()
        catalogue.check_later(
            step.record for step in work.taken.get(Quake, []) if step.action != "remove"
        )


def _key(row: Row) -> str:
    return row["identifier"] or f"{times.iso(row['time'])} {row['latitude']} {row['longitude']}"


EVENTS = Kind(
    "events",
    "A catalogue of earthquakes to check the arrays on: a table, QuakeML or FDSN event text.",
    quakeml.COLUMNS,
    load,
    formats=(Format(stationxml.recognises, quakeml.read),),
    undoing=_Undoing(),
    max_rows=MAX_HELD_ROWS,
)
