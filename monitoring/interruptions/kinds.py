"""Taking in interruption logs."""

from datetime import timedelta
from typing import Any

from arraycenter import times
from arraycenter.errors import FieldRefusal
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import Row
from arraycenter.intake.upsert import upsert
from monitoring.interruptions import log
from monitoring.models import Cause, Interruption
from stations import columns as naming
from stations.directory import Directory
from stations.models import Epoch


def load(batch: Batch) -> None:
    directory, spell = Directory(), log.system_spellings()
    present = set(Epoch.objects.order_by().values_list("channel__station", "system").distinct())
    entries = []
    for row in batch.rows:
        with batch.at(row.line):
            station = directory.station(row["station"] or batch.options.station)
            system = spell(row["system"] or "")
            values = {
                "station": station,
                "system": system,
                "channel": directory.channel(row["channel"], station) if row["channel"] else None,
                "start": row["start"],
                "cause": row["cause"] or Cause.UNKNOWN.value,
            }
            entries.append((row.line, values | _end(row) | row.given("ticket", "note", empty="")))
            if system and not row["channel"] and (station.pk, system) not in present:
                batch.warn(
                    f"line {row.line}: {station} has no {system} channel, so this costs no data"
                )
    if not entries:
        return
    if not batch.rows[0].values.keys() & {"end", "duration"}:
        batch.warn(
            "the file has no end or duration column, so its new interruptions are all ongoing"
        )
    starts = [values["start"] for _, values in entries]
    stored = Interruption.objects.filter(start__range=(min(starts), max(starts)))
    key = ["station", "system", "channel", "start", "cause"]
    upsert(batch, Interruption, key, entries, stored, log.verify)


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
            aliases=("to", "until", "stop", "ended", "restored"),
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
        ),
        Column("ticket", text(100), "The carrier's or supplier's reference."),
        Column(
            "note",
            text(5000, lines=True),
            "Anything else.",
            aliases=("notes", "comment", "comments", "remarks"),
        ),
    ),
    load,
)
