"""Work that must happen later, kept in the database so that the broker can lose nothing.

A job is declared in its package's tasks.py, and enqueued through that declaration:

    @jobs.declare("sync-inventory", queue=Queue.LONG)
    def sync_inventory(feed_id: int) -> None: ...

    tasks.sync_inventory.enqueue(feed_id=feed.pk)

`enqueue` writes a row in the caller's transaction and, once that commits, nudges Celery. A worker
claims the row with a lease and deletes it when done. The sweep offers again whatever is due and
unclaimed, so a job can run twice, and must be written to bear that.

A lease that runs out means that the job's process died, but not that this job was the cause. So
such a job is next run in a process of its own, where only a job that is to blame dies again.

The row holds the job's name and its arguments by name, as JSON. Rows outlive an upgrade, so neither
the job nor its parameters may be renamed.
"""

import inspect
import logging
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, StrEnum, auto
from functools import partial
from typing import Any, Generic, ParamSpec

from django.conf import settings
from django.db import transaction
from django.db.models import F, Q, QuerySet
from filelock import FileLock, Timeout

from arraycenter import database, isolation, leases, times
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
# An unknown job that was given up is shown on the System page for this long.
GIVEN_UP_KEPT = timedelta(days=7)
# No worker is offered this job, since it waits on other hosts. See delivery/courier.py.
COURIER_JOB = "send-message"
# The first may be another job's doing. The last happens in a process of the job's own.
MOST_CRASHES = 3
LONGEST_WAIT_AFTER_CRASH = timedelta(minutes=1)

# Names this worker on the jobs that it holds. The processes of a Celery pool inherit it.
worker_id = secrets.token_hex(8)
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

    # For alarms. It runs in the web process of `serve`, so a test lists what may be here.
    QUICK = "quick"
    # For work of more than a few seconds, so that it never delays an alarm.
    LONG = "long"
    # For work of seconds, which must neither delay an alarm nor wait for a scan.
    UPKEEP = "upkeep"


# These never run in a web process. Only their jobs are given up for ending their process.
HEAVY_QUEUES = (Queue.LONG, Queue.UPKEEP)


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
    # Called with the cause, and then the job's arguments, when the job is given up.
    on_give_up: Callable[..., None] | None = None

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
    name: str,
    *,
    queue: Queue = Queue.QUICK,
    once: Once = Once.UNTIL_STARTED,
    on_give_up: Callable[..., None] | None = None,
) -> Callable[[Callable[Arguments, object]], Task[Arguments]]:
    """Return a decorator that makes a job of a function in a tasks.py."""

    def decorate(function: Callable[Arguments, object]) -> Task[Arguments]:
        task = Task(name, function, queue, once, on_give_up)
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
    if job := _revive_crashed(name, arguments):
        return job
    job = Job.objects.create(name=name, arguments=arguments, long=queue in HEAVY_QUEUES)
    transaction.on_commit(partial(_nudge, job))
    return job


def _revive_crashed(name: str, arguments: dict[str, Any]) -> Job | None:
    """Return a crashed job for the same work, if there is one. A new job would crash a worker.

    If it was given up, it gets one more attempt, though not soon: a schedule may ask every minute.
    """
    for job in Job.objects.filter(name=name, crashes__gt=0, lease=None):
        if job.arguments != arguments:
            continue
        if job.given_up:
            job.due, job.given_up = job.given_up + LONGEST_RETRY, None
            Job.objects.filter(pk=job.pk).update(due=job.due, given_up=None)
        return job
    return None


def try_now(job: Job) -> None:
    """Make a job due at once, even if it was given up."""
    job.due, job.given_up = times.now(), None
    Job.objects.filter(pk=job.pk).update(due=job.due, given_up=None)
    transaction.on_commit(partial(_nudge, job))


def queue_of(job: Job) -> Queue:
    """Return the queue that is declared today, which an earlier release may not have stored."""
    task = declared.by_name().get(job.name)
    if task and task.queue is not Queue.QUICK:
        return task.queue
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
    """Delete old jobs of unknown names. One that ends its process waits for an administrator."""
    Job.objects.filter(given_up__lt=times.now() - GIVEN_UP_KEPT, crashes=0).delete()


