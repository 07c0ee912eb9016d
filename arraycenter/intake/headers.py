"""Matching a file's header to the declared columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from arraycenter import times
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import columns as parsers
from arraycenter.intake.columns import CLOCK, Column, Parser, slug


@dataclass
class ColumnSource:
    """Where a column's text is: in one cell, or in a date cell and a time cell."""

    column: Column
    positions: list[int]
    unit: str
    # Whether the file chose this column, so that nothing is known of what it holds.
    free: bool = False
    # Whether the date is the whole row's, and counts only beside a time of day.
    shares_day: bool = False

    def cell(self, cells: list[str]) -> str:
        if len(self.positions) == 1:
            return cells[self.positions[0]]
        day, clock = (cells[position] for position in self.positions)
        if self.shares_day and not CLOCK.fullmatch(clock):
            return clock
        return parsers.join_date_and_time(day, clock)


@dataclass
class Header:
    sources: dict[str, ColumnSource] = field(default_factory=dict)
    # The headings, with those that are mapped by hand renamed.
    written: list[str] = field(default_factory=list)

    @property
    def columns(self) -> dict[int, str]:
        """By position, the column that it is read as."""
        return {p: name for name, source in self.sources.items() for p in source.positions}


def split_unit(heading: str) -> tuple[str, str]:
    """`Elevation (m)` as `elevation` and `m`."""
    match = re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]][\s*]*", heading[:300])
    return (slug(match[1]), match[2].strip()) if match else (slug(heading[:300]), "")


def _understand(heading: str, known: dict[str, Column]) -> tuple[str, str]:
    """A heading's name and unit. The unit may also be its last word: `duration_h`, `start UTC`."""
    name, unit = split_unit(heading)
    stem, _, last = name.rpartition("_")
    column = known.get(_key(stem))
    if unit or column is None:
        return name, unit
    if is_time(column):
        return (stem, "UTC") if last in ("utc", "gmt") else (name, "")
    units = times.SECONDS if column.parse is parsers.duration else column.units or ()
    return (stem, last) if last in units and _key(name) not in known else (name, "")


def is_time(column: Column) -> bool:
    return column.parse in (parsers.time, parsers.end_time)


def spellings(columns: Sequence[Column]) -> dict[str, Column]:
    """Every accepted heading, with separators left out."""
    known: dict[str, Column] = {}
    for column in columns:
        for name in (column.name, *column.aliases):
            endings = (
                ("", "date", "time", "datetime", "utc", "timeutc") if is_time(column) else ("",)
            )
            known |= {_key(name) + ending: column for ending in endings}
    return known | {_key(column.name): column for column in columns}


def with_guesses(columns: Sequence[Column], cells: list[str]) -> list[Column]:
    """Each column that no heading names gets, as an alias, its likeliest guess that one has."""
    known = spellings(columns)
    present = recognised(cells, known)
    spare = [cell for cell in cells if not column_for(cell, known, None)]

    def widened(column: Column) -> Column:
        for guess in () if column.name in present else column.guesses:
            wider = replace(column, aliases=(*column.aliases, guess))
            if recognised(spare, spellings([wider])):
                return wider
        return column

    return [widened(column) for column in columns]


def recognised(cells: list[str], known: dict[str, Column]) -> set[str]:
    keys = (_key(_understand(cell, known)[0]) for cell in cells)
    return {known[key].name for key in keys if key in known}


def column_for(heading: str, known: dict[str, Column], others: Parser | None) -> Column | None:
    """The column that a heading is by its name."""
    name = _understand(heading, known)[0]
    return known.get(_key(name)) or (Column(name, others, "") if others and name else None)


def renamed(
    cells: list[str], by_hand: Mapping[int, str], columns: Sequence[Column], others: Parser | None
) -> list[str]:
    """The header as if it had been written the way it is mapped. Units in brackets carry over."""
    known, written = spellings(columns), list(cells)
    for position, target in by_hand.items():
        column = column_for(target, known, others)
        if target and column is None:
            names = ", ".join(column.name for column in columns)
            raise Refusal(f"{quoted(target)} is not a column of this kind: use one of {names}")
        if not target or _understand(target, known)[1]:
            written[position] = target
        elif column != column_for(cells[position], known, others):
            unit = split_unit(cells[position])[1]
            written[position] = f"{target} ({unit})" if unit else target
    return written


def match(
    cells: list[str],
    columns: Sequence[Column],
    others: Parser | None,
    by_hand: Mapping[int, str] | None = None,
) -> Header:
    """`others` reads the columns that aren't declared; without it they are ignored.

    `by_hand` gives the column for a position, and beats a heading that only has its name.
    """
    known, by_hand = spellings(columns), by_hand or {}
    written = renamed(cells, by_hand, columns, others)
    names = [_understand(heading, known) for heading in written]
    claims: dict[Column, list[int]] = {}
    for position, heading in enumerate(written):
        if column := column_for(heading, known, others):
            claims.setdefault(column, []).append(position)
    header = Header(written=written)
    for column, positions in claims.items():
        mapped = [position for position in positions if position in by_hand]
        if is_time(column) and len(mapped) == 2:
            used = mapped
        else:
            used = _choose(column, {p: names[p][0] for p in mapped or positions}, cells)
        unit = next((names[p][1] for p in reversed(used) if names[p][1]), "")
        if unit and column.units is not None and unit.lower() not in column.units:
            raise Refusal(
                f"the column {quoted(cells[used[-1]])} must be in {column.units[0]}: convert it"
            )
        header.sources[column.name] = ColumnSource(column, used, unit, free=column not in columns)
    return header


def share_day(header: Header, rows: Sequence[list[str]]) -> None:
    """`Date, Start, End`: times of day take their date from the one column that gives it."""
    taken = header.columns
    spare = [
        position
        for position, heading in enumerate(header.written)
        if position not in taken and split_unit(heading)[0] in ("date", "day")
    ]
    for source in header.sources.values() if len(spare) == 1 else ():
        cells = (row[source.positions[0]] for row in rows)
        if is_time(source.column) and not source.positions[1:] and any(map(CLOCK.fullmatch, cells)):
            source.positions, source.shares_day = [*spare, *source.positions], True


def _choose(column: Column, names: dict[int, str], cells: list[str]) -> list[int]:
    if len(names) == 1:
        return list(names)
    dates = [p for p, name in names.items() if "date" in name and "time" not in name]
    if is_time(column) and len(names) == 2 and len(dates) == 1:
        return dates + [p for p in names if p not in dates]
    exact = [p for p, name in names.items() if _key(name) == _key(column.name)]
    if len(exact) == 1:
        return exact
    both = " and ".join(quoted(cells[position]) for position in names)
    raise Refusal(f"{both} are each the column {column.name}: keep one")


def _key(name: str) -> str:
    return slug(name).replace("_", "")
