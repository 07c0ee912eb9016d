"""Reading a table, however it was saved, into typed rows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from arraycenter.errors import Refusal, quoted
from arraycenter.intake import headers, mapping, non_data_rows, raw_rows
from arraycenter.intake.columns import DAY_NUMBER, Column, Notation, NumericCell, Parser
from arraycenter.intake.header_search import HEADER_WITHIN as HEADER_WITHIN
from arraycenter.intake.header_search import HeaderFinder
from arraycenter.intake.heading_matching import match
from arraycenter.intake.mapping import Layout
from arraycenter.intake.notation_detection import detect_notation
from arraycenter.intake.options import Options
from arraycenter.intake.raw_rows import LineRefusal
from arraycenter.intake.rows import MAX_COLUMNS, MAX_ROWS, TOO_MANY_ROWS, Line, Table, check_cells
from arraycenter.wording import first_line


class HeaderRefusal(LineRefusal):
    """It carries the headings, so that a person can map them."""

    def __init__(self, line: int, cause: str, layout: Layout | None) -> None:
        super().__init__(line, cause)
        self.layout = layout


def read(
    content: bytes, columns: Sequence[Column], options: Options, others: Parser | None = None
) -> Table:
    """Raises Refusal for a file that can't be read at all; bad rows are in the table."""
    likely = [replace(column, aliases=column.aliases + column.guesses) for column in columns]
    table, finder = Table(), HeaderFinder(headers.spellings(likely), options)
    lines, delimiter, whole = _lines(content, finder, options, table)
    at = finder.find(lines).position
    (header_line, headings), body = lines[at], lines[at + 1 :]
    if joined := body and non_data_rows.join_second_header_row(headings, body[0][1]):
        headings, body = joined, body[1:]
    try:
        if len(headings) > MAX_COLUMNS:
            raise Refusal(f"the file has more than {MAX_COLUMNS:,} columns")
        body = [
            (n, row) for n, row in body if row != headings and not non_data_rows.is_comment(row)
        ]
        if measured := body and non_data_rows.with_units(headings, body[0][1]):
            table.warnings.append(f"line {body.pop(0)[0]} is read as the units of the columns")
        short = [n for n, cells in body if delimiter and len(cells) < len(headings)]
        # Only the last row is short, and its line has no end: the file was cut off there.
        cut = short[0] if not whole and len(body) > 1 and short == [body[-1][0]] else None
        check_cells(len(body) * len(headings))
        body = [(n, cells + [""] * (len(headings) - len(cells))) for n, cells in body]
        rows = [cells for _, cells in body]
        header = match(table, headings, measured or headings, rows, columns, others, options)
        non_data_rows.lift_units(header, body)
        habits = detect_notation(header, body, options, delimiter)
    except Refusal as error:
        raise HeaderRefusal(header_line, str(error), table.layout) from None
    table.warnings += _doubts(header, body, [] if cut else short)
    table.units = {name: source.unit for name, source in header.sources.items() if source.unit}
    for number, cells in body:
        if number == cut:
            table.refuse(number, "", "the file stops part-way through this row: is it complete?")
        elif any(cells[len(headings) :]):
            table.refuse(number, "", _too_wide(len(cells), len(headings), delimiter))
        else:
            table.add(number, ((s.column, s.cell(cells)) for s in header.sources.values()), habits)
    _drop_total(table, body)
    table.warnings += non_data_rows.warn_of_text_among_numbers(header, table)
    return table


def _too_wide(cells: int, headings: int, delimiter: str) -> str:
    hint = f": put quotation marks around text that holds '{delimiter}'" if delimiter else ""
    return f"{cells} cells under {headings} headings{hint}"


def _drop_total(table: Table, body: list[Line]) -> None:
    """Only a last row that can't be a record is taken for a total."""
    if len(body) > 1 and table.problems and table.problems[-1].line == body[-1][0]:
        line, cells = body[-1]
        if non_data_rows.is_total(cells):
            table.problems = [problem for problem in table.problems if problem.line != line]
            table.count -= 1
            table.warnings.append(f"line {line} is a total, and is left out")


def _lines(
    content: bytes, finder: HeaderFinder, options: Options, table: Table
) -> tuple[list[Line], str, bool]:
    """The rows that hold something, the delimiter if it is text, and whether its last line ends."""
    delimiter, whole = "", True
    if raw_rows.is_workbook(content):
        sheets = raw_rows.sheets(content)
        found: Iterable[Line] = _sheet(sheets, finder, options.sheet, table)
    else:
        if options.sheet:
            raise Refusal("this file is not a workbook, so it has no sheet to choose")
        text, table.warnings = raw_rows.decode(content, options.encoding)
        raw_rows.check_size(text)
        delimiter = max(
            raw_rows.DELIMITERS, key=lambda d: finder.find(raw_rows.text_lines(text, d)).score
        )
        found, whole = raw_rows.text_lines(text, delimiter), text.endswith(("\n", "\r"))
    filled = (
        (number, [_trim(c) for c in cells]) for number, cells in found if any(map(_trim, cells))
    )
    lines = list(islice(filled, MAX_ROWS + HEADER_WITHIN + 1))
    if not lines:
        raise Refusal("the file is empty")
    if len(lines) > MAX_ROWS + HEADER_WITHIN:
        raise Refusal(TOO_MANY_ROWS)
    return lines, delimiter, whole


def _sheet(
    sheets: dict[str, list[Line]], finder: HeaderFinder, asked: str, table: Table
) -> list[Line]:
    if asked:
        for name, rows in sheets.items():
            if mapping.fold(name) == mapping.fold(asked):
                return rows
        names = ", ".join(map(quoted, islice(sheets, 50)))
        raise Refusal(f"there is no sheet {quoted(asked)}; the workbook has {names}")
    title = max(sheets, key=lambda name: finder.find(sheets[name]).score, default="")
    if unread := [quoted(name) for name, rows in sheets.items() if rows and name != title]:
        table.warnings.append(
            f"read the sheet {quoted(title)}, and not {', '.join(unread[:50])}; "
            "choose another with --sheet"
        )
    return sheets.get(title, [])


def _trim(cell: str) -> str:
    return cell if isinstance(cell, NumericCell) else cell.strip().strip("\u200b\ufeff")


def _doubts(header: headers.Header, body: list[Line], short: list[int]) -> Iterator[str]:
    """What was read in the likeliest way, and could have been meant in another."""
    if short and len(short) < len(body):
        yield f"{first_line(short)} has fewer cells than the header; the rest are taken as empty"
    for source in header.sources.values():
        cells = ((n, source.cell(row)) for n, row in body if headers.is_time(source.column))
        if serial := next(((n, c) for n, c in cells if DAY_NUMBER.fullmatch(c)), None):
            day = source.column.parse(serial[1], Notation())
            yield f"line {serial[0]}: {serial[1]} is read as a spreadsheet date, {day:%Y-%m-%d}"
