"""RefTek state of health as a text file, such as PASSCAL's tools write from the raw packets."""

import re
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
    table = Table()
    log_lines = [line for line in lines.split_lines(content, options.encoding) if line.text]
    headings = _headings(log_lines)
    # Of the years that a day could be in, the nearest to half a year ago is the latest past one.
    guess = (options.received or times.now()) - timedelta(days=182)
    near, unit = next(iter(headings.values()), (guess, ""))
    if not headings:
        table.warnings.append("this log names no year, so its days are taken as of the past year")
    dated, time = [], None
    for line in log_lines:
        near, unit = headings.get(line.number, (near, unit))
        message = rt130.message(options.station or unit, near, line.text)
        if headings or message.time != near:
            time = message.time
        if time:
            message.time = time
            dated.append((line.number, message))
    messages.add_log(table, dated)
    return table


def _headings(log_lines: list[lines.Line]) -> dict[int, tuple[datetime, str]]:
    """Return the time and the unit's id in each packet's heading, by the number of its line."""
    headings = {}
    for line in log_lines:
        if match := _HEADING.match(line.text):
            year, *rest = map(int, match.groups()[:5])
            if sent := rt130.moment(rt130.full_year(year), *rest):
                headings[line.number] = sent, match[6].upper()
    return headings
