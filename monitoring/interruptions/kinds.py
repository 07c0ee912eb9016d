"""Taking in interruption logs."""

from collections import defaultdict
from collections.abc import Container
from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet

from arraycenter import history, times
from arraycenter.errors import FieldRefusal, quoted
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, slug, text
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.parts import in_parts
from arraycenter.intake.rows import MAX_ROWS, Row
from arraycenter.intake.spellings import Spellings
from arraycenter.intake.upsert import Entry, upsert
from monitoring import station_patterns
from monitoring.interruptions import causes, log
from monitoring.models import Cause, Interruption, Origin
from monitoring.undo import Interruptions
from stations import code_columns
from stations import columns as naming
from stations.codes import SYSTEMS
from stations.models import Epoch, Station

MAX_NOTE = 5000
_WORDS_FOR_ALL = ("all", "all_stations", "all_sites", "every_station", "whole_network")
_SYSTEM_CODES = {slug(name): code for code, name in SYSTEMS.items()}


def load(batch: Batch) -> None:
    """Store a file's interruptions. A row for several stations makes an entry at each."""
    entries = _entries(batch)
    if not entries:
        return
    _warn_of_guessed_causes(batch)
    _check_for_ends(batch)
    starts = [values["start"] for _, values in entries]
    stored = Interruption.objects.filter(start__range=(min(starts), max(starts)))
    key = ["station", "system", "channel", "start", "cause"]
    _give_causes_to_provisional(batch, stored, [values for _, values in entries])
    upsert(batch, Interruption, key, entries, stored, _admit)


def _entries(batch: Batch) -> list[Entry]:
    places = code_columns.Places()
    spellings = log.system_spellings()
    systems = set(Epoch.objects.order_by().values_list("channel__station", "system").distinct())
    inventory = {station.code: station for station in Station.objects.all()}
    entries: list[Entry] = []
    for row in batch.rows:
        with batch.at(row.line):
            values = _values(row, spellings)
            codes = _stations(row, values.get("end"), inventory, batch)
            targets = [places.place(row, code) for code in codes]
            station = targets[0][0]
            if station is None:
                raise FieldRefusal("station", "a value is required")
            if len(entries) + len(targets) > MAX_ROWS:
                raise FieldRefusal(
                    "station", f"this makes more than {MAX_ROWS:,} entries: split the file"
                )
            entries += [(row.line, values | {"station": s, "channel": c}) for s, c in targets]
            if row["start"] > times.now() + timedelta(days=366):
                batch.warn(f"line {row.line} begins in {row['start']:%Y}, far in the future")
            if len(targets) == 1 and not row["channel"]:
                _warn_of_absent_system(batch, row, station, values["system"], systems)
    return entries


def _values(row: Row, spellings: Spellings) -> dict[str, Any]:
    """Return the fields of a row's entries, apart from their station and channel."""
    system = row["system"] or ""
    values = {
        "system": spellings(_SYSTEM_CODES.get(slug(system)) or system),
        "start": row["start"],
        "provisional": bool(row["provisional"]),
    }
    return values | _end(row) | row.given("ticket", empty="") | _cause_and_note(row)


def _warn_of_absent_system(
    batch: Batch, row: Row, station: Station, system: str, present: Container[tuple[int, str]]
) -> None:
    if system and (station.pk, system) not in present:
        batch.warn(f"line {row.line}: {station} has no {system} channel, so this costs no data")


def _admit(entry: Interruption) -> None:
    """Check an entry, and mark a new one as imported. One that the file repeats stays as it is."""
    log.verify(entry)
    if entry.pk is None:
        entry.origin = Origin.IMPORTED


def _warn_of_guessed_causes(batch: Batch) -> None:
    own_words = dict.fromkeys(
        r["cause"] for r in batch.rows if r["cause"] not in (None, *Cause.values)
    )
    for cause in Cause.values:
        if reasons := [quoted(reason) for reason in own_words if causes.guess(reason) == cause]:
            more = f" and {len(reasons) - 10:,} more" if reasons[10:] else ""
            batch.warn(
                f"kept as the note, with the cause read as {cause}: {', '.join(reasons[:10])}{more}"
            )


def _check_for_ends(batch: Batch) -> None:
    """Warn of a file without ends. Refuse it if a column that was ignored may hold them."""
    if not batch.rows[0].values.keys() & {"end", "duration"}:
        for row in batch.rows if batch.table.ignored else ():
            with batch.at(row.line):
                raise FieldRefusal(
                    "end",
                    "no column is named end or duration: rename the one that is, "
                    "or add an empty end column if all these interruptions are ongoing",
                )
        batch.warn("with no end or duration column, the new interruptions are all ongoing")


