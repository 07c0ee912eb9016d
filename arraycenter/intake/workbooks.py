"""From the bytes of an .xlsx, .xls or .ods workbook to sheets of numbered rows."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from arraycenter.errors import Refusal
from arraycenter.intake import old_excel, opendocument
from arraycenter.intake.columns import NumericCell
from arraycenter.intake.merged_cells import fill_down
from arraycenter.intake.rows import Line, check_cells, line_bytes
from arraycenter.intake.spool import Scratch, Spool

MAX_WORKBOOK_BYTES = 512 * 2**20
MAX_WORKBOOK_PARTS = 10_000
# Sheets of records pack to about a tenth. A small workbook may expand as it likes.
MAX_EXPANSION = 100
_SMALL_WORKBOOK_BYTES = 8 * 2**20


@dataclass
class Sheet:
    """A sheet's rows that aren't empty. They can be gone through again, and are read each time."""

    lines: Iterable[Line]
    # There are at least so many, as far as can be told without reading them.
    counted_rows: int

    def __iter__(self) -> Iterator[Line]:
        with _refusing_damage():
            yield from self.lines


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") or old_excel.recognises(content)


def sheets(content: bytes) -> dict[str, list[Line]]:
    """Return the visible sheets by name, whole and in memory, without their empty rows."""
    return {title: list(sheet) for title, sheet in open_sheets(content).items()}


def open_sheets(content: bytes) -> dict[str, Sheet]:
    """Return the visible sheets by name. Little of them is in memory at any time."""
    if old_excel.recognises(content):
        return _counted(_old_excel_sheets(content))
    with _refusing_damage():
        _check_expansion(content)
        # It holds no file open, and the sheets read from it later.
        archive = zipfile.ZipFile(io.BytesIO(content))
        if "content.xml" not in archive.namelist():
            return _excel_sheets(archive)
        with archive.open("mimetype") as stated, archive.open("content.xml") as body:
            if not stated.read(100).startswith(opendocument.MEDIA_TYPE):
                raise Refusal("this OpenDocument file is not a spreadsheet")
            return _counted(opendocument.sheets(body))


def _counted(by_title: dict[str, Spool[Line]]) -> dict[str, Sheet]:
    return {title: Sheet(lines, len(lines)) for title, lines in by_title.items()}


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except Exception as error:
        # The XML and zip layers raise errors of many kinds.
        raise Refusal(
            "this can't be read as an .xlsx or .ods workbook: "
            "save it as one, without a password, or as CSV"
        ) from error


def _old_excel_sheets(content: bytes) -> dict[str, Spool[Line]]:
    by_name: dict[str, Spool[Line]] = {}
    scratch = Scratch()
    cells = 0
    try:
        for sheet in old_excel.sheets(content):
            lines = by_name[sheet.name] = Spool(line_bytes, scratch=scratch)
            for number, row in enumerate(sheet.rows, 1):
                check_cells(cells := cells + len(row))
                if row.count(None) < len(row):
                    lines.append((number, [cell_text(value, sheet.epoch) for value in row]))
            cells += fill_down(lines, sheet.merged, cells)
            lines.flush()
    except Refusal:
        raise
    except Exception as error:  # xlrd raises whatever it runs into.
        raise Refusal(
            "this can't be read as an .xls workbook: save it as .xlsx or CSV, without a password"
        ) from error
    return by_name


def _excel_sheets(archive: zipfile.ZipFile) -> dict[str, Sheet]:
    from arraycenter.intake import excel

    book = excel.Workbook(archive)
    by_title = {title: excel.Sheet(book, part) for title, part in book.parts.items()}
    check_cells(sum(sheet.filled_cells for sheet in by_title.values()))
    return {title: Sheet(sheet, sheet.filled_rows) for title, sheet in by_title.items()}


def _check_expansion(content: bytes) -> None:
    """Refuse a workbook by the sizes that it states.

    They may be false, so parts must be read in pieces: zipfile then stops at the stated size.
    """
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


def cell_text(value: object, epoch: datetime) -> str:
    """Return a cell's value as text. `epoch` is the workbook's day 0."""
    if isinstance(value, datetime) and epoch.year == value.year == 1904:
        value = value - epoch  # 24:00 or 67:12, in a cell that is formatted as a time of day.
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, datetime | date | time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return NumericCell(repr(value).removesuffix(".0"))
    if value is None:
        return ""
    return value if isinstance(value, str) else str(value)
