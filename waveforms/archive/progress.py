"""How each archive was getting on at its last complete scan, and which one speaks for a channel.

Everything is judged as of that scan: what has happened since then is not known.
"""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from django.db import transaction
from django.db.models import F, Max, QuerySet

from arraycenter import database, times
from arraycenter.locks import Lock, acquire_lock
from stations import codes
from stations.models import Channel, Reporting, Station
from waveforms import expected_epochs, spans
from waveforms.archive import channel_delays, delays
from waveforms.archive.delays import MINUTE, ChannelEnd, Sighting
from waveforms.models import Archive, File, Holding, Segment, Stream
from waveforms.spans import DAY, HOUR

# How long a scan speaks for its channels: a day, and some room for a daily one that runs late.
SCAN_LIFE = timedelta(hours=26)
# An archive that lags by more than this may have stopped, until it is seen to grow.
DOUBTFUL_LAG = 2 * DAY
CLOCK_SLACK = 5 * MINUTE


class ArchiveState(StrEnum):
    CURRENT = "current"
    # Its data is days old, and it has not yet been seen to grow.
    UNCONFIRMED = "unconfirmed"
    STOPPED = "stopped"
    # It is an old experiment's.
    ENDED = "ended"


@dataclass(frozen=True)
class Progress:
    """How an archive stood at its last complete scan.

    Times and durations are microseconds. `delay` is the one that was set, or else the learned one.
    """

    archive: Archive
    state: ArchiveState
    front: int
    scanned: int
    delay: int
    learned: delays.Learned
    # Set for one scan, if that came in the middle of the copy that ends an outage.
    resuming_from: int | None
    # Most of its channels end at midnight.
    whole_days: bool = False

    @property
    def delay_is_set(self) -> bool:
        return self.archive.delay_hours is not None

    @property
    def newest(self) -> datetime:
        return spans.moment(self.front)

    @property
    def delay_words(self) -> str:
        return _describe(self.delay)

    @property
    def learned_words(self) -> str:
        return _describe(self.learned.delay)

    def needs_scan(self, now: datetime) -> bool:
        """Return whether the last complete scan is too old to say how things are now."""
        if self.state == ArchiveState.ENDED:
            return False
        life = max(SCAN_LIFE, timedelta(microseconds=self.delay))
        if self.archive.every_minutes:
            two_scans_missed = timedelta(minutes=2 * self.archive.every_minutes, hours=1)
            life = min(life, two_scans_missed)
        return now - spans.moment(self.scanned) > life


class ArchivedChannel(NamedTuple):
    """A channel's newest sample in an archive."""

    last: int
    progress: Progress


def _describe(length: int) -> str:
    if length < 2 * HOUR:
        return f"{length // MINUTE} min"
    if length < 3 * DAY:
        return f"{round(length / HOUR, 1):g} h"
    return f"{round(length / DAY, 1):g} days"


def _sightings(archive: Archive) -> list[Sighting]:
    return [Sighting(*row) for row in archive.sightings or []]


def assess(archive: Archive) -> Progress | None:
    """Return the archive's progress, or None if no complete scan has found data in it."""
    sightings = _sightings(archive)
    if not sightings:
        return None
    latest = sightings[-1]
    learned = delays.learn(sightings)
    delay = learned.delay
    if archive.delay_hours is not None:
        delay = round(archive.delay_hours * HOUR)
    only_seen_late = len(sightings) == 1 and latest.first_lag > DOUBTFUL_LAG
    if delays.is_old(sightings) and latest.first_lag > delay:
        state = ArchiveState.ENDED
    elif latest.last_lag > delay + latest.fill:
        state = ArchiveState.STOPPED
    elif only_seen_late and archive.delay_hours is None:
        state = ArchiveState.UNCONFIRMED
    else:
        state = ArchiveState.CURRENT
    return Progress(
        archive,
        state,
        latest.front,
        latest.last_scan,
        delay,
        learned,
        latest.resuming_from,
        latest.at_midnight,
    )


def assess_all() -> dict[int, Progress]:
    """Return the progress of each archive with data, by its key."""
    assessed = (assess(archive) for archive in Archive.objects.all())
    return {progress.archive.pk: progress for progress in assessed if progress}


