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
    """The place of a column's text in a row: one cell, or a date cell and a time cell."""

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
        """The name of the column that each position is read as."""
        return {p: name for name, source in self.sources.items() for p in source.positions}


def split_unit(heading: str) -> tuple[str, str]:
    """Return a heading's slug and unit: `elevation` and `m` for `Elevation (m)`."""
    match = re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]][\s*]*", heading[:300])
    return (slug(match[1]), match[2].strip()) if match else (slug(heading[:300]), "")


def _name_and_unit(heading: str, known: dict[str, Column]) -> tuple[str, str]:
    """Return a heading's name and unit.

    The unit may also be its last word, as in `duration_h` or `start UTC`.
    """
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
    """Return the columns by every accepted heading, with its separators left out."""
    known: dict[str, Column] = {}
    for column in columns:
        for name in (column.name, *column.aliases):
            endings = (
                ("", "date", "time", "datetime", "utc", "timeutc") if is_time(column) else ("",)
            )
            known |= {_key(name) + ending: column for ending in endings}
    return known | {_key(column.name): column for column in columns}


def with_guesses(columns: Sequence[Column], cells: list[str]) -> list[Column]:
    """Return the columns, with an alias added to each one that no heading names.

    The alias is the likeliest of the column's guesses that an unused heading matches.
    """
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
    """Return the names of the known columns that these headings give."""
    keys = (_key(_name_and_unit(cell, known)[0]) for cell in cells)
    return {known[key].name for key in keys if key in known}


def column_for(heading: str, known: dict[str, Column], others: Parser | None) -> Column | None:
    """Return the column that a heading names, or None if it is to be ignored."""
    name = _name_and_unit(heading, known)[0]
    return known.get(_key(name)) or (Column(name, others, "") if others and name else None)


def renamed(
    cells: list[str], by_hand: Mapping[int, str], columns: Sequence[Column], others: Parser | None
) -> list[str]:
    """Return the headings as they are mapped by hand. Units in brackets carry over."""
    known, written = spellings(columns), list(cells)
    for position, target in by_hand.items():
        column = column_for(target, known, others)
        if target and column is None:
            names = ", ".join(column.name for column in columns)
            raise Refusal(f"{quoted(target)} is not a column of this kind: use one of {names}")
        if not target or _name_and_unit(target, known)[1]:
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
    """Return which positions of a header hold which columns, and in which units.

    `others` reads the columns that aren't declared; without it they are ignored.

    `by_hand` gives the column for a position, and beats a heading that only has its name.
    """
    known, by_hand = spellings(columns), by_hand or {}
    written = renamed(cells, by_hand, columns, others)
    names = [_name_and_unit(heading, known) for heading in written]
    header = Header(written=written)
    for column, positions in _positions_by_column(written, known, others).items():
        mapped = [position for position in positions if position in by_hand]
        if is_time(column) and len(mapped) == 2:
            used = mapped
        else:
            used = _choose_positions(column, {p: names[p][0] for p in mapped or positions}, cells)
        unit = next((names[p][1] for p in reversed(used) if names[p][1]), "")
        _check_unit(column, unit, cells[used[-1]])
        header.sources[column.name] = ColumnSource(column, used, unit, free=column not in columns)
    return header


def _positions_by_column(
    headings: list[str], known: dict[str, Column], others: Parser | None
) -> dict[Column, list[int]]:
    positions: dict[Column, list[int]] = {}
    for position, heading in enumerate(headings):
        if column := column_for(heading, known, others):
            positions.setdefault(column, []).append(position)
    return positions


def _check_unit(column: Column, unit: str, heading: str) -> None:
    if unit and column.units is not None and unit.lower() not in column.units:
        raise Refusal(f"the column {quoted(heading)} must be in {column.units[0]}: convert it")


def share_day(header: Header, rows: Sequence[list[str]]) -> None:
    """Let times of day take their date from the one column that has it: `Date, Start, End`."""
    taken = header.columns
    spare = [
        position
        for position, heading in enumerate(header.written)
        if position not in taken and split_unit(heading)[0] in ("date", "day")
    ]
    if len(spare) != 1:
        return
    for source in header.sources.values():
        cells = (row[source.positions[0]] for row in rows)
        if is_time(source.column) and not source.positions[1:] and any(map(CLOCK.fullmatch, cells)):
            source.positions, source.shares_day = [*spare, *source.positions], True


def _choose_positions(column: Column, names: dict[int, str], cells: list[str]) -> list[int]:
    """Return which of several headings of one column to read, or refuse if that is unclear."""
    if len(names) == 1:
        return list(names)
    if is_time(column) and (pair := _date_and_time_positions(names)):
        return pair
    exact = [p for p, name in names.items() if _key(name) == _key(column.name)]
    if len(exact) == 1:
        return exact
    both = " and ".join(quoted(cells[position]) for position in names)
    raise Refusal(f"{both} are each the column {column.name}: keep one")


def _date_and_time_positions(names: dict[int, str]) -> list[int]:
    """Return the positions of a date and its time of day, or none if these are no such pair."""
    dates = [position for position, name in names.items() if "date" in name and "time" not in name]
    if len(names) != 2 or len(dates) != 1:
        return []
    return dates + [position for position in names if position not in dates]


def _key(name: str) -> str:
    return slug(name).replace("_", "")
