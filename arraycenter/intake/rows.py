"""What every reader returns: typed rows, and what was wrong with the rest."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from arraycenter.errors import Refusal
from arraycenter.intake import option_hints
from arraycenter.intake.columns import Column, Notation
from arraycenter.intake.mapping import Layout
from arraycenter.intake.spool import Spool

MAX_ROWS = 1_000_000
TOO_MANY_ROWS = f"the file has more than {MAX_ROWS:,} rows: split it"
# For the kinds whose loaders hold all of a file's records in memory, at up to 5 kB each.
MAX_HELD_ROWS = 40_000
MAX_COLUMNS = 1000
MAX_LINES = 2**20
MAX_CELLS = 20_000_000
# Once so many problems are listed, further bad rows are only counted.
MAX_PROBLEMS = 10_000
_USUAL_NOTATION = Notation()

# A row of a file as it is written: its number, and its cells.
Line = tuple[int, list[str]]


class LineRefusal(Refusal):
    """A fault that makes the rest of a file unreadable."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def line_bytes(line: Line) -> int:
    """Return about how much memory a line takes."""
    return 150 + 60 * len(line[1]) + len("".join(line[1]))


def check_rows(count: int, most: int | None = None) -> None:
    """Refuse more rows than any file may have, or than the `most` that its kind takes."""
    if most is not None and most < MAX_ROWS and count > most:
        raise Refusal(
            f"the file has more than {most:,} rows, the most for this kind: split it, by station "
            "or by year, and import the parts one after another"
        )
    if count > MAX_ROWS:
        raise Refusal(TOO_MANY_ROWS)


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise Refusal(f"the file has more than {MAX_CELLS:,} cells: split it")


@dataclass(frozen=True)
class Problem:
    """Why a row or a cell was refused or, without a `line`, the whole file."""

    line: int | None
    column: str
    cause: str
    # What `line` counts, in a file that has no lines.
    place: str = "line"
    # Whether being given the station would mend it.
    needs_station: bool = False

    @property
    def options(self) -> list[str]:
        """The names of the options that would settle it."""
        return option_hints.options_of([self.cause])

    def as_json(self) -> dict[str, Any]:
        return {"line": self.line, "column": self.column, "cause": self.cause, "place": self.place}

    def __str__(self) -> str:
        place = [f"{self.place} {self.line}"] if self.line else []
        place += [f"column {self.column}"] if self.column else []
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


@dataclass(frozen=True, slots=True)
class Row:
    """One parsed row. `values` has a key for each column of the file; an empty cell is None."""

    line: int
    values: dict[str, Any]

    def __getitem__(self, column: str) -> Any:
        return self.values.get(column)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle it several times as fast as a frozen dataclass would be, for the spool."""
        return Row, (self.line, self.values)

    def size(self) -> int:
        """Return about how many bytes of memory it takes."""
        return 400 + 100 * len(self.values)

    def given(self, *columns: str, empty: object = None) -> dict[str, Any]:
        """Return the values of those columns that the file has, with `empty` for empty cells."""
        values = self.values
        return {c: empty if values[c] is None else values[c] for c in columns if c in values}


@dataclass
class Table:
    """A file as it was read: its good rows, the problems of the others, and warnings.

    A reader that can give many rows keeps them in a `Spool`.
    """

    rows: list[Row] | Spool[Row] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Per column, the unit that its header gives in brackets.
    units: dict[str, str] = field(default_factory=dict)
    headings: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    count: int = 0
    place: str = "line"
    layout: Layout | None = None
    # The bad rows beyond those that `problems` lists.
    unlisted: int = field(default=0, kw_only=True)

    def add(
        self,
        line: int,
        cells: Iterable[tuple[Column, str]],
        habits: Mapping[str, Notation] | None = None,
    ) -> None:
        """Parse one row's trimmed cells, keeping either the row or all of its problems."""
        self.count_row()
        values: dict[str, Any] = {}
        problems = []
        for column, cell in cells:
            try:
                if not cell and column.required:
                    raise Refusal("a value is required")
                notation = habits[column.name] if habits else _USUAL_NOTATION
                values[column.name] = column.parse(cell, notation) if cell else None
            except Refusal as error:
                problems.append(Problem(line, column.name, str(error)))
        if problems:
            self.note_bad_row(problems)
        else:
            self.rows.append(Row(line, values))

    def refuse(self, line: int, column: str, cause: str, needs_station: bool = False) -> None:
        self.count_row()
        self.note_bad_row([Problem(line, column, cause, self.place, needs_station)])

    def note_bad_row(self, problems: list[Problem]) -> None:
        """List all the problems of one row or, if enough are listed, only count the row."""
        if len(self.problems) < MAX_PROBLEMS:
            self.problems += problems
        else:
            self.unlisted += 1

    def count_row(self) -> None:
        self.count += 1
        check_rows(self.count)
