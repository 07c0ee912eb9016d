"""Status messages as JSON: `{"station": …, "time": …, "readings": {metric: value}}`."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from itertools import groupby, islice, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from arraycenter import times
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.intake.options import Options
from arraycenter.intake.rows import MAX_ROWS, LineRefusal, Row, Table, check_rows
from arraycenter.intake.spool import Spool, in_order
from arraycenter.intake.text_files import Text
from arraycenter.wording import printable
from monitoring.formats import channels, json_files, values
from monitoring.formats.counts import Counted
from monitoring.formats.values import MAX_TEXT as MAX_TEXT
from monitoring.formats.values import Value as Value

TITLE = "JSON and JSON Lines"
TRIGGER, JUMP = "trigger", "clock_jump"
EXAMPLE = json.dumps(
    {"station": "XX.A0", "time": "2026-01-05T10:00:00Z", "readings": {"battery_voltage": 12.6}}
)
MAX_READINGS = 1000
MAX_METRIC = 100
MAX_LINES_IN_ROW = 1000
MAX_FILE_CONTAINERS = 4 * MAX_ROWS
MAX_FILE_VALUES = 10_000_000
# The cause of a reading that its sender left out on purpose.
NULL = "it is null"
_FLAGS = {"true": 1.0, "false": 0.0}
_NUMERAL = re.compile(r" *[+-]?\d{1,30}(\.\d*)? *", re.ASCII)
_HEXADECIMAL = re.compile(r"0[xX][0-9a-fA-F]{1,16}")


class Event(NamedTuple):
    """Something for the station's history. `kind` is TRIGGER or JUMP."""

    kind: str
    text: str


@dataclass(slots=True)
class Message:
    """What one station reported at one time: readings, log lines and events.

    `extremes` has the low, high and number of samples of a reading that is a minute's mean.
    """

    station: str
    time: datetime
    readings: dict[str, Value]
    units: dict[str, str] = field(default_factory=dict)
    extremes: dict[str, tuple[float, float, int]] = field(default_factory=dict)
    # Of such a reading, the bits that were set in any of its samples.
    bits: dict[str, int] = field(default_factory=dict)
    log: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    # The metrics whose hourly means are kept as metrics too.
    averaged: tuple[str, ...] = ()
    # The LOC.CHA that the readings belong to, or "" if they are the whole station's.
    channel: str = ""
    # What its one reading was scaled from, if that came in a channel of miniSEED.
    counted: Counted | None = field(default=None, kw_only=True)
    # By metric, why a reading that was sent is not among the readings.
    dropped: dict[str, str] = field(default_factory=dict, kw_only=True)

    def drop(self, metric: str, cause: str) -> None:
        """Leave one reading out. Storing the message then reports the cause to the operator."""
        self.readings.pop(metric, None)
        self.units.pop(metric, None)
        self.dropped[metric] = cause

    def size(self) -> int:
        """Return about how many bytes of memory it takes."""
        text = 2 * sum(map(len, self.log)) if self.log else 0
        return 800 + 200 * (len(self.readings) + len(self.dropped) + len(self.log)) + text

    def note_jump(self, seconds: float) -> None:
        self.readings[JUMP], self.units[JUMP] = seconds, "s"
        if seconds:
            self.events = (Event(JUMP, f"The clock jumped by {seconds:+.12g} s"),)


# A message, after the number of its line, block or packet.
Numbered = tuple[int, Message]


def numbered_size(item: Numbered) -> int:
    """Return about how many bytes of memory a numbered message takes."""
    return item[1].size()


def _row_size(row: Row) -> int:
    return row.size() + sum(message.size() for message in row["messages"])


@dataclass
class LogTable(Table):
    """The rows of a datalogger's own log, which wait on disk and which its sender can't mend."""

    rows: list[Row] | Spool[Row] = field(default_factory=lambda: Spool(_row_size))


def is_table_or_json(table: Table) -> bool:
    """Return whether the rows come from a table or from JSON, and so carry no log."""
    return isinstance(table.rows, Spool) and not isinstance(table, LogTable)


