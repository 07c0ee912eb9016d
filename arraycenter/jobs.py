"""Work that must happen later, kept in the database so that the broker can lose nothing.

`enqueue` writes a row in the caller's transaction and, once that commits, nudges Celery. A worker
claims the row with a lease and deletes it when done. The sweep offers again whatever is due and
unclaimed, so a job can run twice, and must be written to bear that.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from django.conf import settings
from django.contrib.sessions.models import Session
from django.db import Error, connection, transaction
from django.db.models import F, Q, QuerySet

from arraycenter import database, extensions, times
from arraycenter.models import Invitation, Job

log = logging.getLogger(__name__)

# A worker renews its lease while it works, so this is how long a dead one holds a job up.
LEASE = timedelta(seconds=30)
FIRST_RETRY = timedelta(seconds=5)
LONGEST_RETRY = timedelta(minutes=15)

# Set in a process that holds the in-memory broker; no other process can reach that one.
embedded_worker = False
# The jobs that this process has in hand. While SQLite is busy, no lease can be renewed.
_in_hand: dict[int, object] = {}
# Once the broker has failed, requests don't wait for it again until then.
_next_nudge = 0.0


@dataclass(frozen=True)
class Schedule:
    """Something that beat starts regularly. It decides from the database what there is to do."""

    every: timedelta
    run: Callable[[], object]
    long: bool = False


class TryLater(Exception):
    """An expected, passing failure: the job is retried, and no traceback is logged."""


def enqueue(name: str, /, **arguments: Any) -> Job:
    return _enqueue(Job(name=name, arguments=arguments))


def enqueue_once(name: str) -> None:
    """For a job that finds its own work: one that is waiting and not yet claimed will do.

    Call it while holding the turn that the job takes, so that the job can't look too early.
    """
    if not Job.objects.filter(name=name, attempts=0).exists():
        enqueue(name)


def enqueue_long(name: str, /, **arguments: Any) -> Job:
    """For work of more than a few seconds. It has its own queue, so it never delays an alarm."""
    return _enqueue(Job(name=name, arguments=arguments, long=True))


def _enqueue(job: Job) -> Job:
    job.save()
    transaction.on_commit(partial(_nudge, job))
    return job


def due() -> list[Job]:
    """The oldest of each queue that wait for a worker."""
    now = times.now()
    waiting = Job.objects.filter(unclaimed(now), due__lte=now).order_by("due")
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
    free = Job.objects.filter(unclaimed(now), pk=job_id)
    if not early:
        free = free.filter(due__lte=now)
    job = free.first()
    if job is None or not free.filter(attempts=job.attempts).update(
        lease=now + LEASE, attempts=F("attempts") + 1
    ):
        return
    ours = Job.objects.filter(pk=job_id, attempts=job.attempts + 1)
    try:
        with _renewing(ours):
            extensions.load("jobs", job.name)(**job.arguments)
    except Exception as error:
        outage = database.outage(error)
        cause = outage or str(error)
        expected = outage or isinstance(error, TryLater)
        log.warning("%s failed: %s", job, cause, exc_info=not expected)
        wait = min(FIRST_RETRY * 2 ** min(job.attempts, 10), LONGEST_RETRY)
        release = partial(ours.update, lease=None, due=times.now() + wait, error=cause[:1000])
        database.persist(release, LEASE.total_seconds())
    else:
        database.persist(ours.delete, LEASE.total_seconds())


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


def _tidy() -> None:
    Session.objects.filter(expire_date__lt=times.now()).delete()
    Invitation.objects.filter(expires__lt=times.now()).delete()


TIDY = Schedule(timedelta(hours=6), _tidy)
