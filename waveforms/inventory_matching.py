"""Holding the channels that waveforms name against the inventory."""

import csv
import io
from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.hooks import file_kinds
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ingest
from arraycenter.locks import Lock, acquire_lock
from stations import codes, epoch_dates
from stations.corrections import FOUND_IN_WAVEFORMS
from stations.hooks import InventoryChanged
from stations.models import Epoch
from waveforms import measured_time, segment_store, spans, stray_date_marking, stray_date_rules
from waveforms.models import Segment, Span, Stream
from waveforms.spans import DAY, Range

UNKNOWN = "not in the inventory"
OUTSIDE = "outside its epochs"
INVALID = "not a valid code"
STRAY = "stray date"


class Unmatched(NamedTuple):
    channel: str
    reason: str
    start: int
    end: int
    sample_rate: float
    # Of a stray date: the likely cause, and a file that has it.
    note: str = ""


def unmatched(streams: QuerySet[Stream]) -> list[Unmatched]:
    """Return the data that has no channel, lies outside its epochs, or has a stray date."""
    epochs: dict[str, list[Range]] = defaultdict(list)
    known = Epoch.objects.filter(channel__code__in=streams.values("code"))
    for code, opened, closed in known.values_list(
        "channel__code", epoch_dates.START, epoch_dates.END
    ):
        epochs[code].append(spans.between(opened, closed))
    items = []
    for pk, code, first, last, rate in streams.values_list("pk", "code", "first", "last", "rate"):
        if first is None or last is None:
            continue
        if code not in epochs:
            items.append(Unmatched(code, UNKNOWN if _valid(code) else INVALID, first, last, rate))
            continue
        beyond = spans.subtract([(first, last)], spans.union(epochs[code]))
        for start, end in beyond:
            outside_epochs = Span.objects.filter(stream=pk, end__gt=start, start__lt=end)
            data = spans.intersect(
                spans.union(outside_epochs.values_list("start", "end")), [(start, end)]
            )
            # An epoch's last sample may cover a moment beyond it.
            if data and data[-1][1] - data[0][0] > spans.SECOND / rate:
                items.append(Unmatched(code, OUTSIDE, data[0][0], data[-1][1], rate))
    return items + _strays(streams)


def _strays(streams: QuerySet[Stream]) -> list[Unmatched]:
    items = []
    for stray in stray_date_marking.listed(
        Segment.everything.filter(stream__in=streams.order_by())
    ):
        note = f"Left out: {stray_date_rules.CAUSES[stray.cause]}. "
        note += f"Found in {stray.file}" if stray.file else "It came live."
        items.append(Unmatched(stray.channel, STRAY, stray.start, stray.end, stray.rate, note))
    return items


def unknown(streams: QuerySet[Stream]) -> QuerySet[Stream]:
    """Return the streams with data whose channels have no epoch in the inventory."""
    epochs = Epoch.objects.filter(channel__code=OuterRef("code"))
    return streams.exclude(first=None).filter(~Exists(epochs))


@transaction.atomic
def register(streams: QuerySet[Stream], actor: Actor) -> int:
    """Add the channels that the inventory lacks, and return how many.

    An epoch made this way starts on the first day with data or, if that came live, with the first
    sample. It moves back when older data turns up.
    """
    acquire_lock(Lock.INVENTORY)
    if any(_valid(code) for code in unknown(streams).values_list("code", flat=True)):
        # The import below needs this lock, which comes before that of waveforms. It holds up
        # alarms, so it is taken only when there is something to add.
        acquire_lock(Lock.STATUS)
    acquire_lock(Lock.WAVEFORMS)

    def beginning(stream: int, first: int) -> datetime:
        return spans.moment(first if stream in live else first // DAY * DAY)

    live = set(measured_time.begun_live(streams).values_list("pk", flat=True))
    registered_streams = streams.exclude(registered=None)
    for key, pk, start, first in registered_streams.values_list(
        "pk", "registered", "registered__start", "first"
    ):
        if start and first is not None and first < spans.micros(start):
            epoch = Epoch.objects.get(pk=pk)
            epoch.start = beginning(key, first)
            history.save(epoch, actor)
    fresh = {stream.code: stream for stream in unknown(streams) if _valid(stream.code)}
    if not fresh:
        return 0
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(["network", "station", "location", "channel", "sample_rate", "start"])
    for code, stream in fresh.items():
        start = beginning(stream.pk, stream.first or 0)
        network, station, location, channel = code.split(".")
        location = codes.written_location(location)
        table.writerow(
            [network, station, location, channel, f"{stream.rate:.10f}", times.iso(start)]
        )
    inventory, name = file_kinds.load("inventory"), FOUND_IN_WAVEFORMS
    ingest(inventory, name, text.getvalue().encode(), actor, Options(skip_invalid=True))
    added = []
    for chunk in database.chunks(fresh):
        for code, pk in Epoch.objects.filter(channel__code__in=chunk).values_list(
            "channel__code", "pk"
        ):
            fresh[code].registered_id = pk
            added.append(fresh[code])
    Stream.objects.bulk_update(added, ["registered"], batch_size=200)
    # During the import the new epochs passed for declared ones, which vouch for dates.
    segment_store.review_dates(streams)
    return len(added)


def give_way_to_real_epochs(change: InventoryChanged) -> None:
    """Replace epochs that were made from the data with real ones, and judge dates again."""
    _drop_superseded_epochs(change)
    segment_store.review_dates()


def _drop_superseded_epochs(change: InventoryChanged) -> None:
    registered_streams = Stream.objects.exclude(registered=None)
    if not registered_streams.exists():
        return
    acquire_lock(Lock.WAVEFORMS)
    for chunk in database.chunks(change.updated_epoch_ids):
        registered_streams.filter(registered__in=chunk).update(registered=None)
    others = Epoch.objects.filter(channel=OuterRef("channel")).exclude(pk=OuterRef("pk"))
    for epoch in Epoch.objects.filter(
        Exists(others), pk__in=registered_streams.values("registered")
    ):
        history.delete(epoch, change.actor)


def _valid(code: str) -> bool:
    network, station, location, channel = code.split(".")
    try:
        for part in (network, station, channel):
            codes.code(part)
        codes.location(location)
    except Refusal:
        return False
    return True
