"""From the bytes of a text file or workbook to numbered rows of cells.

What is imported `as` itself is offered from here too, for programs outside this project.
"""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, repeat

from arraycenter.errors import Refusal
from arraycenter.intake.rows import MAX_CELLS as MAX_CELLS
from arraycenter.intake.rows import MAX_COLUMNS as MAX_COLUMNS
from arraycenter.intake.rows import MAX_LINES as MAX_LINES
from arraycenter.intake.rows import MAX_ROWS, TOO_MANY_ROWS, check_cells
from arraycenter.intake.rows import Line as Line
from arraycenter.intake.rows import LineRefusal as LineRefusal
from arraycenter.intake.text_files import MAX_RECORD, TOO_LONG, Text
from arraycenter.intake.workbooks import MAX_EXPANSION as MAX_EXPANSION
from arraycenter.intake.workbooks import MAX_WORKBOOK_BYTES as MAX_WORKBOOK_BYTES
from arraycenter.intake.workbooks import MAX_WORKBOOK_PARTS as MAX_WORKBOOK_PARTS
from arraycenter.intake.workbooks import is_workbook as is_workbook
from arraycenter.intake.workbooks import sheets as sheets

DELIMITERS = ",;\t|"

_END = "\ufffe"


def decode(content: bytes, encoding: str = "") -> tuple[str, list[str]]:
    """Return a file's whole text, and a warning if its encoding had to be assumed."""
    text = Text(content, encoding)
    return "".join(text.pieces()), text.warnings


def check_size(text: str | Text) -> int:
    """Refuse by counting, before parsing makes an object of every line and cell.

    Return the most lines that the text can have.
    """
    marks = DELIMITERS + "\r\n"
    counts = text.count(marks) if isinstance(text, Text) else {m: text.count(m) for m in marks}
    lines = max(counts["\n"], counts["\r"]) + 1
    # Blank lines and breaks inside cells are not rows, hence the margin.
    if lines > 4 * MAX_ROWS:
        raise Refusal(TOO_MANY_ROWS)
    check_cells(max(counts[delimiter] for delimiter in DELIMITERS))
    return lines


def count_rows(text: Text, delimiter: str) -> int:
    """Return the number of rows that aren't empty, many times faster than they could be read."""
    # Each block is read alone, so that no row can be longer than one. A block that begins inside
    # a cell would be misread, and is left out, so the count may be too low.
    count, in_quotes = 0, False
    for block in text.blocks():
        if '"' not in block and not in_quotes:
            lines = block.split("\n" if "\n" in block else "\r")
            count += sum(map(bool, map(str.strip, lines, repeat(f"{delimiter} \t\r"))))
        elif not in_quotes:
            source = io.StringIO(block, newline="")
            rows = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
            with suppress(csv.Error):
                count += sum(map(any, rows))
        in_quotes ^= '"' in block and block.count('"') % 2 == 1
    return count


def text_lines(text: str | Text, delimiter: str) -> Iterator[Line]:
    """Yield each record's cells, with the number of the line on which it begins."""
    blocks = text.blocks() if isinstance(text, Text) else iter([text])
    first = next(blocks, "")
    # FDSN text begins with # and has no quoting: a name in it may start with a quotation mark.
    fdsn = delimiter == "|" and first.startswith("#")
    line = 1

    def sources() -> Iterator[Iterable[str]]:
        unfinished = 0
        for block in chain([first], blocks):
            began = line
            yield io.StringIO(block, newline="")
            unfinished = unfinished + len(block) if line == began else 0
            if unfinished > MAX_RECORD:
                raise LineRefusal(line, TOO_LONG)
        # A quotation mark that is never closed swallows this last line too, and so shows.
        yield [_END]

    reader = csv.reader(
        chain.from_iterable(sources()),
        delimiter=delimiter,
        quoting=csv.QUOTE_NONE if fdsn else csv.QUOTE_MINIMAL,
        skipinitialspace=True,
    )
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if reader.line_num > line and any(_swallows(c, delimiter, len(cells)) for c in cells):
                raise LineRefusal(line, "a quotation mark is opened here and not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise LineRefusal(line, "a cell is too long: is a quotation mark left open?") from None


def _swallows(cell: str, delimiter: str, width: int) -> bool:
    """Return whether a cell of several lines is really the rows up to the next quotation mark."""
    later = [part for part in cell.splitlines()[1:] if part.strip()]
    like_rows = bool(later) and all(part.count(delimiter) >= max(width - 1, 2) for part in later)
    return like_rows or cell.endswith(_END)
