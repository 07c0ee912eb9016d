"""Taking in files of status."""

import re
from dataclasses import replace

from arraycenter import times
from arraycenter.errors import FieldRefusal, Refusal, StationNeeded, quoted
from arraycenter.intake import columns, option_hints
from arraycenter.intake.columns import Column, Notation, slug
from arraycenter.intake.kinds import Batch, Kind
from arraycenter.intake.rows import Problem, Row
from monitoring import hooks
from monitoring.formats import channels, messages
from monitoring.formats.messages import Message, Value
from monitoring.status import decoded_messages, inbox
from monitoring.status.formats import FORMATS
from monitoring.status.metric_names import Names
from stations import columns as naming
from stations.directory import Directory

_NO_READING = ("nan", "n/a", "#n/a", "na", "null", "-")
_MANY_ROWS = 20
_NAMING = ("time", "network", "station")
_NAMING_A_CHANNEL = (*_NAMING, "location", "channel")


def _value(cell: str, notation: Notation) -> Value | None:
    if cell.lower() in _NO_READING:
        return None
    if cell.lower() in columns.FLAGS:
        return columns.FLAGS[cell.lower()]
    number = columns.read_number(cell, notation)
    if number is not None and abs(number) >= 1e100:
        raise Refusal(f"{quoted(cell)} is too large")
    return str(columns.text(messages.MAX_TEXT)(cell, notation)) if number is None else number


def station_code(row: Row, batch: Batch) -> str:
    """Return the station that a table's row names, with the network from its own column."""
    return _place(row, batch)[0]


def _place(row: Row, batch: Batch) -> tuple[str, str]:
    """Return the station that a table's row names, and its LOC.CHA or ""."""
    code, channel = row["station"] or "", ""
    if channels.is_code(row["channel"]):
        location = "" if row["location"] is None else str(row["location"])
        code, channel = channels.split(code, row["channel"], location)
    elif code.count(".") >= 2:
        code, channel = channels.split(code)
    code = code or batch.options.station
    return f"{row['network']}.{code}" if row["network"] and "." not in code else code, channel


def _messages(row: Row, batch: Batch, metrics: dict[str, str]) -> list[Message]:
    """Return the messages that a decoder put in a row, or the one that a table's row makes."""
    if isinstance(row["messages"], list):
        return list(row["messages"])
    station, channel = _place(row, batch)
    naming_columns = _NAMING_A_CHANNEL if channel else _NAMING
    readings = {k: v for k, v in row.values.items() if k not in naming_columns}
    if "metric" in readings:
        if not row["metric"] or "value" not in readings:
            raise FieldRefusal("metric", "each row needs a metric and a value")
        readings = {row["metric"]: row["value"]}
    else:
        readings = {metrics.get(column, column): value for column, value in readings.items()}
    if not channel and (radio := readings.get("channel")):
        readings["channel"] = _value(radio, Notation())
    present = {messages.metric_name(k, k): v for k, v in readings.items() if v is not None}
    units = {metrics[k]: u[:20] for k, u in batch.table.units.items() if metrics.get(k) in present}
    if "metric" in row.values and (unit := row["unit"] or batch.table.units.get("value")):
        units = dict.fromkeys(present, unit[:20])
    return [Message(station, row["time"], present, units, channel=channel)]


def load(batch: Batch) -> None:
    """Store a file of status. What the API would hold is refused, as its sender can mend it."""
    directory, latest, addressed = Directory(), times.now() + inbox.CLOCK_SLACK, []
    spelling, written = Names(), (re.split(r"[(\[]", h)[0].strip() for h in batch.table.headings)
    metrics = {slug(heading): spelling.of_heading(heading) for heading in written}
    sender = inbox.only_station(batch.actor)
    for row in batch.rows:
        with batch.at(row.line):
            row_messages = []
            for message in _messages(row, batch, metrics):
                if not (message.station or sender):
                    raise StationNeeded(
                        option_hints.compose(
                            "this names no station: give one with ", option_hints.STATION
                        )
                    )
                station = directory.station(message.station or sender)
                inbox.check_sender(station.code, batch.actor)
                if message.time > latest:
                    raise FieldRefusal("time", f"{times.iso(message.time)} is in the future")
                message.station = station.code
                row_messages.append((station.pk, message))
            addressed += row_messages
    names = set(batch.rows[0].values if batch.rows else ())
    if "metric" in names and (extra := names - {*_NAMING_A_CHANNEL, "metric", "value", "unit"}):
        batch.warn(f"columns ignored: {', '.join(sorted(extra))}")
    for counts in decoded_messages.store_decoded(addressed, batch.actor, batch.source):
        batch.created += counts.created
        batch.updated += counts.updated
        batch.unchanged += counts.unchanged
    hooks.status_loading.send(batch)
    _say_once(batch)


def _say_once(batch: Batch) -> None:
    """Report a long log of an unknown station as one error, and not as one for each line."""
    table, causes = batch.table, {problem.cause for problem in batch.table.problems}
    if not table.headings and len(causes) == 1 and len(table.problems) == table.count > _MANY_ROWS:
        once = Problem(None, "", causes.pop(), needs_station=table.problems[0].needs_station)
        table.problems, table.count = [once], 0


STATUS = Kind(
    "status",
    "State of health: a table, JSON, a health report, or a datalogger's own file or log.",
    (
        Column(
            "time",
            columns.time,
            "When it was measured.",
            required=True,
            aliases=("timestamp", "date"),
        ),
        replace(naming.station(required=True), supplied_by="channel"),
        Column(
            "metric",
            columns.text(messages.MAX_METRIC),
            "With value, in place of a column per metric.",
        ),
        Column("value", _value, "A number, true or false, or short text."),
        naming.channel(),
        Column(
            "unit", columns.text(messages.MAX_TEXT), "Of the value, such as V.", aliases=("units",)
        ),
    ),
    load,
    formats=FORMATS,
    other_columns=_value,
    action="send-status",
)
