"""The status text of Güralp's DM24 digitiser, and of the NEREID-191 observatory's combiner.

A DM24 dates each line. The combiner dates one line a minute, which also serves the line before it
and those after it.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain, islice, tee
from typing import NamedTuple

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from arraycenter.intake.spool import Spool
from monitoring.formats import lines, messages
from monitoring.formats.lines import NOISE, Line
from monitoring.formats.messages import Message, Value

TITLE = "Güralp DM24 and NEREID-191 log text"
TICK_US = 25 / 1536

_STAMP = re.compile(r"(\d{4}) +(\d\d?|[A-Za-z]{3}) +(\d\d?) +(\d\d?:\d\d:\d\d)(?: +|$)", re.ASCII)
_WHOLE = r"[-+]?(?:\d{1,3}(?:,\d{3}){1,4}|\d{1,12})"
_SHORTHAND = {"<whole>": _WHOLE, "<number>": rf"{_WHOLE}(?:\.\d{{1,6}})?", "<end>": "(?= |$)"}
_UNITS = {
    **dict.fromkeys(("supply_voltage", "battery_voltage"), "V"),
    **dict.fromkeys(("clock_error", "clock_offset"), "µs"),
    **dict.fromkeys(("charge_since_boot", "charge_per_minute"), "A s"),
    **dict.fromkeys(("clock_offset_counts", "clock_drift_counts"), "counts"),
    **{f"mass_position_{axis}": "counts" for axis in "zne"},
    **{f"mass_position_{axis}_pct": "%" for axis in "zne"},
    "clock_drift": "µs/min",
    "temperature": "°C",
    "supply_current": "A",
    "power": "W",
    "current": "mA",
}
_SCALES = {"clock_offset": TICK_US, "clock_drift": TICK_US, "supply_current": 0.001}
_RANGE = r"(?P<low><number>){0} +(?P<high><number>){0} +(?P<{1}><number>){0}"


def _pattern(text: str) -> re.Pattern[str]:
    for short, full in _SHORTHAND.items():
        text = text.replace(short, full)
    return re.compile(rf"(?<![^ ]){text}", re.IGNORECASE | re.ASCII)


# A group is named for its metric. Every number must be followed by its unit or the end of a word.
_PATTERNS = [
    _pattern(text)
    for text in (
        r"External supply *: *(?P<supply_voltage><number>) ?V",
        r"Temperature +(?P<temperature><number>)(?: ?['°º]?C| ?℃|(?<=\.\d\d)[^ \d]{1,3}C)",
        r"Mass positions? *(?P<mass_position_z_pct><whole>)% *(?P<mass_position_n_pct><whole>)%"
        r" *(?P<mass_position_e_pct><whole>)%",
        r"Mass positions? *(?P<mass_position_z><whole>)(?: +|(?=-))(?P<mass_position_n><whole>)"
        rf"(?: +|(?=-))(?:(?P<mass_position_e><whole>)<end>|(?=[-\d]*{NOISE}$))",
        r"o/s *= *(?P<clock_offset_counts><whole>) +drift *= *(?P<clock_drift_counts><whole>)"
        r" +pwm *= *(?:(?P<clock_pwm><whole>)<end>)?",
        r"o/s *= *(?P<clock_offset><whole>) +drift *= *(?P<clock_drift><whole>)$",
        r'Fix *= *"(?P<gps_fix>[\w -]{1,12})"',
        r"(?:Auto|Manual) (?P<gps_fix>[23]-?D)<end>",
        r"(?P<gps_fix>No FIX)<end>",
        r"(?:^|Internal clock +)(?P<clock_error><whole>) +(?:[^ \dmn]{1,3}s|microseconds?)"
        r" +(?P<side>fast|slow)",
        r"Freq error +(?P<frequency_error_ppb><whole>) e-9",
        r"^\d+MB Flash File buffer *: *<whole> Blocks Written +(?P<flash_blocks_unread><whole>)"
        r" Unread +(?P<flash_blocks_free><whole>) Free",
        r"^Boot Log *: *(?P<power_cycles><whole>) Power cycles +(?P<watchdog_resets><whole>)"
        r" Watchdog resets",
        r"^Power +(?P<charge_since_boot><number>) ?Asecs +(?P<charge_per_minute><number>) ?Asecs"
        r" +(?P<supply_current><number>) ?mA +(?P<power><number>) ?W",
        r"^MIN +MAX +AVG +STATUS +#Blks +#Naks +Pkt# +Space",
        rf"^0 +{_RANGE.format(' ?V', 'battery_voltage')}"
        r"(?: +SWB +[<>]?(?P<battery_state>high|good|low!?)<end>"
        r"(?: +(?P<blocks_sent>\d{1,9}) +(?P<blocks_refused>\d{1,9}) +(?P<sequence_number>\d{1,9})"
        r" +(?:(?P<buffer_free>\d{1,9})$)?)?)?",
        rf"^(?P<sensor>[1-9]) +{_RANGE.format(' ?mA', 'current')}"
        r"(?: +(?P<on>ON|OFF)<end>(?: +[<>]?(?P<state>ok|low!?|leak\??)<end>"
        r"(?: +(?P<blocks_sent>\d{1,9}) +(?:(?P<blocks_refused>\d{1,9})$)?)?)?)?",
        r"^Writing +(?P<write_chip>\d{1,9})\|(?P<write_block>\d{1,9}):"
        r" +Reading +(?P<read_chip>\d{1,9})\|(?P<read_block>\d{1,9})"
        r" +Bad Flash +(?P<write_errors>\d{1,9}) +(?:(?P<read_errors>\d{1,9})$)?",
    )
]
_MINUTE_BEGINS = re.compile(r"Internal clock|o/s *=", re.IGNORECASE)
# No longer number or word begins as these do.
_LAST_WORD = re.compile(r"(?i)[ =](?:0|[23]-?D|No FIX|ok|high|good|low!|leak\?)$")
# Cut before its pwm, a DM24's line would pass for the combiner's, whose units differ.
_BEFORE_PWM = re.compile(r"(?i)o/s=(?!.*pwm)")


class Entry(NamedTuple):
    """A line and, if it came in a GCF block, that block's time.

    `resumes` is true if text was lost just before it.
    """

    line: Line
    sent: datetime | None = None
    resumes: bool = False

    def size(self) -> int:
        """Return about how many bytes of memory it takes."""
        return 300 + 2 * len(self.line.text)


class _Stamped(NamedTuple):
    """An entry with its own time, if it has one, and the rest of its text."""

    entry: Entry
    time: datetime | None
    text: str


def recognises(content: bytes) -> bool:
    head = lines.head(content)
    dated = [text[stamp.end() :] for text in head if (stamp := _STAMP.match(text))]
    known = any(pattern.search(text) for text in dated for pattern in _PATTERNS)
    return known or (len(dated) * 2 > len(head) and not lines.hold_table(head))


def read(content: bytes, options: Options) -> Table:
    table = messages.LogTable()
    entries = Spool(Entry.size, map(Entry, lines.filled_lines(content, options.encoding)))
    messages.add_log(table, decode(entries, options.station))
    if table.rows and entries[-1].line.cut and table.rows[-1]["messages"][-1].log:
        table.warnings.append(lines.CUT_SHORT)
    return table


def decode(entries: Sequence[Entry], station: str) -> Iterator[tuple[int, Message]]:
    """Yield a message for each line, after its number. What is not wholly understood is log text.

    Readings whose own minute is in doubt are left in the log, and never given to another.
    """
    minute = _Minute(
        nearest=next((item.time for item in map(_stamped, entries) if item.time), None)
    )
    current, ahead = tee(map(_stamped, entries))
    for (entry, time, text), following in zip(
        current, chain(islice(ahead, 1, None), [None]), strict=False
    ):
        minute.advance(entry, time, text)
        own_time = time or _time_from_next_line(text, following)
        if message := minute.message(station, entry, own_time, text):
            yield entry.line.number, message


@dataclass
class _Minute:
    """The minute that undated lines belong to, as the lines are read in order."""

    # The last time that was written, or at first the next one. It is None if no line has a time.
    nearest: datetime | None
    # This is None while it is in doubt.
    time: datetime | None = None
    metrics_seen: set[str] = field(default_factory=set)

    def advance(self, entry: Entry, time: datetime | None, text: str) -> None:
        if time:
            self.time = self.nearest = time
            self.metrics_seen = set()
        elif entry.resumes or _MINUTE_BEGINS.search(text) or _STAMP.match(text):
            self.time = None  # A new minute may have begun, and its time is lost.

    def message(
        self, station: str, entry: Entry, own_time: datetime | None, text: str
    ) -> Message | None:
        """Return the line's message, or None if there is no time at all to give it."""
        certain_time = own_time or self.time
        if self.nearest is None:
            certain_time = entry.sent
        when = certain_time or entry.sent or self.nearest
        if when is None:
            return None
        message = Message(station, when, {})
        understood = _read_into(message, text)
        if own_time is None and self.metrics_seen & message.readings.keys():
            # A minute has each metric once, so the line that dates the next minute was lost.
            certain_time = self.time = None
        if certain_time is None:
            return Message(station, when, {}, log=(entry.line.text,))
        self.metrics_seen |= message.readings.keys()
        if not understood:
            message.log = (entry.line.text,)
        return message


