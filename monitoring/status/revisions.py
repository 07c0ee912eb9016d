"""What follows when stored readings are removed or changed. Callers hold `Lock.STATUS`."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime

from django.db import connection

from arraycenter import database, history
from arraycenter.accounts.roles import Actor
from arraycenter.intake.undo import later_changes
from monitoring.alarms import breaches
from monitoring.alarms.limits import Limits
from monitoring.models import Reading, Rollup, Series
from monitoring.status.rollups import DAY, HOUR, floor
from monitoring.status.store import FIELDS, Values


def values_of(series: Series, moments: Collection[datetime]) -> dict[datetime, Values]:
    """Return the series' readings at these times, which should lie close together."""
    if not moments:
        return {}
    rows = series.readings.filter(time__range=(min(moments), max(moments)))
    found = rows.values_list("time", *FIELDS).iterator()
    return {row[0]: row[1:] for row in found if row[0] in moments}


def delete_readings(series: Series, moments: Collection[datetime]) -> None:
    """Delete the series' readings at these times, at each of which it has one."""
    if not moments:
        return
    # Usually no other reading lies between them, and a range is many times quicker than a list.
    whole_range = series.readings.filter(time__range=(min(moments), max(moments)))
    if whole_range.count() == len(moments):
        whole_range.delete()
        return
    for chunk in database.chunks(moments):
        series.readings.filter(time__in=chunk).delete()


def insert_readings(series: Series, readings: Mapping[datetime, Values]) -> None:
    """Add readings at times at which the series has none."""
    adapt = connection.ops.adapt_datetimefield_value
    rows = [(series.pk, str(adapt(time)), *values) for time, values in readings.items()]
    database.insert(Reading, ["series_id", "time", *FIELDS], rows)


def remove_if_empty(series: Series, actor: Actor) -> bool:
    """Delete a series that has no reading left, with its alarms, and return whether it had none."""
    if series.readings.exists():
        return False
    # A series is never without a reading: every page shows its latest.
    for alarm in breaches.alarms_of(series):
        history.delete(alarm, actor)
    series.rollups.all().delete()
    if not later_changes.dependents(Series, [series.pk]):
        series.delete()
    return True


def roll_again(series: Series, touched: Iterable[datetime]) -> None:
    """Delete the roll-ups that hold these times, and mark the series to be rolled up again."""
    hours = {floor(time, HOUR) for time in touched}
    days = {floor(hour, DAY) for hour in hours}
    for seconds, starts in ((HOUR, hours), (DAY, days)):
        for chunk in database.chunks(starts):
            Rollup.objects.filter(series=series, seconds=seconds, start__in=chunk).delete()
    start = min(min(days), series.unrolled or min(days))
    waiting = series.readings.filter(time__gte=start).order_by("time").values("time")[:1]
    Series.objects.filter(pk=series.pk).update(unrolled=waiting)


def judge_again(series: Series, touched: Sequence[datetime], limits: Limits) -> None:
    """Judge a series again from the first of these times to the last. Backfill wakes nobody."""
    rules = limits.rules(series.station.code, series.metric, series.unit)
    if rules:
        to_end = touched[-1] >= series.latest.time
        breaches.judge_late_readings(series, rules, touched[0], touched[-1], to_end=to_end)
    elif series.gauge:
        breaches.judge_present(series, rules)


def unsettle_alarms(series: Series, first: datetime, last: datetime) -> None:
    """Let alarms that closed under earlier limits be judged again, as their numbers were wrong."""
    alarms = breaches.alarms_of(series).filter(settled=True, opened__range=(first, last))
    alarms.update(settled=False)
