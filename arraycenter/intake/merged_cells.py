"""A cell that a workbook merges over several rows holds for each of them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import itemgetter
from typing import NamedTuple

from arraycenter.intake.rows import MAX_COLUMNS, Line, check_cells


class Merged(NamedTuple):
    """A merged cell's first and last row number, and its leftmost column counted from 0."""

    first: int
    last: int
    column: int


def fill_down(lines: list[Line], merged: Iterable[Merged], before: int) -> int:
    """Copy each merged cell's value into the rows below, and return how many cells that made.

    They count towards the limit on cells, together with the number made `before`. A row with
    nothing of its own is not among the lines: it only makes the one above taller.
    """
    number, cells = itemgetter(0), 0
    for first, last, column in merged:
        top = bisect_left(lines, first, key=number)
        if top == len(lines) or lines[top][0] != first or column >= MAX_COLUMNS:
            continue
        value = lines[top][1][column : column + 1]
        for at in range(top + 1, bisect_right(lines, last, key=number)) if any(value) else ():
            line, row = lines[at]
            # Repeated rows share one list, so each gets a new one.
            row = row[:column] + [""] * (column - len(row)) + value + row[column + 1 :]
            lines[at] = line, row
            cells += len(row)
            check_cells(before + cells)
    return cells