def _stations(
    row: Row, end: datetime | None, inventory: dict[str, Station], batch: Batch
) -> list[str]:
    """Return the row's station or, for `All` or a pattern, the codes of those running then."""
    written: str = row["station"] or batch.options.station
    pattern = _pattern(written, row, inventory)
    if pattern is None:
        return [written]
    codes = [
        code
        for code, station in inventory.items()
        if station_patterns.matches(pattern, code)
        and (not row["network"] or station.network == row["network"].upper())
        and _was_running(station, row["start"], end)
    ]
    if not codes:
        raise FieldRefusal("station", f"{quoted(written)} fits no station that was running then")
    batch.warn(
        f"line {row.line}: {quoted(written)} is logged at each station then running: {len(codes):,}"
    )
    return codes


def _pattern(written: str, row: Row, inventory: dict[str, Station]) -> str | None:
    """Return the pattern in a station cell, which is "" for all, or None if it names a station."""
    # A station may really be called ALL.
    if slug(written) in _WORDS_FOR_ALL and not any(
        c.endswith(f".{written.upper()}") for c in inventory
    ):
        networks = sorted({code.partition(".")[0] for code in inventory})
        if len(networks) > 1 and not row["network"]:
            raise FieldRefusal(
                "station",
                f"{quoted(written)} could be one network or all: write {networks[0]}.* or *",
            )
        return ""
    if "*" in written:
        return station_patterns.clean(written)
    return None


def _was_running(station: Station, start: datetime, end: datetime | None) -> bool:
    closed_before = station.end and station.end <= start
    opened_after = station.start and end and station.start >= end
    return not (closed_before or opened_after)


def _cause_and_note(row: Row) -> dict[str, Any]:
    reason = row["cause"] or Cause.UNKNOWN.value
    if reason in Cause.values:
        return {"cause": reason} | row.given("note", empty="")
    note = f"{reason}\n{row['note'] or ''}".strip()
    if len(note) > MAX_NOTE:
        raise FieldRefusal("note", f"with the reason, this is over {MAX_NOTE:,} characters")
    return {"cause": causes.guess(reason), "note": note}


def _give_causes_to_provisional(
    batch: Batch, stored: QuerySet[Interruption], rows: list[dict[str, Any]]
) -> None:
    """Give a provisional entry the cause of a row that has its station and start."""
    named = defaultdict(list)
    for row in rows:
        if not row["system"] and not row["channel"]:
            named[row["station"].pk, row["start"]].append(row["cause"])
    whole = stored.filter(system="", channel=None)
    for entry in whole.filter(provisional=True):
        given = named.get((entry.station_id, entry.start))
        if not given or entry.cause in given:
            continue
        if not whole.filter(station=entry.station_id, start=entry.start, cause=given[0]).exists():
            before = history.snapshot(entry)
            entry.cause = given[0]
            entry.save(update_fields=["cause"])
            if change := history.change(entry, before, batch.actor, batch.source):
                change.save()


def _end(row: Row) -> dict[str, Any]:
    """Return a row's `end`, from its end or its duration, or nothing if the file has neither."""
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
            guesses=(
                "went down",
                "down since",
                "down from",
                "down at",
                "outage start",
                "time down",
                "date down",
                "offline since",
            ),
        ),
        Column(
            "end",
            columns.end_time,
            "When it ended. Empty while it goes on.",
            aliases=("to", "until", "stop", "ended", "restored", "finish", "finished"),
            guesses=(
                "back up",
                "back online",
                "came back",
                "up at",
                "outage end",
                "time up",
                "date up",
                "resumed",
                "recovered",
            ),
            after="start",
            lasts=True,
        ),
        Column(
            "duration",
            columns.duration,
            "In place of the end: 1:30 (hours and minutes), 90 min, 1.5 h.",
        ),
        Column(
            "cause",
            causes.parse,
            f"{', '.join(Cause.values).capitalize()} (the default).",
            aliases=("reason",),
        ),
        Column("ticket", text(100), "The carrier's or supplier's reference."),
        Column(
            "note",
            text(MAX_NOTE, lines=True),
            "Anything else.",
            aliases=("notes", "comment", "comments", "remarks"),
        ),
        Column("provisional", columns.flag, "Yes if it is still to be confirmed."),
        *code_columns.PARTS,
    ),
    in_parts(load, by="start"),
    undoing=Interruptions(),
    options=("free_text",),
)
