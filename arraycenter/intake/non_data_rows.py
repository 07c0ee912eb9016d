"""What people write in and around a table that is not data: units, remarks and totals."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from arraycenter import time_zones
from arraycenter import units as unit_table
from arraycenter.errors import quoted
from arraycenter.intake.columns import PLACEHOLDERS, Number
from arraycenter.intake.headers import ColumnSource, Header, split_unit, with_plain_unit
from arraycenter.intake.rows import Line, Table
from arraycenter.wording import first_line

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
        return False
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


def lift_units(header: Header, body: list[Line]) -> None:
    """Read `12.5 V` as 12.5 in a column of V, where all of a column's numbers have that unit."""
    for source in header.sources.values():
        position = source.positions[0]
        first = next((row[position] for _, row in body if row[position]), "")
        match = _WITH_UNIT.fullmatch(first)
        if match and _accepts_unit(source, match[2]) and _strip_unit(body, position, match[2]):
            source.unit = match[2]


def _strip_unit(body: list[Line], position: int, unit: str) -> bool:
    """Take the unit off a column's numbers if all of them have it. Return whether they had."""
    numbers = []
    for _, row in body:
        if match := _WITH_UNIT.fullmatch(row[position]):
            if match[2] != unit:
                return False
            numbers.append((row, match[1]))
        elif row[position][-1:].isdigit():
            return False
    for row, number in numbers:
        row[position] = number
    return True


def _accepts_unit(source: ColumnSource, unit: str) -> bool:
    if isinstance(source.column.parse, Number):
        return unit.lower() in (source.column.units or ())
    return source.free and (unit == source.unit if source.unit else unit.lower() in _COMMON_UNITS)


def warn_of_text_among_numbers(header: Header, table: Table) -> Iterator[str]:
    """Yield a warning for each undeclared column with text, such as `#DIV/0!`, among numbers."""
    for name in (name for name, source in header.sources.items() if source.free):
        types = {type(row.values[name]) for row in table.rows}
        if {float, str} <= types:
            rows = [row for row in table.rows if type(row.values[name]) is str]
            place = first_line([row.line for row in rows])
            yield (
                f"{place}: {quoted(rows[0][name])} is kept as text, "
                f"though {name} holds numbers elsewhere"
            )
