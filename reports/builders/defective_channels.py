"""The weekly report: the channels that were outside a tolerance at some time in the period.

`reports.mailing.queue_due` has it built, issued and mailed.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.db.models import Case, Count, OuterRef, Q, Subquery, When

from arraycenter.output import figures
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from calibrations.models import Result
from maintenance import retests
from maintenance.models import WorkOrder
from monitoring.models import Defect
from quality import defect_verdicts, evidence
from reports.builders import availability, comparison, interruption_log, missed_tests, unchecked
from reports.catalogue import ReportKind, rows_behind
from reports.receivers import DEFECTIVE_CHANNELS
from stations.scope import WHOLE_ARRAY, Scope

LONGEST = 5
PLOTTED = 30
# A fault that the daily checks last saw this long ago is of a channel that gives no data.
DORMANT = timedelta(days=90)
STATES = {
    "new": "opened in the period",
    "continuing": "opened before it",
    "cleared": "closed in the period",
}
COLUMNS = (
    Column("state", kind="state"),
    Column("channel"),
    Column("quantity"),
    Column("value", "First value", "number"),
    Column("latest_value", "Latest", "number"),
    Column("low", kind="number"),
    Column("high", kind="number"),
    Column("unit"),
    Column("opened", kind="time"),
    Column("closed", kind="time"),
    Column("age_days", "Age", "number", "days", 1),
    Column("work_order"),
    Column("repair", kind="state"),
    Column("reason", shown=False),
    Column("meaning", shown=False),
)


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    defect_table, tested = defects(period, scope), tests(period, scope)
    missed = missed_tests.missed(period, scope)
    counts, totals = Counter(row["state"] for row in defect_table.rows), tested.rows[0]
    return Report(
        DEFECTIVE_CHANNELS,
        KIND.title,
        period,
        [
            defect_table,
            missed,
            missed_tests.adjustments(period, scope),
            comparison.with_previous(availability.build(period, scope), scope),
            interruption_log.longest(interruption_log.entries(period, scope), period, LONGEST),
            tested,
        ],
        [
            *(Headline(Column(s, kind="count"), counts[s], detail) for s, detail in STATES.items()),
            Headline(
                Column("tested", "Channels tested", "count"),
                totals["channels"],
                link=rows_behind("calibrations", period),
            ),
            Headline(Column("missed", "Missed their test", "count"), len(missed.rows)),
        ],
        [_timeline(defect_table.rows, period)] if defect_table.rows else [],
        cautions(totals),
    )


def defects(period: Period, scope: Scope) -> Table:
    """Return the table of defects as they stood at the period's end.

    It reads the rows that `monitoring.defects.lifecycle.update_defects` writes. A defect that
    closed after the period is still open here. Only the work order is today's, since a reader
    wants to know who is on it.
    """
    # Unlike other reports, this lists a defect that closed just as the period began, as cleared.
    overlapping = Defect.objects.filter(
        scope.reaching("channel__station"),
        Q(closed=None) | Q(closed__gte=period.start),
        opened__lt=period.end,
    )
    results_since = Result.objects.filter(
        channel=OuterRef("channel"),
        quantity=OuterRef("quantity"),
        time__gte=OuterRef("opened"),
        time__lt=period.end,
    ).values("pk")
    in_period = list(
        overlapping.select_related("channel").annotate(
            latest=Case(
                When(
                    closed__lt=period.end,
                    then=Subquery(results_since.filter(time__lte=OuterRef("closed"))[:1]),
                ),
                default=Subquery(results_since[:1]),
            )
        )
    )
    results = Result.objects.in_bulk([defect.latest for defect in in_period if defect.latest])
    orders, awaiting = retests.orders_for(in_period), retests.awaiting(in_period)
    latest = {defect.pk: _figures(results[defect.latest]) for defect in in_period if defect.latest}
    latest |= _latest_checks(in_period, period)
    rows = [
        _row(
            defect, period, latest.get(defect.pk, {}), orders.get(defect.pk), defect.pk in awaiting
        )
        for defect in in_period
    ]
    rows.sort(key=lambda row: (list(STATES).index(row["state"]), row["channel"], row["opened"]))
    empty = "" if rows else f"No defect was open. {unchecked.on_channels(period, scope)}"
    return Table("defects", "Defects", COLUMNS, rows, empty=empty)


def _figures(result: Result) -> dict[str, Any]:
    """Return a result's value and tolerance, which may have changed since the defect opened."""
    value = result.value if result.after is None else result.after
    return {"value": value} | {name: getattr(result, name) for name in ("low", "high", "unit")}


