"""Hourly and daily summaries of readings, which keep the extremes, and plots' points from them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby
from typing import Any, NamedTuple

from django.db import connection, transaction
from django.db.models import Avg, Count, F, Max, Min, OuterRef, QuerySet, Sum
from django.db.models.functions import Coalesce, TruncDay, TruncHour

from arraycenter import database, times
from arraycenter.locks import Lock, acquire_lock
from monitoring.models import Reading, Rollup, Series
from monitoring.status import retention

HOUR, DAY = 3600, 86400
MAX_POINTS = 1500


class Point(NamedTuple):
    time: datetime
    mean: float
    low: float
    high: float
    readings: int = 1


def points(series: Series, start: datetime, end: datetime) -> list[Point]:
    """Return at most about MAX_POINTS points: readings for up to two days, and then summaries."""
    if end - start <= timedelta(days=2) and start >= (retention.cutoff() or start):
        rows = series.readings.filter(time__gte=start, time__lt=end, number__isnull=False).order_by(
            "time"
        )
        result = [
            Point(*row)
            for row in rows.values_list(
                "time", "number", Coalesce("low", "number"), Coalesce("high", "number")
            )
        ]
        # Retention may have taken these readings before it was lengthened or switched off.
        result = result or _stored([series.pk], HOUR, start, end)[series.pk]
    elif end - start <= timedelta(hours=MAX_POINTS):
        result = hourly([series], start, end)[series.pk]
    else:
        settled = floor(min(series.unrolled or end, end), DAY) if series.unrolled else end
        result = _stored([series.pk], DAY, start, settled)[series.pk]
        if series.unrolled:
            result += _merged(hourly([series], max(settled, start), end)[series.pk], DAY)
    if len(result) > MAX_POINTS:
        return _merged(
            result, int((result[-1].time - result[0].time).total_seconds() // MAX_POINTS) + 1
        )
    return result


def hourly(
    series_list: Sequence[Series], start: datetime, end: datetime | None = None
) -> dict[int, list[Point]]:
    """Return hourly points by series id. Hours not yet rolled up come from the readings."""
    end = end or times.now() + timedelta(hours=1)
    by_series: dict[int, list[Point]] = defaultdict(list)
    by_edge = defaultdict(list)
    for series in series_list:
        by_edge[min(floor(series.unrolled, HOUR), end) if series.unrolled else end].append(
            series.pk
        )
    for edge, ids in by_edge.items():
        for chunk in database.chunks(ids):
            by_series |= _stored(chunk, HOUR, start, edge)
            for pk, recent_hours in (
                _hours(chunk, max(edge, floor(start, HOUR)), end).items() if edge < end else ()
            ):
                by_series[pk] += recent_hours
    return by_series


def roll_up() -> None:
    """Summarise the hours that are over, for each series with readings that aren't in them yet."""
    hour = floor(times.now(), HOUR)
    waiting = Series.objects.filter(unrolled__lt=hour)
    for ids in database.chunks(
        list(waiting.order_by("unrolled").values_list("pk", flat=True)), 200
    ):
        series_chunk = waiting.filter(pk__in=ids)
        while first := series_chunk.aggregate(time=Min("unrolled"))["time"]:
            # Half a day at a time, so that a long backfill doesn't hold up live status.
            start = floor(first, HOUR)
            _roll(series_chunk, start, min(floor(start, DAY // 2) + timedelta(hours=12), hour))


@transaction.atomic
def _roll(waiting: QuerySet[Series], start: datetime, end: datetime) -> None:
    """Store these series' hourly summaries from `start` to `end`, and that day's summary."""
    acquire_lock(Lock.STATUS)
    ids = list(waiting.filter(unrolled__gte=start, unrolled__lt=end).values_list("pk", flat=True))
    if not ids:
        return
    _write(HOUR, _summaries(ids, start, end))
    day = floor(start, DAY)
    hours = Rollup.objects.filter(
        series__in=ids, seconds=HOUR, start__gte=day, start__lt=day + timedelta(days=1)
    )
    days = hours.values_list("series", TruncDay("start")).annotate(
        average=Sum(F("mean") * F("count")) / Sum("count"),
        least=Min("low"),
        most=Max("high"),
        readings=Sum("count"),
    )
    _write(DAY, days)
    later = Reading.objects.filter(series=OuterRef("pk"), time__gte=end).order_by("time")
    Series.objects.filter(pk__in=ids).update(unrolled=later.values("time")[:1])


def _write(seconds: int, summaries: QuerySet[Any, Any]) -> None:
    """Store summaries without their leaving the database."""
    select, parameters = summaries.query.sql_with_params()
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {Rollup._meta.db_table} "  # noqa: S608
            "(series_id, start, mean, low, high, count, seconds) "
            # Without a WHERE, SQLite would read the ON that follows as part of a join.
            f"SELECT *, {seconds} FROM ({select}) AS found WHERE true "
            "ON CONFLICT (series_id, seconds, start) DO UPDATE SET "
            "mean = excluded.mean, low = excluded.low, "
            "high = excluded.high, count = excluded.count "
            # Fewer readings than before means that retention has taken the others.
            f"WHERE excluded.count >= {Rollup._meta.db_table}.count",
            parameters,
        )


def _summaries(ids: list[int], start: datetime, end: datetime) -> QuerySet[Any, Any]:
    readings = Reading.objects.filter(
        series__in=ids, time__gte=start, time__lt=end, number__isnull=False
    )
    return readings.values_list("series", TruncHour("time")).annotate(
        average=Avg("number"),
        least=Min(Coalesce("low", "number")),
        most=Max(Coalesce("high", "number")),
        readings=Count("time"),
    )


def _hours(ids: list[int], start: datetime, end: datetime) -> dict[int, list[Point]]:
    return _by_series(sorted(_summaries(ids, start, end)))


def _stored(ids: list[int], seconds: int, start: datetime, end: datetime) -> dict[int, list[Point]]:
    rows = Rollup.objects.filter(
        series__in=ids, seconds=seconds, start__gte=floor(start, seconds), start__lt=end
    )
    return _by_series(
        rows.order_by("series", "start").values_list(
            "series", "start", "mean", "low", "high", "count"
        )
    )


def _by_series(
    rows: Iterable[tuple[int, datetime, float, float, float, int]],
) -> dict[int, list[Point]]:
    by_series: dict[int, list[Point]] = defaultdict(list)
    for row in rows:
        by_series[row[0]].append(Point(*row[1:]))
    return by_series


def _merged(points: list[Point], seconds: int) -> list[Point]:
    """Return the points merged into one for each span of this many seconds, with the extremes."""
    merged = []
    for start, group in groupby(points, lambda point: floor(point.time, seconds)):
        members = list(group)
        count = sum(point.readings for point in members)
        mean = sum(point.mean * point.readings for point in members) / count
        merged.append(
            Point(start, mean, min(p.low for p in members), max(p.high for p in members), count)
        )
    return merged


def floor(time: datetime, seconds: int) -> datetime:
    """Return the start of the HOUR, DAY or other span that a time is in."""
    return datetime.fromtimestamp(time.timestamp() // seconds * seconds, UTC)
