"""Storing status messages. Repeats are harmless, and late ones never replace the latest state.

This is the hot path, so it works on plain values and not on model instances.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db import connection, transaction

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.database import sql_time
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Import
from monitoring.alarms import backfill, breaches, silence, unjudged
from monitoring.alarms.limits import Limits
from monitoring.formats import channels
from monitoring.formats.messages import Message, pack
from monitoring.models import Alarm, Limit, Reading, Series
from monitoring.models.status import at_times, latest
from monitoring.status import (
    contacts,
    log_lines,
    metric_cap,
    rejections,
    series_units,
    status_words,
)
from monitoring.thresholds import Rule, Sample

FIELDS = ("number", "text", "low", "high", "samples")
Values = tuple[Any, ...]
# A message, after the id of its station. It names that station by its full code.
Addressed = tuple[int, Message]


@dataclass(slots=True)
class Counts:
    """Of one message's readings and lines of log."""

    created: int = 0
    updated: int = 0
    unchanged: int = 0


@dataclass(slots=True)
class _Track:
    """A series as it was stored, and what this batch writes to it."""

    pk: int
    metric: str
    gauge: str
    unrolled: datetime | None
    unit: str
    written: dict[datetime, Values]
    station: str = ""
    # The time of its latest reading. Only looked up if something in the batch could be before it.
    latest: datetime | None = None
    # Whether its limits must be applied afresh, because it has just got its unit.
    has_new_unit: bool = False
    # Whether it got a reading that is no number, which a limit can't judge.
    has_text: bool = False


# By station id and LOC.CHA, which is empty for the station itself, and then by metric.
_Tracks = dict[tuple[int, str], dict[str, _Track]]


@transaction.atomic(savepoint=False)
def store(messages: list[Addressed], actor: Actor, source: Import | None = None) -> list[Counts]:
    """Store messages, check them against limits, and return the counts of each."""
    if messages:
        acquire_lock(Lock.STATUS)
    return store_under_lock(messages, actor, source)


def store_under_lock(
    messages: list[Addressed],
    actor: Actor,
    source: Import | None = None,
    arrived: datetime | None = None,
) -> list[Counts]:
    """Do what `store` does, for a caller whose transaction holds `Lock.STATUS` already.

    `arrived` is when the messages came in, if they have waited since. It decides what is backfill.
    """
    if not messages:
        return []
    first = min(message.time for _, message in messages)
    arrived = arrived or times.now()
    has_words, has_silences, has_backfill, has_unjudged = _special_cases(first)
    if has_words:
        status_words.unpack([message for _, message in messages])
    tracks = _tracks(messages)
    _settle_units(messages, tracks)
    stored = _stored(messages, tracks)
    tally = [
        _stage(message, tracks[station, message.channel], stored) for station, message in messages
    ]
    touched = _with_writes(tracks)
    _write(touched, stored, actor, source)
    limits = Limits(Limit.objects.all())
    _check_limits(touched, limits, arrived)
    dropping = [(station, message) for station, message in messages if message.dropped]
    doubtful = rejections.note_dropped(dropping, limits, source) if dropping else set()
    unjudged.review(doubtful | _in_doubt(tracks, limits, has_unjudged), limits, arrived)
    if has_backfill:
        _confirm_backfilled_alarms(tracks, arrived)
    log_lines.store(messages, tally)
    if (touched or dropping) and has_silences:
        silence.note_readings({station for station, _ in tracks}, first)
    return tally


def _stage(
    message: Message, tracks: dict[str, _Track], stored: dict[tuple[int, datetime], Values]
) -> Counts:
    """Put a message's new and changed readings in its station's tracks, and count them.

    The loop runs for every reading, so a plain new number passes through it without a call of ours.
    """
    counts = Counts()
    time = message.time
    for metric, value in message.readings.items():
        track = tracks[metric]
        values: Values = (value, "", None, None, None)
        if message.extremes or not isinstance(value, float):
            values = (*pack(value), *message.extremes.get(metric, (None, None, None)))
            track.has_text |= values[0] is None
        before = track.written.get(time)
        if before is None and stored:
            before = stored.get((track.pk, time))
        if before is None:
            counts.created += 1
        else:
            values = _merge(before, values)
            if values == before:
                counts.unchanged += 1
                continue
            counts.updated += 1
        track.written[time] = values
        track.station = message.station
    return counts


def _with_writes(tracks: _Tracks) -> list[_Track]:
    return [track for by_metric in tracks.values() for track in by_metric.values() if track.written]


