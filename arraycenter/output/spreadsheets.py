"""Tables as CSV and XLSX. Text that starts like a formula stays text in both."""

import csv
import io
import math
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any

from arraycenter.intake.columns import ESCAPED
from arraycenter.output.shape import Column, Table, plain

CSV_TYPE = "text/csv; charset=utf-8"
XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_FORMULA = re.compile(r"'*[=+\-@]|[\t\r]")
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_csv(tables: Sequence[Table]) -> bytes:
    """Return the tables as one CSV file. Several are told apart by a first column, `table`."""
    columns = [column for table in tables for column in table.columns]
    columns.sort(key=lambda column: column.appended)
    keys = list(dict.fromkeys(column.key for column in columns))
    several = len(tables) > 1
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(["table", *keys] if several else keys)
    for table in tables:
        table_keys = {column.key for column in table.columns}
        prefix = [table.key] if several else []
        writer.writerows(
            prefix
            + [_escape_formula(plain(row.get(key))) if key in table_keys else "" for key in keys]
            for row in table.rows
        )
    return out.getvalue().encode()


def _escape_formula(value: Any) -> Any:
    """Put an apostrophe before text that starts like a formula. The intake takes it off again."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def as_xlsx(tables: Sequence[Table], about: dict[str, Any] | None = None) -> bytes:
    """Return a workbook with a sheet for each table, and a last one for `about`."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    if about:
        columns = tuple(
            Column(k, kind="time" if isinstance(v, datetime) else "text") for k, v in about.items()
        )
        tables = [*tables, Table("about", "", columns, [about])]
    book = Workbook(write_only=True)
    for table in tables:
        sheet = book.create_sheet(table.key[:31])
        sheet.freeze_panes = "A2"
        headings = []
        for number, column in enumerate(table.columns, 1):
            heading = f"{column.key} ({column.unit_label})" if column.unit_label else column.key
            longest = max(
                (len(column.show(r.get(column.key))) for r in table.rows[:200]), default=0
            )
            width = min(max(len(heading), longest) + 4, 60)
            sheet.column_dimensions[get_column_letter(number)].width = width
            headings.append(_cell(sheet, column, heading))
            headings[-1].font = Font(bold=True)
        sheet.append(headings)
        for row in table.rows:
            sheet.append([_cell(sheet, column, row.get(column.key)) for column in table.columns])
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _cell(sheet: Any, column: Column, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    value = _storable(value)
    if value is None:
        return None
    if isinstance(value, datetime):
        cell = WriteOnlyCell(sheet, value.astimezone(UTC).replace(tzinfo=None))
        cell.number_format = "yyyy-mm-dd hh:mm:ss"
    elif isinstance(value, str) or not (column.kind == "date" or isinstance(value, int | float)):
        cell = WriteOnlyCell(sheet, _NOT_XML.sub(" ", str(value)))
        cell.data_type = "s"
        if _FORMULA.match(str(value)):
            # Without this it would become a formula once someone edits the cell.
            cell.quotePrefix = True
    else:
        cell = WriteOnlyCell(sheet, value)
        if isinstance(value, float):
            # openpyxl would write 16 digits, and some numbers need 17.
            cell.value, cell.data_type = repr(float(value)), "n"
        if column.digits:
            cell.number_format = "#,##0." + "0" * column.digits
    return cell


def _storable(value: Any) -> Any:
    """Return a value in a form that a workbook keeps whole, or None for an empty cell."""
    if value in (None, ""):
        return None
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, date) and value.year < 1900:
        value = plain(value)  # A workbook's calendar begins in 1900.
    if isinstance(value, datetime) and value.microsecond % 1000:
        value = plain(value)  # Its clock stops at milliseconds, and a time may be a record's key.
    if isinstance(value, str) and ESCAPED.match(value):
        value = f"'{value}"  # The intake takes one apostrophe off.
    return value
