"""The one shape of results: typed tables and figures, which any format can render."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal

from arraycenter import glossary, times
from arraycenter.output.figures import Figure
from arraycenter.periods import Period

# `code` is an identifier, `prose` may wrap, and `state` is a word that gets a colour and a shape.
# A `button` posts to its link, and is left out of exports.
CellKind = Literal["text", "code", "prose", "state", "count", "number", "time", "date", "button"]
Getter = str | Callable[[Any], Any]

# The key under which a row holds, per column, the address of what is behind the figure.
LINKS = "_links"


@dataclass(frozen=True)
class Column:
    """One column of a table.

    `key` names the value in JSON and CSV. `source` and `link` serve `Table.from_records`.
    """

    key: str
    title: str = ""
    kind: CellKind = "text"
    unit: str = ""
    # Decimals shown to people; None shows six significant digits. Programs get every digit.
    digits: int | None = None
    source: Getter | None = None
    link: Getter | None = None
    # The database field that a list is sorted by, for this column.
    sort: str = ""
    # False for what only exports carry.
    shown: bool = True
    # Whether pages put a time's age beside it.
    aged: bool = False
    # Where tables share one CSV, this follows all others, which so keep their released places.
    appended: bool = False
    # For a button that asks first, what it says will happen.
    consequence: str = ""

    @property
    def label(self) -> str:
        return self.title or self.key.replace("_", " ").capitalize()

    @property
    def unit_label(self) -> str:
        return "UTC" if self.kind == "time" else self.unit

    @property
    def shown_unit(self) -> str:
        return glossary.unit_name(self.unit_label)

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.shown_unit})" if self.unit_label else self.label

    @property
    def numeric(self) -> bool:
        return self.kind in ("count", "number")

    def show(self, value: Any) -> str:
        """Return the value as people read it."""
        if value is None or value == "":
            return "–" if self.numeric else ""
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, datetime):
            return f"{value:%Y-%m-%d %H:%M}" if self.kind == "time" else times.iso(value)
        if isinstance(value, int | float) and self.numeric:
            return self._number(value)
        if self.kind == "state":
            return glossary.state_word(str(value))
        return glossary.cell_text(self.key, value) if isinstance(value, str) else str(value)

    def _number(self, value: float) -> str:
        if self.kind == "count":
            return f"{value:,}"
        if self.digits is None:
            return f"{value:z,.6g}"
        if self.unit == "%" and value < 100 and math.isclose(round(value, self.digits), 100):
            # Something was lost, so it must not read as 100 %.
            value = 100 - 10**-self.digits
        return f"{value:z,.{self.digits}f}"


@dataclass(frozen=True)
class Table:
    key: str
    title: str
    columns: tuple[Column, ...]
    rows: list[dict[str, Any]]
    note: str = ""
    # What to say when there are no rows.
    empty: str = "None."
    # In JSON, one object instead of a list.
    single: bool = False
    # A column by whose lowest values a page chooses the rows to show first.
    worst_first: str = ""

    @classmethod
    def from_records(
        cls,
        records: Iterable[Any],
        *columns: Column,
        key: str = "",
        title: str = "",
        empty: str = "None.",
    ) -> "Table":
        """Return a table with a row for each object, read by each column's `source` or key."""
        rows = [
            {column.key: _get(record, column.source or column.key) for column in columns}
            | {LINKS: {column.key: _get(record, column.link) for column in columns if column.link}}
            for record in records
        ]
        return cls(key, title, columns, rows, empty=empty)

    @property
    def shown_columns(self) -> list[Column]:
        return [column for column in self.columns if column.shown]

    @property
    def legend(self) -> str:
        """The meanings of the abbreviations that the shown cells hold, such as SP and TESP."""
        columns = self.shown_columns
        if any(column.key == "meaning" for column in columns):
            return ""  # The table explains its terms itself.
        sentences = []
        for column in columns:
            sentences += glossary.explain(column.key, (row.get(column.key) for row in self.rows))
        # A system and a profile may have the same name.
        return " ".join(dict.fromkeys(sentences))

    def as_json(self) -> Any:
        rows = [{c.key: plain(row.get(c.key)) for c in self.columns} for row in self.rows]
        return rows[0] if self.single else rows


@dataclass(frozen=True)
class Headline:
    """One of the few figures that a report leads with."""

    column: Column
    value: Any
    detail: str = ""
    link: str = ""

    @property
    def text(self) -> str:
        return self.column.show(self.value)


@dataclass(frozen=True)
class Report:
    kind: str
    title: str
    period: Period
    tables: list[Table]
    headlines: list[Headline] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    # What a reader must know before trusting the numbers.
    cautions: list[str] = field(default_factory=list)

    def table(self, key: str) -> Table:
        return next(table for table in self.tables if table.key == key)

    def as_json(self) -> dict[str, Any]:
        tables = {table.key: table.as_json() for table in self.tables}
        return {"kind": self.kind, **self.period.query, "cautions": self.cautions, **tables}


def plain(value: Any) -> Any:
    """Return a cell's value as JSON holds it."""
    if isinstance(value, datetime):
        return times.iso(value)
    if isinstance(value, date):
        return value.isoformat()
    return value if isinstance(value, str | int | float | None) else str(value)


def _get(record: Any, getter: Getter) -> Any:
    if callable(getter):
        return getter(record)
    for name in getter.split("."):
        record = None if record is None else getattr(record, name)
    return record() if callable(record) else record