def _in_doubt(tracks: _Tracks, limits: Limits, has_alarms: bool) -> set[unjudged.SeriesKey]:
    """Return the series whose limits may have just become unable, or able again, to judge them."""
    in_alarm = unjudged.in_alarm({station for station, _ in tracks}) if has_alarms else set()
    stations_in_alarm = {key.station for key in in_alarm}
    keys = set()
    for (station, channel), by_metric in tracks.items():
        for metric, track in by_metric.items():
            is_suspect = track.has_text or track.has_new_unit
            if track.written and (is_suspect or station in stations_in_alarm):
                key = unjudged.SeriesKey(
                    station, metric, channels.full_code(track.station, channel)
                )
                if key in in_alarm or _may_be_unjudged(track, limits):
                    keys.add(key)
    return keys


def _may_be_unjudged(track: _Track, limits: Limits) -> bool:
    if track.has_text and limits.rules(track.station, track.metric):
        return True
    return track.has_new_unit and bool(limits.misfits(track.station, track.metric, track.unit))


def _settle_units(messages: list[Addressed], tracks: _Tracks) -> None:
    """Bring every reading to the unit of its series, or drop it."""
    chooser = series_units.Chooser(messages)
    for station, message in messages:
        if not message.units:
            continue
        own = tracks[station, message.channel]
        for metric, unit in list(message.units.items()):
            if not unit or metric not in message.readings or unit == own[metric].unit:
                continue
            track = own[metric]
            if not track.unit:
                track.unit = chooser.label(track.pk, message, metric)
                track.has_new_unit = True
            series_units.convert(message, metric, track.unit)


def _special_cases(first: datetime) -> tuple[bool, bool, bool, bool]:
    """Return four answers from one query.

    They are whether any status word is defined, whether readings from `first` on may touch a
    silence, whether any open alarm rests on backfill alone, and whether any is for a reading that
    can't be judged.
    """
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT EXISTS (SELECT 1 FROM monitoring_statusbit), EXISTS (SELECT 1 FROM "
            "monitoring_alarm WHERE source = %s AND (closed IS NULL OR closed > %s)), "
            "EXISTS (SELECT 1 FROM monitoring_alarm WHERE closed IS NULL AND backfill), "
            "EXISTS (SELECT 1 FROM monitoring_alarm WHERE closed IS NULL AND source = %s)",
            [Alarm.Source.SILENCE.value, sql_time(first), Alarm.Source.UNJUDGED.value],
        )
        has_words, has_silences, has_backfill, has_unjudged = cursor.fetchone()
    return has_words, has_silences, has_backfill, has_unjudged


def _confirm_backfilled_alarms(tracks: _Tracks, arrived: datetime) -> None:
    # A series that was within its limits has no gauge, so the usual message causes no query here.
    newest = {
        (station, metric, channels.full_code(track.station, channel)): max(track.written)
        for (station, channel), by_metric in tracks.items()
        for metric, track in by_metric.items()
        if track.gauge and track.written
    }
    if newest:
        backfill.confirm_open_alarms(newest, arrived)


def _merge(old: Values, new: Values) -> Values:
    """Return what to store. Two parts of a minute keep both extremes, and the larger's mean."""
    if old[4] is None or new[4] is None:
        return new
    if new[1]:
        return max(old, new)  # A flag holds for the minute if it did in either part.
    samples, mean = max((old[4], old[0]), (new[4], new[0]))
    return mean, "", min(old[2], new[2]), max(old[3], new[3]), samples


def _tracks(messages: list[Addressed]) -> _Tracks:
    wanted: dict[tuple[int, str], set[str]] = defaultdict(set)
    for station, message in messages:
        wanted[station, message.channel].update(message.readings)
    tracks: _Tracks = defaultdict(dict)
    by_id = {}
    columns = "station_id, channel, id, metric, gauge, unit, CAST(unrolled AS text)"
    for station, code, pk, metric, gauge, unit, unrolled in database.select(
        Series, columns, "station_id", {station for station, _ in wanted}
    ):
        by_id[pk] = _Track(pk, metric, gauge, database.moment(unrolled), unit, {})
        tracks[station, code and channels.within_station(code)][metric] = by_id[pk]
    for chunk in database.chunks(contacts.note_heard(messages), 2000):
        for pk, time in Series.objects.filter(station__in=chunk).values_list("pk", latest("time")):
            by_id[pk].latest = time
    missing = [
        (station, channel, metric)
        for (station, channel), metrics in wanted.items()
        for metric in sorted(metrics - tracks[station, channel].keys())
    ]
    if missing:
        _add_series(missing, messages, tracks)
    return tracks


