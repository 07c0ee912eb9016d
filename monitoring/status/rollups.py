"""Hourly and daily summaries of readings, which keep the extremes, and plots' points from them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from django.db import transaction
from django.db.models import Avg, Count, Max, Min
from django.db.models.functions import Coalesce, TruncHour

from arraycenter import database, times
from arraycenter.jobs import Schedule
from monitoring.models import Reading, Rollup, Series

HOUR, DAY = 3600, 86400
MAX_POINTS = 1500


class Point(NamedTuple):
    time: datetime
    mean: float
    low: float
    high: float
    readings: int = 1


def points(series: Series, start: datetime, end: datetime) -> list[Point]:
    """About MAX_POINTS at most: readings for up to two days, and summaries for longer."""
    if end - start <= timedelta(days=2):
        rows = series.readings.filter(time__gte=start, time__lt=end, number__isnull=False).order_by(
            "time"
        )
        found = [
            Point(*row)
            for row in rows.values_list(
                "time", "number", Coalesce("low", "number"), Coalesce("high", "number")
            )
        ]
    elif end - start <= timedelta(hours=MAX_POINTS):
        found = hourly([series], start, end)[series.pk]
    else:
        settled = _floor(min(series.unrolled or end, end), DAY) if series.unrolled else end
        found = _stored([series.pk], DAY, start, settled)[series.pk]
        if series.unrolled:
            found += _merged(hourly([series], max(settled, start), end)[series.pk], DAY)
    if len(found) > MAX_POINTS:
        return _merged(
            found, int((found[-1].time - found[0].time).total_seconds() // MAX_POINTS) + 1
        )
    return found


def hourly(
    series_list: Sequence[Series], start: datetime, end: datetime | None = None
) -> dict[int, list[Point]]:
    """By series id. Hours that have not been rolled up yet are worked out from the readings."""
    end = end or times.now() + timedelta(hours=1)
    found: dict[int, list[Point]] = defaultdict(list)
    by_edge = defaultdict(list)
    for series in series_list:
        by_edge[min(_floor(series.unrolled, HOUR), end) if series.unrolled else end].append(
            series.pk
        )
    for edge, ids in by_edge.items():
        for chunk in database.chunks(ids):
            found |= _stored(chunk, HOUR, start, edge)
            for pk, own in (
                _hours(chunk, max(edge, _floor(start, HOUR)), end).items() if edge < end else ()
            ):
                found[pk] += own
    return found


def roll_up() -> None:
    """Summarise the hours that are over, for each series with readings that aren't in them yet."""
    hour = _floor(times.now(), HOUR)
    while Series.objects.filter(unrolled__lt=hour).exists():
        with transaction.atomic():
            database.take_turn("status")
            waiting = list(Series.objects.filter(unrolled__lt=hour).order_by("unrolled")[:50])
            if waiting and waiting[0].unrolled:
                # A few days at a time, so that a long backfill doesn't hold up live status.
                start = _floor(waiting[0].unrolled, HOUR)
                end = min(start + timedelta(days=2), hour)
                _roll([s.pk for s in waiting if s.unrolled and s.unrolled < end], start, end)


def _roll(ids: list[int], start: datetime, end: datetime) -> None:
    _replace(ids, HOUR, start, end, _hours(ids, start, end))
    first, after = _floor(start, DAY), _floor(end - timedelta(seconds=1), DAY) + timedelta(days=1)
    hours = _stored(ids, HOUR, first, after)
    _replace(ids, DAY, first, after, {pk: _merged(own, DAY) for pk, own in hours.items()})
    for pk in ids:
        later = Reading.objects.filter(series=pk, time__gte=end).order_by("time").values("time")[:1]
        Series.objects.filter(pk=pk).update(unrolled=later)


def _replace(
    ids: list[int], seconds: int, start: datetime, end: datetime, found: dict[int, list[Point]]
) -> None:
    Rollup.objects.filter(series__in=ids, seconds=seconds, start__gte=start, start__lt=end).delete()
    Rollup.objects.bulk_create(
        Rollup(
            series_id=pk,
            seconds=seconds,
            start=p.time,
            count=p.readings,
            mean=p.mean,
            low=p.low,
            high=p.high,
        )
        for pk, own in found.items()
        for p in own
    )


def _hours(ids: list[int], start: datetime, end: datetime) -> dict[int, list[Point]]:
    readings = Reading.objects.filter(
        series__in=ids, time__gte=start, time__lt=end, number__isnull=False
    )
    rows = readings.values_list("series", TruncHour("time")).annotate(
        average=Avg("number"),
        least=Min(Coalesce("low", "number")),
        most=Max(Coalesce("high", "number")),
        readings=Count("time"),
    )
    return _by_series(sorted(rows))


def _stored(ids: list[int], seconds: int, start: datetime, end: datetime) -> dict[int, list[Point]]:
    rows = Rollup.objects.filter(
        series__in=ids, seconds=seconds, start__gte=_floor(start, seconds), start__lt=end
    )
    return _by_series(
        rows.order_by("series", "start").values_list(
            "series", "start", "mean", "low", "high", "count"
        )
    )


def _by_series(
    rows: Iterable[tuple[int, datetime, float, float, float, int]],
) -> dict[int, list[Point]]:
    found: dict[int, list[Point]] = defaultdict(list)
    for row in rows:
        found[row[0]].append(Point(*row[1:]))
    return found


def _merged(found: list[Point], seconds: int) -> list[Point]:
    merged = []
    for start, group in groupby(found, lambda point: _floor(point.time, seconds)):
        own = list(group)
        count = sum(point.readings for point in own)
        mean = sum(point.mean * point.readings for point in own) / count
        merged.append(Point(start, mean, min(p.low for p in own), max(p.high for p in own), count))
    return merged


def _floor(time: datetime, seconds: int) -> datetime:
    return datetime.fromtimestamp(time.timestamp() // seconds * seconds, UTC)


SCHEDULE = Schedule(timedelta(minutes=1), roll_up, long=True)
