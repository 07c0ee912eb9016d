"""Work that beat starts regularly. It takes no arguments, and finds its work in the database."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from arraycenter.jobs import Queue
from arraycenter.registry import Collection


@dataclass(frozen=True)
class Schedule:
    every: timedelta
    run: Callable[[], object]
    queue: Queue = Queue.QUICK

    @property
    def long(self) -> bool:
        return self.queue is Queue.LONG


declared: Collection[Schedule] = Collection("schedules")


def declare(
    name: str, *, every: timedelta, queue: Queue = Queue.QUICK
) -> Callable[[Callable[[], object]], Schedule]:
    """Return a decorator for a function in a tasks.py, which then runs at start-up and so often."""

    def decorate(function: Callable[[], object]) -> Schedule:
        schedule = Schedule(every, function, queue)
        declared.add(name, schedule, function.__module__)
        return schedule

    return decorate
