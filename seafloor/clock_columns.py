"""A clock as flat values, which a table's row and the page's form both give."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from arraycenter import leaps, times
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import columns
from arraycenter.intake.columns import Column, Notation, Number, text
from arraycenter.leaps import Leap
from seafloor import clocks
from seafloor.clocks import Clock, Sync

SYNC_TIMES = tuple(f"{end}_sync_{by}" for end in ("start", "end") for by in Sync._fields)
_NO_SYNC = Sync(None, None)


def _time(cell: str, notation: Notation) -> datetime:
    """Read a time, but not as a spreadsheet's day number, which has lost its fractions."""
    return times.parse_time(cell, notation.zone, notation.date_order)


def _items(cell: str) -> list[str]:
    return [item.strip() for item in re.split(r"[;\n]", cell) if item.strip()]


def read_syncs(cell: str, habits: Notation) -> list[Sync]:
    """Read syncs written as `instrument's time = reference time`, parted by semicolons."""
    clocks.check_size(len(items := _items(cell)), 0)
    syncs = []
    for item in items:
        if len(pair := [part.strip() for part in item.split("=")]) != 2:
            raise Refusal(f"write the sync {quoted(item)} as instrument's time = reference time")
        syncs.append(Sync(*(_time(part, habits) if part else None for part in pair)))
    return syncs


def read_leaps(cell: str, habits: Notation) -> list[Leap]:
    """Read the days that ended with a leap second, each perhaps followed by `negative`."""
    clocks.check_size(0, len(items := _items(cell)))
    return [
        leaps.leap_second_at(
            times.parse_time(item.removesuffix("negative"), order=habits.date_order),
            -1 if item.endswith("negative") else 1,
        )
        for item in items
    ]


COLUMNS = (
    Column("start_sync_instrument", _time, "The instrument's time at the first sync."),
    Column("start_sync_reference", _time, "The true time at that moment."),
    Column("end_sync_instrument", _time, "The instrument's time at the last sync."),
    Column("end_sync_reference", _time, "The true time at that moment."),
    Column(
        "other_syncs",
        read_syncs,
        "Any between those two, as instrument's time = true time, with semicolons between them.",
    ),
    Column(
        "leap_seconds",
        read_leaps,
        "The days that ended with one, such as 2016-12-31, with semicolons between them.",
    ),
    Column("leap_in_syncs", columns.flag, "Yes if the instrument's sync times allow for them."),
    Column("leap_in_data", columns.flag, "Yes if the uncorrected data allows for them."),
    Column("time_base", text(200), "The instrument's clock."),
    Column("reference_clock", text(200), "What it was compared with, such as GPS."),
    Column("nominal_drift", Number(-1, 1), "The maker's figure in seconds a second, such as 1e-8."),
)


def clock_cells(clock: Clock) -> dict[str, Any]:
    """Return a clock's values under the names of `COLUMNS`."""
    first, last = (*clock.syncs, _NO_SYNC)[0], (_NO_SYNC, *clock.syncs[1:])[-1]
    return dict(zip(SYNC_TIMES, (*first, *last), strict=True)) | {
        "other_syncs": list(clock.syncs[1:-1]),
        "leap_seconds": list(clock.leap_seconds),
        "leap_in_syncs": clock.leap_in_syncs,
        "leap_in_data": clock.leap_in_data,
        "time_base": clock.time_base,
        "reference_clock": clock.reference,
        "nominal_drift": clock.nominal_drift,
    }


def text_cells(clock: Clock) -> dict[str, Any]:
    """Return a clock's values with times as text, of which a workbook keeps every digit."""
    values = clock_cells(clock)
    pairs = ([clocks.iso_or_none(time) or "" for time in sync] for sync in clock.syncs[1:-1])
    days = (f"{leap}{' negative' if leap.sign < 0 else ''}" for leap in clock.leap_seconds)
    lists = {"other_syncs": "; ".join(map(" = ".join, pairs)), "leap_seconds": "; ".join(days)}
    return values | {name: clocks.iso_or_none(values[name]) for name in SYNC_TIMES} | lists


def updated_clock(clock: Clock, given: Mapping[str, Any]) -> Clock:
    """Return a copy of the clock with the given columns changed. The others stay."""
    values = {name: given.get(name, value) for name, value in clock_cells(clock).items()}
    first_instrument, first_reference, last_instrument, last_reference = (
        values[name] for name in SYNC_TIMES
    )
    syncs = [
        Sync(first_instrument, first_reference),
        *(values["other_syncs"] or ()),
        Sync(last_instrument, last_reference),
    ]
    while syncs and syncs[-1] == _NO_SYNC:
        syncs.pop()
    clocks.check_size(len(syncs), 0)
    return replace(
        clock,
        syncs=tuple(syncs),
        leap_seconds=tuple(values["leap_seconds"] or ()),
        leap_in_syncs=bool(values["leap_in_syncs"]),
        leap_in_data=bool(values["leap_in_data"]),
        time_base=values["time_base"] or "",
        reference=values["reference_clock"] or "",
        nominal_drift=values["nominal_drift"],
    )
