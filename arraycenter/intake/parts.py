"""Loading a long table a part at a time, for the kinds whose rows don't depend on each other."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from operator import attrgetter

from arraycenter import database
from arraycenter.intake.kinds import Batch
from arraycenter.intake.rows import MAX_PROBLEMS, Row, Table
from arraycenter.intake.spool import in_order

PART_ROWS = 5000


def in_parts(load: Callable[[Batch], None], by: str) -> Callable[[Batch], None]:
    """Return a loader that gives `load` at most `PART_ROWS` rows at a time, in one transaction.

    The parts follow the required time column `by`, so that each meets few of the stored records.
    """

    def load_in_parts(batch: Batch) -> None:
        whole = batch.table
        if len(whole.rows) <= PART_ROWS:
            load(batch)
            return
        ordered = in_order(whole.rows, lambda row: row[by], Row.size)
        for rows in database.chunks(ordered, PART_ROWS):
            rows.sort(key=attrgetter("line"))
            batch.table = replace(whole, rows=rows, problems=[], warnings=[])
            try:
                load(batch)
            finally:
                part, batch.table = batch.table, whole
            _add_remarks(whole, part)

    return load_in_parts


def _add_remarks(whole: Table, part: Table) -> None:
    line = attrgetter("line")
    for _, problems in groupby(sorted(part.problems, key=line), line):
        whole.note_bad_row(list(problems))
    if len(whole.warnings) < MAX_PROBLEMS:
        whole.warnings = list(dict.fromkeys([*whole.warnings, *part.warnings]))