def add(table: Table, place: int, found: Sequence[Message], **shown: object) -> None:
    """Make a row of a decoder's messages, which go in or are refused together.

    A message whose station is empty belongs to the sender's. The preview shows `shown`.
    """
    table.count_row()
    first = next(iter(found), None)
    where = {"station": first.station, "time": first.time} if first else {}
    table.rows.append(Row(place, {**where, **shown, "messages": found}))


def add_log(table: Table, numbered: Iterable[Numbered]) -> None:
    """Make a row of each run of lines that share a time. A log with no such line is refused."""
    before = table.count
    for _, run in groupby(without_repeats(numbered), lambda item: item[1].time):
        while part := list(islice(run, MAX_LINES_IN_ROW)):
            add(table, part[0][0], [message for _, message in part])
    if table.count == before:
        table.refuse(1, "", "no line of this log has a time that can be read")


def without_repeats(numbered: Iterable[Numbered]) -> Iterator[Numbered]:
    """Yield the messages in their order, as `drop_repeats` leaves them, with few in memory."""
    held: Spool[Numbered] = Spool(numbered_size)

    def readings() -> Iterator[tuple[tuple[str, str, float, str], int]]:
        for index, (number, message) in enumerate(numbered):
            held.append((number, message))
            for metric in message.readings:
                yield (message.station, message.channel, message.time.timestamp(), metric), index

    ordered = in_order(readings(), itemgetter(0), lambda _: 300)
    repeats = ((index, key[-1]) for (key, index), (after, _) in pairwise(ordered) if key == after)
    waiting = in_order(repeats, itemgetter(0), lambda _: 150)
    repeat = next(waiting, None)
    for index, (number, message) in enumerate(held):
        while repeat and repeat[0] == index:
            del message.readings[repeat[1]]
            repeat = next(waiting, None)
        yield number, message


def drop_repeats(found: Iterable[Message]) -> None:
    """Delete all but the last reading of each station's metric at one time, in place.

    Otherwise they would correct each other whenever the file is read.
    """
    latest: dict[tuple[str, str, datetime, str], Message] = {}
    for message in found:
        for metric in message.readings:
            key = (message.station, message.channel, message.time, metric)
            if earlier := latest.get(key):
                del earlier.readings[metric]
            latest[key] = message


def pack(value: Value) -> tuple[float | None, str]:
    """Return a value as the number and the text that are stored for it.

    A flag has both, and so has a number that was sent as text, so that limits and plots see them.
    """
    if not isinstance(value, bool | str):
        return value, ""
    if isinstance(value, bool) or value.lower() in _FLAGS:
        return _FLAGS[str(value).lower()], str(value).lower()
    if _HEXADECIMAL.fullmatch(value):
        return float(int(value, 16)), value
    return (float(value) if _NUMERAL.fullmatch(value) else None), value


def unpack(number: float | None, text: str) -> Value:
    """Return the value that `pack` turned into this number and text."""
    if number is None:
        return text
    return bool(number) if text in _FLAGS else text or number


def parse(given: Any, station: str = "", zone: tzinfo = UTC) -> Message:
    """Return the message in a decoded JSON object, or raise a `Refusal` that says what is wrong.

    `station` serves a message that names none. A bad reading is dropped, and the others stay.
    """
    if not isinstance(given, dict):
        raise Refusal(f"a message is an object with station, time and readings, such as {EXAMPLE}")
    station, channel = _parse_place(given, station)
    if not (station and "time" in given and "readings" in given):
        raise _missing_fields(given, station)
    if not isinstance(station, str) or not (0 < len(station) <= 40 and station.isprintable()):
        raise FieldRefusal("station", "'station' must be a code such as XX.A0")
    time = _parse_time(given["time"], zone)
    message = Message(station.strip().upper(), time, {}, channel=channel)
    _add_readings(message, given["readings"])
    if given.get("units"):
        _add_units(message, given["units"])
    return message


def _parse_place(given: dict[str, Any], sender: str) -> tuple[Any, str]:
    """Return the station that a message names, or else the sender, and its LOC.CHA or ""."""
    station, channel = given.get("station") or "", given.get("channel")
    if not isinstance(station, str) or (channel is None and station.count(".") < 2):
        return station or sender, ""
    code = str(channel) if channels.is_code(channel) else ""
    station, code = channels.split(station.strip(), code, str(given.get("location") or ""))
    return station or sender, code


