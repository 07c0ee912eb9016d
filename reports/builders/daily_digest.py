"""A day at a glance: alarms, defects, interruptions and work orders."""

from dataclasses import replace
from datetime import timedelta

from django.db.models import Q

from arraycenter.output.shape import Column, Headline, Report, Table
from arraycenter.periods import Period
from maintenance import orders
from monitoring.models import Alarm
from quality import findings
from reports.builders import (
    availability,
    comparison,
    defective_channels,
    interruption_log,
    unchecked,
)
from reports.catalogue import ReportKind
from reports.mail_text import blindness
from stations.scope import WHOLE_ARRAY, Scope


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    alarms, log = _alarms(period, scope), interruption_log.entries(period, scope)
    defects, measured = defective_channels.defects(period, scope), availability.build(period, scope)
    changed = [row for row in defects.rows if row["state"] != "continuing"]
    new = sum(row["state"] == "new" for row in changed)
    confirmed = _confirmed(defects, period)
    continuing = f"{len(defects.rows) - len(changed):,} continuing"
    if confirmed.rows:
        continuing += f", {len(confirmed.rows):,} of them newly confirmed"
    tests = defective_channels.tests(period, scope)
    new_defects = Headline(Column("new", "New defects", "count"), new, continuing)
    if not new and (why_unknown := blindness(tests.rows[0])):
        new_defects = replace(
            new_defects, value=None, detail=f"unknown: {why_unknown}; {continuing}"
        )
    no_change = f"No defect opened or cleared. {unchecked.on_channels(period, scope)}"
    return Report(
        "daily-digest",
        KIND.title,
        period,
        [
            alarms,
            replace(defects, rows=changed, empty=no_change),
            *([confirmed] if confirmed.rows else []),
            replace(log, rows=sorted(log.rows, key=lambda row: -row["hours"])),
            _orders(period, scope),
            comparison.with_previous(measured, scope),
            tests,
        ],
        [
            Headline(Column("alarms", kind="count"), len(alarms.rows), "open at some time"),
            new_defects,
            interruption_log.count(log, period),
            measured.headlines[0],
            *availability.known_headline(measured.table("array").rows[0]["known_pct"]),
        ],
        cautions=measured.cautions,
    )


def _confirmed(defects: Table, period: Period) -> Table:
    """Return the table of older suspicions that became defects in the period.

    A check's defect dates from its first failure, so a digest would not list these as new.
    """
    established = findings.became_defects_in(period)
    rows = [
        row
        for row in defects.rows
        if row["state"] == "continuing"
        and (row["channel"], row["quantity"], row["opened"]) in established
    ]
    note = "Suspected earlier, and now failed again or confirmed by an operator."
    return Table("confirmed", "Newly confirmed defects", defects.columns, rows, note)


def _alarms(period: Period, scope: Scope) -> Table:
    raised = Alarm.objects.filter(
        scope.reaching(), Q(closed=None) | Q(closed__gte=period.start), opened__lt=period.end
    )
    return Table.from_records(
        # "critical" sorts before "warning".
        raised.select_related("station").order_by("worst", "opened", "station__code"),
        Column("severity", kind="state", source="worst"),
        Column("station", source="station.code", link="station.get_absolute_url"),
        Column("metric"),
        Column("reason", kind="prose"),
        Column("opened", kind="time"),
        Column(
            "closed",
            kind="time",
            source=lambda alarm: (
                alarm.closed if alarm.closed and alarm.closed < period.end else None
            ),
        ),
        key="alarms",
        title="Alarms",
        empty=f"No alarm was open. {unchecked.on_stations(scope)}".strip(),
    )


def _orders(period: Period, scope: Scope) -> Table:
    opened_or_completed = orders.counted().filter(
        scope.reaching(),
        Q(opened__gte=period.start, opened__lt=period.end)
        | Q(completed__gte=period.start, completed__lt=period.end),
    )
    return Table.from_records(
        opened_or_completed.select_related("station").order_by("opened", "number"),
        Column("number", link="get_absolute_url"),
        Column(
            "event",
            source=lambda o: "completed" if o.completed and o.completed < period.end else "opened",
        ),
        Column("station", source="station.code"),
        Column("title", kind="prose"),
        key="orders",
        title="Work orders",
        empty="None was opened or completed.",
    )


KIND = ReportKind(
    "Daily digest",
    "A day's alarms, defects, interruptions and work orders.",
    build,
    timedelta(days=1),
)
