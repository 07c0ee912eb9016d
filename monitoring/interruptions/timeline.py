"""The log as a figure: a row for each station, a bar for each entry, coloured by cause."""

from collections import defaultdict
from collections.abc import Sequence

from django.db.models import QuerySet

from arraycenter import intervals, times
from arraycenter.errors import Refusal
from arraycenter.output import figures
from arraycenter.periods import Period
from monitoring.cause_colours import CAUSE_COLOURS
from monitoring.interruptions.listing import address
from monitoring.models import Cause, Interruption

ROWS = 60
MOST_BARS = 10_000
# Each cause has a hatching as well as a colour.
_HATCHINGS = {
    Cause.TELEMETRY: "",
    Cause.POWER: "/",
    Cause.MAINTENANCE: "\\",
    Cause.TESTING: "|",
    Cause.EQUIPMENT: "x",
    Cause.CALIBRATION: "-",
    Cause.UNKNOWN: ".",
}


def ordered(codes: Sequence[str], entries: QuerySet[Interruption], period: Period) -> list[str]:
    """Return the codes as given if all fit on a page, or else the longest interrupted first."""
    if len(codes) <= ROWS:
        return list(codes)
    spans = defaultdict(list)
    for code, start, end in entries.order_by().values_list("station__code", "start", "end"):
        spans[code].append(
            intervals.span(max(start, period.start), min(end or period.end, period.end))
        )
    return sorted(codes, key=lambda code: -intervals.length(intervals.union(spans[code])))


def draw(codes: Sequence[str], entries: QuerySet[Interruption], period: Period) -> figures.Figure:
    """Return a figure with a row for each station and a bar for each of its entries."""
    shown = list(entries.filter(station__code__in=codes)[: MOST_BARS + 1])
    if len(shown) > MOST_BARS:
        raise Refusal(f"a timeline holds up to {MOST_BARS:,} entries: choose a shorter period")
    rows = {code: number for number, code in enumerate(codes)}
    traces = [
        _bars(cause, cause_entries, rows, period)
        for cause in _HATCHINGS
        if (cause_entries := [entry for entry in shown if entry.cause == cause])
    ]
    layout = {
        "barmode": "overlay",
        "showlegend": True,
        "hovermode": "closest",
        "xaxis": figures.axis(
            "UTC",
            type="date",
            range=[figures.moment(period.start), figures.moment(period.end)],
            showgrid=True,
        ),
        "yaxis": {
            "tickvals": list(rows.values()),
            "ticktext": [figures.label(code) for code in codes],
            "range": [len(codes) - 0.4, -0.6],
            "fixedrange": True,
            "zeroline": False,
            "showgrid": True,
        },
    }
    return figures.Figure(str(period), traces, layout, 130 + 22 * len(codes))


def _bars(
    cause: Cause, entries: list[Interruption], rows: dict[str, int], period: Period
) -> figures.Trace:
    colour, hatching = CAUSE_COLOURS[cause], _HATCHINGS[cause]
    spans = [(max(e.start, period.start), min(e.end or period.end, period.end)) for e in entries]
    return {
        "type": "bar",
        "orientation": "h",
        "name": cause.value,
        "y": [rows[entry.station.code] for entry in entries],
        "base": [figures.moment(start) for start, _ in spans],
        "x": [(end - start).total_seconds() * 1000 for start, end in spans],
        "width": [0.35 if entry.system or entry.channel else 0.75 for entry in entries],
        "marker": {
            "color": colour,
            # The outline keeps an entry of a minute visible among a month.
            "line": {"color": colour, "width": 1.5},
            "pattern": {"shape": hatching, "fillmode": "overlay", "fgcolor": "@card", "size": 6},
        },
        "hovertext": [_words(entry) for entry in entries],
        "hoverinfo": "text",
        "customdata": [address(entry) for entry in entries],
    }


def _words(entry: Interruption) -> str:
    """Return the text that is shown when the pointer is over an entry's bar."""
    length = times.describe((entry.end or times.now()) - entry.start)
    lines = [
        f"{entry.subject}: {entry.cause}{', to be confirmed' * entry.provisional}",
        f"{entry.start:%Y-%m-%d %H:%M} UTC, {length}{'' if entry.end else ' so far'}",
        entry.ticket and f"Ticket {entry.ticket}",
        entry.note[:80],
    ]
    return "<br>".join(figures.label(line) for line in lines if line)
