"""Reading a table, however it was saved, into typed rows."""

from array import array
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice

from arraycenter.errors import Refusal, quoted
from arraycenter.intake import (
    headers,
    mapping,
    non_data_rows,
    option_hints,
    partial_ends,
    raw_rows,
    stated_zones,
    workbooks,
)
from arraycenter.intake.columns import DAY_NUMBER, Column, Notation, NumericCell, Parser
from arraycenter.intake.header_search import HEADER_WITHIN as HEADER_WITHIN
from arraycenter.intake.header_search import HeaderFinder
from arraycenter.intake.heading_matching import match
from arraycenter.intake.mapping import Layout
from arraycenter.intake.notation_detection import detect_notation
from arraycenter.intake.options import Options
from arraycenter.intake.raw_rows import LineRefusal
from arraycenter.intake.rows import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    Line,
    Row,
    Table,
    check_cells,
    check_rows,
    line_bytes,
)
from arraycenter.intake.spool import Spool
from arraycenter.intake.text_files import Text
from arraycenter.intake.workbooks import Sheet
from arraycenter.wording import first_line

# The lines that are in memory at first, which hold the header and any row of units.
_HEAD = 2 * HEADER_WITHIN


class HeaderRefusal(LineRefusal):
    """A refusal of a header, which carries the headings so that a person can map them."""

    def __init__(self, line: int, cause: str, layout: Layout | None) -> None:
        super().__init__(line, cause)
        self.layout = layout


@dataclass
class _Source:
    """A file's rows that aren't empty, and what is known of them before they are read."""

    lines: Iterator[Line]
    # A text's lines, or a sheet's rows that were quick to count.
    count: int
    text: Text | None = None
    delimiter: str = ""
    max_rows: int = MAX_ROWS

    def check_size(self, above: int, width: int) -> None:
        """Refuse a table that is too large by counting. It begins after `above` rows."""
        rows = self.count - above
        if self.text and (rows > min(self.max_rows, MAX_ROWS) or rows * width > MAX_CELLS):
            rows = raw_rows.count_rows(self.text, self.delimiter) - above
        check_rows(rows, self.max_rows)
        check_cells(rows * width)


@dataclass
class _Body:
    """The records below the header, each as wide as it, and the numbers of those that weren't."""

    lines: Spool[Line] = field(default_factory=lambda: Spool(line_bytes))
    short: Sequence[int] = ()
    cut_line: int | None = None
    last_comments: deque[Line] = field(default_factory=lambda: deque(maxlen=5))


def read(
    content: bytes,
    columns: Sequence[Column],
    options: Options,
    others: Parser | None = None,
    max_rows: int = MAX_ROWS,
) -> Table:
    """Return a text table or workbook as typed rows, with the problems of the bad ones.

    A file that can't be read at all raises Refusal. `others` parses undeclared columns.
    """
    likely = [replace(column, aliases=column.aliases + column.guesses) for column in columns]
    table, finder = Table(Spool(Row.size)), HeaderFinder(headers.spellings(likely), options)
    source = replace(_open(content, finder, options, table), max_rows=max_rows)
    head = list(islice(source.lines, _HEAD))
    if not head:
        raise Refusal("the file is empty")
    header_line, headings, first = _split_at_header(head, finder)
    if len(headings) > MAX_COLUMNS:
        raise HeaderRefusal(header_line, f"the file has more than {MAX_COLUMNS:,} columns", None)
    first = [line for line in first if _is_record(line[1], headings)]
    with_units = _take_row_of_units(headings, first, table)
    source.check_size(len(head) - len(first), len(headings))
    body = _read_body(first, source, headings)
    if any(map(headers.is_time, columns)):
        remarks = [*_remarks(head, header_line), *body.last_comments]
        options, warnings = stated_zones.apply(remarks, options)
        table.warnings += warnings
    try:
        rows = non_data_rows.telling_rows(body.lines, len(headings))
        header = match(table, headings, with_units, rows, columns, others, options)
        non_data_rows.lift_units(header, body.lines)
        notations = detect_notation(header, body.lines, options, source.delimiter)
    except Refusal as error:
        raise HeaderRefusal(header_line, str(error), table.layout) from None
    table.warnings += _doubts(header, body.lines, [] if body.cut_line else body.short)
    table.warnings += partial_ends.complete(header, body.lines, notations, preview=options.dry_run)
    table.units = {name: column.unit for name, column in header.sources.items() if column.unit}
    _parse_rows(table, header, body.lines, notations, source.delimiter, body.cut_line)
    _drop_total(table, body.lines)
    table.warnings += non_data_rows.warn_of_text_among_numbers(header, table)
    return table


def _split_at_header(lines: list[Line], finder: HeaderFinder) -> tuple[int, list[str], list[Line]]:
    """Return the header's line number, its headings, and the lines below it."""
    position = finder.find(lines).position
    header_line, headings = lines[position]
    body = lines[position + 1 :]
    if body and (joined := non_data_rows.join_second_header_row(headings, body[0][1])):
        return header_line, joined, body[1:]
    return header_line, headings, body


def _remarks(head: list[Line], header_line: int) -> Iterator[Line]:
    """Yield the lines above the header, and the comments soon after it."""
    for number, cells in head:
        if number < header_line or (number > header_line and non_data_rows.is_comment(cells)):
            yield number, cells


def _is_record(cells: list[str], headings: list[str]) -> bool:
    """Return whether a line is neither a comment nor a repeat of the header."""
    return cells != headings and not non_data_rows.is_comment(cells)