def holders(streams: QuerySet[Stream], archives: dict[int, Progress]) -> dict[int, ArchivedChannel]:
    """Return, by stream, the archive that speaks for it: the one with its newest data.

    Of two that end alike, it is the one that has got further with its other channels. Its delay
    is the channel's own, if that is longer and none was set.
    """
    if not archives:
        return {}
    rows = Holding.objects.filter(stream__in=streams.order_by().values("pk"), archive__in=archives)
    ranked = sorted(
        (last, archives[archive].front, archives[archive].scanned, -archive, stream, delay)
        for stream, archive, last, delay in rows.values_list("stream", "archive", "last", "delay")
    )
    return {
        stream: ArchivedChannel(last, _allowing(archives[-key], delay))
        for last, _, _, key, stream, delay in ranked
    }


def _allowing(archive: Progress, own_delay: int) -> Progress:
    """Return an archive's progress with a channel's own delay, where that one applies."""
    if archive.delay_is_set or own_delay <= archive.delay:
        return archive
    if archive.whole_days and own_delay == channel_delays.DAILY_DELAY:
        # What the archive has learned of its daily copy is more exact.
        return archive
    return replace(archive, delay=own_delay)


def is_relied_on(archive: Archive, now: datetime) -> bool:
    """Return whether this archive has the newest data of a channel that should be reporting."""
    regular = Station.objects.filter(reporting=Reporting.REGULAR)
    running = expected_epochs.running_epochs(regular, now).order_by().values("channel__code")
    newest = Holding.objects.filter(archive=archive, last__gte=F("stream__last"))
    return newest.filter(stream__code__in=running).exists()


@transaction.atomic
def record_scan(archive_id: int, began: datetime) -> None:
    """Note where a complete scan found each channel and the front, and learn from it."""
    acquire_lock(Lock.WAVEFORMS)
    archive = Archive.objects.filter(pk=archive_id).first()
    if archive is None:
        return
    sightings, scanned = _sightings(archive), spans.micros(began)
    if sightings and sightings[-1].last_scan > scanned:
        # A scan that began later has finished first.
        return
    ends = _channel_ends(archive)
    if channels := _channels_of_front(ends):
        sighting, before = delays.sight(channels, scanned), assess(archive)
        if (
            before
            and before.state == ArchiveState.STOPPED
            and delays.is_resuming(channels, before.front)
        ):
            sighting = sighting._replace(resuming_from=before.front)
        _store_holdings(archive, ends, sightings[-1] if sightings else sighting, sighting)
        sightings = delays.remember(sightings, sighting)
    else:
        Holding.objects.filter(archive=archive).delete()
        sightings = []
    Archive.objects.filter(pk=archive_id).update(sightings=sightings)


def _channel_ends(archive: Archive) -> dict[int, ChannelEnd]:
    """Return, by stream, where the archive's files end."""
    files = File.objects.under(archive.path).order_by().values("pk")
    segments = Segment.objects.filter(file__in=files, rate__gt=0).order_by()
    # A stamp from the future stays suspect when the present has caught up with it.
    suspect = set(Holding.objects.filter(archive=archive, ahead=True).values_list("stream", "last"))
    future = spans.micros(times.now()) + CLOCK_SLACK
    rates = dict(Stream.objects.values_list("pk", "rate"))
    return {
        stream: ChannelEnd(last, rates[stream], last > future or (stream, last) in suspect)
        for stream, last in segments.values_list("stream").annotate(Max("end"))
    }


def _store_holdings(
    archive: Archive, ends: dict[int, ChannelEnd], earlier: Sighting, sighting: Sighting
) -> None:
    stored = Holding.objects.filter(archive=archive)
    before = {
        stream: channel_delays.Pace(last, step, delay)
        for stream, last, step, delay in stored.values_list("stream", "last", "step", "delay")
    }
    rows = [
        (
            archive.pk,
            stream,
            end.ahead,
            *channel_delays.follow(before.get(stream), end, earlier, sighting),
        )
        for stream, end in ends.items()
    ]
    stored.delete()
    database.insert(Holding, ["archive_id", "stream_id", "ahead", "last", "step", "delay"], rows)


def _channels_of_front(ends: dict[int, ChannelEnd]) -> list[ChannelEnd]:
    """Return the channels that count. State of health may come while the waveforms don't.

    A channel that the inventory lacks counts by its code, so the inventory may come later.
    """
    known = set(Channel.objects.values_list("code", flat=True))
    epochs = expected_epochs.counted_epochs(Station.objects.all())
    counted = set(epochs.values_list("channel__code", flat=True))
    counting = []
    for stream, code in Stream.objects.values_list("pk", "code"):
        guessed = code not in known and codes.system_of(code.rpartition(".")[2]) != "SOH"
        if stream in ends and (code in counted or guessed):
            counting.append(ends[stream])
    return counting or list(ends.values())
