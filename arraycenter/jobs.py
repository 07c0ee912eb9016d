"""Work that must happen later, kept in the database so that the broker can lose nothing.

`enqueue` writes a row in the caller's transaction and, once that commits, nudges Celery. A worker
claims the row with a lease and deletes it when done. The sweep offers again whatever is due and
unclaimed, so a job can run twice, and must be written to bear that.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from django.conf import settings
from django.contrib.sessions.models import Session
from django.db import transaction
from django.db.models import F, Q, QuerySet

from arraycenter import extensions, times
from arraycenter.models import Invitation, Job

log = logging.getLogger(__name__)

LEASE = timedelta(minutes=5)
FIRST_RETRY = timedelta(seconds=5)
LONGEST_RETRY = timedelta(minutes=15)

# Set in a process that holds the in-memory broker; no other process can reach that one.
embedded_worker = False


@dataclass(frozen=True)
class Schedule:
    """Something that beat starts regularly. It decides from the database what there is to do."""

    every: timedelta
    run: Callable[[], object]


class TryLater(Exception):
    """An expected, passing failure: the job is retried, and no traceback is logged."""


def enqueue(name: str, /, **arguments: Any) -> Job:
    job = Job.objects.create(name=name, arguments=arguments)
    transaction.on_commit(partial(_nudge, job.pk))
    return job


def due() -> list[int]:
    now = times.now()
    return list(
        _unclaimed(now).filter(due__lte=now).order_by("due").values_list("pk", flat=True)[:200]
    )


def run(job_id: int, *, early: bool = False) -> None:
    """Carry out a job unless another worker has it. `early` skips the wait before a retry."""
    now = times.now()
    free = _unclaimed(now).filter(pk=job_id)
    if not early:
        free = free.filter(due__lte=now)
    job = free.first()
    if job is None or not free.update(lease=now + LEASE, attempts=F("attempts") + 1):
        return
    ours = Job.objects.filter(pk=job_id, lease=now + LEASE)
    try:
        extensions.load("jobs", job.name)(**job.arguments)
    except Exception as error:
        log.warning("%s failed: %s", job, error, exc_info=not isinstance(error, TryLater))
        wait = min(FIRST_RETRY * 2 ** min(job.attempts, 10), LONGEST_RETRY)
        ours.update(lease=None, due=times.now() + wait, error=str(error)[:1000])
    else:
        ours.delete()


def _unclaimed(now: datetime) -> QuerySet[Job]:
    return Job.objects.filter(Q(lease=None) | Q(lease__lte=now))


def _nudge(job_id: int) -> None:
    if not (settings.REDIS_URL or embedded_worker):
        return
    from arraycenter.celery import run_job

    try:
        run_job.apply_async((job_id,), retry=False)
    except Exception as error:
        log.warning("The broker can't be reached, so the sweep will start the job: %s", error)


def _tidy() -> None:
    Session.objects.filter(expire_date__lt=times.now()).delete()
    Invitation.objects.filter(expires__lt=times.now()).delete()


TIDY = Schedule(timedelta(hours=6), _tidy)
