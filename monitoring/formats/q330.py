"""Quanterra Q330 logs, as a LOG channel or a text file, and the clock jumps in them."""

import re
from collections.abc import Iterator
from datetime import datetime

from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from monitoring.formats import lines, messages, miniseed
from monitoring.formats.messages import Message

TITLE = "Q330 log text"
_STAMP = re.compile(r"\[\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?\] ")
# The "time label discontinuity" of each channel that follows tells of the same jump.
_JUMP = re.compile(r"\btime jump of +([-+]?\d{1,10}(?:\.\d{1,9})?) +sec", re.I | re.ASCII)


def recognises(content: bytes) -> bool:
    return any(_STAMP.match(text) for text in lines.head(content)[:10])


def read(content: bytes, options: Options) -> Table:
    """Return the rows of a Q330's log. A line without a time takes that of the line before it."""
    table = messages.LogTable()
    messages.add_log(table, _dated(content, options))
    return table


def _dated(content: bytes, options: Options) -> Iterator[messages.Numbered]:
    stamps = map(_time_of, lines.filled_lines(content, options.encoding))
    first = next(filter(None, stamps), None)
    if first is None:
        return
    time = first
    for line in lines.filled_lines(content, options.encoding):
        time = _time_of(line) or time
        yield line.number, message(options.station, time, line.text)


def _time_of(line: lines.Line) -> datetime | None:
    return miniseed.stamp(line.text) if _STAMP.match(line.text) else None


def message(station: str, time: datetime, line: str) -> Message:
    """Return a line of log as a message, with the clock jump that it reports, if any."""
    result = Message(station, time, {}, log=(line,))
    if jump := _JUMP.search(line):
        result.note_jump(float(jump[1]))
    return result
