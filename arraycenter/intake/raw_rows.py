"""From the bytes of a text file or workbook to numbered rows of cells.

What is imported `as` itself is offered from here too, for programs outside this project.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import chain

from arraycenter.errors import Refusal, quoted
from arraycenter.intake import option_hints
from arraycenter.intake.rows import MAX_CELLS as MAX_CELLS
from arraycenter.intake.rows import MAX_COLUMNS as MAX_COLUMNS
from arraycenter.intake.rows import MAX_LINES as MAX_LINES
from arraycenter.intake.rows import MAX_ROWS, TOO_MANY_ROWS, check_cells
from arraycenter.intake.rows import Line as Line
from arraycenter.intake.workbooks import MAX_EXPANSION as MAX_EXPANSION
from arraycenter.intake.workbooks import MAX_WORKBOOK_BYTES as MAX_WORKBOOK_BYTES
from arraycenter.intake.workbooks import MAX_WORKBOOK_PARTS as MAX_WORKBOOK_PARTS
from arraycenter.intake.workbooks import is_workbook as is_workbook
from arraycenter.intake.workbooks import sheets as sheets

DELIMITERS = ",;\t|"

_END = "\ufffe"
_NOT_A_TABLE = "this is neither a text table nor a workbook, but a binary file of an unknown format"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class LineRefusal(Refusal):
    """A fault that makes the rest of a file unreadable."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def decode(content: bytes, encoding: str = "") -> tuple[str, list[str]]:
    """Return a file's text, and a warning if its encoding had to be assumed."""
    chosen = _unicode_encoding(content) or encoding
    notes: list[str] = []
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise Refusal(f"{quoted(encoding)} is not an encoding: give one such as cp1252") from None
    except UnicodeError as error:
        if _is_binary(content):
            raise Refusal(_NOT_A_TABLE) from None
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if chosen:
            raise LineRefusal(line, f"this is not {chosen} text") from None
        if re.search("[^\0-\x7f\ufffd]", content.decode(errors="replace")):
            cause = option_hints.compose(
                "this is not UTF-8, though other text in the file is: mend it, or give ",
                option_hints.ENCODING,
            )
            raise LineRefusal(line, cause) from None
        text = content.decode("cp1252", errors="replace")
        notes.append(
            option_hints.compose(
                f"line {line} is not UTF-8, so the file was read as Western European (cp1252); "
                "if accented letters look wrong, ingest it again with ",
                option_hints.ENCODING,
            )
        )
    # A logger that lost power may leave its file padded with zeros.
    text = text.rstrip("\0")
    _refuse_zero_bytes(text)
    return text.lstrip("\ufeff").rstrip("\x1a"), notes


def _is_binary(content: bytes) -> bool:
    """Return whether bytes that can't be decoded have too many control codes to be any text."""
    if content.startswith(tuple(mark for mark, _ in _BYTE_ORDER_MARKS)):
        return False
    head = content[:4096]
    return 50 * len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head)


def _unicode_encoding(content: bytes) -> str:
    """Return the encoding that a byte order mark or many zero bytes show, or else ""."""
    for mark, name in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return name
    beginning = content[:200]
    if beginning.count(0) > len(beginning) / 3:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return ""


def _refuse_zero_bytes(text: str) -> None:
    """Refuse text with zero bytes: at their line if they are few, and else as a binary file."""
    if "\0" not in text:
        return
    if 20 * text.count("\0") < len(text) and not re.search("[\1-\10\16-\32]", text):
        raise LineRefusal(text.count("\n", 0, text.index("\0")) + 1, "this holds a zero byte")
    raise Refusal(_NOT_A_TABLE)


def check_size(text: str) -> None:
    """Refuse by counting, before parsing makes an object of every line and cell."""
    # Blank lines and breaks inside cells are not rows, hence the margin.
    if max(text.count("\n"), text.count("\r")) > 4 * MAX_ROWS:
        raise Refusal(TOO_MANY_ROWS)
    check_cells(max(map(text.count, DELIMITERS)))


def text_lines(text: str, delimiter: str) -> Iterator[Line]:
    """Yield each record's cells, with the number of the line on which it begins."""
    # FDSN text begins with # and has no quoting: a name in it may start with a quotation mark.
    fdsn = delimiter == "|" and text.startswith("#")
    # A quotation mark that is never closed swallows this last line too, and so shows.
    reader = csv.reader(
        chain(io.StringIO(text, newline=""), [_END]),
        delimiter=delimiter,
        quoting=csv.QUOTE_NONE if fdsn else csv.QUOTE_MINIMAL,
        skipinitialspace=True,
    )
    line = 1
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
