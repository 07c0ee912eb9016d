"""From the bytes of an .xls workbook to the values of its visible sheets, through xlrd."""

import io
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from arraycenter.errors import Refusal
from arraycenter.intake.columns import NumericCell, percent
from arraycenter.intake.known_formats import OLD_OFFICE
from arraycenter.intake.merged_cells import Merged

# xlrd holds a whole sheet in memory, at many times its size in the file.
MAX_BYTES = 16 * 2**20
# Excel 2, 3 and 4 wrote their records without a container.
_BARE_RECORDS = (b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00")
_ELAPSED_TIME = re.compile(r"(?i)\[(h+|m+|s+)]")


class Sheet(NamedTuple):
    """A sheet's rows, with values of the types that openpyxl gives, and the day that is day 0."""

    name: str
    rows: Iterator[tuple[Any, ...]]
    merged: list[Merged]
    epoch: datetime


def recognises(content: bytes) -> bool:
    return content.startswith((OLD_OFFICE, *_BARE_RECORDS))


def sheets(content: bytes) -> Iterator[Sheet]:
    """Yield each visible sheet. Its rows must be read before the next is asked for."""
    import xlrd

    if len(content) > MAX_BYTES:
        raise Refusal(f"an .xls workbook may have {MAX_BYTES >> 20} MB: save it as .xlsx or CSV")
    _check_chains(content)
    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),  # It would print to standard output.
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    )
    epoch = datetime.fromisoformat("1904-01-01" if book.datemode else "1899-12-30")
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        if not sheet.visibility:
            merged = [Merged(top + 1, end, left) for top, end, left, _ in sheet.merged_cells]
            yield Sheet(sheet.name, _rows(book, sheet, epoch), merged, epoch)
        book.unload_sheet(index)


def _check_chains(content: bytes) -> None:
    """Refuse a container whose short sectors are chained in a ring, which xlrd follows for ever."""
    from xlrd.compdoc import CompDoc

    if not content.startswith(OLD_OFFICE):
        return
    container = CompDoc(content, logfile=io.StringIO())
    following = container.SSAT
    for stream in container.dirlist:
        is_short = stream.tot_size < container.min_size_std_stream
        if is_short and stream.name.lower() in ("workbook", "book"):
            sector, seen = stream.first_SID, set()
            while 0 <= sector < len(following):
                if sector in seen:
                    raise ValueError("the sectors form a ring")
                seen.add(sector)
                sector = following[sector]


def _rows(book: Any, sheet: Any, epoch: datetime) -> Iterator[tuple[Any, ...]]:
    for cells in sheet.get_rows():
        yield tuple(_value(book, cell, epoch) for cell in cells)


def _value(book: Any, cell: Any, epoch: datetime) -> Any:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return cell.value or None
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    shown_as = (style and style.format_str) or ""
    if _ELAPSED_TIME.search(shown_as):
        return timedelta(days=cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        return _time(cell.value, epoch)
    if cell.value.is_integer() and re.fullmatch("0{2,20}", shown_as):
        return NumericCell(str(int(cell.value)).zfill(len(shown_as)))
    return percent(cell.value) if re.search(r"[0#] ?%", shown_as) else cell.value


def _time(days: float, epoch: datetime) -> Any:
    """Return a date and time, or a time of day for less than a day."""
    from openpyxl.utils.datetime import from_excel

    try:
        return from_excel(days, epoch)
    except (OverflowError, ValueError):
        return days
