"""Storing status messages. Repeats are harmless, and late ones never replace the latest state."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta

from django.db import transaction

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.models import Import
from monitoring.formats.messages import Message, pack
from monitoring.models import Reading, Series
from stations.directory import Directory
from stations.models import Station

CLOCK_SLACK = timedelta(minutes=10)


@dataclass
class Counts:
    """Of one message's readings."""

    created: int = 0
    updated: int = 0
    unchanged: int = 0


def sender(message: Message, directory: Directory, actor: Actor) -> Station:
    """The station that a message is from, if it may be stored."""
    station = directory.station(message.station)
    if not actor.may_write(station.code):
        raise FieldRefusal("station", f"this token may only write {', '.join(actor.stations)}")
    if message.time > times.now() + CLOCK_SLACK:
        raise FieldRefusal("time", f"{times.iso(message.time)} is in the future")
    return station


@transaction.atomic
def store(
    messages: list[tuple[Station, Message]], actor: Actor, source: Import | None = None
) -> list[Counts]:
    database.take_turn("status")
    series = _series(messages)
    known = _stored(messages, series)
    fresh: dict[object, Reading] = {}
    advanced: dict[int, Series] = {}
    tally = []
    for station, message in messages:
        tally.append(counts := Counts())
        for metric, value in message.readings.items():
            own = series[station.pk, metric]
            number, text = pack(value)
            reading = known.get(key := (own.pk, message.time))
            if reading is None:
                known[key] = fresh[key] = Reading(
                    series=own, time=message.time, number=number, text=text
                )
                counts.created += 1
            elif (reading.number, reading.text) == (number, text):
                counts.unchanged += 1
                continue
            else:
                before = history.snapshot(reading)
                reading.number, reading.text = number, text
                if key not in fresh and (change := history.change(reading, before, actor, source)):
                    reading.save()
                    change.save()
                counts.updated += 1
            if own.time is None or message.time >= own.time:
                own.time, own.number, own.text = message.time, number, text
                advanced[own.pk] = own
    Reading.objects.bulk_create(fresh.values(), batch_size=2000)
    Series.objects.bulk_create(
        advanced.values(),
        update_conflicts=True,
        unique_fields=["id"],
        update_fields=["time", "number", "text"],
    )
    return tally


def _series(messages: list[tuple[Station, Message]]) -> dict[tuple[int, str], Series]:
    found = {
        (series.station_id, series.metric): series
        for chunk in database.chunks({station.pk for station, _ in messages})
        for series in Series.objects.filter(station__in=chunk)
    }
    missing = {
        (station.pk, metric): Series(station=station, metric=metric)
        for station, message in messages
        for metric in message.readings
        if (station.pk, metric) not in found
    }
    Series.objects.bulk_create(missing.values())
    return found | missing


def _stored(
    messages: list[tuple[Station, Message]], series: dict[tuple[int, str], Series]
) -> dict[object, Reading]:
    """The readings that these messages could repeat: only those no later than a series' latest."""
    late = defaultdict(list)
    for station, message in messages:
        for metric in message.readings:
            own = series[station.pk, metric]
            if own.time and message.time <= own.time:
                late[own].append(message.time)
    return {
        (own.pk, reading.time): reading
        for own, moments in late.items()
        for chunk in database.chunks(moments)
        for reading in own.readings.filter(time__in=chunk)
    }
