"""Early warnings: the batteries and disks that are trending to a limit."""

from datetime import datetime, timedelta
from typing import Any

from django.db.models import F, Q, QuerySet

from arraycenter import database, times
from arraycenter.output.shape import Column
from arraycenter.web import filters
from arraycenter.web.listing import Listing
from dashboard import tasks
from dashboard.models import Outlook
from monitoring import depletion, trend_fit
from monitoring.alarms.limits import Limits
from monitoring.models import Series, status
from monitoring.status import level_history
from monitoring.trend_fit import Goal, goal
from remote.models import Supply
from stations import filters as by

RECHECK_INTERVAL = timedelta(hours=1)
# A level that was last read longer ago than this gives no warning.
TOO_OLD = timedelta(days=trend_fit.SPANS[0])
# Bounds one run; the rest wait for the next.
MAX_PER_RUN = 400
# The latest reading is beyond the limit: an alarm speaks now, and the next limit is to be dated.
PASSED = Q(per_day__lt=0, latest__lt=F("limit")) | Q(per_day__gt=0, latest__gt=F("limit"))


def refresh() -> None:
    """Look at the series that are new or due, or whose limits have changed."""
    now, limits = times.now(), Limits()
    metrics = list(filter(trend_fit.runs_out, database.distinct(Series, "metric")))
    _dated_outlooks().filter(PASSED).update(due=now)
    known = {
        pk: (due, basis) for pk, due, basis in Outlook.objects.values_list("pk", "due", "basis")
    }
    trending = Supply.objects.filter(basis="trend").values_list("station", "metric", "runs_out")
    supply_dates = {(station, metric): runs_out for station, metric, runs_out in trending}
    waiting = []
    for series in Series.objects.filter(metric__in=metrics).select_related("station"):
        series_goal = goal(series.metric, limits.for_series(series))
        # Supplies are worked out more often. Following them keeps the two pages in step.
        supply_date = supply_dates.get((series.station_id, series.metric))
        basis = f"{series_goal} {level_history.renewed(series)} {supply_date}"
        due, known_basis = known.get(series.pk, (now, ""))
        if (changed := basis != known_basis) or due <= now:
            waiting.append(((not changed, due), series, series_goal, basis))
    waiting.sort(key=lambda item: item[0])
    for chunk in database.chunks(waiting[:MAX_PER_RUN], 50):
        Outlook.objects.bulk_create(
            [_outlook(series, series_goal, basis, now) for _, series, series_goal, basis in chunk],
            update_conflicts=True,
            unique_fields=["series"],
            update_fields=["due", "basis", "expected", "limit", "per_day", "days"],
        )


def _outlook(series: Series, aim: Goal, basis: str, now: datetime) -> Outlook:
    """Return the unsaved outlook, dated by the first limit that the trend has still to reach."""
    rising, limits = aim
    outlook = Outlook(series=series, basis=basis, due=now + RECHECK_INTERVAL)
    since = level_history.renewed(series)
    if not limits or (newest := level_history.newest(series, since)) is None:
        return outlook
    time, value = newest
    if now - time > TOO_OLD:
        return outlook
    hours = level_history.hours(series, time, since, rising)
    if len({hour.time.date() for hour in hours}) < trend_fit.FEWEST_DAYS:
        # A new station's history often follows its first message, so look again sooner.
        outlook.due = now + RECHECK_INTERVAL / 12
    for limit in limits:
        ahead = value <= limit if rising else value >= limit
        if ahead and (estimate := depletion.by_trend(hours, limit, rising=rising)):
            outlook.expected, outlook.limit = estimate.runs_out, limit
            outlook.per_day, outlook.days = estimate.per_day, round(estimate.days)
            break
    return outlook


def _dated_outlooks() -> QuerySet[Any]:
    return Outlook.objects.exclude(expected=None).annotate(latest=status.latest("number", "series"))


def warnings() -> QuerySet[Outlook]:
    """Return the outlooks of levels that have yet to reach their limit, the soonest first."""
    retired = Q(series__station__end__lte=times.now())
    outlooks = _dated_outlooks().exclude(retired).exclude(PASSED)
    return outlooks.select_related("series__station").order_by("expected", "pk")


def refresh_after_backfill() -> None:
    """Have outlooks worked out again, since a file can bring weeks of history at once."""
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
        Column("channel", source="series.channel", shown=False),
    ],
    "There is no early warning. Only a battery or disk with a limit to run out at, and five days "
    "of recent status, can give one.",
)
