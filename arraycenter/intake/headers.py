"""Matching a file's header to the declared columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from arraycenter import times
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import columns as parsers
from arraycenter.intake.columns import Column, Parser, slug


@dataclass
class Source:
    """Where a column's text is: in one cell, or in a date cell and a time cell."""

    column: Column
    positions: list[int]
    unit: str

    def cell(self, cells: list[str]) -> str:
        if len(self.positions) == 1:
            return cells[self.positions[0]]
        return " ".join(cells[position] for position in self.positions).strip()


@dataclass
class Header:
    sources: dict[str, Source] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)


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


def recognised(cells: list[str], known: dict[str, Column]) -> set[str]:
    keys = (_key(_understand(cell, known)[0]) for cell in cells)
    return {known[key].name for key in keys if key in known}


def match(cells: list[str], columns: Sequence[Column], others: Parser | None) -> Header:
    """`others` reads the columns that aren't declared; without it they are ignored."""
    known = spellings(columns)
    claims: dict[Column, list[int]] = {}
    header, names = Header(), [_understand(heading, known) for heading in cells]
    for position, heading in enumerate(cells):
        name = names[position][0]
        column = known.get(_key(name)) or (Column(name, others, "") if others and name else None)
        if column:
            claims.setdefault(column, []).append(position)
        elif heading:
            header.ignored.append(heading)
    for column, positions in claims.items():
        used = _choose(column, {p: names[p][0] for p in positions}, cells)
        header.ignored += [cells[p] for p in positions if p not in used]
        unit = names[used[-1]][1]
        if unit and column.units is not None and unit.lower() not in column.units:
            raise Refusal(
                f"the column {quoted(cells[used[-1]])} must be in {column.units[0]}: convert it"
            )
        header.sources[column.name] = Source(column, used, unit)
    return header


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
