"""When a silent station is overdue, given the times at which we could have heard it.

Times are in seconds. A station is overdue at the first of these moments:

- We have listened for its whole allowed silence, with no break that could hide its message.
- Across breaks, we have listened for twice that long, and at three moments when a message was due.
  Restarts that are in step with its messages hide those moments, and so raise no alarm.
- We have listened for twelve times that long. A station that is never heard must be reported in the
  end, even if the fault may be ours.
"""

from collections.abc import Iterator
from itertools import islice
from math import ceil, inf

from arraycenter.intervals import Span, intersect

MISSED_MESSAGES = 3
LEAST_SILENCES = 2
MOST_SILENCES = 12
# A message that was due this close to a break may have fallen into it.
MARGIN_S = 2
# A break is overlooked if it is shorter than the first share of the allowed silence, and is over
# within the second share, which is before the next message is due.
_BRIEF_BREAK_SHARE = 0.1
_BEFORE_MESSAGE_SHARE = 0.7


def overdue_at(
    uptimes: list[Span], since: float, last_arrival: float, heartbeat: float, allowed: float
) -> float | None:
    """Return when a station that is silent from `since` became overdue, or None if it has not.

    `uptimes` are in order. Messages are due at whole heartbeats after `last_arrival`.
    """
    listened = intersect(uptimes, [(since, inf)])
    due_times = _due_while_listening(listened, last_arrival, heartbeat)
    enough_missed = next(islice(due_times, MISSED_MESSAGES - 1, None), inf)
    moment = min(
        _after_unbroken_wait(uptimes, since, allowed),
        max(enough_missed + MARGIN_S, _after_listening(listened, LEAST_SILENCES * allowed)),
        _after_listening(listened, MOST_SILENCES * allowed),
    )
    if uptimes and moment < uptimes[-1][1]:
        return moment
    return None


def _after_unbroken_wait(uptimes: list[Span], since: float, allowed: float) -> float:
    """Return when a whole allowed silence first passed with no break that matters, or infinity."""
    wait_from = since
    previous_end = -inf
    for start, end in uptimes:
        was_brief = start - previous_end < allowed * _BRIEF_BREAK_SHARE
        # Counted from the last message, since later breaks may hide one however brief they are.
        ended_in_time = start - since < allowed * _BEFORE_MESSAGE_SHARE
        if start > since and not (was_brief and ended_in_time):
            wait_from = start
        if end > wait_from + allowed:
            return wait_from + allowed
        previous_end = end
    return inf


def _after_listening(listened: list[Span], seconds: float) -> float:
    """Return when the spans first add up to this many seconds, or infinity."""
    for start, end in listened:
        if end - start > seconds:
            return start + seconds
        seconds -= end - start
    return inf


def _due_while_listening(
    listened: list[Span], last_arrival: float, heartbeat: float
) -> Iterator[float]:
    """Yield the times at which a message was due, and would have got through."""
    if heartbeat <= 0:
        return
    for start, end in listened:
        beats = max(1, ceil((start + MARGIN_S - last_arrival) / heartbeat))
        due = last_arrival + beats * heartbeat
        while due <= end - MARGIN_S:
            yield due
            due += heartbeat
