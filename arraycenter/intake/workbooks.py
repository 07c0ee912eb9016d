"""From the bytes of an .xlsx, .xls or .ods workbook to sheets of numbered rows."""

import copy
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

from arraycenter.errors import Refusal
from arraycenter.intake import old_excel, opendocument
from arraycenter.intake.columns import NumericCell, percent
from arraycenter.intake.merged_cells import Merged, fill_down
from arraycenter.intake.rows import MAX_COLUMNS, MAX_LINES, Line, check_cells

MAX_WORKBOOK_BYTES = 512 * 2**20
MAX_WORKBOOK_PARTS = 10_000
# Sheets of records pack to about a tenth. A small workbook may expand as it likes.
MAX_EXPANSION = 100
_SMALL_WORKBOOK_BYTES = 8 * 2**20

# A cell with a formula and no stored result, as programs that are not spreadsheets write.
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
# Formats that change what a number says: 45% and 007.
_TELLING_STYLE = re.compile(rb'numFmtId="(9|10)"|formatCode="([^"]*[0#] ?%|00+")')


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") or old_excel.recognises(content)


def sheets(content: bytes) -> dict[str, list[Line]]:
    """Return the visible sheets by name, without their empty rows."""
    if old_excel.recognises(content):
        return _old_excel_sheets(content)
    try:
        _check_expansion(content)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "content.xml" not in archive.namelist():
                return _excel_sheets(content, archive)
            with archive.open("mimetype") as stated, archive.open("content.xml") as body:
                if not stated.read(100).startswith(opendocument.MEDIA_TYPE):
                    raise Refusal("this OpenDocument file is not a spreadsheet")
                return opendocument.sheets(body)
    except Refusal:
        raise
    except Exception as error:
        # openpyxl lets through whatever its XML and zip layers raise.
        raise Refusal(
            "this can't be read as an .xlsx or .ods workbook: "
            "save it as one, without a password, or as CSV"
        ) from error


def _old_excel_sheets(content: bytes) -> dict[str, list[Line]]:
    by_name: dict[str, list[Line]] = {}
    cells = 0
    try:
        for sheet in old_excel.sheets(content):
            lines = by_name[sheet.name] = []
            for number, row in enumerate(sheet.rows, 1):
                check_cells(cells := cells + len(row))
                if row.count(None) < len(row):
                    lines.append((number, [_cell(value, sheet.epoch) for value in row]))
            cells += fill_down(lines, sheet.merged, cells)
    except Refusal:
        raise
    except Exception as error:  # xlrd raises whatever it runs into.
        raise Refusal(
            "this can't be read as an .xls workbook: save it as .xlsx or CSV, without a password"
        ) from error
    return by_name


def _excel_sheets(content: bytes, archive: zipfile.ZipFile) -> dict[str, list[Line]]:
    from openpyxl import load_workbook

    for name in archive.namelist():
        if name.startswith("xl/worksheets/sheet"):
            _check_formulas(archive, name)
    # Looking at each cell's format is slow, and few workbooks need it.
    styled = "xl/styles.xml" in archive.namelist() and _TELLING_STYLE.search(
        archive.read("xl/styles.xml")
    )
    by_name: dict[str, list[Line]] = {}
    cells = 0
    with warnings.catch_warnings(action="ignore"):
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()
            lines = by_name[sheet.title] = []
            rows = (tuple(map(_as_shown, row)) for row in sheet.rows) if styled else sheet.values
            cell = partial(_cell, epoch=book.epoch)
            for number, row in zip(range(1, MAX_LINES + 1), rows, strict=False):
                # One cell far to the right makes a row of thousands.
                check_cells(cells := cells + len(row))
                if row.count(None) < len(row):
                    lines.append((number, [*map(cell, row[: MAX_COLUMNS + 1])]))
            part = sheet._worksheet_path  # type: ignore[attr-defined]
            cells += fill_down(lines, _merged(archive, part), cells)
    return by_name


def _as_shown(cell: Any) -> Any:
    if type(cell.value) not in (int, float):
        return cell.value
    if type(cell.value) is int and re.fullmatch("0{2,20}", cell.number_format):
        return NumericCell(str(cell.value).zfill(len(cell.number_format)))
    return percent(cell.value) if re.search(r"[0#] ?%", cell.number_format) else cell.value


def _merged(archive: zipfile.ZipFile, name: str) -> Iterator[Merged]:
    """Yield a sheet's merged cells, which openpyxl omits when it reads a stream."""
    from openpyxl.utils import column_index_from_string

    with archive.open(name) as sheet:
        text = b""
        while more := sheet.read(2**20):
            text = text[max(text.rfind(b"<"), len(text) - 100, 0) :] + more
            for column, first, last in _MERGED.findall(text) if b"mergeCell" in text else ():
                yield Merged(int(first), int(last), column_index_from_string(column.decode()) - 1)


def _check_formulas(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a formula without a stored result, which would be read as an empty cell."""
    with archive.open(name) as sheet:
        text = b""
        while more := sheet.read(2**20):
            text = text[-4096:] + more
            if b"</f>" in text and (match := _UNCALCULATED.search(text)):
                raise Refusal(
                    f"the formula in cell {match[1].decode()} has no value: "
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


def _cell(value: object, epoch: datetime) -> str:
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
