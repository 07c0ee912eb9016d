"""Finding the header among a file's first lines."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from arraycenter.intake import headers, mapping
from arraycenter.intake.columns import Column
from arraycenter.intake.options import Options
from arraycenter.intake.raw_rows import LineRefusal
from arraycenter.intake.rows import MAX_COLUMNS, Line

HEADER_WITHIN = 50


class HeaderCandidate(NamedTuple):
    """The position of the likeliest header. A better sheet or delimiter has a higher `score`."""

    score: tuple[int, ...]
    position: int


class HeaderFinder:
    def __init__(self, known: dict[str, Column], options: Options) -> None:
        self.known, self.remembered = known, options.remembered
        self.mapped = {mapping.fold(heading) for heading, _ in options.mapping or ()}

    def find(self, lines: Iterable[Line]) -> HeaderCandidate:
        """Return the line that names the most columns or, if none does, the first that is full."""
        rows: list[list[str]] = []
        with suppress(LineRefusal):
            for _, cells in islice(lines, HEADER_WITHIN):
                rows.append(cells[:MAX_COLUMNS])
        if not rows:
            return HeaderCandidate((0, 0, 0), 0)
        filled = [sum(bool(cell.strip()) for cell in cells) for cells in rows]
        # A title or a remark above a wide table may well begin with a word such as Station.
        scores = [
            named
            if (named := self._count_named_columns(cells)) > 1 or 2 * count > max(filled)
            else 0
            for cells, count in zip(rows, filled, strict=True)
        ]
        if not any(scores):
            full = (i for i, count in enumerate(filled) if 3 * count > 2 * max(filled))
            alike, width = _commonest_width(rows)
            return HeaderCandidate((0, alike, width), next(full, 0))
        return HeaderCandidate((max(scores), 0, 0), scores.index(max(scores)))

    def _count_named_columns(self, cells: list[str]) -> int:
        if self.remembered and mapping.signature(cells) in self.remembered:
            return MAX_COLUMNS
        by_hand = self.mapped and self.mapped.intersection(map(mapping.fold, mapping.labels(cells)))
        return len(headers.recognised(cells, self.known)) + len(by_hand)


def _commonest_width(rows: list[list[str]]) -> tuple[int, int]:
    """Return how many rows have the commonest number of cells above one, and that number."""
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 1))
