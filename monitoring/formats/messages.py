"""Status messages as JSON: `{"station": …, "time": …, "readings": {metric: value}}`."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

from arraycenter import times
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.intake.options import Options
from arraycenter.intake.raw_rows import LineRefusal, decode
from arraycenter.intake.rows import MAX_ROWS, Row, Table
from monitoring.formats import channels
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
MAX_FILE_CONTAINERS = 4 * MAX_ROWS
MAX_FILE_VALUES = 10_000_000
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

    def note_jump(self, seconds: float) -> None:
        self.readings[JUMP], self.units[JUMP] = seconds, "s"
        if seconds:
            self.events = (Event(JUMP, f"The clock jumped by {seconds:+.12g} s"),)


def add(table: Table, place: int, found: list[Message], **shown: object) -> None:
    """Make a row of a decoder's messages, which go in or are refused together.

    A message whose station is empty belongs to the sender's. The preview shows `shown`.
    """
    table.count_row()
    first = {"station": found[0].station, "time": found[0].time} if found else {}
    table.rows.append(Row(place, {**first, **shown, "messages": found}))


def add_log(table: Table, numbered: list[tuple[int, Message]]) -> None:
    """Make a row of each run of lines that share a time. A log with no such line is refused."""
    if not numbered:
        table.refuse(1, "", "no line of this log has a time that can be read")
    drop_repeats(message for _, message in numbered)
    for _, run in groupby(numbered, lambda item: item[1].time):
        places, run_messages = zip(*run, strict=True)
        add(table, places[0], list(run_messages))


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

    `station` serves a message that names none. A reading of null is left out.
    """
    if not isinstance(given, dict):
        raise Refusal(f"a message is an object with station, time and readings, such as {EXAMPLE}")
    station, channel = _parse_place(given, station)
    if not (station and "time" in given and "readings" in given):
        raise _missing_fields(given, station)
    if not isinstance(station, str) or not (0 < len(station) <= 40 and station.isprintable()):
        raise FieldRefusal("station", "'station' must be a code such as XX.A0")
    time = _parse_time(given["time"], zone)
    readings = _parse_readings(given["readings"])
    units = _parse_units(given.get("units"), readings)
    return Message(station.strip().upper(), time, readings, units, channel=channel)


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


def _parse_readings(given: Any) -> dict[str, Value]:
    if not isinstance(given, dict) or not 0 < len(given) <= MAX_READINGS:
        raise FieldRefusal(
            "readings", f"'readings' must be an object of 1 to {MAX_READINGS} metrics"
        )
    readings: dict[str, Value] = {}
    for name, value in given.items():
        # Nearly every value is an ordinary float, which is checked here to save a call.
        if type(value) is float and -1e100 < value < 1e100:
            readings[metric_name(name)] = value
        elif value is not None:
            metric = metric_name(name)
            readings[metric] = _value(name, value)
    if not readings:
        raise FieldRefusal("readings", "every reading is null")
    return readings


def _parse_units(given: Any, readings: dict[str, Value]) -> dict[str, str]:
    if not given:
        return {}
    if not isinstance(given, dict) or not all(
        isinstance(unit, str) and len(unit) <= 20 and unit.isprintable() for unit in given.values()
    ):
        raise FieldRefusal("units", "'units' must give each metric's unit in up to 20 characters")
    return {metric: unit for metric, unit in given.items() if metric in readings}


@lru_cache(maxsize=4096)
def metric_name(name: str, place: str = "readings") -> str:
    """Return a metric's name without outer spaces, or refuse it as the field `place`."""
    if not 0 < len(name.strip()) <= MAX_METRIC or not name.isprintable():
        raise FieldRefusal(
            place, f"the metric {quoted(name)} must be 1 to {MAX_METRIC} printable characters"
        )
    return name.strip()


def _value(metric: str, value: Any) -> Value:
    """Return a reading that is a flag, a text or an integer, or refuse it."""
    if isinstance(value, bool):
        return value
    if isinstance(value, str) and len(value) <= MAX_TEXT and value.isprintable():
        return value
    if isinstance(value, int) and abs(value) < 1e100:
        return float(value)
    raise FieldRefusal(
        "readings",
        f"{quoted(metric)} must be a finite number, true, false, "
        f"or one line of up to {MAX_TEXT} characters",
    )


def recognises(content: bytes) -> bool:
    return content[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in (b"{", b"[")


def read(content: bytes, options: Options) -> Table:
    """Return the rows of a file with one message, a list of them, or one a line (JSON Lines)."""
    text, warnings = decode(content, options.encoding)
    # Counted first, since parsing makes an object of each.
    if text.count("{") + text.count("[") > MAX_FILE_CONTAINERS:
        raise Refusal(f"the file has more than {MAX_FILE_CONTAINERS:,} lists and objects: split it")
    if text.count(",") + text.count("\n") > MAX_FILE_VALUES:
        raise Refusal(f"the file has more than {MAX_FILE_VALUES:,} values and lines: split it")
    table = Table(warnings=warnings)
    try:
        whole = _loads(text, 1)
    except LineRefusal:
        lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
        if not _is_json_lines(lines):
            raise
        for number, line in lines:
            try:
                _add(table, number, _loads(line, number), options)
            except LineRefusal as error:
                table.refuse(number, "", str(error))
    else:
        for number, given in _numbered(text, whole):
            _add(table, number, given, options)
    return table


def _is_json_lines(lines: list[tuple[int, str]]) -> bool:
    """Return whether at least half the lines are whole objects, and no list surrounds them."""
    if lines and lines[0][1].lstrip().startswith("["):
        return False
    objects = sum(bool(re.fullmatch(r"\s*\{.*\}\s*", line)) for _, line in lines)
    return objects * 2 >= len(lines)


def _loads(text: str, line: int) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise LineRefusal(line + error.lineno - 1, f"this is not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise LineRefusal(line, "the JSON is nested too deeply, or a number is too long") from None


def _numbered(text: str, whole: Any) -> list[tuple[int, Any]]:
    """Return each message of a valid document, after the line on which it begins."""
    if not isinstance(whole, list):
        return [(1, whole)]
    decoder, between = json.JSONDecoder(), re.compile(r"[\s,]*")
    numbered, line, counted, position = [], 1, 0, text.index("[") + 1
    for given in whole:
        position = between.match(text, position).end()  # type: ignore[union-attr]
        line, counted = line + text.count("\n", counted, position), position
        numbered.append((line, given))
        position = decoder.raw_decode(text, position)[1]
    return numbered


def _add(table: Table, line: int, given: Any, options: Options) -> None:
    try:
        message = parse(given, options.station, options.zone)
    except Refusal as error:
        table.refuse(line, getattr(error, "field", ""), str(error))
    else:
        add(table, line, [message])