def _take_row_of_units(headings: list[str], body: list[Line], table: Table) -> list[str]:
    """Remove a first row that holds only units from `body`, and return the headings with them."""
    if body and (with_units := non_data_rows.with_units(headings, body[0][1])):
        number, _ = body.pop(0)
        table.warnings.append(f"line {number} is read as the units of the columns")
        return with_units
    return headings


def _read_body(first: list[Line], source: _Source, headings: list[str]) -> _Body:
    """Read the records, and see whether the file was cut off: then its last line alone is short."""
    body, short, width = _Body(), array("L"), len(headings)
    count = last = 0
    for number, cells in chain(first, source.lines):
        if not _is_record(cells, headings):
            if cells != headings:
                body.last_comments.append((number, cells))
            continue
        count, last = count + 1, number
        # Counting beforehand may have missed some.
        check_rows(count, source.max_rows)
        check_cells(count * width)
        if len(cells) < width:
            short.append(number)
        body.lines.append((number, cells + [""] * (width - len(cells))))
    # A workbook leaves out empty cells at the end of a row, so only text can be short.
    if source.text:
        body.short = short
        if count > 1 and short == array("L", [last]) and not source.text.ends_in_newline:
            body.cut_line = last
    return body


def _parse_rows(
    table: Table,
    header: headers.Header,
    body: Sequence[Line],
    notations: dict[str, Notation],
    delimiter: str,
    cut_line: int | None,
) -> None:
    """Add each line to the table, as a typed row or as its problems."""
    width = len(header.written)
    sources = header.sources.values()
    for number, cells in body:
        if number == cut_line:
            table.refuse(number, "", "the file stops part-way through this row: is it complete?")
        elif any(cells[width:]):
            table.refuse(number, "", _too_wide(len(cells), width, delimiter))
        else:
            table.add(
                number, ((source.column, source.cell(cells)) for source in sources), notations
            )


def _too_wide(cells: int, headings: int, delimiter: str) -> str:
    hint = f": put quotation marks around text that holds '{delimiter}'" if delimiter else ""
    return f"{cells} cells under {headings} headings{hint}"


def _drop_total(table: Table, body: Sequence[Line]) -> None:
    """Leave out a last row that is a total, but only if it was refused as a record."""
    if len(body) > 1 and table.problems and table.problems[-1].line == body[-1][0]:
        line, cells = body[-1]
        if non_data_rows.is_total(cells):
            table.problems = [problem for problem in table.problems if problem.line != line]
            table.count -= 1
            table.warnings.append(f"line {line} is a total, and is left out")


def _open(content: bytes, finder: HeaderFinder, options: Options, table: Table) -> _Source:
    """Choose a workbook's sheet or a text's delimiter."""
    if raw_rows.is_workbook(content):
        sheet = _sheet(workbooks.open_sheets(content), finder, options.sheet, table)
        return _Source(_filled(sheet), sheet.counted_rows)
    if options.sheet:
        raise Refusal("this file is not a workbook, so it has no sheet to choose")
    text = Text(content, options.encoding)
    table.warnings += text.warnings
    lines = raw_rows.check_size(text)
    delimiter = max(
        raw_rows.DELIMITERS, key=lambda d: finder.find(raw_rows.text_lines(text, d)).score
    )
    return _Source(_filled(raw_rows.text_lines(text, delimiter)), lines, text, delimiter)


def _filled(lines: Iterable[Line]) -> Iterator[Line]:
    """Yield the lines that aren't empty, with their cells trimmed."""
    for number, cells in lines:
        trimmed = [*map(_trim, cells)]
        if len(trimmed) > MAX_COLUMNS:
            # One cell is enough to show that the row is too wide.
            trimmed[MAX_COLUMNS:] = [max(trimmed[MAX_COLUMNS:])]
        if any(trimmed):
            yield number, trimmed


def _sheet(sheets: dict[str, Sheet], finder: HeaderFinder, asked: str, table: Table) -> Sheet:
    if asked:
        for name, rows in sheets.items():
            if mapping.fold(name) == mapping.fold(asked):
                return rows
        names = ", ".join(map(quoted, islice(sheets, 50)))
        raise Refusal(f"there is no sheet {quoted(asked)}; the workbook has {names}")
    title = max(sheets, key=lambda name: finder.find(sheets[name]).score, default="")
    if unread := [quoted(name) for name, rows in sheets.items() if name != title and any(rows)]:
        table.warnings.append(
            option_hints.compose(
                f"read the sheet {quoted(title)}, and not {', '.join(unread[:50])}; "
                "choose another with ",
                option_hints.SHEET,
            )
        )
    return sheets.get(title, Sheet([], 0))


def _trim(cell: str) -> str:
    return cell if isinstance(cell, NumericCell) else cell.strip().strip("\u200b\ufeff")


def _doubts(header: headers.Header, body: Sequence[Line], short: Sequence[int]) -> Iterator[str]:
    """Yield warnings of what was read in the likeliest way, and could mean something else."""
    if short and len(short) < len(body):
        yield f"{first_line(short)} has fewer cells than the header; the rest are taken as empty"
    for source in header.sources.values():
        if not headers.is_time(source.column):
            continue
        cells = ((n, source.cell(row)) for n, row in body)
        if serial := next(((n, c) for n, c in cells if DAY_NUMBER.fullmatch(c)), None):
            day = source.column.parse(serial[1], Notation())
            yield f"line {serial[0]}: {serial[1]} is read as a spreadsheet date, {day:%Y-%m-%d}"
