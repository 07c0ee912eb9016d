"""Health reports and trigger messages of "name: value" lines, as CUSP accelerographs mail them."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime

from arraycenter import times
from arraycenter.errors import Refusal, quoted
from arraycenter.intake.options import Options
from monitoring.formats import lines, report_fields
from monitoring.formats.lines import NOISE, Line
from monitoring.formats.messages import TRIGGER, Event, Message, Value
from monitoring.formats.report_fields import Mapping, Match, Readings

MAX_LINES = 100_000
MAX_PAIR = 240
# The colon of a time of day separates nothing.
_PAIR = re.compile(
    r"(?:[-*] +)?([^\W\d_][^:=,;|\"]{0,79}?)[ .]*(?:=|:(?!\d\d(?::|\b))|(?<!\d):) *(.*)"
)
_SECTION = re.compile(rb"(?m)^( *)[^ #\r\n][^:\r\n]*: *\r?$")
_TIME = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?(?: ?(?:Z|[-+]\d\d:?\d\d))?")
_CLOCK = re.compile(r"\d\d?:\d\d")
_DATE_OR_CLOCK = re.compile(r"\d[-/:.]\d+[-/:.]\d|\d:\d\d|\d{8}")
_TRIGGERED = re.compile(r"(?i)\btrigger(?:ed)?\b")
_NOT_TRIGGERED = re.compile(r"(?i)\b(?:no|not|last|health|settings?|levels?|thresholds?|count)\b")


@dataclass
class Entry:
    """A line and what became of it. One that is not `used` stays as log text."""

    line: Line
    name: str = ""
    value: str = ""
    match: Match | None = None
    readings: Readings = field(default_factory=dict)
    used: bool = False

    @property
    def role(self) -> str:
        return self.match.field.role if self.match else ""

    @property
    def unread_metric(self) -> str:
        """The metric that this line is for, if the line is whole and yet gave no reading."""
        if self.match is None or self.role != "reading" or self.match.edges:
            return ""
        return "" if self.readings or self.line.cut else self.match.field.metric


@dataclass
class Report:
    """One report's lines, with its time or else the `problem` that left it without one."""

    entries: list[Entry]
    time: datetime | None = None
    problem: str = ""
    trigger: bool = False

    def values(self, role: str) -> list[str]:
        return [entry.value for entry in self.entries if entry.role == role and entry.used]

    @property
    def readings(self) -> dict[str, Value]:
        return {name: value for e in self.entries for name, (value, _) in e.readings.items()}

    @property
    def units(self) -> dict[str, str]:
        return {name: unit for e in self.entries for name, (_, unit) in e.readings.items() if unit}

    @property
    def log(self) -> tuple[str, ...]:
        return tuple(entry.line.text for entry in self.entries if not entry.used)

    def message(self, station: str, time: datetime) -> Message:
        result = Message(station, time, self.readings, self.units, log=self.log)
        for entry in self.entries:
            metric = entry.unread_metric
            if metric and metric not in result.readings:
                result.drop(metric, f"{quoted(entry.value)} can't be read")
        if self.trigger:
            details = (e for e in self.entries if e.name and e.role in ("", "reading"))
            text = "; ".join(f"{e.name}: {e.value}" for e in details if e.used or not e.line.cut)
            result.events = (Event(TRIGGER, text or "The instrument triggered"),)
        return result


def recognises(content: bytes) -> bool:
    head = [text for text in lines.head(content) if any(map(str.isalnum, text))]
    pairs = sum(bool(_PAIR.fullmatch(text)) for text in head)
    # Sections within sections within sections are YAML.
    if lines.hold_table(head) or len(set(_SECTION.findall(content[:16_384]))) > 2:
        return False
    announced = (
        bool(head) and _announces_trigger(head[0]) and (pairs > 0 or bool(_TIME.search(head[0])))
    )
    return announced or (pairs >= 2 and pairs * 2 >= len(head))


def read(content: bytes, mapping: Mapping, options: Options) -> list[Report]:
    all_lines = lines.each_line(content, options.encoding, MAX_LINES)
    reports = [
        Report(entries)
        for entries in _split([_entry(line, mapping) for line in all_lines])
        if entries
    ]
    for report in reports:
        _set_time_and_trigger(report, options)
    return reports


def _entry(line: Line, mapping: Mapping) -> Entry:
    if len(line.text) > MAX_PAIR or not (pair := _PAIR.fullmatch(line.text)):
        return Entry(line, used=not any(map(str.isalnum, line.text)))
    entry = Entry(line, pair[1], pair[2], mapping.find(pair[1]))
    if entry.match and entry.role in ("reading", "text", "serial", "position"):
        entry.readings = report_fields.readings(entry.match, entry.value, cut=line.cut)
    whole = bool(entry.value) and NOISE not in line.marked
    entry.used = bool(entry.readings) or entry.role == "ignore"
    entry.used |= whole and entry.role in ("station", "serial")
    return entry


