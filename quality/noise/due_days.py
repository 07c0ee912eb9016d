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
from quality.seismic_channels import may_be_seismic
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
    """Make due up to `DAYS_AT_ONCE` days whose data changed. Return whether more may remain.

    The scan replaces a day's row whenever its data changes, so only new rows need be read.
    """
    acquire_lock(Lock.NOISE_DAYS_DUE)
    bookmark, _ = Bookmark.objects.get_or_create(name="days", defaults={"value": 0})
    # A restored database numbers on from its highest row, which may be below the bookmark.
    last_read_id = min(bookmark.value, Day.objects.aggregate(last=Max("pk"))["last"] or 0)
    new_days = Day.objects.filter(pk__gt=last_read_id).order_by("pk")[:DAYS_AT_ONCE]
    rows = list(new_days.values_list("pk", "stream__code", "stream__rate", "start"))
    make_due(
        (code, spans.date_of(start))
        for _, code, rate, start in rows
        if rate >= spectra.LOWEST_RATE and may_be_seismic(code)
    )
    bookmark.value = rows[-1][0] if rows else last_read_id
    bookmark.save()
    return len(rows) == DAYS_AT_ONCE


def _notice_circumstances() -> None:
    """Compare each channel's epochs, responses, log and fresh starts with what they were."""
    for chunk in database.chunks(list(Channel.objects.values_list("pk", "code"))):
        channels = {pk: code for pk, code in chunk if may_be_seismic(code)}
        current = _circumstances(channels)
        bookmarks = Bookmark.objects.filter(name__in=channels.values()).values_list("name", "value")
        before = {code: set(map(tuple, value)) for code, value in bookmarks}
        changed = {
            pk: difference
            for pk, code in channels.items()
            if (difference := current[pk] ^ before.get(code, set()))
        }
        if changed:
            _record(channels, changed, current)


@transaction.atomic
def _record(
    channels: dict[int, str], changed: dict[int, set[Any]], current: dict[int, set[Circumstance]]
) -> None:
    """Make due the checked days that the changed circumstances touch, and store the new ones."""
    acquire_lock(Lock.NOISE_DAYS_DUE)
    checked = NoiseDay.objects.filter(channel__in=changed).order_by().values_list("channel", "date")
    make_due(
        (channels[pk], day)
        for pk, day in checked
        if any(
            start < spans.midnight(day) + DAY and end > spans.midnight(day)
            for start, end, _ in changed[pk]
        )
    )
    Bookmark.objects.bulk_create(
        [Bookmark(name=channels[pk], value=sorted(current[pk])) for pk in changed],
        batch_size=300,
        update_conflicts=True,
        unique_fields=["name"],
        update_fields=["value"],
    )
    # Event results count only outside logged work.
    findings.reconsider(channels[pk] for pk in changed)


def _circumstances(channels: dict[int, str]) -> dict[int, set[Circumstance]]:
    """Return, by channel id, everything besides its waveforms that its checks depend on."""
    circumstances: dict[int, set[Circumstance]] = defaultdict(set)
    ids = {code: pk for pk, code in channels.items()}
    facts = ("system", "scale", "scale_unit", "scale_frequency", "sample_rate")
    place = (f"channel__station__{name}" for name in ("latitude", "longitude", "group"))
    epochs = Epoch.objects.filter(channel__in=channels)
    for pk, start, end, *rest in epochs.values_list("channel", "start", "end", *facts, *place):
        circumstances[pk].add((*spans.between(start, end), zlib.crc32(repr(rest).encode())))
    stored_responses = Response.objects.filter(code__in=ids)
    for code, first, last, gains in stored_responses.values_list("code", "start", "end", "gains"):
        circumstances[ids[code]].add((first, last, zlib.crc32(gains)))
    for pk, ranges in disturbances.disturbed_times(channels).items():
        circumstances[pk] |= {(*edges, 0) for edges in ranges}
    for mark, quantity in ((1, "noise"), (3, "gain")):
        for pk, days in day_verdicts.fresh_starts(channels, quantity).items():
            circumstances[pk] |= {(spans.midnight(day), FOREVER, mark) for day in days}
    for pk, end in episode_ends.closings(channels).items():
        circumstances[pk].add((spans.micros(end), FOREVER, 2))
    return circumstances
