"""RefTek state of health as a text file, such as PASSCAL's tools write from the raw packets."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta

from arraycenter import times
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from monitoring.formats import lines, messages, rt130

TITLE = "RefTek 130 log text"
_HEADING = re.compile(
    r"State of Health +(\d\d|\d{4}):(\d{3}):(\d\d):(\d\d):(\d\d)\S* +ST: *([0-9A-F]{4})\b",
    re.I | re.ASCII,
)


def recognises(content: bytes) -> bool:
    head = lines.head(content)
    stamped = sum(bool(rt130.STAMP.match(text)) for text in head)
    return stamped * 2 > len(head) or any(_HEADING.match(text) for text in head)


def read(content: bytes, options: Options) -> Table:
    """Return the rows of a text log. A line takes its year and unit from its packet's heading."""
    table = messages.LogTable()
    messages.add_log(table, _dated(content, options, table.warnings))
    return table


def _dated(content: bytes, options: Options, warnings: list[str]) -> Iterator[messages.Numbered]:
    headings = map(_heading, lines.filled_lines(content, options.encoding))
    first = next(filter(None, headings), None)
    # Of the years that a day could be in, the nearest to half a year ago is the latest past one.
    guess = (options.received or times.now()) - timedelta(days=182)
    near, unit = first or (guess, "")
    if not first:
        warnings.append("this log names no year, so its days are taken as of the past year")
    time = None
    for line in lines.filled_lines(content, options.encoding):
        near, unit = _heading(line) or (near, unit)
        message = rt130.message(options.station or unit, near, line.text)
        if first or message.time != near:
            time = message.time
        if time:
            message.time = time
            yield line.number, message


def _heading(line: lines.Line) -> tuple[datetime, str] | None:
    """Return the time and the unit's id in a packet's heading, or None for any other line."""
    if match := _HEADING.match(line.text):
        year, *rest = map(int, match.groups()[:5])
        if sent := rt130.moment(rt130.full_year(year), *rest):
            return sent, match[6].upper()
    return None