def _latest_checks(in_period: Sequence[Defect], period: Period) -> dict[int, dict[str, Any]]:
    """Return the figures of each defect's last noise or event check, by the defect's id."""
    checks, latest = (
        defect_verdicts.during_faults(
            {(defect.channel_id, defect.quantity) for defect in in_period}
        ),
        {},
    )
    for defect in in_period:
        until_closed = (
            check
            for check in checks[defect.channel_id, defect.quantity]
            if not defect.closed or check.time <= defect.closed
        )
        if last_check := evidence.latest(until_closed, defect.opened, period.end):
            latest[defect.pk] = {
                name: getattr(last_check, name) for name in ("value", "low", "high", "unit")
            }
            if defect.quantity in evidence.DAILY and last_check.time < period.end - DORMANT:
                latest[defect.pk]["dormant"] = True
    return latest


def tests(period: Period, scope: Scope) -> Table:
    """Return a one-row table that counts the period's results, those judged and their channels."""
    totals = missed_tests.results(period, scope).aggregate(
        results=Count("pk"), judged=Count("within"), channels=Count("channel", distinct=True)
    )
    columns = tuple(Column(name, kind="count") for name in totals)
    # Not a column: one more good day, checked after the mail went, must not outdate the issue.
    totals["checks"] = evidence.any_in(period, scope)
    return Table("tests", "Tests", columns, [totals], single=True)


def cautions(totals: dict[str, int]) -> list[str]:
    results, unjudged = totals["results"], totals["results"] - totals["judged"]
    if not results and totals["checks"]:
        return ["No calibration result came in for this period, only noise and event checks."]
    if not results:
        return ["No test result came in for this period, so new defects could not be found."]
    return (
        [f"{unjudged:,} of {results:,} results have no tolerance and were not judged."]
        if unjudged
        else []
    )


def _row(
    defect: Defect, period: Period, latest: dict[str, Any], order: WorkOrder | None, awaiting: bool
) -> dict[str, Any]:
    state = defect.state_in(period.start, period.end)
    closed = defect.closed if state == "cleared" else None
    unit = latest.get("unit", "") if defect.value is None else defect.unit
    return {
        **{
            name: getattr(defect, name)
            for name in ("quantity", "value", "low", "high", "opened", "reason", "meaning")
        },
        "unit": unit,
        "channel": defect.channel.code,
        "latest": latest,
        "latest_value": latest["value"] if latest.get("unit") == unit else None,
        "closing_reason": defect.closing_reason if closed else "",
        "closed": closed,
        "age_days": ((closed or period.end) - defect.opened) / timedelta(days=1),
        "state": state,
        "work_order": order.number if order else None,
        "repair": "awaiting retest" if awaiting else order and order.state_name,
        LINKS: {
            "channel": defect.get_absolute_url(),
            "work_order": order and order.get_absolute_url(),
        },
    }


def _timeline(rows: list[dict[str, Any]], period: Period) -> figures.Figure:
    channels = list(dict.fromkeys(row["channel"] for row in rows))
    shown = channels[:PLOTTED]
    bars = []
    for state, colour in zip(STATES, ("@critical", "@warning", "@good"), strict=True):
        in_state = [row for row in rows if row["state"] == state and row["channel"] in shown]
        if in_state:
            bars.append(_bars(in_state, state, colour, period))
    layout = {
        "barmode": "overlay",
        "showlegend": True,
        "xaxis": figures.axis("UTC", type="date"),
        "yaxis": {"type": "category", "categoryarray": shown[::-1], "showgrid": False, "dtick": 1},
    }
    title = "When each channel was defective"
    if len(channels) > PLOTTED:
        title += f", the first {PLOTTED}"
    return figures.Figure(title, bars, layout, 110 + 20 * len(shown))


def _bars(rows: list[dict[str, Any]], state: str, colour: str, period: Period) -> figures.Trace:
    durations = [(row["closed"] or period.end) - row["opened"] for row in rows]
    return {
        "type": "bar",
        "orientation": "h",
        "name": state,
        "y": [row["channel"] for row in rows],
        "base": [figures.moment(row["opened"]) for row in rows],
        # On a date axis, Plotly takes a bar's length in milliseconds.
        "x": [duration.total_seconds() * 1000 for duration in durations],
        "marker": {"color": f"{colour}/80"},
        "hoverinfo": "y+name",
    }


KIND = ReportKind(
    "Defective channels",
    "Channels outside tolerance: new, continuing and cleared.",
    build,
    timedelta(days=7),
    main_table="defects",
)
