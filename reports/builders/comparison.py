"""Each system's availability beside that of the period before."""

from datetime import timedelta

from arraycenter import times
from arraycenter.output.shape import Column, Report, Table
from arraycenter.periods import WEEK, Period
from reports.builders import availability
from stations.scope import Scope
from waveforms.availability_arithmetic import is_enough


def with_previous(current: Report, scope: Scope) -> Table:
    """Return a table of each system's availability beside that of the period before.

    `current` is an availability report, and the period before is as long as its own. A change is
    given only where enough of both periods is known.
    """
    start, length = current.period.start, current.period.end - current.period.start
    name = {WEEK: "week", timedelta(days=1): "day"}.get(length, "period")
    longest_possible = start - start.replace(times.FIRST_YEAR - 1, 1, 1)
    previous = availability.build(Period(start - min(length, longest_possible), start), scope)
    before = {row["system"]: row for row in previous.table("systems").rows}
    rows = []
    for row in current.table("systems").rows:
        earlier = before.get(row["system"], {})
        change = None
        if is_enough(row["known_pct"]) and is_enough(earlier.get("known_pct")):
            change = row["availability_pct"] - earlier["availability_pct"]
        comparison = {
            "previous_pct": earlier.get("availability_pct"),
            "previous_known_pct": earlier.get("known_pct"),
            "change_pct": change,
            "compared_with": name,
        }
        rows.append(row | comparison)
    columns = (
        Column("system"),
        availability.AVAILABILITY,
        Column("previous_pct", f"The {name} before", "number", "%", 3),
        Column("change_pct", "Change", "number", "points", 3),
        availability.BASIS,
    )
    from_log = any(row["basis"] == "log" for row in rows)
    table = Table(
        "systems",
        "Availability",
        columns,
        rows,
        "Time counts as available unless an interruption is logged." if from_log else "",
        "Unknown: no channel of the inventory was running.",
    )
    return availability.with_unknown(table)
