"""Working out how a table writes its dates, times and numbers."""

import re
from collections.abc import Iterable
from datetime import UTC, tzinfo

from arraycenter import times
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import headers
from arraycenter.intake.columns import AMBIGUOUS_NUMBER, Notation, NumericCell
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Line


def detect_notation(
    header: headers.Header, body: list[Line], options: Options, delimiter: str
) -> dict[str, Notation]:
    """By column. The order of dates and the decimal mark hold for the whole file."""
    timed = [source for source in header.sources.values() if headers.is_time(source.column)]
    order = options.date_order or times.date_order(s.cell(c) for s in timed for _, c in body)
    rest = [source for source in header.sources.values() if source not in timed]
    mark = _decimal_mark((source.cell(cells) for source in rest for _, cells in body), delimiter)
    return {
        name: Notation(
            _zone(source, options) if source in timed else UTC,
            order,
            mark,
            source.unit,
            options.free_text,
        )
        for name, source in header.sources.items()
    }


def _decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The mark that the file's unmistakable numbers use; empty if that can't be told."""
    if delimiter in (",", "|"):
        return "."
    numbers = {
        c for c in cells if re.fullmatch(r"[+-]?\d+[.,]\d+", c) and not isinstance(c, NumericCell)
    }
    unsure = {cell for cell in numbers if AMBIGUOUS_NUMBER.fullmatch(cell)}
    marks = {"," if "," in cell else "." for cell in numbers - unsure}
    # Without an unmistakable number, a point is a decimal one unless the file has commas too.
    marks = marks or (
        {"," if any("," in cell for cell in unsure) else "."} if delimiter == ";" else {"."}
    )
    return marks.pop() if len(marks) == 1 else ""


def _zone(source: headers.ColumnSource, options: Options) -> tzinfo:
    """The zone in the heading's brackets, else the one asked for, else UTC."""
    if re.search(r"(?i)\b(utc|gmt)$", source.unit):
        return UTC
    if source.unit and not re.search(r"(?i)yy|hh|iso", source.unit):
        try:
            return times.zone_named(re.sub(r"(?i)^(utc|gmt) ?", "", source.unit))
        except Refusal:
            if options.timezone:
                return options.zone
            raise Refusal(
                f"the column {source.column.name} is in {quoted(source.unit)}: "
                "name that time zone with --timezone"
            ) from None
    return options.zone
