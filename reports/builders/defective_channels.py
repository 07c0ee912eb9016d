"""The channels that were outside a tolerance at some time in the period."""

from collections import Counter, defaultdict
from datetime import timedelta
from typing import Any

from django.db.models import OuterRef, Q, Subquery

from arraycenter.output import figures
from arraycenter.output.shape import LINKS, Column, Headline, Report, Table
from arraycenter.periods import Period
from calibrations.models import Result
from maintenance import orders
from maintenance.models import WorkOrder
from monitoring.models import Defect
from reports.catalogue import ReportKind, rows_behind
from stations.scope import WHOLE_ARRAY, Scope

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
    Column("work_order"),
    Column("reason", shown=False),
)


def build(period: Period, scope: Scope = WHOLE_ARRAY) -> Report:
    """As things stood at the period's end: a defect closed after it is still open here."""
    overlapping = Defect.objects.filter(
        scope.reaching("channel__station"),
        Q(closed=None) | Q(closed__gte=period.start),
        opened__lt=period.end,
    )
    since = Result.objects.filter(
        channel=OuterRef("channel"),
        quantity=OuterRef("quantity"),
        time__gte=OuterRef("opened"),
        time__lt=period.end,
    )
    defects = overlapping.select_related("channel").annotate(
        latest=Subquery(since.values("value")[:1]),
        closing=Subquery(since.filter(time__lte=OuterRef("closed")).values("value")[:1]),
    )
    by_channel = defaultdict(list)
    for order in orders.counted().filter(
        channel__in=overlapping.values("channel"), opened__lt=period.end
    ):
        by_channel[order.channel_id].append(order)
    rows = [_row(defect, period, by_channel[defect.channel_id]) for defect in defects]
    rows.sort(key=lambda row: (list(STATES).index(row["state"]), row["channel"], row["opened"]))
    counts = Counter(row["state"] for row in rows)
    tested = Result.objects.filter(
        scope.reaching("channel__station"), time__gte=period.start, time__lt=period.end
    )
    return Report(
        "defective-channels",
        KIND.title,
        period,
        [Table("defects", "Defects", COLUMNS, rows, empty="No defect was open in this period.")],
        [
            Headline(Column(state, kind="count"), counts[state], words)
            for state, words in STATES.items()
        ]
        + [
            Headline(
                Column("tested", "Channels tested", "count"),
                tested.values("channel").distinct().count(),
                link=rows_behind("calibrations", period),
            )
        ],
        [_timeline(rows, period)] if rows else [],
        _cautions(tested.count(), tested.filter(within=None).count()),
    )


def _cautions(results: int, unjudged: int) -> list[str]:
    if not results:
        return ["No test result came in for this period, so new defects could not be found."]
    return (
        [f"{unjudged:,} of {results:,} results have no tolerance and were not judged."]
        if unjudged
        else []
    )


def _row(defect: Any, period: Period, candidates: list[WorkOrder]) -> dict[str, Any]:
    state = defect.state_in(period.start, period.end)
    closed = defect.closed if state == "cleared" else None
    # The latest order on the channel that was open at some time during the defect.
    order = next(
        (
            o
            for o in candidates
            if o.opened <= (closed or period.end) and (o.completed or period.end) >= defect.opened
        ),
        None,
    )
    return {
        **{
            name: getattr(defect, name)
            for name in ("quantity", "value", "low", "high", "unit", "opened", "reason")
        },
        "channel": defect.channel.code,
        "latest_value": defect.closing if closed else defect.latest,
        "closed": closed,
        "state": state,
        "work_order": order.number if order else None,
        LINKS: {
            "channel": defect.get_absolute_url(),
            "work_order": order and order.get_absolute_url(),
        },
    }


def _timeline(rows: list[dict[str, Any]], period: Period) -> figures.Figure:
    channels = list(dict.fromkeys(row["channel"] for row in rows))
    shown = channels[:30]
    bars = []
    for state, colour in zip(STATES, ("@critical", "@warning", "@good"), strict=True):
        own = [row for row in rows if row["state"] == state and row["channel"] in shown]
        bars.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": state,
                "y": [row["channel"] for row in own],
                "base": [figures.moment(row["opened"]) for row in own],
                "x": [
                    ((row["closed"] or period.end) - row["opened"]).total_seconds() * 1000
                    for row in own
                ],
                "marker": {"color": f"{colour}/80"},
                "hoverinfo": "y+name",
            }
        )
    layout = {
        "barmode": "overlay",
        "showlegend": True,
        "xaxis": figures.axis("UTC", type="date"),
        "yaxis": {"type": "category", "categoryarray": shown[::-1], "showgrid": False, "dtick": 1},
    }
    title = "When each channel was defective" + (", the first 30" if len(channels) > 30 else "")
    return figures.Figure(title, [bar for bar in bars if bar["y"]], layout, 110 + 20 * len(shown))


KIND = ReportKind(
    "Defective channels",
    "Channels outside tolerance: new, continuing and cleared.",
    build,
    timedelta(days=7),
)
