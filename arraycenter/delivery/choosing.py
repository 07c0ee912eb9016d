"""Choosing which of the waiting messages to send now. Nothing here reads the database.

One recipient's alarms form a line, and their other messages a second one. Only the first message
of a line is ever sent, which keeps the line in order.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

from arraycenter import jobs
from arraycenter.models import FailingDestination

# How many messages may be on their way to one destination.
MAX_IN_FLIGHT = 8
# Reports leave the rest of those places to alarms.
MAX_IN_FLIGHT_NOT_URGENT = 2


@dataclass(frozen=True)
class Waiting:
    """What the choice depends on, of one message. Most fields are those of `Message`."""

    id: int
    destination: str
    recipient: str
    urgent: bool
    created: datetime
    attempts: int
    deferred: datetime | None
    in_flight: bool


def choose(
    waiting: Iterable[Waiting], failing: Mapping[str, FailingDestination], now: datetime
) -> list[Waiting]:
    """Return the messages to start now, alarms first."""
    lines: dict[tuple[str, str, bool], list[Waiting]] = defaultdict(list)
    in_flight: Counter[str] = Counter()
    for message in sorted(waiting, key=lambda message: message.id):
        lines[message.destination, message.recipient, message.urgent].append(message)
        if message.in_flight:
            in_flight[message.destination] += 1

    ready = [line for line in lines.values() if _is_ready(line, now)]
    chosen = []
    for line in sorted(ready, key=_turn):
        first = line[0]
        if in_flight[first.destination] < _places(line, failing.get(first.destination), now):
            in_flight[first.destination] += 1
            chosen.append(first)
    return chosen


def _turn(line: list[Waiting]) -> tuple[bool, int, int]:
    # The least tried go first, so that one recipient who hangs can't take every attempt.
    return not line[0].urgent, line[0].attempts, line[0].id


def _is_ready(line: list[Waiting], now: datetime) -> bool:
    """Return whether the recipient may be tried, as far as their own line goes."""
    if any(message.in_flight for message in line):
        return False
    first = line[0]
    if first.deferred is None or _has_alarm_since(line, first.deferred):
        return True
    return now >= first.deferred + _recipient_wait(first.attempts)


def _recipient_wait(attempts: int) -> timedelta:
    # The cap on the exponent only keeps the product within what a timedelta can hold.
    factor: int = 2 ** min(attempts - 1, 10)
    return min(jobs.FIRST_RETRY * factor, jobs.LONGEST_RETRY)


def _places(line: list[Waiting], failure: FailingDestination | None, now: datetime) -> int:
    """Return how many messages may be on their way to the destination, with this line's."""
    if failure is None:
        return MAX_IN_FLIGHT if line[0].urgent else MAX_IN_FLIGHT_NOT_URGENT
    is_due = now >= failure.retry_at
    if failure.asked_to_wait and not is_due:
        return 0
    if _has_alarm_since(line, failure.last_failure):
        # The destination may be back, and a new alarm is not to wait for the next retry.
        return MAX_IN_FLIGHT
    # One message finds out for all.
    return 1 if is_due else 0


def _has_alarm_since(line: list[Waiting], time: datetime) -> bool:
    return line[-1].urgent and line[-1].created > time
