"""The operations report: the whole account of a period, for a sponsor."""

from collections import defaultdict
from dataclasses import replace
from datetime import timedelta
from typing import Any

from django.db.models import Count

from arraycenter.intervals import intersect, length, span, union
from arraycenter.output import figures
from arraycenter.output.figures import Figure
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from monitoring.cause_colours import CAUSE_COLOURS
from reports import report_settings
from reports.builders import (
    availability,
    defective_channels,
    interruption_log,
    operations_summary,
    period_queries,
    reliability,
    sensitivity,
    work_orders,
)
from reports.catalogue import Progress, ReportKind, rows_behind, unwatched
from reports.mail_text import blindness
from stations.scope import WHOLE_ARRAY, Scope
from waveforms.availability_arithmetic import PENDING, is_enough

MAJOR_OUTAGES = 10
RANKED = 10
# The document's sections with their tables. A figure names its section as `layout.meta`.
SECTIONS = {
    "Availability": ("systems", "causes"),
    "Link availability": ("links",),
    "Major outages": ("outages",),
    "Defects": ("incidence",),
    "Sensitivity": ("sensitivity",),
    "Failures and MTBF": ("failures", "equipment"),
    "Work orders": ("backlog",),
}


def build(period: Period, scope: Scope = WHOLE_ARRAY, progress: Progress = unwatched) -> Report:
    target = report_settings.target_pct()
    progress(0.1, "Working out availability")
    uptime = availability.build(period, scope)
    progress(0.4, "Ranking the outages")
    outages = interruption_log.longest(
        interruption_log.entries(period, scope), period, MAJOR_OUTAGES
    )
    progress(0.5, "Reading the calibrations")
    defects = defective_channels.defects(period, scope)
    incidence = _incidence(defects, period, scope)
    tested = defective_channels.tests(period, scope).rows[0]
    if why_unknown := blindness(tested):
        incidence = replace(incidence, empty=f"None is on record ({why_unknown}).")
    statistics, plots = sensitivity.describe(period, scope)
    progress(0.7, "Counting failures and work orders")
    failures, backlog = reliability.build(period, scope), work_orders.build(period, scope)
    has_record = reliability.has_record(period, scope)
    failure_headlines = [
        h for h in failures.headlines if h.column.key in ("failures", "mtbf_hours")
    ]
    if not has_record:
        failure_headlines[0] = replace(failure_headlines[0], value=None, detail="unknown")
    array, total = uptime.table("array").rows[0], backlog.table("total").rows[0]
    systems, causes = _against_target(uptime, target), uptime.table("causes")
    links, pending = _links(uptime, scope), array["basis"] == PENDING
    summary = operations_summary.summary(
        ("Availability", "Pending: the period's data has yet to come in.")
        if pending
        else operations_summary.on_availability(array, systems.rows, causes.rows, target),
        ("Links", "Pending: no station has sent its data.")
        if pending and not links.rows
        else operations_summary.on_links(links.rows),
        operations_summary.on_outages(outages.rows, array["basis"]),
        operations_summary.on_defects(defects.rows, incidence.rows, blindness(tested)),
        operations_summary.on_sensitivity(statistics.rows),
        operations_summary.on_failures(failures.table("array").rows[0], period, has_record),
        operations_summary.on_backlog(total),
    )
    figures_by_section = {
        "Availability": [
            *_ranking("Time lost by cause", "channel hours", causes, "cause", "lost_hours"),
            *_ranking(
                "Most time lost by station", "% of expected time", _lost(uptime), "station", "lost"
            ),
        ],
        "Sensitivity": plots,
        "Work orders": backlog.figures[:1],
    }
    return Report(
        "operations",
        KIND.title,
        period,
        [
            summary,
            systems,
            causes,
            links,
            replace(outages, key="outages", title="The longest outages"),
            incidence,
            statistics,
            _brief(_with_total(failures, "systems", "array", "failures", "Failures by system")),
            _brief(_failed_equipment(failures)),
            _with_total(backlog, "categories", "total", "backlog", "Backlog by category"),
        ],
        [
            _headline(array, target),
            *availability.known_headline(array["known_pct"]),
            Headline(
                Column("new", "New defects", "count"),
                sum(row["opened"] >= period.start for row in defects.rows),
                f"{tested['channels']:,} channels tested",
                rows_behind("defects", period),
            ),
            *failure_headlines,
            Headline(
                work_orders.COUNTS[-1], total["backlog_end"], f"{total['backlog_start']:,} at start"
            ),
        ],
        [
            replace(figure, layout=figure.layout | {"meta": section})
            for section, section_figures in figures_by_section.items()
            for figure in section_figures
        ],
        [*uptime.cautions, *defective_channels.cautions(tested)],
    )


def _headline(array: dict[str, Any], target: float) -> Headline:
    detail = f"target {target:g} %"
    if not is_enough(array["known_pct"]):
        detail += ", not judged: too little is known"
    return Headline(availability.AVAILABILITY, array["availability_pct"], detail)


