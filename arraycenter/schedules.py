"""Work that beat starts regularly. It takes no arguments, and finds its work in the database.

A run of a schedule is a job, so one that ends its process is isolated and reported as any job is.
The quick queue's schedules run every few seconds, so only their first run in a process is a job.
That is enough to keep one of them from ending each new process.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from arraycenter import database, hooks, jobs
from arraycenter.jobs import Queue
from arraycenter.registry import Collection

log = logging.getLogger(__name__)

# The schedules that this process has run and survived.
_survived: set[str] = set()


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


def start(name: str) -> None:
    """Run a schedule whose time has come, unless its last run is unfinished or has crashed."""
    from arraycenter import tasks

    queue = declared.get(name).queue
    if queue not in jobs.HEAVY_QUEUES and name in _survived:
        carry_out(name)
        return
    task = tasks.run_schedule[queue]
    job = task.pending().filter(arguments__name=name).first() or task.enqueue(name=name)
    jobs.run(job.pk)


def carry_out(name: str) -> None:
    """Run a schedule here. An error is recorded and not raised, as the next run is the retry."""
    schedule = declared.by_name().get(name)
    if schedule is None:
        return  # An upgrade has removed it since its job was stored.
    try:
        schedule.run()
    except Exception as error:
        # An outage has a check of its own, and would keep this from being recorded.
        if outage := database.outage(error):
            log.warning("%s waits. %s", name, outage)
        else:
            log.exception("%s failed", name)
            hooks.schedule_ran.send(name, error)
    else:
        hooks.schedule_ran.send(name, None)
    _survived.add(name)
