"""Taking in interruption logs."""

from collections import defaultdict
from datetime import timedelta
from typing import Any

from django.db.models import QuerySet

from arraycenter import history, times
from arraycenter.errors import FieldRefusal
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, slug, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import Row
from arraycenter.intake.upsert import upsert
from monitoring.interruptions import log
from monitoring.models import Cause, Interruption
from monitoring.undoing import Interruptions
from stations import columns as naming
from stations import places
from stations.codes import SYSTEMS
from stations.models import Epoch

_CODES = {slug(name): code for code, name in SYSTEMS.items()}


def load(batch: Batch) -> None:
    where, spell = places.Places(), log.system_spellings()
    present = set(Epoch.objects.order_by().values_list("channel__station", "system").distinct())
    entries = []
    for row in batch.rows:
        with batch.at(row.line):
            station, channel = where.place(row, row["station"] or batch.options.station)
            if station is None:
                raise FieldRefusal("station", "a value is required")
            system = spell(_CODES.get(slug(row["system"] or "")) or row["system"] or "")
            values = {
                "station": station,
                "system": system,
                "channel": channel,
                "start": row["start"],
                "cause": row["cause"] or Cause.UNKNOWN.value,
                "provisional": bool(row["provisional"]),
            }
            entries.append((row.line, values | _end(row) | row.given("ticket", "note", empty="")))
            if row["start"] > times.now() + timedelta(days=366):
                batch.warn(f"line {row.line} begins in {row['start']:%Y}, far in the future")
            if system and not row["channel"] and (station.pk, system) not in present:
                batch.warn(
                    f"line {row.line}: {station} has no {system} channel, so this costs no data"
                )
    if not entries:
        return
    if not batch.rows[0].values.keys() & {"end", "duration"}:
        for row in batch.rows if batch.table.ignored else ():
            with batch.at(row.line):
                raise FieldRefusal(
                    "end",
                    "no column is named end or duration: rename the one that is, "
                    "or add an empty end column if all these interruptions are ongoing",
                )
        batch.warn("with no end or duration column, the new interruptions are all ongoing")
    starts = [values["start"] for _, values in entries]
    stored = Interruption.objects.filter(start__range=(min(starts), max(starts)))
    key = ["station", "system", "channel", "start", "cause"]
    _explain(batch, stored, [values for _, values in entries])
    upsert(batch, Interruption, key, entries, stored, log.verify)


def _explain(batch: Batch, stored: QuerySet[Interruption], rows: list[dict[str, Any]]) -> None:
    """A row with the station and start of a provisional entry gives that entry its cause."""
    causes = defaultdict(list)
    for row in rows:
        if not row["system"] and not row["channel"]:
            causes[row["station"].pk, row["start"]].append(row["cause"])
    whole = stored.filter(system="", channel=None)
    for entry in whole.filter(provisional=True):
        given = causes.get((entry.station_id, entry.start))
        if not given or entry.cause in given:
            continue
        if not whole.filter(station=entry.station_id, start=entry.start, cause=given[0]).exists():
            before = history.snapshot(entry)
            entry.cause = given[0]
            entry.save(update_fields=["cause"])
            if change := history.change(entry, before, batch.actor, batch.source):
                change.save()


def _end(row: Row) -> dict[str, Any]:
    if row["duration"] is None:
        return {"end": row["end"]} if row.values.keys() & {"end", "duration"} else {}
    if row["start"].year > times.LAST_YEAR - 200:
        raise FieldRefusal("start", "this is too far in the future")
    end = row["start"] + row["duration"]
    # Logs round durations, often to a tenth of an hour.
    if row["end"] and abs(row["end"] - end) > timedelta(minutes=3):
        raise FieldRefusal(
            "duration", f"this ends at {times.iso(end)}, but the end is {times.iso(row['end'])}"
        )
    return {"end": row["end"] or end}


INTERRUPTIONS = Kind(
    "interruptions",
    "Time without normal data from a station, a system or a channel.",
    (
        naming.station(required=True),
        Column("system", text(40), "Only this system was interrupted, such as LP."),
        naming.channel(),
        Column(
            "start",
            columns.time,
            "When it began.",
            required=True,
            aliases=("from", "begin", "began", "started"),
        ),
        Column(
            "end",
            columns.end_time,
            "When it ended. Empty while it goes on.",
            aliases=("to", "until", "stop", "ended", "restored", "finish", "finished"),
        ),
        Column(
            "duration",
            columns.duration,
            "In place of the end: 1:30 (hours and minutes), 90 min, 1.5 h.",
        ),
        Column(
            "cause",
            columns.choice(Cause.values),
            f"{', '.join(Cause.values).capitalize()} (the default).",
            aliases=("reason",),
        ),
        Column("ticket", text(100), "The carrier's or supplier's reference."),
        Column(
            "note",
            text(5000, lines=True),
            "Anything else.",
            aliases=("notes", "comment", "comments", "remarks"),
        ),
        Column("provisional", columns.flag, "Yes if it is still to be confirmed."),
        *places.PARTS,
    ),
    load,
    undoing=Interruptions(),
)