def _against_target(uptime: Report, target: float) -> Table:
    systems = uptime.table("systems")
    rows = []
    for row in [*systems.rows, uptime.table("array").rows[0] | {"system": "All"}]:
        if row["known_pct"] is None:
            continue
        margin = None
        if is_enough(row["known_pct"]):
            margin = row["availability_pct"] - target
            verdict = "met" if margin >= 0 else "missed"
        elif row["pending_hours"] >= row["unknown_hours"]:
            verdict = PENDING
        else:
            verdict = "unknown"
        rows.append(row | {"target_pct": target, "margin_pct": margin, "target": verdict})
    columns = (
        Column("system"),
        availability.AVAILABILITY,
        Column("target_pct", "Target", "number", "%"),
        Column("margin_pct", "Margin", "number", "points", 2),
        Column("target", "Outcome"),
        availability.USABLE,
        Column("interruption_hours", "Interrupted", "number", "station h", 2),
        availability.BASIS,
    )
    note = (
        f"Usable time also leaves out defects. {systems.note} "
        "The target is judged only where at least half of the time is known."
    )
    table = Table("systems", "Against the target", columns, rows, note, "No channel was running.")
    return availability.with_evidence(table)


def _links(uptime: Report, scope: Scope) -> Table:
    names, key = dict(scope.stations().values_list("code", "link")), availability.LINK.key
    with_figure = [row for row in uptime.table("stations").rows if row[key] is not None]
    ranks: dict[float, int] = {}
    rows = [
        row | {"rank": ranks.setdefault(row[key], place), "link": names.get(row["station"], "")}
        for place, row in enumerate(sorted(with_figure, key=lambda row: row[key]), 1)
    ]
    columns = (
        Column("rank", kind="code"),
        Column("station"),
        Column("link"),
        availability.LINK,
        availability.AVAILABILITY,
        Column(
            "link_known_pct",
            "Time known",
            "number",
            "%",
            1,
            shown=any(row["link_known_pct"] < 100 for row in with_figure),
            appended=True,
        ),
    )
    note = "The worst first. Link availability counts interruptions of telemetry alone."
    if left_out := len(uptime.table("stations").rows) - len(with_figure):
        note += f" Stations with no figure, and so no rank: {left_out:,}."
    empty = "No station has a figure."
    return Table("links", "Stations by link availability", columns, rows, note, empty)


def _lost(uptime: Report) -> Table:
    stations = uptime.table("stations")
    with_figure = [row for row in stations.rows if row["availability_pct"] is not None]
    return replace(
        stations, rows=[row | {"lost": 100 - row["availability_pct"]} for row in with_figure]
    )


def _ranking(title: str, unit: str, table: Table, name: str, key: str) -> list[Figure]:
    rows = sorted((row for row in table.rows if row[key]), key=lambda row: -row[key])[:RANKED]
    names, values = [row[name] for row in rows], [row[key] for row in rows]
    figure = figures.ranking(title, unit, names, {unit: values}, colours=CAUSE_COLOURS)
    return [replace(figure, height=220)] if rows else []


def _incidence(defects: Table, period: Period, scope: Scope) -> Table:
    channel_counts = dict(
        period_queries.epochs(period, scope)
        .values_list("channel__station__code")
        .annotate(channels=Count("channel", distinct=True))
    )
    by_station: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for row in defects.rows:
        by_station[row["channel"].rsplit(".", 2)[0]].append(row)
    rows: list[dict[str, Any]] = []
    for station, station_defects in by_station.items():
        spans = defaultdict(list)
        for row in station_defects:
            spans[row["channel"]].append(span(row["opened"], row["closed"]))
        seconds = sum(length(intersect(union(s), [period.span])) for s in spans.values())
        size = channel_counts.get(station, 0)
        rows.append(
            {
                "station": station,
                "channels": size,
                "defects": len(station_defects),
                "opened": sum(row["opened"] >= period.start for row in station_defects),
                "per_100_channels": 100 * len(station_defects) / size if size else None,
                "defective_days": seconds / 86400,
                "open_at_end": sum(row["closed"] is None for row in station_defects),
                LINKS: {"defects": rows_behind("defects", period, station=station)},
            }
        )
    rows.sort(key=lambda row: (-(row["per_100_channels"] or 0), row["station"]))
    columns = (
        Column("station"),
        Column("channels", kind="count"),
        Column("defects", kind="count"),
        Column("opened", "Of them new", "count"),
        Column("per_100_channels", "Per 100 channels", "number", digits=1),
        Column("defective_days", "Defective", "number", "channel days", 1),
        Column("open_at_end", kind="count"),
    )
    clean_count = len(channel_counts.keys() - by_station.keys())
    note = f"Defects open at any time in the period. Stations with none on record: {clean_count:,}."
    return Table("incidence", "Incidence by station", columns, rows, note, defects.empty)


def _with_total(report: Report, parts: str, whole: str, key: str, title: str) -> Table:
    table = report.table(parts)
    total = report.table(whole).rows[0] | {table.columns[0].key: "All"}
    return replace(table, key=key, title=title, rows=[*table.rows, total])


def _brief(table: Table) -> Table:
    """Return the table with only the period's own figures, and none of the long term."""
    keys = ("system", "equipment", "failures", "mtbf_hours", "mtbf_low_hours", "mtbf_high_hours")
    note = "Each MTBF is for that system or kind of equipment as a whole, not per unit."
    return replace(table, columns=tuple(c for c in table.columns if c.key in keys), note=note)


def _failed_equipment(failures: Report) -> Table:
    table = failures.table("equipment")
    rows = [row for row in table.rows if row["failures"]]
    empty = "No failure names its equipment."
    return replace(table, title="Failures by equipment", rows=rows, empty=empty)


KIND = ReportKind(
    "Operations report",
    "The whole account of a period as one document, to print or hand to a sponsor.",
    build,
    timedelta(days=90),
    staged=build,
)