def due(among: QuerySet[Job] | None = None) -> list[Job]:
    """Return the oldest of each queue that wait to be run, of all pending jobs or of these."""
    now = times.now()
    if among is None:
        among = pending()
    waiting = among.filter(unclaimed(now), due__lte=now).order_by("due")
    upkeep = [name for name, task in declared.by_name().items() if task.queue is Queue.UPKEEP]
    heavy = waiting.filter(long=True)
    return [
        *waiting.filter(long=False)[:200],
        *heavy.filter(name__in=upkeep)[:20],
        *heavy.exclude(name__in=upkeep)[:20],
    ]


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
    if job is None:
        return
    # Another worker may have come first, and then this matches no row.
    unchanged = free.filter(attempts=job.attempts, worker=job.worker)
    if job.lease and job.worker:
        _count_crash(job, unchanged, "ended without warning")
    elif job.crashes and queue_of(job) in HEAVY_QUEUES:
        # One at a time, in case a crash takes the whole container and so another suspect too.
        lock = FileLock(settings.HOME / f"crashed-{queue_of(job)}-job.lock")
        with suppress(Timeout), lock.acquire(blocking=False):
            _claim(job, unchanged)
    else:
        _claim(job, unchanged)


def _claim(job: Job, row: QuerySet[Job]) -> None:
    if not row.update(lease=times.now() + LEASE, attempts=F("attempts") + 1, worker=worker_id):
        return
    job.attempts += 1
    if job.name in declared.by_name():
        _carry_out(job)
    else:
        _handle_unknown(job)


def _carry_out(job: Job) -> None:
    try:
        with leases.renewing(_while_ours(job), LEASE):
            if _is_suspect(job):
                isolation.call(_call, job.pk, job.name, job.arguments)
            else:
                _call(job.pk, job.name, job.arguments)
    except isolation.ProcessDied as death:
        _count_crash(job, _while_ours(job), str(death))
    except Exception as error:
        outage = database.outage(error)
        cause = outage or str(error)
        expected = outage or isinstance(error, TryLater)
        log.warning("%s failed: %s", job, cause, exc_info=not expected)
        _retry_later(job, cause)
    else:
        database.persist(_while_ours(job).delete, LEASE.total_seconds())


def _is_suspect(job: Job) -> bool:
    """Return whether a job must run in a process of its own, which takes a second to start."""
    if queue_of(job) in HEAVY_QUEUES:
        return job.crashes > 0
    # An alarm that was merely caught by a crash should not wait for that.
    return job.crashes > 1


def _call(job_id: int, name: str, arguments: dict[str, Any]) -> None:
    token = _running_job_id.set(job_id)
    try:
        declared.get(name).function(**arguments)
    finally:
        _running_job_id.reset(token)


@transaction.atomic
def _count_crash(job: Job, row: QuerySet[Job], ending: str) -> None:
    """Release a job whose process died, and give it up if that has happened too often."""
    crashes = job.crashes + 1
    due = times.now() + min(FIRST_RETRY * job.crashes, LONGEST_WAIT_AFTER_CRASH)
    if not row.update(crashes=crashes, lease=None, worker="", due=due):
        return
    log.warning("The process that ran %s %s.", job, ending)
    if crashes < MOST_CRASHES:
        transaction.on_commit(partial(_nudge, job))
        return
    cause = f"Its process died {crashes} times, and last {ending}. It may need more memory."
    if queue_of(job) in HEAVY_QUEUES:
        _give_up(job, cause)
    else:
        # Alarms and messages depend on it, so people are told while it goes on being tried.
        _release(job, in_trouble=True, error=cause)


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
    _release(job, given_up=times.now(), in_trouble=True, error=cause)
    task = declared.by_name().get(job.name)
    if task and task.on_give_up:
        task.on_give_up(cause, **job.arguments)


def _release(job: Job, **values: object) -> None:
    release = partial(_while_ours(job).update, lease=None, worker="", **values)
    database.persist(release, LEASE.total_seconds())


def _while_ours(job: Job) -> QuerySet[Job]:
    """Return the job's row, unless our lease ran out and another worker has claimed it since."""
    return Job.objects.filter(pk=job.pk, attempts=job.attempts)


def unclaimed(now: datetime) -> Q:
    return Q(lease=None) | Q(lease__lte=now)


def _nudge(job: Job) -> None:
    global _next_nudge
    if job.name == COURIER_JOB:
        return
    if not (settings.REDIS_URL or embedded_worker) or time.monotonic() < _next_nudge:
        return
    from arraycenter.celery import offer

    try:
        offer(job)
    except Exception as error:
        _next_nudge = time.monotonic() + 10
        log.warning("The broker can't be reached, so the sweep will start the job: %s", error)
