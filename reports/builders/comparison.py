"""Each system's availability beside that of the period before."""

from datetime import timedelta

from arraycenter import times
from arraycenter.output.shape import Column, Report, Table
from arraycenter.periods import WEEK, Period
from reports.builders import availability
from stations.scope import Scope


def with_previous(current: Report, scope: Scope) -> Table:
    """`current` is an availability report. The period before it is of the same length."""
    start, length = current.period.start, current.period.end - current.period.start
    name = {WEEK: "week", timedelta(days=1): "day"}.get(length, "period")
    room = start - start.replace(times.FIRST_YEAR - 1, 1, 1)
    previous = availability.build(Period(start - min(length, room), start), scope)
    before = {row["system"]: row["availability_pct"] for row in previous.table("systems").rows}
    rows = []
    for row in current.table("systems").rows:
        now, then = row["availability_pct"], before.get(row["system"])
        change = None if None in (now, then) else now - then
        rows.append(row | {"previous_pct": then, "change_pct": change, "compared_with": name})
    columns = (
        Column("system"),
        availability.AVAILABILITY,
        Column("previous_pct", f"The {name} before", "number", "%", 3),
        Column("change_pct", "Change", "number", "points", 3),
        availability.BASIS,
    )
    from_log = any(row["basis"] == "log" for row in rows)
    return Table(
        "systems",
        "Availability",
        columns,
        rows,
        "Time counts as available unless an interruption is logged." if from_log else "",
        "Unknown: no channel of the inventory was running.",
    )