def _missing_fields(given: dict[str, Any], station: str) -> FieldRefusal:
    missing = [name for name in ("time", "readings") if name not in given]
    if not station:
        missing.insert(0, "station")
    names = " and ".join(map(repr, missing))
    return FieldRefusal(missing[0], f"the message lacks {names}: write {EXAMPLE}")


def _parse_time(text: Any, zone: tzinfo) -> datetime:
    if not isinstance(text, str):
        raise FieldRefusal("time", "'time' must be text such as 2026-01-05T10:00:00Z")
    try:
        return times.parse_time(text, zone)
    except times.AmbiguousDate as error:
        # No option settles the order of a message's date, so the advice is left out.
        raise FieldRefusal("time", error.cause) from None
    except Refusal as error:
        raise FieldRefusal("time", str(error)) from None


def _add_readings(message: Message, given: Any) -> None:
    if not isinstance(given, dict) or not 0 < len(given) <= MAX_READINGS:
        raise FieldRefusal(
            "readings", f"'readings' must be an object of 1 to {MAX_READINGS} metrics"
        )
    readings = message.readings
    for name, value in given.items():
        try:
            # Nearly every value is an ordinary float, which is checked here to save a call.
            if type(value) is float and -1e100 < value < 1e100:
                readings[metric_name(name)] = value
            elif value is None:
                message.drop(metric_name(name), NULL)
            else:
                metric = metric_name(name)
                readings[metric], unit = values.read_json(value, metric)
                if unit:
                    message.units[metric] = unit
        except Refusal as error:
            message.drop(printable(name, "?").strip()[:MAX_METRIC] or "?", str(error))


def _add_units(message: Message, given: Any) -> None:
    """Add the units of a message's readings. One that was written after its number comes first."""
    if not isinstance(given, dict):
        raise FieldRefusal("units", "'units' must give each metric's unit in up to 20 characters")
    for metric, unit in given.items():
        if metric not in message.readings or unit is None:
            continue
        if isinstance(unit, str) and len(unit) <= 20 and unit.isprintable():
            message.units.setdefault(metric, unit)
        else:
            message.drop(metric, "its unit must be text of up to 20 characters")


@lru_cache(maxsize=4096)
def metric_name(name: str, place: str = "readings") -> str:
    """Return a metric's name without outer spaces, or refuse it as the field `place`."""
    if not 0 < len(name.strip()) <= MAX_METRIC or not name.isprintable():
        raise FieldRefusal(
            place, f"the metric {quoted(name)} must be 1 to {MAX_METRIC} printable characters"
        )
    return name.strip()


def recognises(content: bytes) -> bool:
    return content[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in (b"{", b"[")


def read(content: bytes, options: Options) -> Table:
    """Return the rows of a file with one message, a list of them, or one a line (JSON Lines)."""
    text = Text(content, options.encoding)
    _check_size(text)
    table = Table(Spool(lambda row: row["messages"][0].size()), warnings=text.warnings)
    for line, given in json_files.items(text):
        if isinstance(given, LineRefusal):
            table.refuse(line, "", str(given))
            continue
        try:
            message = parse(given, options.station, options.zone)
        except Refusal as error:
            table.refuse(line, getattr(error, "field", ""), str(error))
        else:
            add(table, line, [message])
    return table


def _check_size(text: Text) -> None:
    """Refuse by counting, which takes a small part of the time that parsing does."""
    counts = text.count("{[,\n")
    if counts["{"] + counts["["] > MAX_FILE_CONTAINERS:
        raise Refusal(f"the file has more than {MAX_FILE_CONTAINERS:,} lists and objects: split it")
    if counts[","] + counts["\n"] > MAX_FILE_VALUES:
        raise Refusal(f"the file has more than {MAX_FILE_VALUES:,} values and lines: split it")
    if counts["{"] > MAX_ROWS:
        check_rows(json_files.count_key(text, "readings"))
