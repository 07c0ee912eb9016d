"""How far an archive has got, and how long its data usually takes to come.

Times and durations are microseconds, as in spans.py.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from waveforms.spans import DAY, HOUR, SECOND

MINUTE = 60 * SECOND
# A writer keeps a record back until it is full, and a long one holds about this many samples.
RECORD_SAMPLES = 4000
SHORTEST_DELAY = HOUR
# Data that is older than this when it is first seen belongs to an experiment that is over.
LONGEST_LAG = 8 * DAY
# An archive that lags by more than this is not being written continuously.
CONTINUOUS_LAG = 2 * HOUR
SMALLEST_MARGIN = 30 * MINUTE
LARGEST_MARGIN = 6 * HOUR
# The channels of an archive that stops as a whole all end within about this of its front.
LEVEL_WITH_FRONT = 30 * MINUTE
SIGHTINGS_KEPT = 30
# The first scan may have fallen in an outage, so it is trusted only until there are this many.
SIGHTINGS_TO_SETTLE = 4


class ChannelEnd(NamedTuple):
    """A channel's newest sample. It is `ahead` if it lay in the future when it was found."""

    last: int
    rate: float
    ahead: bool = False


class Sighting(NamedTuple):
    """One position of an archive's front, and the first and last scan that found it there.

    `fill` is how long the archive's fastest channel may take to fill a record. `usual` turns
    false once the front has stood there for longer than the delay learned so far. If most
    channels had yet to come back from an outage, `resuming_from` is where they all had stopped.
    """

    front: int
    first_scan: int
    last_scan: int
    at_midnight: bool
    fill: int
    usual: bool = True
    resuming_from: int | None = None

    @property
    def first_lag(self) -> int:
        return self.first_scan - self.front

    @property
    def last_lag(self) -> int:
        return self.last_scan - self.front


class Learned(NamedTuple):
    """A usual delay, and a sentence that says what it rests on."""

    delay: int
    reason: str


def fill_time(rate: float | None) -> int:
    """Return how long a channel of this sample rate may take to fill a record."""
    if not rate:
        return 0
    return round(RECORD_SAMPLES * SECOND / rate)


def sight(channels: Sequence[ChannelEnd], scanned: int) -> Sighting:
    """Return where a scan found the front of an archive with these channels, at least one.

    The front is the newest data, so that stations that stopped long ago don't hold it back.
    In an archive of whole days it is the newest midnight, whatever runs a little over.
    """
    fill = fill_time(max(channel.rate for channel in channels))
    trusted = [channel for channel in channels if not channel.ahead]
    if 2 * len(trusted) < len(channels):
        # When most channels are in the future, it is our own clock that is in doubt.
        trusted = list(channels)
    newest = max(trusted, key=lambda channel: channel.last)
    recent = [channel for channel in trusted if newest.last - channel.last <= DAY + HOUR]
    midnights = Counter(midnight_at_end(channel) for channel in recent)
    elsewhere = midnights.pop(None, 0)
    at_midnight = midnight_at_end(newest) is not None or midnights.total() > elsewhere
    front = newest.last
    if at_midnight:
        front = max(midnight for midnight in midnights if midnight is not None)
    return Sighting(min(front, scanned), scanned, scanned, at_midnight, fill)


def midnight_at_end(channel: ChannelEnd) -> int | None:
    """Return the midnight at which the channel ends, if it does. A record may run past it."""
    midnight = (channel.last + 5 * MINUTE) // DAY * DAY
    overrun = min(max(5 * MINUTE, fill_time(channel.rate) // 4), HOUR)
    if channel.last - midnight <= overrun:
        return midnight
    return None


def is_resuming(channels: Sequence[ChannelEnd], stopped_at: int) -> bool:
    """Return whether, of the channels that stopped together, only the first have come back."""
    ends = [channel.last - stopped_at for channel in channels]
    waiting = sum(abs(end) <= LEVEL_WITH_FRONT for end in ends)
    back = sum(end > LEVEL_WITH_FRONT for end in ends)
    return waiting > 1 and waiting >= back > 0


def remember(sightings: Sequence[Sighting], new: Sighting) -> list[Sighting]:
    """Return the sightings to keep after a scan, the oldest first."""
    # The front goes back when files are removed, or when a channel no longer counts.
    kept = [sighting for sighting in sightings if sighting.front <= new.front]
    if not kept:
        return [new]
    usual = new.last_lag <= learn(kept).delay
    if kept[-1].front == new.front:
        stood = kept[-1]._replace(
            last_scan=new.last_scan, usual=usual, fill=new.fill, resuming_from=None
        )
        return [*kept[:-1], stood]
    if is_old(kept):
        # More of an old experiment has been copied in, or it has come back to life.
        return [new]
    if len(kept) == 1 and kept[0].last_lag <= DAY + HOUR and new.resuming_from is None:
        # The archive has never been seen to flow, so its first wait is more likely its rhythm.
        kept = [kept[0]._replace(usual=True)]
    return [*kept, new._replace(usual=usual)][-SIGHTINGS_KEPT:]


def is_old(sightings: Sequence[Sighting], longest_lag: int = LONGEST_LAG) -> bool:
    """Return whether the data had ended long before it was first seen, and has not moved on."""
    return len(sightings) == 1 and sightings[0].first_lag > longest_lag


def learn(sightings: Sequence[Sighting]) -> Learned:
    """Return the longest that the archive's data usually lags, with a margin."""
    if not sightings:
        return Learned(0, "No scan has found data yet.")
    if is_old(sightings):
        return Learned(0, "Its data ended long before it was first scanned.")
    lag, reason = _longest_usual_lag(sightings)
    return Learned(max(with_margin(lag), SHORTEST_DELAY), reason)


def with_margin(lag: int) -> int:
    """Return the delay that is allowed where data usually lags by this much."""
    return lag + min(max(lag // 4, SMALLEST_MARGIN), LARGEST_MARGIN)


def _longest_usual_lag(sightings: Sequence[Sighting]) -> tuple[int, str]:
    """Return the longest lag that is normal for the archive, and a sentence that says why."""
    settled = len(sightings) >= SIGHTINGS_TO_SETTLE
    if settled:
        sightings = sightings[1:]
    shortest = min(min(sighting.first_lag for sighting in sightings), LONGEST_LAG)
    candidates = [(shortest, "Its data was this fresh when scans found it, with a margin.")]
    if all(sighting.at_midnight for sighting in sightings):
        candidates.append((shortest + DAY, "Its data ends at midnight, so it is filled daily."))
    elif len(sightings) == 1 and shortest > CONTINUOUS_LAG:
        reason = "It is not written continuously, and has not yet been seen to grow."
        candidates.append((shortest + DAY if shortest > DAY else DAY, reason))
    # The newest sighting is left out: a wait that is still going on may be an outage.
    finished = sightings[:-1]
    for index, sighting in enumerate(finished):
        # Scans during a copy put short waits between two long ones, so any earlier one counts.
        repeated = any(alike(other.last_lag, sighting.last_lag) for other in finished[:index])
        if (sighting.usual or repeated) and sighting.last_lag <= LONGEST_LAG:
            reason = "This is the longest that recent scans waited for new data, with a margin."
            candidates.append((sighting.last_lag, reason))
    return max(candidates, key=lambda candidate: candidate[0])


def alike(one: int, other: int) -> bool:
    """Return whether two waits are so alike that they are a rhythm, not an outage."""
    return abs(one - other) <= max(15 * MINUTE, max(one, other) // 10)
