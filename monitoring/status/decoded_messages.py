"""Storing a decoder's messages: readings and log as any others, then events and hourly means."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import groupby
from statistics import fmean

from django.db import transaction

from arraycenter import history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.models import Import
from monitoring import tasks
from monitoring.alarms.backfill import BACKFILL_AGE
from monitoring.formats.messages import TRIGGER, Message
from monitoring.models import Series, StationEvent
from monitoring.status import inbox, raw_counts, store
from monitoring.status.store import Addressed, Counts
from stations.directory import Directory

# The messages that a scan stores at a time.
SCAN_BATCH = 10_000
MEAN = "_hourly_mean"
HOUR = timedelta(hours=1)
# An hour's mean is dated at its last minute, and made once that minute or a later one has come.
LAST_MINUTE = timedelta(minutes=59)


@transaction.atomic
def store_decoded(
    messages: list[Addressed], actor: Actor, source: Import | None = None
) -> list[Counts]:
    """Store messages with their events and hourly means, and return the counts for each."""
    tally = store.store(messages, actor, source)
    raw_counts.keep_for_messages(messages)
    averaged: dict[tuple[int, str], list[datetime]] = defaultdict(list)
    for (station, message), counts in zip(messages, tally, strict=True):
        if message.events:
            _keep_events(station, message, counts, actor)
        for metric in message.averaged:
            if metric in message.readings:
                averaged[station, metric].append(message.time)
    means = [
        mean
        for key, moments in averaged.items()
        for mean in hourly_means(*key, min(moments), max(moments))
    ]
    store.store_under_lock(means, actor, source)
    return tally


@transaction.atomic
def store_for_known_stations(messages: Iterable[Message], actor: Actor) -> None:
    """Store messages that a scan found, except those of unknown stations or of the future."""
    directory, latest, addressed = Directory(), times.now() + inbox.CLOCK_SLACK, []
    for message in messages:
        with suppress(Refusal):
            station = directory.station(message.station)
            message.station = station.code
            if message.time <= latest:
                addressed.append((station.pk, message))
        # Repeats of a line of log are told apart within a batch, so none ends among them.
        if len(addressed) >= SCAN_BATCH and not message.log:
            store_decoded(addressed, actor)
            addressed = []
    store_decoded(addressed, actor)


def _keep_events(station: int, message: Message, counts: Counts, actor: Actor) -> None:
    for kind, text in message.events:
        key = {"station_id": station, "time": message.time, "kind": kind}
        if StationEvent.objects.filter(**key).exists():
            counts.unchanged += 1
            continue
        news = kind == TRIGGER and times.now() - message.time < BACKFILL_AGE
        history.save(StationEvent(**key, text=text[:500], news=news), actor)
        counts.created += 1
        if news:
            tasks.announce_triggers.enqueue_once()


def hourly_means(station: int, metric: str, first: datetime, last: datetime) -> list[Addressed]:
    """Return messages of hourly means.

    They are worked out from the stored readings, so that an hour may come in pieces, in any order.
    """
    if not (series := Series.objects.filter(station=station, metric=metric, channel="").first()):
        return []
    numbers = series.readings.filter(number__isnull=False).order_by("time")
    before = numbers.filter(time__lt=first).last()
    start, end = _hour(before.time if before else first), _hour(last) + HOUR
    rows = numbers.filter(time__gte=start, time__lt=end).values_list("time", "number")
    name, messages = metric + MEAN, []
    for hour, hour_rows in groupby(rows, lambda row: _hour(row[0])):
        if hour + LAST_MINUTE <= series.latest.time:
            mean = round(fmean(number or 0 for _, number in hour_rows), 6)
            message = Message(series.station.code, hour + LAST_MINUTE, {name: mean})
            message.units[name] = series.unit
            messages.append((station, message))
    return messages


def _hour(time: datetime) -> datetime:
    return time.replace(minute=0, second=0, microsecond=0)
