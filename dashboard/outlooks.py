"""Early warnings: the batteries and disks that are trending to a limit."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db.models import F, Q, QuerySet

from arraycenter import database, times
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from dashboard import tasks
from dashboard.models import Outlook
from monitoring import forecast
from monitoring.alarms.limits import Limits
from monitoring.forecast import Goal, goal
from monitoring.models import Series, status
from monitoring.status import rollups
from stations import filters as by

LOOK_AGAIN = timedelta(hours=1)
# Bounds one run; the rest wait for the next.
MOST_PER_RUN = 400
# The latest reading is beyond the limit: an alarm speaks now, and the next limit is to be dated.
PASSED = Q(per_day__lt=0, latest__lt=F("limit")) | Q(per_day__gt=0, latest__gt=F("limit"))


def refresh() -> None:
    """Look at the series that are new or due, or whose limits have changed."""
    now, limits = times.now(), Limits()
    metrics = list(filter(forecast.runs_out, database.distinct(Series, "metric")))
    _foretelling().filter(PASSED).update(due=now)
    known = {
        pk: (due, basis) for pk, due, basis in Outlook.objects.values_list("pk", "due", "basis")
    }
    waiting = []
    for series in Series.objects.filter(metric__in=metrics).select_related("station"):
        aim = goal(series.metric, limits.of(series.station.code, series.metric))
        due, basis = known.get(series.pk, (now, ""))
        if (changed := basis != str(aim)) or due <= now:
            waiting.append(((not changed, due), series, aim))
    waiting.sort(key=lambda item: item[0])
    start = now - timedelta(days=forecast.SPANS[0])
    for chunk in database.chunks(waiting[:MOST_PER_RUN], 50):
        hours = rollups.hourly([series for _, series, (_, levels) in chunk if levels], start)
        Outlook.objects.bulk_create(
            [_outlook(series, aim, hours.get(series.pk, []), now) for _, series, aim in chunk],
            update_conflicts=True,
            unique_fields=["series"],
            update_fields=["due", "basis", "expected", "limit", "per_day", "days"],
        )


def _outlook(series: Series, aim: Goal, points: Sequence[rollups.Point], now: datetime) -> Outlook:
    rising, levels = aim
    # A new station's history often follows its first message, so look again sooner.
    young = levels and len({point.time.date() for point in points}) < forecast.FEWEST_DAYS
    wait = LOOK_AGAIN / 12 if young else LOOK_AGAIN
    outlook = Outlook(series=series, basis=str(aim), due=now + wait)
    hours = (forecast.Hour(p.time, p.mean, p.high if rising else p.low) for p in points)
    latest = series.latest.number if points else None
    if latest is not None and (trend := forecast.trend(hours, rising=rising)):
        for level in levels:
            ahead = latest <= level if rising else latest >= level
            if ahead and (expected := trend.reaches(level)):
                outlook.expected, outlook.limit = expected, level
                outlook.per_day, outlook.days = trend.per_day, trend.days
                break
    return outlook


def _foretelling() -> QuerySet[Any]:
    return Outlook.objects.exclude(expected=None).annotate(latest=status.latest("number", "series"))


def warnings() -> QuerySet[Outlook]:
    """The soonest first."""
    retired = Q(series__station__end__lte=times.now())
    found = _foretelling().exclude(retired).exclude(PASSED)
    return found.select_related("series__station").order_by("expected", "pk")


def refresh_after_backfill() -> None:
    """A file can bring weeks of history at once."""
    Outlook.objects.filter(series__unrolled__lt=times.now() - timedelta(days=1)).update(
        due=times.now()
    )
    tasks.refresh_outlooks.enqueue()


class OutlookFilters(filters.Filters):
    station = by.station("series__station__code")
    group = filters.text("series__station__group", "Group")
    metric = filters.text("series__metric", "Metric")


WARNINGS = Listing(
    "Early warnings",
    OutlookFilters,
    [
        Column(
            "station",
            source="series.station.code",
            link=lambda outlook: f"{outlook.series.station.get_absolute_url()}?last=30d#plots",
            sort="series__station__code",
        ),
        Column("metric", source="series.metric", sort="series__metric"),
        Column("value", "Latest", "number", source="latest"),
        Column("limit", kind="number"),
        Column("unit", source="series.unit"),
        Column("per_day", "Change a day", "number", source=lambda o: float(f"{o.per_day:.3g}")),
        Column("days", "Trend of", "count", "days"),
        Column("expected", kind="date", source=lambda o: o.expected.date(), sort="expected"),
        Column(
            "days_left",
            "Left",
            "count",
            "days",
            source=lambda o: max((o.expected - times.now()).days, 0),
        ),
    ],
    "No battery or disk is trending to its limit. A trend needs at least five days of status.",
    tabs="alarms",
)
