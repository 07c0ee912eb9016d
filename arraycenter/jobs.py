"""Work that must happen later, kept in the database so that the broker can lose nothing.

A job is declared in its package's tasks.py, and enqueued through that declaration:

    @jobs.declare("sync-inventory", queue=Queue.LONG)
    def sync_inventory(feed_id: int) -> None: ...

    tasks.sync_inventory.enqueue(feed_id=feed.pk)

`enqueue` writes a row in the caller's transaction and, once that commits, nudges Celery. A worker
claims the row with a lease and deletes it when done. The sweep offers again whatever is due and
unclaimed, so a job can run twice, and must be written to bear that.

The row holds the job's name and its arguments by name, as JSON. Rows outlive an upgrade, so neither
the job nor its parameters may be renamed.
"""

import inspect
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, StrEnum, auto
from functools import partial
from typing import Any, Generic, ParamSpec

from django.conf import settings
from django.db import Error, connection, transaction
from django.db.models import F, Q, QuerySet

from arraycenter import database, times
from arraycenter.models import Job
from arraycenter.registry import Collection

log = logging.getLogger(__name__)

Arguments = ParamSpec("Arguments")

# A worker renews its lease while it works, so this is how long a dead one holds a job up.
LEASE = timedelta(seconds=30)
FIRST_RETRY = timedelta(seconds=5)
LONGEST_RETRY = timedelta(minutes=15)
# During an upgrade a worker may not know a job that another does. These take about ten minutes.
ATTEMPTS_AT_UNKNOWN_JOB = 8
# A job that was given up is shown on the System page for this long.
GIVEN_UP_KEPT = timedelta(days=7)
# No worker is offered this job, since it waits on other hosts. See delivery/courier.py.
COURIER_JOB = "send-message"

# Set in a process that holds the in-memory broker; no other process can reach that one.
embedded_worker = False
# The jobs that this process has in hand. While SQLite is busy, no lease can be renewed.
_in_hand: dict[int, object] = {}
# Once the broker has failed, requests don't wait for it again until then.
_next_nudge = 0.0
# The job that this thread is carrying out.
_running_job_id: ContextVar[int | None] = ContextVar("running_job_id", default=None)


class Queue(StrEnum):
    """Each queue has workers of its own."""

    QUICK = "quick"
    # For work of more than a few seconds, so that it never delays an alarm.
    LONG = "long"


class Once(Enum):
    """For how long a stored job makes `enqueue_once` leave out another with its arguments."""

    # For a job that finds its own work. One that has started may have missed the newest of it.
    UNTIL_STARTED = auto()
    # For a job of which one at a time is enough, even while it runs or waits to be retried.
    UNTIL_FINISHED = auto()


class TryLater(Exception):
    """An expected, passing failure: the job is retried, and no traceback is logged."""


