"""Whether each station's waveforms are coming in, by the live packets and the scans."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from django.db.models import QuerySet

from arraycenter import times
from stations.models import Station
from waveforms import expected_epochs, spans
from waveforms.archive import awaited_channels, delays, progress
from waveforms.archive.delays import LEVEL_WITH_FRONT
from waveforms.archive.progress import ArchiveState, Progress
from waveforms.live import latency
from waveforms.models import Stream
from waveforms.spans import DAY, FOREVER, HOUR

# For files that were scanned one by one, outside any archive: how long that scan speaks for a
# channel, and the delay that is allowed.
SCAN_LIFE = DAY
ARCHIVE_DELAY = HOUR
RECORD_SAMPLES = delays.RECORD_SAMPLES


@dataclass
class StationFreshness:
    """A station's running channels, each with the time of its newest sample."""

    current: list[int] = field(default_factory=list)
    # A scan found that these have stopped.
    stopped: dict[str, int] = field(default_factory=dict)
    # Nothing shows how these are doing. `doubt` says why, unless their data is simply old.
    doubtful: list[int] = field(default_factory=list)
    doubt: str = ""
    # The stopped channels that are behind an archive which goes on.
    behind: set[str] = field(default_factory=set)
    # The channels with no data at all. Only those that an operator expects can have stopped.
    never_seen: set[str] = field(default_factory=set)
    # The channels that also come live.
    live: set[str] = field(default_factory=set)
    # By channel, the archive that speaks for it.
    archives: dict[str, Progress] = field(default_factory=dict)
    # The channels whose archive has stopped, each with when its next record was due.
    cut_off: dict[str, int] = field(default_factory=dict)

    @property
    def newest(self) -> datetime:
        return spans.moment(max([*self.current, *self.stopped.values(), *self.doubtful]))


def by_station(stations: QuerySet[Station], now: datetime) -> dict[str, StationFreshness]:
    """Return the arrivals of each station with waveforms. The number of queries is fixed."""
    if not Stream.objects.exists():
        return {}
    running = expected_epochs.running_epochs(stations, now).order_by()
    streams = Stream.objects.filter(rate__gt=0, code__in=running.values("channel__code")).order_by()
    on_time = {live.stream: not live.late for live in latency.channels(streams, now)}
    archives = progress.assess_all()
    holders = progress.holders(streams, archives)
    # A channel can't be late by more than the age of its epoch.
    epochs = {
        code: (spans.between(start, None)[0], rate)
        for code, start, rate in running.values_list(
            "channel__code", expected_epochs.EXPECTED_START, "sample_rate"
        )
    }
    at = spans.micros(now)
    result: dict[str, StationFreshness] = defaultdict(StationFreshness)
    for pk, code, station, rate, last, watched, live_end in streams.values_list(
        "pk", "code", "station", "rate", "last", "watched", "live_end"
    ):
        if last is None or code not in epochs:
            continue
        began, _ = epochs.pop(code)
        arrivals = result[station]
        newest = min(last, at)
        complete_by = max(last, began) + delays.fill_time(rate)
        if pk in on_time:
            arrivals.live.add(code)
        if pk in holders:
            arrivals.archives[code] = holders[pk].progress
        if on_time.get(pk):
            arrivals.current.append(newest)
        elif pk in holders:
            _judge_by_archive(arrivals, code, newest, complete_by, now)
        elif pk in on_time and last <= (live_end or last):
            # It is late on its server, and no file has newer data.
            arrivals.doubtful.append(newest)
        else:
            _judge_by_loose_files(arrivals, code, newest, complete_by, watched, at)

    # The epochs that are left are those of channels without data.
    _add_never_seen(result, epochs, stations, archives, now)
    return dict(result)


def _add_never_seen(
    by_station: dict[str, StationFreshness],
    epochs: dict[str, tuple[int, float | None]],
    stations: QuerySet[Station],
    archives: dict[int, Progress],
    now: datetime,
) -> None:
    """Enter the channels without data. `epochs` gives each one's start and sample rate."""
    for code, awaited in awaited_channels.expected_channels(stations, archives).items():
        if code in epochs:
            began, epoch_rate = epochs[code]
            since = max(awaited.since, began)
            arrivals = by_station[awaited.station]
            arrivals.never_seen.add(code)
            arrivals.archives[code] = awaited.progress
            _judge_by_archive(arrivals, code, since, since + delays.fill_time(epoch_rate), now)
    for code in epochs:
        if (station := code.rsplit(".", 2)[0]) in by_station:
            by_station[station].never_seen.add(code)


def _judge_by_loose_files(
    arrivals: StationFreshness,
    code: str,
    newest: int,
    complete_by: int,
    watched: int | None,
    now: int,
) -> None:
    """Enter a channel whose files were scanned one by one, outside any archive."""
    scanned = watched or -FOREVER
    if now - scanned > SCAN_LIFE:
        arrivals.doubtful.append(newest)
    elif scanned - complete_by > ARCHIVE_DELAY:
        arrivals.stopped[code] = newest
    else:
        arrivals.current.append(newest)


def _judge_by_archive(
    arrivals: StationFreshness, code: str, newest: int, complete_by: int, now: datetime
) -> None:
    """Enter a channel whose next record should have been complete by that time."""
    archive = arrivals.archives[code]
    overdue = complete_by < archive.scanned - archive.delay
    going_on = archive.state in (ArchiveState.CURRENT, ArchiveState.UNCONFIRMED)
    if archive.resuming_from and abs(newest - archive.resuming_from) <= LEVEL_WITH_FRONT:
        arrivals.doubtful.append(newest)
        arrivals.doubt = "Its archive is being filled again after an outage"
    elif going_on and overdue and complete_by < archive.front - LEVEL_WITH_FRONT:
        arrivals.stopped[code] = newest
        arrivals.behind.add(code)
    elif doubt := _doubt(archive, now):
        arrivals.doubtful.append(newest)
        arrivals.doubt = doubt
        if archive.state == ArchiveState.STOPPED:
            arrivals.cut_off[code] = complete_by
    elif code in arrivals.never_seen:
        arrivals.doubtful.append(newest)
    else:
        arrivals.current.append(newest)


def _doubt(archive: Progress, now: datetime) -> str:
    """Return why this archive can't vouch for its channels, or nothing if it can."""
    if archive.state == ArchiveState.ENDED:
        return f"Its archive ended on {spans.date_of(archive.front - 1)}, but its epochs are open"
    if archive.state == ArchiveState.STOPPED:
        return f"Its whole archive has had no data since {archive.newest:%Y-%m-%d %H:%M} UTC"
    if archive.archive.error:
        return "The last scan of its archive failed"
    if archive.needs_scan(now):
        age = times.describe(now - spans.moment(archive.scanned))
        return f"Its archive has not been scanned for {age}"
    if archive.state == ArchiveState.UNCONFIRMED:
        age = times.describe(now - archive.newest)
        return f"Its archive is {age} behind; a scan that finds newer data will show it is alive"
    return ""