def _split(entries: list[Entry]) -> list[list[Entry]]:
    """Return the entries of each report. A name that comes again begins the next report."""
    reports: list[list[Entry]] = [[]]
    names: set[str] = set()
    has_content = False
    for entry in entries:
        if has_content and entry.name in names:
            previous = reports.pop()
            cut = _start_of_next_heading(previous)
            reports += [previous[:cut], previous[cut:]]
            names = {moved.name for moved in reports[-1] if moved.match}
            has_content = False
        reports[-1].append(entry)
        if entry.role not in ("", "ignore"):
            names.add(entry.name)
        has_content |= entry.role in ("reading", "trigger")
    return [_without_blank_lines(report) for report in reports]


def _start_of_next_heading(entries: list[Entry]) -> int:
    """Return the index of the first blank line after the last reading, or else the end."""
    last = max(n for n, entry in enumerate(entries) if entry.role in ("reading", "trigger"))
    for index in range(last, len(entries)):
        if not entries[index].line.text:
            return index
    return len(entries)


def _without_blank_lines(entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.line.text]


def _announces_trigger(text: str) -> bool:
    return bool(_TRIGGERED.search(text)) and not _NOT_TRIGGERED.search(text)


def _set_time_and_trigger(report: Report, options: Options) -> None:
    """Date a report by its trigger, else its own time, else its heading, else its arrival."""
    headings = _headings(report)
    triggers = _with_role(report, "trigger")
    # A health report may say "Trigger: armed", or "Triggered: 0".
    dated_triggers = [entry for entry in triggers if _DATE_OR_CLOCK.search(entry.value)]
    report.trigger = bool(dated_triggers) or _says_triggered(triggers, headings)
    time_entries = _with_role(report, "time") + dated_triggers
    try:
        if time_entries:
            report.time = _time(time_entries, options)
        else:
            report.time = _time_in_heading(headings, options) or options.received
    except Refusal as error:
        report.problem = str(error)
    if not (report.time or report.problem):
        report.problem = "this report has no time: map the line that gives it, under Health reports"


def _headings(report: Report) -> list[Entry]:
    """Return those of the first three lines that are plain text, and the mail's subject."""
    titles = [entry for entry in report.entries[:3] if not entry.name]
    return titles + _with_role(report, "subject")


def _with_role(report: Report, role: str) -> list[Entry]:
    return [entry for entry in report.entries if entry.role == role]


def _says_triggered(triggers: list[Entry], headings: list[Entry]) -> bool:
    if any(entry.value.lower() in ("yes", "true") for entry in triggers):
        return True
    return any(_announces_trigger(entry.value or entry.line.text) for entry in headings)


def _time_in_heading(headings: list[Entry], options: Options) -> datetime | None:
    for heading in headings:
        match = _TIME.search(heading.line.text)
        if match and not heading.line.cut:
            return _parse(match[0], options)
    return None


def _time(entries: list[Entry], options: Options) -> datetime:
    """Return the last time that these entries give, so that a mail's own date gives way."""
    day, complete = _join_date_and_clock(entries)
    if complete:
        return _parse(complete, options)
    if options.received and NOISE not in day:
        # Half a time stays in the log, and the report is dated by its arrival.
        for entry in entries:
            entry.used = False
        return options.received
    raise Refusal("this report needs both a date and a time of day")


def _join_date_and_clock(entries: list[Entry]) -> tuple[str, str]:
    """Return the last date, and the whole time or "". Date and clock may have a line each."""
    day = clock = complete = ""
    for entry in entries:
        text = entry.value
        if entry.line.cut and not re.search(r"(?i)(?:z|utc|gmt|[-+]\d\d:?\d\d)$", text):
            raise Refusal(
                "its time is on a last line that has no end, and may be cut short. "
                + lines.IF_WHOLE
            )
        complete = ""
        if _CLOCK.match(text):
            clock = text
        elif _CLOCK.search(text) or re.fullmatch(r"\d{8}T\d{4,6}Z?|\d{10}", text):
            day = re.split(r"[ T,]+(?=\d\d?:\d\d)", text)[0]
            clock = ""
            complete = text
        else:
            day = text
        entry.used = True
    if day and clock:
        complete = f"{day} {clock}"
    return day, complete


def _parse(text: str, options: Options) -> datetime:
    if re.fullmatch(r"\d{10}", text, re.ASCII):
        return datetime.fromtimestamp(int(text), UTC)
    text = re.sub(r"(?i) \(?(?:UTC?|GMT)\)?$", " UTC", re.sub(r"(?<=\d{4}) \(\w+\)$", "", text))
    with suppress(Refusal):
        # As the date command prints it: Mon Jan 5 10:00:00 UTC 2026.
        if unix := re.fullmatch(r"\w{3} (\w{3} +\d\d?) (\d\d:\d\d:\d\d(?: \w+)?) (\d{4})", text):
            return times.parse_time(f"{unix[1]} {unix[3]} {unix[2]}", options.zone)
    return times.parse_time(text, options.zone, options.date_order)