def _stamped(entry: Entry) -> _Stamped:
    return _Stamped(entry, *_stamp(_marked(entry.line)))


def _time_from_next_line(text: str, following: _Stamped | None) -> datetime | None:
    """Return the time of the combiner's "Internal clock" line, which the line after it has."""
    if following is None or not text.lower().startswith("internal clock"):
        return None
    return following.time if "o/s" in following.text and not following.entry.resumes else None


def begins_line(raw: bytes) -> bool:
    """Return whether this text starts with a date, as only the start of a line does."""
    return bool(_STAMP.match(raw[:40].decode("latin-1").lstrip()))


def _marked(line: Line) -> str:
    """Return a line's text, with a mark of noise at the end unless its last word must be whole."""
    whole = line.spaced or _LAST_WORD.search(line.text)
    return line.text if whole and not _BEFORE_PWM.search(line.text) else line.marked


def _stamp(text: str) -> tuple[datetime | None, str]:
    """Return a line's own time, if it has one, and the rest of its text."""
    with suppress(Refusal):
        if match := _STAMP.match(text):
            return times.parse_time("{}-{}-{} {}".format(*match.groups())), text[match.end() :]
    return None, text


def _read_into(message: Message, text: str) -> bool:
    """Add the text's readings to the message, and return whether all of it was understood."""
    # Where a line break is lost, the next line's year runs into this line's last number.
    if another := _STAMP.search(text):
        text = text[: another.start()] + NOISE
    rest = text
    for pattern in _PATTERNS:
        if match := pattern.search(text):
            rest = rest.replace(match[0], "", 1)
            _add_readings(message, {name: word for name, word in match.groupdict().items() if word})
    return not another and rest != text and rest.strip() in ("", NOISE)


