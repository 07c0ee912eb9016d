"""Ends that lean on their row's start: a time of day alone, or a date alone."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake import columns
from arraycenter.intake.columns import Notation
from arraycenter.intake.headers import ColumnSource, Header
from arraycenter.intake.rows import Line

_DAY = timedelta(days=1)
_NEXT_DAY = re.compile(r"(?i)(.+?) ?\(?(?:\+ ?1(?: ?d| day)?|next day)\)?")
_OVERNIGHT = "is earlier in the day than the {start}, and is read as on the next day"
_THROUGH = "is a date alone, and is read as the end of that day"
_UNTIL = "is a date alone, and is read as 00:00 on that day; to include the day, add 24:00"
_SAME_DAY = "is a date alone, on the day of the {start} time, and is read as that time"


class _Completed(NamedTuple):
    """An end as it is to be parsed, and what the sender should know of how it was read."""

    cell: str
    remark: str = ""


@dataclass
class _Ends:
    """Completes the cells of one end column."""

    start: ColumnSource
    end: ColumnSource
    start_notation: Notation
    notation: Notation
    # Whether the file counts in whole days, so that every end includes its day.
    counts_days: bool = False

    def cell(self, cells: list[str]) -> str:
        return self.completed(cells).cell

    def completed(self, cells: list[str]) -> _Completed:
        written = self.end.cell(cells)
        try:
            if clock := self._clock(cells):
                return self._after_start(self.start.cell(cells), *clock)
            if columns.is_date(written):
                return self._on_day(self.start.cell(cells), written)
        except Refusal:
            pass  # The parser of the column that is to blame will say why.
        return _Completed(written)

    def _clock(self, cells: list[str]) -> tuple[str, bool] | None:
        """Return an end that is only a time of day, and whether it is marked as the next day's."""
        written = cells[self.end.positions[-1]] if self.end.shares_day else self.end.cell(cells)
        marked = _NEXT_DAY.fullmatch(written[:40])
        # Digits alone, such as 0200, are a time of day only where the start is written apart too.
        bare_digits = len(self.start.positions) > 1
        clock = columns.time_of_day(marked[1] if marked else written, bare_digits=bare_digits)
        return (clock, bool(marked)) if clock else None

    def _after_start(self, start_cell: str, clock: str, is_next_day: bool) -> _Completed:
        start = columns.time(start_cell, self.start_notation)
        zone = times.zone_in(start_cell) or self.notation.zone
        day = start.astimezone(zone).date()
        end = times.parse_time(f"{day + _DAY if is_next_day else day} {clock}", zone)
        if end >= start:
            return _Completed(times.iso(end))
        return _Completed(times.iso(times.parse_time(f"{day + _DAY} {clock}", zone)), _OVERNIGHT)

    def _on_day(self, start_cell: str, written: str) -> _Completed:
        start = columns.time(start_cell, self.start_notation)
        zone = times.zone_in(start_cell) or self.notation.zone
        midnight = columns.time(written, replace(self.notation, zone=zone))
        day_after = midnight.astimezone(zone).date() + _DAY
        day_end = times.localise(datetime.combine(day_after, datetime.min.time()), zone)
        starts_that_day = midnight <= start < day_end
        if not self.end.column.lasts:
            if starts_that_day and start > midnight:
                return _Completed(times.iso(start), _SAME_DAY)
            return _Completed(written)
        if starts_that_day or self.counts_days:
            return _Completed(times.iso(day_end), _THROUGH)
        return _Completed(written, _UNTIL)

    def shows_whole_days(self, body: Iterable[Line]) -> bool:
        """Return whether no row has a time of day, and one begins and ends on the same date."""
        has_single_day = False
        for _, cells in body:
            start, end = self.start.cell(cells), self.end.cell(cells)
            if any(re.search(r"\d", cell) and not columns.is_date(cell) for cell in (start, end)):
                return False
            has_single_day |= start == end != ""
        return has_single_day


def complete(
    header: Header, body: Iterable[Line], notations: Mapping[str, Notation], *, preview: bool
) -> list[str]:
    """Make the header's end columns give whole times, and return warnings of what was assumed.

    That a date alone means its midnight is the usual rule, so only a preview says so.
    """
    warnings = []
    for name, source in header.sources.items():
        if start := header.sources.get(source.column.after):
            ends = _Ends(start, replace(source), notations[start.column.name], notations[name])
            if "duration" in header.sources:
                # A duration says how long it lasted, so a date needs no reading into.
                ends.end.column = replace(source.column, lasts=False)
            ends.counts_days = ends.end.column.lasts and ends.shows_whole_days(body)
            source.completion = ends.cell
            warnings += _warnings(ends, body, preview)
    return warnings


def _warnings(ends: _Ends, body: Iterable[Line], preview: bool) -> list[str]:
    first_lines: dict[str, int] = {}
    counts: dict[str, int] = {}
    for line, cells in body:
        remark = ends.completed(cells).remark
        if remark and (preview or remark != _UNTIL):
            first_lines.setdefault(remark, line)
            counts[remark] = counts.get(remark, 0) + 1
    warnings = []
    for remark, line in first_lines.items():
        more = f" and {counts[remark] - 1:,} more" if counts[remark] > 1 else ""
        words = remark.format(start=ends.start.column.name)
        warnings.append(f"line {line}{more}: the {ends.end.column.name} cell {words}")
    return warnings
