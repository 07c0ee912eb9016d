"""Settling what one file says of a channel's epochs, whatever the order of its rows."""

from collections import defaultdict
from datetime import UTC, datetime
from math import inf, isinf
from typing import Any

from arraycenter import intervals, times
from arraycenter.intake.kinds import Batch
from arraycenter.intake.rows import Row


def span(row: Row) -> intervals.Span:
    return intervals.span(row["start"], row["end"])


def has_no_length(row: Row) -> bool:
    return row["start"] is not None and row["start"] == row["end"]


def precedence(row: Row) -> tuple[float, int, str]:
    """Return a key that puts first the row that lasts longest, and then the fullest."""
    given = {name: value for name, value in row.values.items() if value is not None}
    return -span(row)[1], -len(given), repr(sorted(given.items()))


def settle(station: str, rows: list[Row], batch: Batch) -> list[Row]:
    """Return a station's channel rows, with one row for each channel and start."""
    twins: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for row in _without_closures(station, rows, batch):
        twins[*_channel(row), row["start"]].append(row)
    return [_merge(station, same_start, batch) for same_start in twins.values()]


def _channel(row: Row) -> tuple[str, str]:
    return row["location"] or "", row["channel"]


def _merge(station: str, twins: list[Row], batch: Batch) -> Row:
    """Return the leading row, filled up from its twins. One of no length says nothing."""
    if len(twins) == 1:
        return twins[0]
    leader, *others = sorted(twins, key=precedence)
    values = dict(leader.values)
    for other in others:
        if has_no_length(other):
            continue
        conflicts = ["end"] if other["end"] != leader["end"] else []
        for name, value in other.values.items():
            if name == "end" or value is None:
                continue
            if values.get(name) is None:
                values[name] = value
            elif values[name] != value:
                conflicts.append(name)
        if conflicts:
            code = ".".join((station, *_channel(leader)))
            batch.warn(
                f"lines {leader.line} and {other.line} give {code} the same start, and differ in "
                f"{', '.join(conflicts)}; line {leader.line} is used"
            )
    return Row(leader.line, values)


def _without_closures(station: str, rows: list[Row], batch: Batch) -> list[Row]:
    """Return the channel rows, less the time between the station's own epochs.

    A station is stored with one start and one end, so only its channels can show that it was
    closed in between.
    """
    station_rows = [row for row in rows if not row["channel"]]
    channels = [row for row in rows if row["channel"]]
    openings = intervals.union(span(row) for row in station_rows)
    if len(openings) < 2:
        return channels
    # The station's stored dates cut the outer edges.
    openings[0] = (-inf, openings[0][1])
    openings[-1] = (openings[-1][0], inf)
    nested = batch.table.layout is None
    listed_in = openings
    settled = []
    for row in rows:
        if not row["channel"]:
            # StationXML lists a channel under each of the station's epochs that it belongs to.
            if nested:
                listed_in = [
                    opening for opening in openings if intervals.intersect([opening], [span(row)])
                ]
            continue
        pieces = intervals.intersect([span(row)], listed_in)
        if "start" not in row.values or pieces in ([], [span(row)]):
            settled.append(row)
            continue
        settled += _cut(row, pieces, channels)
        code = ".".join((station, *_channel(row)))
        since = f" from {times.iso(row['start'])}" if row["start"] else ""
        batch.warn(
            f"line {row.line}: {code}{since} is cut to the epochs of its station, "
            "which was closed between them"
        )
    return settled


def _cut(row: Row, pieces: list[intervals.Span], channels: list[Row]) -> list[Row]:
    """Return a row for each piece, except where a later epoch of the channel has taken over."""
    later = intervals.union(
        span(other)
        for other in channels
        if _channel(other) == _channel(row) and span(other)[0] > span(row)[0]
    )
    kept = pieces[:1] + [piece for piece in pieces[1:] if not intervals.intersect([piece], later)]
    return [
        Row(row.line, row.values | {"start": _moment(start), "end": _moment(end)})
        for start, end in kept
    ]


def _moment(seconds: float) -> datetime | None:
    return None if isinf(seconds) else datetime.fromtimestamp(seconds, UTC)
