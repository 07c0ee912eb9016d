"""Reading a Campbell TOA5 file as the table of status that it is."""

from dataclasses import replace

from arraycenter import hooks
from arraycenter.intake import tables
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from monitoring.formats import toa5
from monitoring.formats.toa5 import TITLE as TITLE
from monitoring.formats.toa5 import recognises as recognises


def read(content: bytes, options: Options) -> Table:
    """Return the file's records as rows. Its fields can be mapped like any table's columns."""
    status = hooks.file_kinds.load("status")
    plain = toa5.as_table(content, options)
    table = tables.read(
        plain.content, status.columns, replace(options, encoding=""), status.other_columns
    )
    table.warnings[:0] = plain.warnings
    return table
