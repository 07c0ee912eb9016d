"""Looking up the first or the last reading of many series and periods in one query."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from django.db import connection

from arraycenter import database
from monitoring.models import Reading

# Each takes four of the 32,766 parameters that SQLite allows.
_MOST_AT_ONCE = 8000


class Probe(NamedTuple):
    """A series, and a period that includes both its ends."""

    series_id: int
    start: datetime
    end: datetime


class Found(NamedTuple):
    time: datetime
    number: float | None


def first(probes: Sequence[Probe]) -> list[Found | None]:
    """Return the earliest reading of each probe, or None for one that has none."""
    return [
        found for chunk in database.chunks(probes, _MOST_AT_ONCE) for found in _ask(chunk, "ASC")
    ]


def last(probes: Sequence[Probe]) -> list[Found | None]:
    """Return the latest reading of each probe, or None for one that has none."""
    return [
        found for chunk in database.chunks(probes, _MOST_AT_ONCE) for found in _ask(chunk, "DESC")
    ]


def _ask(probes: list[Probe], direction: str) -> list[Found | None]:
    # The ORM can't join a list of values, and reading the whole periods would be far slower.
    reading = (
        f"FROM {Reading._meta.db_table} r WHERE r.series_id = p.series "
        f"AND r.time BETWEEN p.since AND p.until ORDER BY r.time {direction} LIMIT 1"
    )
    rows = ", ".join(["(%s, %s, %s, %s)"] * len(probes))
    statement = (
        f"WITH p (place, series, since, until) AS (VALUES {rows}) "  # noqa: S608
        f"SELECT (SELECT CAST(r.time AS text) {reading}), (SELECT r.number {reading}) "
        "FROM p ORDER BY place"
    )
    adapt = connection.ops.adapt_datetimefield_value
    values = [
        value
        for place, probe in enumerate(probes)
        for value in (place, probe.series_id, adapt(probe.start), adapt(probe.end))
    ]
    with connection.cursor() as cursor:
        cursor.execute(statement, values)
        found = [(database.moment(text), number) for text, number in cursor.fetchall()]
    return [Found(time, number) if time else None for time, number in found]
