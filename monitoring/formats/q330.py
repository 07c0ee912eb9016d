"""Quanterra Q330 logs, as a LOG channel or a text file, and the clock jumps in them."""

import re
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
    table, log_lines = (
        Table(),
        [line for line in lines.split_lines(content, options.encoding) if line.text],
    )
    stamps = [miniseed.stamp(line.text) if _STAMP.match(line.text) else None for line in log_lines]
    time = next(filter(None, stamps), None)
    dated = []
    for line, stamp in zip(log_lines, stamps, strict=True):
        if time := stamp or time:
            dated.append((line.number, message(options.station, time, line.text)))
    messages.add_log(table, dated)
    return table


def message(station: str, time: datetime, line: str) -> Message:
    """Return a line of log as a message, with the clock jump that it reports, if any."""
    result = Message(station, time, {}, log=(line,))
    if jump := _JUMP.search(line):
        result.note_jump(float(jump[1]))
    return result
