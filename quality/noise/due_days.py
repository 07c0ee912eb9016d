"""Finding the days whose check is missing or out of date, without reading every day's record."""

import zlib
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Max

from arraycenter import database, times
from arraycenter.locks import Lock, acquire_lock
from quality import disturbances, episode_ends, findings
from quality.models import Bookmark, DueDay, NoiseDay, Response
from quality.noise import day_verdicts, responses, spectra
from quality.seismic import may_be_seismic
from stations.models import Channel, Epoch
from waveforms import spans
from waveforms.models import Day
from waveforms.spans import DAY, FOREVER

DAYS_AT_ONCE = 20_000

# When something held for a channel, in microseconds, and a checksum of what it was.
Circumstance = tuple[int, int, int]


def find_due_days() -> bool:
    """Make due the days whose data or circumstances changed. Return whether more may remain."""
    responses.read_new_files()
    _notice_circumstances()
    return _notice_data()


def make_due(days: Iterable[tuple[str, date]]) -> None:
    """Mark these channel codes and dates as waiting for a check, from now."""
    now = times.now()
    DueDay.objects.bulk_create(
        [DueDay(code=code, date=day, asked=now) for code, day in sorted(set(days))],
        batch_size=300,
        update_conflicts=True,
        unique_fields=["code", "date"],
        update_fields=["asked"],
    )


@transaction.atomic
def _notice_data() -> bool:
    """The scan replaces a day's row whenever its data changes, so new rows are all that matter."""
    acquire_lock(Lock.NOISE_DAYS_DUE)
    bookmark, _ = Bookmark.objects.get_or_create(name="days", defaults={"value": 0})
    # A restored database numbers on from its highest row, which may be below the bookmark.
    seen = min(bookmark.value, Day.objects.aggregate(last=Max("pk"))["last"] or 0)
    fresh = Day.objects.filter(pk__gt=seen).order_by("pk")[:DAYS_AT_ONCE]
    rows = list(fresh.values_list("pk", "stream__code", "stream__rate", "start"))
    make_due(
        (code, spans.date_of(start))
        for _, code, rate, start in rows
        if rate >= spectra.LOWEST_RATE and may_be_seismic(code)
    )
    bookmark.value = rows[-1][0] if rows else seen
    bookmark.save()
    return len(rows) == DAYS_AT_ONCE


def _notice_circumstances() -> None:
    """Compare each channel's epochs, responses, log and fresh starts with what they were."""
    for chunk in database.chunks(list(Channel.objects.values_list("pk", "code"))):
        channels = {pk: code for pk, code in chunk if may_be_seismic(code)}
        now = _circumstances(channels)
        marks = Bookmark.objects.filter(name__in=channels.values()).values_list("name", "value")
        before = {code: set(map(tuple, value)) for code, value in marks}
        moved = {pk: d for pk, code in channels.items() if (d := now[pk] ^ before.get(code, set()))}
        if moved:
            _record(channels, moved, now)


@transaction.atomic
def _record(
    channels: dict[int, str], moved: dict[int, set[Any]], now: dict[int, set[Circumstance]]
) -> None:
    acquire_lock(Lock.NOISE_DAYS_DUE)
    checked = NoiseDay.objects.filter(channel__in=moved).order_by().values_list("channel", "date")
    make_due(
        (channels[pk], day)
        for pk, day in checked
        if any(
            start < spans.midnight(day) + DAY and end > spans.midnight(day)
            for start, end, _ in moved[pk]
        )
    )
    Bookmark.objects.bulk_create(
        [Bookmark(name=channels[pk], value=sorted(now[pk])) for pk in moved],
        batch_size=300,
        update_conflicts=True,
        unique_fields=["name"],
        update_fields=["value"],
    )
    # Event results count only outside logged work.
    findings.reconsider(channels[pk] for pk in moved)


def _circumstances(channels: dict[int, str]) -> dict[int, set[Circumstance]]:
    found: dict[int, set[Circumstance]] = defaultdict(set)
    ids = {code: pk for pk, code in channels.items()}
    facts = ("system", "scale", "scale_unit", "scale_frequency")
    place = (f"channel__station__{name}" for name in ("latitude", "longitude", "group"))
    epochs = Epoch.objects.filter(channel__in=channels)
    for pk, start, end, *rest in epochs.values_list("channel", "start", "end", *facts, *place):
        found[pk].add((*spans.between(start, end), zlib.crc32(repr(rest).encode())))
    kept = Response.objects.filter(code__in=ids)
    for code, first, last, gains in kept.values_list("code", "start", "end", "gains"):
        found[ids[code]].add((first, last, zlib.crc32(gains)))
    for pk, ranges in disturbances.disturbed_times(channels).items():
        found[pk] |= {(*edges, 0) for edges in ranges}
    for pk, days in day_verdicts.fresh_starts(channels).items():
        found[pk] |= {(spans.midnight(day), FOREVER, 1) for day in days}
    for pk, end in episode_ends.closings(channels).items():
        found[pk].add((spans.micros(end), FOREVER, 2))
    return found
