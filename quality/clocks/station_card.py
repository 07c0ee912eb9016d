"""What a station's page shows of its clock."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta

from django.db.models import Q

from arraycenter import times
from arraycenter.output.figures import Figure
from arraycenter.output.shape import Column, Table
from quality.clocks import plots
from quality.clocks.analysis import results
from quality.models import ClockCorrelation, ClockPair
from stations.models import Station

# The plots reach this far to either side of the day shown.
REACH = timedelta(days=365)
LISTED = 7

_COLUMNS = (
    Column("date", kind="date"),
    Column("verdict", kind="state"),
    Column("error_s", "Error", "number", "s", 2),
    Column("uncertainty_s", "Uncertainty", "number", "s", 2),
    Column("neighbours", kind="count"),
    Column("words", "Found", "prose", source="estimate.words"),
)


@dataclass(frozen=True)
class ClockCard:
    """`verdict` is that of the day shown, and `words` tell of all the days that are plotted."""

    date: date
    verdict: str
    words: str
    channel: str
    days: Table
    figures: list[Figure] = field(default_factory=list)


def card(station: Station, date_text: str | None) -> ClockCard | None:
    """Return the station's clock around a date or its latest day, or None if no day is checked."""
    days = station.clock_days.defer("noise").order_by("-date")
    wanted = times.parse_time(date_text).date() if date_text else date.max
    shown = days.filter(date__lte=wanted).first() or days.last()
    if shown is None:
        return None
    span = (shown.date - REACH, shown.date + REACH)
    plotted = list(days.filter(date__range=span))
    estimates = {day.date: day.estimate for day in plotted}
    listed = [day for day in plotted if day.date <= shown.date][:LISTED]
    return ClockCard(
        date=shown.date,
        verdict=shown.verdict,
        words=results.summarise(estimates).words,
        channel=shown.channel,
        days=Table.from_records(listed, *_COLUMNS),
        figures=plots.errors("Clock error", estimates)
        + plots.against_neighbours(_differences(station, span)),
    )


def _differences(station: Station, span: tuple[date, date]) -> dict[str, dict[date, float]]:
    """Return, by neighbour and day, the station's clock minus that neighbour's, in seconds."""
    pairs = ClockPair.objects.filter(Q(first=station) | Q(second=station))
    rows = ClockCorrelation.objects.filter(pair__in=pairs, date__range=span).order_by("date")
    differences: dict[str, dict[date, float]] = defaultdict(dict)
    for day, first, second, delay_s, offset_s in rows.values_list(
        "date", "pair__first__code", "pair__second__code", "delay_s", "pair__offset_s"
    ):
        if delay_s is not None:
            neighbour, sign = (first, 1) if second == station.code else (second, -1)
            differences[neighbour][day] = round(sign * (delay_s + offset_s), 3)
    return differences
