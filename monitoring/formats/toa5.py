"""Campbell Scientific's TOA5 tables, rewritten as plain tables of status.

Four lines lead the records: the logger and its station name, the fields' names, their units, and
how each was processed.
"""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, islice

from arraycenter import units
from arraycenter.errors import Refusal, StationNeeded, quoted
from arraycenter.intake import option_hints, raw_rows
from arraycenter.intake.options import Options
from arraycenter.intake.raw_rows import LineRefusal
from arraycenter.intake.rows import MAX_COLUMNS, MAX_ROWS, Line, check_rows
from arraycenter.intake.text_files import Text

TITLE = "Campbell TOA5"
_MARK = re.compile(rb'\s*"?TOA5"?([,;\t])')
_HEADER_LINES = 4
# NAN and INF, and the numbers that older loggers and the two-byte format write for them.
_NO_READING = {"NAN", "INF", "+INF", "-INF", "-7999", "-6999", "-99999"}
# A logger that nobody has named gives its model or its serial number.
_DEFAULT_NAME = re.compile(r"(?i)(CR(?:6|\d{2,3}0X?e?)(?:Series)?|Granite\d*)([_ ].*)?")
_NO_UNIT = ("", "unitless", "arb", "none", "-")
# The plain table has columns of these names, and a field may not take their place.
_RESERVED = {"time", "date", "station", "network", "site", "metric", "value", "unit", "channel"}


@dataclass(frozen=True)
class PlainTable:
    """A CSV file in UTF-8 whose lines have the numbers of the original's, and warnings."""

    content: bytes
    warnings: list[str]


def recognises(content: bytes) -> bool:
    return _mark(content) is not None


def _mark(content: bytes) -> re.Match[bytes] | None:
    return _MARK.match(content[:60].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe"))


def as_table(content: bytes, options: Options) -> PlainTable:
    """Return the records with a time, a station and a column for each metric."""
    mark = _mark(content)
    delimiter = mark[1].decode() if mark else ","
    text = Text(content, options.encoding)
    warnings = text.warnings
    if raw_rows.check_size(text) > MAX_ROWS:
        check_rows(raw_rows.count_rows(text, delimiter) - _HEADER_LINES)
    lines = dropwhile(lambda line: not any(line[1]), raw_rows.text_lines(text, delimiter))
    header, header_end = _header(lines)
    fields = _Fields(header)
    station = options.station or _station(header[0], warnings)
    if fields.times:
        warnings.append(
            f"fields of times are left out: {', '.join(map(quoted, fields.times[:20]))}"
        )
    plain = io.BytesIO()
    stream = io.TextIOWrapper(plain, "utf-8", errors="replace", newline="")
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    writer.writerows([[], ["time", "station", *fields.headings], *[[]] * (header_end - 2)])
    for cells in _records(lines, header):
        writer.writerow([cells[0], station, *fields.readings(cells)] if any(cells) else [])
    stream.flush()
    if not text.ends_in_newline:
        plain.truncate(plain.tell() - 1)  # The reader of tables looks for a last row that is cut.
    return PlainTable(plain.getvalue(), warnings)


def _header(lines: Iterator[Line]) -> tuple[list[list[str]], int]:
    """Return the header's four lines without any blank ones, and the number of the last."""
    header: list[list[str]] = []
    number = 0
    while len(header) < _HEADER_LINES and (line := next(lines, None)):
        number, cells = line
        # The units and the processing may be all empty, but they have their separators.
        if "".join(cells).strip() or (len(header) > 1 and len(cells) > 1):
            header.append(cells)
    return header, number


class _Fields:
    """The fields that hold readings, and their headings in the plain table."""

    def __init__(self, header: list[list[str]]) -> None:
        if len(header) < _HEADER_LINES or re.match(r"\d{4}-", "".join(header[-1][:1])):
            raise Refusal("this TOA5 file lacks some of the four lines of its header")
        names = header[1]
        if len(names) > MAX_COLUMNS:
            raise Refusal(f"the file has more than {MAX_COLUMNS:,} columns")
        if "".join(names[:1]).upper() not in ("TIMESTAMP", "TMSTAMP"):
            raise LineRefusal(2, "this TOA5 file has no TIMESTAMP: collect it with its time stamps")
        field_units = header[2] + [""] * len(names)
        self.width = len(names)
        self.positions: list[int] = []
        self.headings: list[str] = []
        # The names of fields such as the time of a maximum.
        self.times: list[str] = []
        processing = header[3] + [""] * len(names)
        for position, name in enumerate(names[1:], 1):
            if field_units[position] == "TS" or processing[position] in ("TMx", "TMn"):
                self.times.append(name)
            elif name.upper() not in ("RECORD", "RECNBR"):
                self.positions.append(position)
                self.headings.append(_heading(name, field_units[position]))

    def readings(self, cells: list[str]) -> list[str]:
        """Return a record's readings. One that is too short or too long stays so."""
        kept = [cells[position] for position in self.positions if position < len(cells)]
        kept += cells[self.width :]
        # An empty cell would hide a failed sensor from the limit that watches it.
        return ["NaN" if cell.upper() in _NO_READING else cell for cell in kept]


def _heading(name: str, unit: str) -> str:
    """Return a field's heading. `Temp(1,2)` is an element of an array, and becomes `Temp_1_2`."""
    metric = re.sub(r"[(,]", "_", name.strip()).replace(")", "")
    if metric.lower() in _RESERVED:
        metric = f"logger_{metric}"
    return metric if unit.strip().lower() in _NO_UNIT else f"{metric} ({units.normalise(unit)})"


def _station(environment: list[str], warnings: list[str]) -> str:
    """Return the code in the logger's station name, which may be A1, XX.A1 or XX_A1."""
    _, name, _, serial = (environment + [""] * 4)[:4]
    code = re.fullmatch(r"(?:([A-Za-z0-9]{1,2})[._])?([A-Za-z0-9-]{1,8})", name.strip())
    if not code or name == serial or _DEFAULT_NAME.fullmatch(name):
        cause = f"the logger's station name, {quoted(name)}, is no station's code: give one with "
        raise StationNeeded(option_hints.compose(cause, option_hints.STATION))
    station = ".".join(filter(None, code.groups()))
    warnings.append(
        option_hints.compose(
            f"the station is the logger's station name, {station}; for another, give ",
            option_hints.STATION,
        )
    )
    return station


def _records(lines: Iterator[Line], header: list[list[str]]) -> Iterator[list[str]]:
    """Yield each line's cells. A header that is repeated, as in joined files, gives empty lines."""
    for number, cells in lines:
        if cells[:1] != ["TOA5"]:
            yield cells
            continue
        repeated = [later for _, later in islice(lines, _HEADER_LINES - 1)]
        if cells[1:2] != header[0][1:2] or repeated[:2] != header[1:3]:
            raise LineRefusal(
                number, "another logger's or table's header begins here: split the file"
            )
        yield from [[]] * _HEADER_LINES
