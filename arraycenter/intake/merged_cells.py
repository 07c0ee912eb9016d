"""A cell that a workbook merges over several rows holds for each of them."""

from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

from arraycenter.intake.rows import MAX_COLUMNS, Line, check_cells
from arraycenter.intake.spool import Spool, in_order


class Merged(NamedTuple):
    """A merged cell's first and last row number, and its leftmost column counted from 0."""

    first: int
    last: int
    column: int


def merged_bytes(merged: Merged) -> int:
    """Return about how much memory a merged cell takes."""
    return 150


def filled_down(lines: Iterable[Line], merged: Iterable[Merged]) -> Iterator[Line]:
    """Yield the lines with each merged cell's value copied into the rows below it.

    A row with nothing of its own is not among the lines: it only makes the one above taller.
    """
    waiting = in_order(merged, itemgetter(0), merged_bytes)
    coming = next(waiting, None)
    # By column, a value and the last row that it holds for.
    holding: dict[int, tuple[str, int]] = {}
    for number, cells in lines:
        holding = {column: held for column, held in holding.items() if held[1] >= number}
        # Repeated rows share one list, so each gets a new one.
        row = cells + [""] * (max(holding, default=0) + 1 - len(cells))
        for column, (value, _) in holding.items():
            row[column] = value
        while coming and coming.first <= number:
            is_filled = coming.column < min(len(row), MAX_COLUMNS) and row[coming.column]
            if coming.first == number and is_filled:
                holding[coming.column] = row[coming.column], coming.last
            coming = next(waiting, None)
        yield number, row


def fill_down(lines: list[Line] | Spool[Line], merged: Iterable[Merged], before: int) -> int:
    """Fill in the merged cells of these lines in place, and return how many cells that made.

    They count towards the limit on cells, together with the number made `before`.
    """
    made = -sum(len(cells) for _, cells in lines)

    def counted() -> Iterator[Line]:
        nonlocal made
        for line in filled_down(lines, merged):
            made += len(line[1])
            check_cells(before + made)
            yield line

    lines[:] = counted()
    return made
