"""The pace of a channel that is copied in batches, into an archive whose others come sooner.

Times and durations are microseconds, as in spans.py.
"""

from typing import NamedTuple

from waveforms.archive import delays
from waveforms.archive.delays import CONTINUOUS_LAG, LEVEL_WITH_FRONT, ChannelEnd, Sighting
from waveforms.spans import DAY, HOUR

# A whole day, and half of the next for the copy to come.
DAILY_DELAY = 36 * HOUR
LONGEST_STEP = 3 * DAY


class Pace(NamedTuple):
    """A channel's newest sample, how far that last moved on, and its own delay or else 0."""

    last: int
    step: int = 0
    delay: int = 0


def follow(before: Pace | None, channel: ChannelEnd, earlier: Sighting, now: Sighting) -> Pace:
    """Return a channel's pace, from its pace at the scan before and the fronts of both scans."""
    at_midnight = delays.midnight_at_end(channel) is not None
    if before is None:
        return Pace(channel.last, delay=DAILY_DELAY if at_midnight else 0)
    step = channel.last - before.last
    if step <= 0:
        return before._replace(last=channel.last)

    was_at_midnight = delays.midnight_at_end(ChannelEnd(before.last, channel.rate)) is not None
    is_daily = at_midnight and was_at_midnight
    level = LEVEL_WITH_FRONT + delays.fill_time(channel.rate)
    waited = earlier.front - before.last
    if not is_daily and waited <= level and now.front - channel.last <= level:
        return Pace(channel.last, step)

    delay = before.delay
    if is_daily:
        delay = max(delay, DAILY_DELAY)
    # One long step is an outage that was made up for. Two alike in a row are a rhythm.
    longest = max(step, waited)
    is_batch = waited > level and step > CONTINUOUS_LAG and longest <= LONGEST_STEP
    if is_batch and delays.alike(step, before.step):
        delay = max(delay, delays.with_margin(longest))
    return Pace(channel.last, step, delay)
