"""The readings that a forecast of a battery or a disk rests on.

Early warnings and supplies both read them here and date them with monitoring/depletion.py, so that
they agree on when a level reaches a limit.
"""

from datetime import datetime, timedelta

from monitoring import trend_fit
from monitoring.models import Series
from monitoring.status import rollups

LOOK_BACK = timedelta(days=730)


def renewed(series: Series) -> datetime | None:
    """Return when the station's battery or storage was last stated to be renewed, if ever."""
    if trend_fit.STORAGE.search(series.metric):
        return series.station.storage_since
    return series.station.battery_since


def newest(series: Series, since: datetime | None) -> tuple[datetime, float] | None:
    """Return the time and value of the latest number since the renewal, if there is one."""
    readings = series.readings.exclude(number=None).order_by("-time")
    if since:
        readings = readings.filter(time__gte=since)
    latest = readings.first()
    if latest is None or latest.number is None:
        return None
    return latest.time, latest.number


def hours(
    series: Series, latest: datetime, since: datetime | None, rising: bool
) -> list[trend_fit.Hour]:
    """Return hours for the last weeks and days before those, from the renewal on."""
    start = max(filter(None, [since, latest - LOOK_BACK]))
    recent = max(start, latest - timedelta(days=trend_fit.SPANS[0]))
    few = series.readings.filter(time__gte=start).exclude(number=None).order_by("-time")
    rows = list(few.values_list("time", "number")[: rollups.MAX_POINTS + 1])[::-1]
    if len(rows) <= rollups.MAX_POINTS:
        points = [rollups.Point(t, v, v, v) for t, v in rows if v is not None]
        recent = points[0].time
    else:
        points = rollups.hourly([series], recent)[series.pk]
    if start < recent:
        # Retention may have left only summaries of the older readings.
        older = rollups.points(series, start, recent)
        points = [p for p in older if p.time + timedelta(days=1) <= recent] + points
    return [
        trend_fit.Hour(p.time, p.mean, p.high if rising else p.low)
        for p in points
        if p.time >= start
    ]
