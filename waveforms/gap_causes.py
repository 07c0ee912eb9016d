"""Giving a gap its cause, by writing the fewest entries to the log that cover it."""

from collections.abc import Collection
from datetime import datetime

from django.db import transaction

from arraycenter.accounts.roles import SERVICE, Actor
from arraycenter.errors import Refusal
from arraycenter.locks import Lock, acquire_lock
from monitoring.interruptions import log
from monitoring.models import Interruption, Origin
from stations.models import Station
from waveforms import long_gap_alarms, spans, unexplained_gaps
from waveforms.models import Gap, OpenEntry
from waveforms.spans import FOREVER
from waveforms.unexplained_gaps import ChannelGap, Outage

MAX_OUTAGES = 1000


@transaction.atomic
def explain(
    station: Station,
    start: datetime,
    end: datetime,
    cause: str,
    actor: Actor,
    channels: Collection[str] = (),
    note: str = "",
    ongoing: bool = False,
) -> list[Interruption]:
    """Log the cause of what these channels (by default, all) lack unexplained in the period.

    A gap that is still going on gets an open entry if the period reaches its end, or if the caller
    saw it as `ongoing`: it has grown since.
    """
    acquire_lock(Lock.INTERRUPTIONS)
    this_station = Station.objects.filter(pk=station.pk)
    first, last = spans.between(start, end)
    pieces = [
        piece._replace(
            start=max(piece.start, first),
            end=min(piece.end, last),
            ongoing=piece.ongoing and (ongoing or piece.end <= last),
        )
        for piece in unexplained_gaps.unexplained(this_station, (first, last)).get(station.code, [])
        if first < last and (not channels or piece.channel in channels)
    ]
    outages = unexplained_gaps.merge(station.code, pieces)
    if not outages:
        raise Refusal("No unexplained gap is left there: it has been explained, or backfilled.")
    if len(outages) > MAX_OUTAGES:
        raise Refusal(f"Explain up to {MAX_OUTAGES:,} gaps at once: choose a shorter period.")
    expected, saved = unexplained_gaps.expected(this_station), []
    for outage in outages:
        for system, channel, part in _scopes(outage, expected):
            entry = Interruption(station=station, system=system, cause=cause, note=note)
            _save_entry(entry, channel, part, actor)
            saved.append(entry)
    # Alarms have a lock of their own, which is never taken after the log's.
    transaction.on_commit(lambda: long_gap_alarms.review(this_station))
    return saved


def _save_entry(entry: Interruption, channel: str, outage: Outage, actor: Actor) -> None:
    """Log an entry for the outage. If that still goes on, watch for its data to come back."""
    entry.channel = entry.station.channels.get(code=channel) if channel else None
    entry.start = outage.start
    entry.end = None if outage.ongoing else outage.end
    entry.note = entry.note or "From a gap in the waveforms."
    entry.origin = Origin.GAP
    log.save(entry, actor)
    if outage.ongoing:
        silent_at = min(piece.end for piece in outage.pieces) - 1
        OpenEntry.objects.create(entry=entry, channels=outage.channels, silent_at=silent_at)


def _scopes(
    outage: Outage, expected: dict[str, dict[str, list[spans.Range]]]
) -> list[tuple[str, str, Outage]]:
    """Split an outage into (system, channel, part), each as wide as the evidence allows.

    That is the whole station if every channel is in the outage, else whole systems, else channels.
    """
    during = [spans.between(outage.start, outage.end)]
    spared = {
        system
        for code, systems in expected.items()
        for system, ranges in systems.items()
        if code not in outage.channels and spans.intersect(ranges, during)
    }
    if not spared:
        return [("", "", outage)]
    scopes: dict[tuple[str, str], list[ChannelGap]] = {}
    for piece in outage.pieces:
        scope = ("", piece.channel) if piece.system in spared else (piece.system, "")
        scopes.setdefault(scope, []).append(piece)
    return [(*scope, Outage(outage.station, pieces)) for scope, pieces in scopes.items()]


def close_finished() -> None:
    """End the entries that were logged for ongoing gaps, where data has come back."""
    if OpenEntry.objects.exists():
        _close_finished()


@transaction.atomic
def _close_finished() -> None:
    acquire_lock(Lock.INTERRUPTIONS)
    for watch in OpenEntry.objects.select_related("entry"):
        entry, at = watch.entry, watch.silent_at
        open_gaps = Gap.objects.filter(stream__code__in=watch.channels, start__lte=at, end__gt=at)
        ends = list(open_gaps.values_list("end", flat=True))
        # A channel with no gap at that moment any more has been backfilled.
        return_times = [end for end in ends if end < FOREVER] + [at + 1] * (
            len(watch.channels) - len(ends)
        )
        if entry.end is None and return_times:
            entry.end = max(spans.moment(max(return_times)), entry.start)
            log.save(entry, SERVICE)
        if entry.end:
            watch.delete()
