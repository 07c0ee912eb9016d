"""Working out how a table writes its dates, times and numbers."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, tzinfo

from arraycenter import times
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import headers, option_hints
from arraycenter.intake.columns import AMBIGUOUS_NUMBER, Notation, NumericCell
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Line

# What the brackets of a time's heading may hold in place of a zone.
_FORM_OF_TIME = re.compile(r"(?i)yy|hh|iso|unix|epoch|1970|^(ts|[mµun]?s|(milli)?sec(ond)?s?)$")
_DECIMAL = re.compile(r"[+-]?\d+[.,]\d+")


def detect_notation(
    header: headers.Header, body: Sequence[Line], options: Options, delimiter: str
) -> dict[str, Notation]:
    """Return each column's notation. The date order and decimal mark hold for the whole file."""
    timed = [source for source in header.sources.values() if headers.is_time(source.column)]
    order = options.date_order or times.date_order(s.cell(c) for _, c in body for s in timed)
    rest = [source for source in header.sources.values() if source not in timed]
    mark = _decimal_mark((source.cell(cells) for _, cells in body for source in rest), delimiter)
    return {
        name: Notation(
            _zone(source, options) if source in timed else UTC,
            order,
            mark,
            source.unit,
            options.free_text,
            name,
        )
        for name, source in header.sources.items()
    }


def _decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """Return the mark that the file's unmistakable numbers use, or "" if that can't be told."""
    if delimiter in (",", "|"):
        return "."
    marks: set[str] = set()
    doubtful_marks: set[str] = set()
    for cell in filter(_DECIMAL.fullmatch, cells):
        if not isinstance(cell, NumericCell):
            found = doubtful_marks if AMBIGUOUS_NUMBER.fullmatch(cell) else marks
            found.add("," if "," in cell else ".")
    if len(marks) > 1:
        return ""
    if marks:
        return marks.pop()
    # Without an unmistakable number, a point is a decimal one unless the file has commas too.
    if delimiter == ";" and "," in doubtful_marks:
        return ","
    return "."


def _zone(source: headers.ColumnSource, options: Options) -> tzinfo:
    """Return the zone in the heading's brackets, else the one asked for, else UTC."""
    if re.search(r"(?i)\b(utc|gmt)$", source.unit):
        return UTC
    if source.unit and not _FORM_OF_TIME.search(source.unit):
        try:
            return times.zone_named(source.unit)
        except Refusal:
            if options.timezone or options.stated_zone or source.zone_position is not None:
                return options.zone
            cause = f"the column {source.column.name} is in {quoted(source.unit)}"
            raise Refusal(
                option_hints.compose(cause, ": name that time zone with ", option_hints.TIMEZONE)
            ) from None
    return options.zone