def _add_series(
    missing: list[metric_cap.NewSeries], messages: list[Addressed], tracks: _Tracks
) -> None:
    codes = {station: message.station for station, message in messages}
    counts = Counter(station for (station, _), own in tracks.items() for _ in own)
    for chunk in database.chunks(metric_cap.admit(missing, counts, messages), 2000):
        for series in Series.objects.bulk_create(
            Series(station_id=pk, metric=metric, channel=channels.full_code(codes[pk], channel))
            for pk, channel, metric in chunk
        ):
            own = tracks[series.station_id, channels.within_station(series.channel)]
            own[series.metric] = _Track(series.pk, series.metric, "", None, "", {})


def _stored(messages: list[Addressed], tracks: _Tracks) -> dict[tuple[int, datetime], Values]:
    """Return the stored readings that these messages could repeat, by series id and time."""
    late: dict[int, tuple[set[int], set[datetime]]] = defaultdict(lambda: (set(), set()))
    for station, message in messages:
        own, time = tracks[station, message.channel], message.time
        for metric in message.readings:
            if (last := own[metric].latest) and time <= last:
                late[station][0].add(own[metric].pk)
                late[station][1].add(time)
    # Stations that report at the same moments share a query.
    shared: dict[frozenset[datetime], set[int]] = defaultdict(set)
    for series, moments in late.values():
        shared[frozenset(moments)] |= series
    stored: dict[tuple[int, datetime], Values] = {}
    for common, series in shared.items():
        stored |= values_at(series, common)
    return stored


def values_at(
    series: Iterable[int], moments: Collection[datetime]
) -> dict[tuple[int, datetime], Values]:
    """Return the FIELDS of the readings that these series have at these times."""
    return {
        (row[0], row[1]): row[2:]
        for ids in database.chunks(series)
        for chunk in database.chunks(moments)
        for row in Reading.objects.filter(at_times(chunk), series__in=ids).values_list(
            "series", "time", *FIELDS
        )
    }


def _write(
    tracks: list[_Track],
    stored: dict[tuple[int, datetime], Values],
    actor: Actor,
    source: Import | None,
) -> None:
    fresh, unrolled = [], []
    for track in tracks:
        for time, values in track.written.items():
            if stored and (before := stored.get((track.pk, time))):
                _correct(Reading(series_id=track.pk, time=time), before, values, actor, source)
            else:
                fresh.append((track.pk, sql_time(time), *values))
        first = min(track.written)
        if track.unrolled is None or first < track.unrolled:
            unrolled.append((track.pk, sql_time(first)))
    database.insert(Reading, ["series_id", "time", *FIELDS], fresh)
    database.update(Series, ["unrolled"], unrolled)


def _correct(
    reading: Reading, before: Values, values: Values, actor: Actor, source: Import | None
) -> None:
    old = history.snapshot(reading) | dict(zip(FIELDS, before, strict=True))
    for name, value in zip(FIELDS, values, strict=True):
        setattr(reading, name, value)
    reading.save(update_fields=FIELDS)
    # The rest of a minute arriving is no correction.
    if reading.samples is None and (change := history.change(reading, old, actor, source)):
        change.save()


def _check_limits(tracks: list[_Track], limits: Limits, arrived: datetime) -> None:
    gauges = []
    for track in tracks:
        if not (rules := limits.rules(track.station, track.metric, track.unit)):
            if track.has_new_unit and track.gauge:
                # Its limits have turned out to be for something else.
                breaches.judge_present(Series.objects.get(pk=track.pk), rules)
            continue
        if track.latest and min(track.written) <= track.latest:
            last = max(track.written)
            breaches.judge_late_readings(
                Series.objects.get(pk=track.pk),
                rules,
                min(track.written),
                last,
                to_end=last >= track.latest,
                arrived=arrived,
            )
        elif track.gauge or not _all_within(track, rules):
            gauge = _judge_new(track, rules, arrived)
            if gauge != track.gauge:
                gauges.append((track.pk, gauge))
    database.update(Series, ["gauge"], gauges)


def _judge_new(track: _Track, rules: tuple[Rule, ...], arrived: datetime) -> str:
    samples = [
        Sample.from_reading(time, number, text, low, high)
        for time, (number, text, low, high, _) in sorted(track.written.items())
        if number is not None
    ]
    if not samples:
        return track.gauge
    return breaches.judge_new_readings(track.pk, rules, track.gauge, samples, arrived)


def _all_within(track: _Track, rules: tuple[Rule, ...]) -> bool:
    for number, _, low, _, _ in track.written.values():
        for rule in rules:
            if low is not None or (number is not None and not rule.low <= number <= rule.high):
                return False
    return True
