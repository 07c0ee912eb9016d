"""What people write in and around a table that is not data: units, remarks and totals."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from arraycenter import time_zones
from arraycenter import units as unit_table
from arraycenter.errors import quoted
from arraycenter.intake.columns import PLACEHOLDERS, Number
from arraycenter.intake.headers import ColumnSource, Header, split_unit, with_plain_unit
from arraycenter.intake.rows import Line, Row, Table, line_bytes
from arraycenter.intake.spool import Spool

SAMPLE_ROWS = 1000
_SAMPLE_BYTES = 2**24
_COMMON_UNITS = {
    *("v", "mv", "a", "ma", "w", "mw", "ah", "°c", "°f", "degc", "%", "pa", "hpa", "kpa", "mbar"),
    *("kb", "mb", "gb", "db", "dbm", "hz", "sps", "h", "min", "s", "ms", "us", "µs", "°", "deg"),
    *("km", "m", "ft", "mm", "um", "µm", "nm", "m/s", "kg", "counts", "utc"),
}
_WITH_UNIT = re.compile(r"([+\-−]?\d[\d.,]{0,30})\s?([^\d\s.,+\-]{1,8})")
# What stands under a time's heading in a row of units.
_FORM_OF_TIME = re.compile(
    r"(?i)utc|gmt|local( time)?|iso ?8601|(?=.*(yy|hh))[ymdhstz:/. -]+(utc)?"
)
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|average|mean):?")


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])


def is_total(cells: list[str]) -> bool:
    return bool(_TOTAL.fullmatch(next(filter(None, cells), "")))


def join_second_header_row(headings: list[str], cells: list[str]) -> list[str] | None:
    """Return the header as one row if `cells` is its second row, and else None.

    Such a row has `Date` and `Time` under a merged `Start`.
    """
    whole, above, parts = [], "", 0
    for heading, cell in zip_longest(headings, cells, fillvalue=""):
        above = heading or above
        if cell in ("", heading):
            whole.append(heading)
        elif above and split_unit(cell)[0] in ("date", "time"):
            name, unit = split_unit(above)
            part, part_unit = split_unit(cell)
            whole.append(f"{name} {part} ({part_unit or unit})".removesuffix(" ()"))
            parts += 1
        else:
            return None
    return whole if parts > 1 else None


def with_units(headings: list[str], cells: list[str]) -> list[str] | None:
    """Return the headings with units in brackets if this row holds only units, and else None."""
    # A heading that is merged over both rows is in this one too.
    cells = ["" if headings[at : at + 1] == [cell] else cell for at, cell in enumerate(cells)]
    cells = ["" if cell.lower() in PLACEHOLDERS else with_plain_unit(cell) for cell in cells]
    units = [cell.strip("()[]") if cell.strip("()[]-") else "" for cell in cells]
    if any(units[len(headings) :]) or not _are_units(cells, units):
        return None
    return [
        f"{heading} ({unit})" if heading and unit and not split_unit(heading)[1] else heading
        for heading, unit in zip(headings, units + [""] * len(headings), strict=False)
    ]


def _are_units(cells: list[str], units: list[str]) -> bool:
    """Return whether a row holds only units. `units` is its cells without their brackets."""
    if not any(units):
        return True  # It has only dashes, which say that the columns have no units.
    if all(re.fullmatch(r"[(\[][^\d]{1,20}[)\]]|-?", cell) for cell in cells):
        return True
    # A row that begins with a short word is more likely a record: US and MA are codes too.
    if units[0] and not (_is_form_of_time(units[0]) and len(units[0]) > 2):
        return False
    return all(_is_unit(unit) or _is_form_of_time(unit) for unit in units if unit)


def _is_unit(text: str) -> bool:
    return text.lower() in _COMMON_UNITS or unit_table.is_known(text)


def _is_form_of_time(text: str) -> bool:
    is_zone = time_zones.find(text[:60]) and text[0].isalpha()
    return bool(is_zone or _FORM_OF_TIME.fullmatch(text[:60]))


def telling_rows(body: Sequence[Line], width: int) -> list[list[str]]:
    """Return the first rows, and each later one that is the first to fill a column."""
    rows: list[list[str]] = []
    empty = set(range(width))
    size = 0
    for line in body:
        filled = [position for position in empty if line[1][position]]
        is_early = len(rows) < SAMPLE_ROWS and size < _SAMPLE_BYTES
        if filled or is_early:
            rows.append(line[1])
            size += line_bytes(line)
            empty.difference_update(filled)
        elif not empty:
            break
    return rows


def lift_units(header: Header, body: list[Line] | Spool[Line]) -> None:
    """Read `12.5 V` as 12.5 in a column of V, where all of a column's numbers have that unit."""
    sources = {source.positions[0]: source for source in header.sources.values()}
    sample = telling_rows(body, len(header.written))
    candidates = {}
    for position, source in sources.items():
        match = _WITH_UNIT.fullmatch(next((row[position] for row in sample if row[position]), ""))
        if match and _accepts_unit(source, match[2]):
            candidates[position] = match[2]
    if units := _held_throughout(candidates, body):
        body[:] = ((number, _without_units(row, units)) for number, row in body)
        for position, unit in units.items():
            sources[position].unit = unit


def _held_throughout(candidates: dict[int, str], body: Iterable[Line]) -> dict[int, str]:
    """Return those of these units, by position, that all the numbers of their column have."""
    units = dict(candidates)
    for _, row in body:
        if not units:
            break
        for position, unit in list(units.items()):
            match = _WITH_UNIT.fullmatch(row[position])
            differs = match[2] != unit if match else row[position][-1:].isdigit()
            if differs:
                del units[position]
    return units


def _without_units(row: list[str], positions: Iterable[int]) -> list[str]:
    cells = list(row)
    for position in positions:
        if match := _WITH_UNIT.fullmatch(cells[position]):
            cells[position] = match[1]
    return cells


def _accepts_unit(source: ColumnSource, unit: str) -> bool:
    if isinstance(source.column.parse, Number):
        return unit.lower() in (source.column.units or ())
    return source.free and (unit == source.unit if source.unit else unit.lower() in _COMMON_UNITS)


def warn_of_text_among_numbers(header: Header, table: Table) -> Iterator[str]:
    """Yield a warning for each undeclared column with text, such as `#DIV/0!`, among numbers."""
    free = [name for name, source in header.sources.items() if source.free]
    first_texts: dict[str, Row] = {}
    texts: Counter[str] = Counter()
    with_numbers = set()
    for row in table.rows if free else ():
        for name in free:
            kind = type(row.values[name])
            if kind is float:
                with_numbers.add(name)
            elif kind is str:
                first_texts.setdefault(name, row)
                texts[name] += 1
    for name, row in first_texts.items():
        if name in with_numbers:
            more = f" (and {texts[name] - 1:,} more)" if texts[name] > 1 else ""
            yield (
                f"line {row.line}{more}: {quoted(row[name])} is kept as text, "
                f"though {name} holds numbers elsewhere"
            )
