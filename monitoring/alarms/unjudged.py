"""Alarms for a metric that has a limit, and whose latest reading the limit can't judge.

That reading was dropped, is text, or is in a unit that the limit isn't for. The alarm is worked out
from what is stored, so the order of arrival doesn't matter. Callers hold `Lock.STATUS`.
"""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import F, Q, QuerySet

from arraycenter import database, times
from arraycenter.errors import quoted
from monitoring.alarms import backfill, unwatched
from monitoring.alarms.limits import Limits
from monitoring.formats import channels
from monitoring.models import Alarm, Rejection, Series, Severity
from monitoring.models.status import latest
from monitoring.status.metric_cap import TOO_MANY_METRICS
from stations.models import Station

_KEY = ("station", "metric", "channel")


class SeriesKey(NamedTuple):
    """Names a series, which need not exist. `channel` is a full code, or "" for the station."""

    station: int
    metric: str
    channel: str


class _Doubt(NamedTuple):
    time: datetime
    cause: str


def open_alarms() -> QuerySet[Alarm]:
    return Alarm.objects.filter(source=Alarm.Source.UNJUDGED, closed=None)


def in_alarm(stations: Iterable[int]) -> set[SeriesKey]:
    """Return the series of these stations that have such an alarm open."""
    return {
        SeriesKey(*key)
        for chunk in database.chunks(stations)
        for key in open_alarms().filter(station__in=chunk).values_list(*_KEY)
    }


def review_metrics(metrics: Collection[str]) -> None:
    """Open or close the alarms of these metrics at every station, as their limits have changed."""
    _review_where(Q(metric__in=metrics))


def review_stations(stations: Iterable[int]) -> None:
    """Open or close the alarms of these stations, as their readings or units have changed."""
    for chunk in database.chunks(stations):
        _review_where(Q(station__in=chunk))


def _review_where(which: Q) -> None:
    limits = Limits()
    keys = {
        *open_alarms().filter(which).values_list(*_KEY),
        *Rejection.objects.filter(which).exclude(metric="").values_list(*_KEY),
    }
    series = Series.objects.filter(which).annotate(number=latest("number"), code=F("station__code"))
    for *key, code, unit, number in series.values_list(*_KEY, "code", "unit", "number"):
        is_doubtful = number is None or limits.misfits(code, key[1], unit)
        if is_doubtful and unwatched.is_limited(limits, code, key[1]):
            keys.add(tuple(key))
    review([SeriesKey(*key) for key in keys], limits, times.now())


def review(keys: Collection[SeriesKey], limits: Limits, arrived: datetime) -> None:
    """Open, update or close the alarm of each of these series. `arrived` decides what is news."""
    stations = Station.objects.in_bulk({key.station for key in keys}) if keys else {}
    for key in sorted(keys):
        station = stations[key.station]
        series = Series.objects.filter(**key._asdict()).first()
        judged = _last_number(series)
        doubt = None
        if unwatched.is_limited(limits, station.code, key.metric):
            doubt = _doubt(key, series, judged, limits)
        alarm = open_alarms().filter(**key._asdict()).first()
        if doubt:
            _raise(alarm or _new_alarm(station, key, doubt), doubt, arrived)
        elif alarm:
            has_recovered = judged is not None and judged >= alarm.opened
            alarm.closed = judged if has_recovered else max(times.now(), alarm.opened)
            alarm.save(update_fields=["closed"])


def _last_number(series: Series | None) -> datetime | None:
    if series is None:
        return None
    numbers = series.readings.exclude(number=None).order_by("-time")
    return numbers.values_list("time", flat=True).first()


def _doubt(
    key: SeriesKey, series: Series | None, judged: datetime | None, limits: Limits
) -> _Doubt | None:
    """Return the latest thing that came for a series if it can't be judged, and else None."""
    rejections = Rejection.objects.filter(**key._asdict()).exclude(cause=TOO_MANY_METRICS)
    doubts = [_Doubt(row.time, row.cause) for row in rejections if row.time]
    last = series.readings.order_by("time").last() if series else None
    if series and last:
        code = series.station.code
        misfits = limits.misfits(code, key.metric, series.unit)
        if misfits and not limits.for_series(series):
            cause = f"it is in {series.unit}, and its limit is in {misfits[0].unit}"
            return _Doubt(last.time, cause)
        if last.number is None:
            doubts.append(_Doubt(last.time, f"{quoted(last.text)} is not a number"))
    return max((doubt for doubt in doubts if judged is None or doubt.time > judged), default=None)


def _new_alarm(station: Station, key: SeriesKey, doubt: _Doubt) -> Alarm:
    return Alarm(
        station=station,
        metric=key.metric,
        channel=key.channel,
        source=Alarm.Source.UNJUDGED,
        severity=Severity.WARNING,
        worst=Severity.WARNING,
        opened=doubt.time,
    )


def _raise(alarm: Alarm, doubt: _Doubt, arrived: datetime) -> None:
    """Save the alarm with its present reason. It becomes news with its first live evidence."""
    name = channels.name_metric(alarm.metric, alarm.channel)
    reason = f"{name} can't be judged: {doubt.cause}"[:300]
    has_changed = alarm.reason != reason
    alarm.reason = reason
    if alarm.news_since is None:
        heartbeat = timedelta(seconds=alarm.station.heartbeat_s or 0)
        if doubt.time >= arrived - max(backfill.BACKFILL_AGE, heartbeat):
            backfill.mark_as_news(alarm, arrived)
            has_changed = True
    if has_changed:
        alarm.save()
