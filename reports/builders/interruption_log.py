"""The interruptions of a period, and what they cost."""

from collections import defaultdict
from dataclasses import replace
from datetime import timedelta
from typing import Any

from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from reports.builders import availability, period_queries
from reports.catalogue import ReportKind, rows_behind
from stations.scope import WHOLE_ARRAY, Scope

SPAN = (
    Column("start", kind="time"),
    Column("end", kind="time"),
    Column("hours", "In the period", "number", "h", 2),
    Column("cause"),
)
COLUMNS = (
    Column("subject", "Interrupted"),
    *(Column(name, shown=False) for name in ("station", "system", "channel")),
    *SPAN,
    Column("ticket"),
    Column("note", kind="prose"),
)
NONE = "No interruption is logged for this period."


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    log, measured = entries(period, scope), availability.build(period, scope)
    return Report(
        "interruption-log",
        KIND.title,
        period,
        [measured.table("causes"), log],
        [count(log, period), *measured.headlines],
        measured.figures[:1],
        measured.cautions,
    )


def count(log: Table, period: Period) -> Headline:
    column = Column("interruptions", kind="count")
    return Headline(column, len(log.rows), "in the log", rows_behind("interruptions", period))


def entries(period: Period, scope: Scope) -> Table:
    """Return the table of the period's interruptions, as things stood at its end.

    An interruption that ended later has no end here.
    """
    logged = period_queries.interruptions(period, scope)
    fields = ("station__code", "system", "channel__code", "start", "end", "cause", "ticket", "note")
    ordered = logged.order_by("start", "station__code", "system", "channel__code", "cause")
    log_page, rows = rows_behind("interruptions", period), []
    for station, system, channel, start, end, cause, ticket, note in ordered.values_list(*fields):
        within = min(end or period.end, period.end) - max(start, period.start)
        rows.append(
            {
                "subject": channel or f"{station} {system}".strip(),
                "station": station,
                "system": system,
                "channel": channel,
                "start": start,
                "end": end if end and end <= period.end else None,
                "hours": within.total_seconds() / 3600,
                "cause": cause,
                "ticket": ticket,
                "note": note,
                LINKS: {"subject": f"{log_page}&station={station}"},
            }
        )
    return Table("interruptions", "Interruptions", COLUMNS, rows, empty=NONE)


def longest(log: Table, period: Period, most: int) -> Table:
    """Return a table of the log's longest outages, up to `most` of them.

    Entries with the same times and cause, as when a shared link fails, are one outage.
    """
    outages: dict[Any, list[dict[str, Any]]] = defaultdict(list)
    for row in log.rows:
        outages[row["start"], row["end"], row["cause"]].append(row)
    ranked = sorted(outages.values(), key=lambda rows: (-rows[0]["hours"], -len(rows)))
    rows = []
    for first, *others in ranked[:most]:
        row = first | {"stations": len({entry["station"] for entry in (first, *others)})}
        if others:
            row["subject"] += f" and {len(others):,} more"
            row[LINKS] = {"subject": rows_behind("interruptions", period, cause=row["cause"])}
        rows.append(row)
    columns = (COLUMNS[0], Column("stations", kind="count", shown=False), *SPAN, COLUMNS[-1])
    return replace(log, key="longest", title="Longest interruptions", columns=columns, rows=rows)


KIND = ReportKind(
    "Interruption log",
    "Every interruption in order, and the time lost to each cause.",
    build,
    timedelta(days=7),
    main_table="interruptions",
)
