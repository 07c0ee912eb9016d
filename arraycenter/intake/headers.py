"""Matching a file's header to the declared columns."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from arraycenter import time_zones, times, units
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import columns as parsers
from arraycenter.intake.columns import Column, Parser, slug

# Full-width characters, and the other brackets in which a unit may stand.
_AS_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans(
    "【】〔〕{}｛｝", "[][][][]"
)
_UNIX_UNITS = ("s", "ms", "us", "ns", "unix", "epoch")
_ZONE_HEADINGS = ("timezone", "tz", "utcoffset", "zeitzone")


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
    # What stands for an empty cell in this column, in lower case.
    placeholders: frozenset[str] = frozenset()
    # Of a time, the place of a cell that gives its zone.
    zone_position: int | None = None
    # Of an end, what makes a whole time of it from the rest of its row.
    completion: Callable[[list[str]], str] | None = None

    def cell(self, cells: list[str]) -> str:
        if self.completion:
            return self.completion(cells)
        text = cells[self.positions[0]] if len(self.positions) == 1 else self._joined(cells)
        if self.placeholders and text.lower() in self.placeholders:
            return ""
        return text if self.zone_position is None else _with_zone(text, cells[self.zone_position])

    def _joined(self, cells: list[str]) -> str:
        written = (cells[position] for position in self.positions)
        day, clock = ("" if cell.lower() in parsers.PLACEHOLDERS else cell for cell in written)
        if self.shares_day and not parsers.time_of_day(clock):
            return clock
        return parsers.join_date_and_time(day, clock)


def _with_zone(time: str, zone: str) -> str:
    """Return a time with the zone from another cell, unless it has no need of one."""
    if not zone or zone.lower() in parsers.PLACEHOLDERS or not re.search(r"\d", time):
        return time
    if parsers.time_of_day(time) or times.unix_time(time) or re.search(r"(?i)\dz$", time):
        return time
    if parsers.DAY_NUMBER.fullmatch(time):
        time = f"{parsers.time(time, parsers.Notation()):%Y-%m-%d %H:%M:%S}"
    if re.fullmatch(r"[+-]?[\d:.]+", zone):
        zone = f"UTC{zone}" if zone[0] in "+-" else f"UTC+{zone}"
    return f"{time} ({zone})"


@dataclass
class Header:
    sources: dict[str, ColumnSource] = field(default_factory=dict)
    # The headings, with those that are mapped by hand renamed.
    written: list[str] = field(default_factory=list)

    @property
    def columns(self) -> dict[int, str]:
        """The name of the column that each position is read as."""
        return {p: name for name, source in self.sources.items() for p in source.positions}

    @property
    def zone_positions(self) -> set[int]:
        """The position of the column that gives each row's time zone, if there is one."""
        return {s.zone_position for s in self.sources.values() if s.zone_position is not None}


def with_plain_unit(heading: str) -> str:
    """Return a heading with its unit in ASCII brackets: `Voltage (V)` for `Voltage / V`."""
    plain = heading.translate(_AS_ASCII)
    if match := re.fullmatch(r"([^(\[]+?)(?: /|,) ([^(\[]{1,20})", plain[:300]):
        return f"{match[1]} ({match[2]})" if units.is_known(match[2]) else plain
    return plain


def split_unit(heading: str) -> tuple[str, str]:
    """Return a heading's slug and unit: `elevation` and `m` for `Elevation (m)`."""
    match = re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]][\s*]*", with_plain_unit(heading[:300]))
    return (slug(match[1]), match[2].strip()) if match else (slug(heading[:300]), "")


def _name_and_unit(heading: str, known: dict[str, Column]) -> tuple[str, str]:
    """Return a heading's name and unit.

    The unit may also be its last word, as in `duration_h` or `start UTC`.
    """
    name, unit = split_unit(heading)
    first, _, rest = name.partition("_")
    led = known.get(_key(rest))
    if led and is_time(led) and _is_about_clock(first) and not unit:
        return rest, first.upper()
    stem, _, last = name.rpartition("_")
    column = known.get(_key(stem))
    if unit or column is None:
        return name, unit
    if is_time(column):
        is_count = last in _UNIX_UNITS and stem in ("time", "timestamp", "unix_time")
        return (stem, last.upper()) if _is_about_clock(last) or is_count else (name, "")
    allowed = times.SECONDS if column.parse is parsers.duration else column.units or ()
    return (stem, last) if last in allowed and _key(name) not in known else (name, "")


def _is_about_clock(word: str) -> bool:
    """Return whether a word beside a time's name says how it is counted: UTC, NZDT, local, Unix."""
    is_zone = word.upper() in time_zones.ABBREVIATIONS or word.upper() in time_zones.AMBIGUOUS
    # A `wet time` or a `west time` is a metric.
    return word in ("local", "unix", "epoch") or (is_zone and word.upper() not in time_zones.WORDS)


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
    known, written = spellings(columns), [with_plain_unit(cell) for cell in cells]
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
    zone_position = _zone_position(written, known, by_hand)
    for column, positions in _positions_by_column(written, known, others).items():
        if positions == [zone_position]:
            continue
        mapped = [position for position in positions if position in by_hand]
        if is_time(column) and len(mapped) == 2:
            used = mapped
        else:
            candidates = mapped or _preferring_utc(column, positions, names)
            used = _choose_positions(column, {p: names[p][0] for p in candidates}, cells)
        unit = next((names[p][1] for p in reversed(used) if names[p][1]), "")
        _check_unit(column, unit, cells[used[-1]])
        source = ColumnSource(column, used, unit, free=column not in columns)
        if not source.free:
            source.placeholders = parsers.placeholders_of(column)
        if is_time(column) and unit.lower() in ("", "local", "local time"):
            source.zone_position = zone_position
        header.sources[column.name] = source
    return header


def _zone_position(
    headings: list[str], known: dict[str, Column], by_hand: Mapping[int, str]
) -> int | None:
    """Return the position of a column that gives each row's time zone, if the file has one."""
    if not any(map(is_time, known.values())):
        return None
    for position, heading in enumerate(headings):
        key = _key(split_unit(heading)[0])
        if key in _ZONE_HEADINGS and key not in known and position not in by_hand:
            return position
    return None


def _preferring_utc(
    column: Column, positions: list[int], names: list[tuple[str, str]]
) -> list[int]:
    """Return, of the headings that give one time in several ways, those that need no zone."""
    if not is_time(column) or _date_and_time_positions({p: names[p][0] for p in positions}):
        return positions
    for wanted in (("utc", "gmt"), _UNIX_UNITS):
        if chosen := [p for p in positions if names[p][1].lower() in wanted]:
            return chosen
    return [p for p in positions if names[p][1].lower() != "local"] or positions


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
        is_single_time = is_time(source.column) and not source.positions[1:]
        if is_single_time and any(map(parsers.time_of_day, cells)):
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