def _add_readings(message: Message, groups: dict[str, str]) -> None:
    prefix = f"sensor_{groups.pop('sensor')}_" if "sensor" in groups else ""
    sign = -1 if groups.pop("side", "").lower() == "slow" else 1
    extremes = [_number(groups.pop(edge)) for edge in ("low", "high") if edge in groups]
    for name, word in groups.items():
        if states := _states(name, word.lower()):
            message.readings |= {prefix + metric: value for metric, value in states.items()}
            continue
        value = float(f"{sign * _number(word) * _SCALES.get(name, 1):.12g}") + 0.0
        message.readings[prefix + name] = value
        if name in _UNITS:
            message.units[prefix + name] = _UNITS[name]
        if extremes and name in ("battery_voltage", "current"):
            message.extremes[prefix + name] = min(*extremes, value), max(*extremes, value), 1
    if "battery_voltage" in groups:
        message.averaged = ("battery_voltage",)


def _states(name: str, word: str) -> dict[str, Value]:
    """Return a state word as readings, with the flags that let limits act on it."""
    match name:
        case "gps_fix":
            fix = word.upper().replace("-D", "D")
            return {name: fix, "gps_lock": fix in ("2D", "3D")}
        case "battery_state":
            return {name: word, "battery_low": word.startswith("low")}
        case "state":
            return {name: word, "leak": word.startswith("leak"), "low": word.startswith("low")}
        case "on":
            return {name: word == "on"}
    return {}


def _number(word: str) -> float:
    return float(word.replace(",", ""))
