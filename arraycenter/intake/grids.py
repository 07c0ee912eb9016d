"""From the bytes of a text file or workbook to numbered rows of cells."""

import codecs
import copy
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import chain

from arraycenter.errors import Refusal, quoted
from arraycenter.intake.columns import Typed
from arraycenter.intake.rows import MAX_ROWS, TOO_MANY_ROWS

Line = tuple[int, list[str]]

DELIMITERS = ",;\t|"
MAX_COLUMNS = 1000
MAX_LINES = 2**20
MAX_CELLS = 20_000_000
MAX_WORKBOOK_BYTES = 512 * 2**20
MAX_WORKBOOK_PARTS = 10_000
# Sheets of records pack to about a tenth. A small workbook may expand as it likes.
MAX_EXPANSION = 100
_SMALL_WORKBOOK_BYTES = 8 * 2**20

_END = "\ufffe"
# A cell with a formula and no stored result, as programs that are not spreadsheets write.
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_MARKS = (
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
    """The text, and a warning if its encoding had to be assumed."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), "")
    if not marked and content[:200].count(0) > len(content[:200]) / 3:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    chosen = marked or encoding
    notes = []
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise Refusal(f"{quoted(encoding)} is not an encoding: give one such as cp1252") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if chosen:
            raise LineRefusal(line, f"this is not {chosen} text") from None
        if re.search("[^\0-\x7f\ufffd]", content.decode(errors="replace")):
            cause = (
                "this is not UTF-8, though other text in the file is: mend it, or give --encoding"
            )
            raise LineRefusal(line, cause) from None
        text = content.decode("cp1252", errors="replace")
        notes.append(
            f"line {line} is not UTF-8, so the file was read as Western European (cp1252); "
            "if accented letters look wrong, ingest it again with --encoding"
        )
    if "\0" in text:
        raise Refusal("this is neither a text table nor an .xlsx workbook")
    return text.lstrip("\ufeff").rstrip("\x1a"), notes


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise Refusal(f"the file has more than {MAX_CELLS:,} cells: split it")


def check_size(text: str) -> None:
    """Refuse by counting, before parsing makes an object of every line and cell."""
    # Blank lines and breaks inside cells are not rows, hence the margin.
    if max(text.count("\n"), text.count("\r")) > 4 * MAX_ROWS:
        raise Refusal(TOO_MANY_ROWS)
    check_cells(max(map(text.count, DELIMITERS)))


def text_lines(text: str, delimiter: str) -> Iterator[Line]:
    """Each record, numbered by the line on which it begins."""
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
    """Whether a cell of several lines is really the rows up to the next quotation mark."""
    later = [part for part in cell.splitlines()[1:] if part.strip()]
    like_rows = bool(later) and all(part.count(delimiter) >= max(width - 1, 2) for part in later)
    return like_rows or cell.endswith(_END)


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def sheets(content: bytes) -> dict[str, list[Line]]:
    """The visible sheets of an .xlsx workbook."""
    from openpyxl import load_workbook

    try:
        _check_expansion(content)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for name in archive.namelist():
                if name.startswith("xl/worksheets/sheet"):
                    _check_formulas(archive, name)
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            found: dict[str, list[Line]] = {}
            cells = 0
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()
                    lines = found[sheet.title] = []
                    for number, row in zip(range(1, MAX_LINES + 1), sheet.values, strict=False):
                        # One cell far to the right makes a row of thousands.
                        check_cells(cells := cells + len(row))
                        if row.count(None) < len(row):
                            lines.append((number, [*map(_cell, row[: MAX_COLUMNS + 1])]))
            return found
    except Refusal:
        raise
    except Exception as error:
        # openpyxl lets through whatever its XML and zip layers raise.
        raise Refusal(
            "this can't be read as an .xlsx workbook: save it as one, or as CSV"
        ) from error


def _check_formulas(archive: zipfile.ZipFile, name: str) -> None:
    """Such a cell would be read as empty."""
    with archive.open(name) as sheet:
        text = b""
        while more := sheet.read(2**20):
            text = text[-4096:] + more
            if b"</f>" in text and (found := _UNCALCULATED.search(text)):
                raise Refusal(
                    f"the formula in cell {found[1].decode()} has no value: "
                    "open the workbook in a spreadsheet and save it again"
                )


def _check_expansion(content: bytes) -> None:
    if content.count(b"PK\x01\x02") > MAX_WORKBOOK_PARTS:
        raise Refusal(f"the workbook has more than {MAX_WORKBOOK_PARTS:,} parts")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_WORKBOOK_BYTES:
            raise Refusal(f"the workbook unpacks to more than {MAX_WORKBOOK_BYTES >> 20} MB")
        if size > max(_SMALL_WORKBOOK_BYTES, MAX_EXPANSION * len(content)):
            raise Refusal(
                f"the workbook unpacks to more than {MAX_EXPANSION} times its size: save it as CSV"
            )
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("not packed as workbooks are")
            # zipfile unpacks a part whole before it cuts it to the stated size, which may be false.
            longer = copy.copy(member)
            longer.file_size += 1
            with archive.open(longer) as part:
                pieces = iter(partial(part.read, 2**20), b"")
                if sum(map(len, pieces)) != member.file_size:
                    raise zipfile.BadZipFile("a part is not of its stated size")


def _cell(value: object) -> str:
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, datetime | date | time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Typed(repr(value).removesuffix(".0"))
    return "" if value is None else str(value)
