"""Reading a table, however it was saved, into typed rows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from arraycenter.errors import Refusal, quoted
from arraycenter.intake import (
    headers,
    mapping,
    non_data_rows,
    option_hints,
    partial_ends,
    raw_rows,
    stated_zones,
)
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
    """A refusal of a header, which carries the headings so that a person can map them."""

    def __init__(self, line: int, cause: str, layout: Layout | None) -> None:
        super().__init__(line, cause)
        self.layout = layout


def read(
    content: bytes, columns: Sequence[Column], options: Options, others: Parser | None = None
) -> Table:
    """Return a text table or workbook as typed rows, with the problems of the bad ones.

    A file that can't be read at all raises Refusal. `others` parses undeclared columns.
    """
    likely = [replace(column, aliases=column.aliases + column.guesses) for column in columns]
    table, finder = Table(), HeaderFinder(headers.spellings(likely), options)
    lines, delimiter, ends_in_newline = _lines(content, finder, options, table)
    header_line, headings, body = _split_at_header(lines, finder)
    if any(map(headers.is_time, columns)):
        options, warnings = stated_zones.apply(_remarks(lines, header_line), options)
        table.warnings += warnings
    try:
        if len(headings) > MAX_COLUMNS:
            raise Refusal(f"the file has more than {MAX_COLUMNS:,} columns")
        body = _without_remarks(body, headings)
        with_units = _take_row_of_units(headings, body, table)
        # A workbook leaves out empty cells at the end of a row, so only text can be short.
        short = _short_lines(body, len(headings)) if delimiter else []
        cut_line = None if ends_in_newline else _cut_off_line(body, short)
        body = _padded(body, len(headings))
        rows = [cells for _, cells in body]
        header = match(table, headings, with_units, rows, columns, others, options)
        non_data_rows.lift_units(header, body)
        notations = detect_notation(header, body, options, delimiter)
    except Refusal as error:
        raise HeaderRefusal(header_line, str(error), table.layout) from None
    table.warnings += _doubts(header, body, [] if cut_line else short)
    table.warnings += partial_ends.complete(header, body, notations, preview=options.dry_run)
    table.units = {name: source.unit for name, source in header.sources.items() if source.unit}
    _parse_rows(table, header, body, notations, delimiter, cut_line)
    _drop_total(table, body)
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


def _remarks(lines: Sequence[Line], header_line: int) -> Iterator[Line]:
    """Yield the lines above the header, and the comments near the beginning and the end."""
    for number, cells in (*lines[: 2 * HEADER_WITHIN], *lines[-5:]):
        if number < header_line or (number > header_line and non_data_rows.is_comment(cells)):
            yield number, cells


def _without_remarks(body: list[Line], headings: list[str]) -> list[Line]:
    """Return the lines that are neither comments nor repeats of the header."""
    return [
        (number, row)
        for number, row in body
        if row != headings and not non_data_rows.is_comment(row)
    ]


def _take_row_of_units(headings: list[str], body: list[Line], table: Table) -> list[str]:
    """Remove a first row that holds only units from `body`, and return the headings with them."""
    if body and (with_units := non_data_rows.with_units(headings, body[0][1])):
        number, _ = body.pop(0)
        table.warnings.append(f"line {number} is read as the units of the columns")
        return with_units
    return headings


def _short_lines(body: list[Line], width: int) -> list[int]:
    return [number for number, cells in body if len(cells) < width]


def _cut_off_line(body: list[Line], short: list[int]) -> int | None:
    """Return the last line if it alone is short, which shows that the file was cut off there."""
    if len(body) > 1 and short == [body[-1][0]]:
        return short[0]
    return None


def _padded(body: list[Line], width: int) -> list[Line]:
    check_cells(len(body) * width)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in body]


def _parse_rows(
    table: Table,
    header: headers.Header,
    body: list[Line],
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


def _drop_total(table: Table, body: list[Line]) -> None:
    """Leave out a last row that is a total, but only if it was refused as a record."""
    if len(body) > 1 and table.problems and table.problems[-1].line == body[-1][0]:
        line, cells = body[-1]
        if non_data_rows.is_total(cells):
            table.problems = [problem for problem in table.problems if problem.line != line]
            table.count -= 1
            table.warnings.append(f"line {line} is a total, and is left out")


def _lines(
    content: bytes, finder: HeaderFinder, options: Options, table: Table
) -> tuple[list[Line], str, bool]:
    """Return the rows that aren't empty, a text's delimiter, and whether its last line ends."""
    delimiter, ends_in_newline = "", True
    if raw_rows.is_workbook(content):
        sheets = raw_rows.sheets(content)
        raw_lines: Iterable[Line] = _sheet(sheets, finder, options.sheet, table)
    else:
        if options.sheet:
            raise Refusal("this file is not a workbook, so it has no sheet to choose")
        text, table.warnings = raw_rows.decode(content, options.encoding)
        raw_rows.check_size(text)
        delimiter = max(
            raw_rows.DELIMITERS, key=lambda d: finder.find(raw_rows.text_lines(text, d)).score
        )
        raw_lines, ends_in_newline = (
            raw_rows.text_lines(text, delimiter),
            text.endswith(("\n", "\r")),
        )
    filled = (
        (number, [_trim(c) for c in cells]) for number, cells in raw_lines if any(map(_trim, cells))
    )
    lines = list(islice(filled, MAX_ROWS + HEADER_WITHIN + 1))
    if not lines:
        raise Refusal("the file is empty")
    if len(lines) > MAX_ROWS + HEADER_WITHIN:
        raise Refusal(TOO_MANY_ROWS)
    return lines, delimiter, ends_in_newline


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
            option_hints.compose(
                f"read the sheet {quoted(title)}, and not {', '.join(unread[:50])}; "
                "choose another with ",
                option_hints.SHEET,
            )
        )
    return sheets.get(title, [])


def _trim(cell: str) -> str:
    return cell if isinstance(cell, NumericCell) else cell.strip().strip("\u200b\ufeff")


def _doubts(header: headers.Header, body: list[Line], short: list[int]) -> Iterator[str]:
    """Yield warnings of what was read in the likeliest way, and could mean something else."""
    if short and len(short) < len(body):
        yield f"{first_line(short)} has fewer cells than the header; the rest are taken as empty"
    for source in header.sources.values():
        cells = ((n, source.cell(row)) for n, row in body if headers.is_time(source.column))
        if serial := next(((n, c) for n, c in cells if DAY_NUMBER.fullmatch(c)), None):
            day = source.column.parse(serial[1], Notation())
            yield f"line {serial[0]}: {serial[1]} is read as a spreadsheet date, {day:%Y-%m-%d}"