@dataclass(frozen=True)
class Task(Generic[Arguments]):
    """A declared job. Calling it does the work at once, in this process."""

    name: str
    function: Callable[Arguments, object]
    queue: Queue = Queue.QUICK
    once: Once = Once.UNTIL_STARTED

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> object:
        return self.function(*args, **kwargs)

    def enqueue(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Job:
        """Store the job in the caller's transaction, and return its row."""
        return store(self.name, arguments_by_name(self.function, args, kwargs), self.queue)

    def enqueue_once(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        """Store the job, unless one with the same arguments will do; see `Once`.

        Two transactions can't see each other's jobs, so hold a lock where a second job would do
        harm. If the job takes a lock, hold that one, so that it can't look for its work too early.
        """
        arguments = arguments_by_name(self.function, args, kwargs)
        others = self.pending()
        if running := _running_job_id.get():
            # A job may enqueue its own successor.
            others = others.exclude(pk=running)
        if self.once is Once.UNTIL_STARTED:
            others = others.filter(attempts=0)
        if arguments not in list(others.values_list("arguments", flat=True)):
            store(self.name, arguments, self.queue)

    def pending(self) -> QuerySet[Job]:
        """Return the rows of this job that are waiting, running or to be retried."""
        return pending().filter(name=self.name)


declared: Collection[Task[...]] = Collection("jobs")


def declare(
    name: str, *, queue: Queue = Queue.QUICK, once: Once = Once.UNTIL_STARTED
) -> Callable[[Callable[Arguments, object]], Task[Arguments]]:
    """Return a decorator that makes a job of a function in a tasks.py."""

    def decorate(function: Callable[Arguments, object]) -> Task[Arguments]:
        task = Task(name, function, queue, once)
        declared.add(name, task, function.__module__)
        return task

    return decorate


def arguments_by_name(
    function: Callable[..., object], args: tuple[object, ...], kwargs: dict[str, object]
) -> dict[str, Any]:
    """Return a call's arguments as they are stored. A call that doesn't fit is a TypeError."""
    signature = inspect.signature(function)
    signature.bind(*args, **kwargs)
    return dict(zip(signature.parameters, args, strict=False)) | kwargs


def store(name: str, arguments: dict[str, Any], queue: Queue) -> Job:
    """Write a job's row, and return it. Use the job's own `enqueue`, which mypy can check."""
    job = Job.objects.create(name=name, arguments=arguments, long=queue is Queue.LONG)
    if name != COURIER_JOB:
        transaction.on_commit(partial(_nudge, job))
    return job


def queue_of(job: Job) -> Queue:
    return Queue.LONG if job.long else Queue.QUICK


def pending() -> QuerySet[Job]:
    """Return the jobs that are waiting, running or to be retried."""
    return Job.objects.filter(given_up=None)


def for_workers() -> QuerySet[Job]:
    """Return the pending jobs, without those that the courier runs."""
    return pending().exclude(name=COURIER_JOB)


def given_up() -> QuerySet[Job]:
    """Return the jobs that will not be tried again. The `error` of each says why."""
    return Job.objects.exclude(given_up=None)


def forget_given_up() -> None:
    Job.objects.filter(given_up__lt=times.now() - GIVEN_UP_KEPT).delete()


def due(among: QuerySet[Job] | None = None) -> list[Job]:
    """Return the oldest of each queue that wait to be run, of all pending jobs or of these."""
    now = times.now()
    if among is None:
        among = pending()
    waiting = among.filter(unclaimed(now), due__lte=now).order_by("due")
    return [*waiting.filter(long=False)[:200], *waiting.filter(long=True)[:20]]


def run(job_id: int, *, early: bool = False) -> None:
    """Carry out a job unless another worker has it. `early` skips the wait before a retry."""
    mine = object()
    if _in_hand.setdefault(job_id, mine) is mine:
        try:
            _claim_and_run(job_id, early)
        finally:
            del _in_hand[job_id]


def _claim_and_run(job_id: int, early: bool) -> None:
    now = times.now()
    free = pending().filter(unclaimed(now), pk=job_id)
    if not early:
        free = free.filter(due__lte=now)
    job = free.first()
    if job is None or not free.filter(attempts=job.attempts).update(
        lease=now + LEASE, attempts=F("attempts") + 1
    ):
        return
    job.attempts += 1
    task = declared.by_name().get(job.name)
    if task is None:
        _handle_unknown(job)
    else:
        _carry_out(job, task)


def _carry_out(job: Job, task: Task[...]) -> None:
    token = _running_job_id.set(job.pk)
    try:
        with _renewing(_while_ours(job)):
            task.function(**job.arguments)
    except Exception as error:
        outage = database.outage(error)
        cause = outage or str(error)
        expected = outage or isinstance(error, TryLater)
        log.warning("%s failed: %s", job, cause, exc_info=not expected)
        _retry_later(job, cause)
    else:
        database.persist(_while_ours(job).delete, LEASE.total_seconds())
    finally:
        _running_job_id.reset(token)


def _handle_unknown(job: Job) -> None:
    cause = "No installed package declares a job of this name."
    if job.attempts < ATTEMPTS_AT_UNKNOWN_JOB:
        log.warning("%s failed: %s", job, cause)
        _retry_later(job, cause)
    else:
        _give_up(job, cause)


def _retry_later(job: Job, cause: str) -> None:
    wait = min(FIRST_RETRY * 2 ** min(job.attempts - 1, 10), LONGEST_RETRY)
    _release(job, due=times.now() + wait, error=cause[:1000])


def _give_up(job: Job, cause: str) -> None:
    log.error("%s is given up: %s", job, cause)
    _release(job, given_up=times.now(), error=cause)


def _release(job: Job, **values: object) -> None:
    release = partial(_while_ours(job).update, lease=None, **values)
    database.persist(release, LEASE.total_seconds())


def _while_ours(job: Job) -> QuerySet[Job]:
    """Return the job's row, unless our lease ran out and another worker has claimed it since."""
    return Job.objects.filter(pk=job.pk, attempts=job.attempts)


@contextmanager
def _renewing(job: QuerySet[Job]) -> Iterator[None]:
    done = threading.Event()

    def renew() -> None:
        while not done.wait(LEASE.total_seconds() / 3):
            with suppress(Error):
                job.update(lease=times.now() + LEASE)
            connection.close()

    thread = threading.Thread(target=renew, name="lease", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def unclaimed(now: datetime) -> Q:
    return Q(lease=None) | Q(lease__lte=now)


def _nudge(job: Job) -> None:
    global _next_nudge
    if not (settings.REDIS_URL or embedded_worker) or time.monotonic() < _next_nudge:
        return
    from arraycenter.celery import offer

    try:
        offer(job)
    except Exception as error:
        _next_nudge = time.monotonic() + 10
        log.warning("The broker can't be reached, so the sweep will start the job: %s", error)
