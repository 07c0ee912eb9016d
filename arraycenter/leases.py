"""Renewing the lease on a job, and what becomes of the leases of a worker that stops.

A failure to write is ignored here, because a lease runs out by itself.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from django.db import Error, connection
from django.db.models import QuerySet

from arraycenter import times
from arraycenter.models import Job


@contextmanager
def renewing(job: QuerySet[Job], lease: timedelta) -> Iterator[None]:
    """Meanwhile, keep renewing the job's lease, unless it has been handed back."""
    done = threading.Event()

    def renew() -> None:
        while not done.wait(lease.total_seconds() / 3):
            with suppress(Error):
                job.exclude(lease=None).update(lease=times.now() + lease)
            connection.close()

    thread = threading.Thread(target=renew, name="lease", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def excuse(worker_id: str) -> None:
    """Note that a worker was told to stop, so that its jobs aren't blamed if it is then killed."""
    _update(worker_id, worker="")


def hand_back(worker_id: str) -> None:
    """Free the unfinished jobs of a worker that ends through no fault of theirs."""
    _update(worker_id, worker="", lease=None)


def expire(worker_id: str) -> None:
    """End the leases of a worker that is known to have died, so that no one waits for them."""
    _update(worker_id, lease=times.now())


def _update(worker_id: str, **values: object) -> None:
    held = Job.objects.filter(worker=worker_id)
    # Reading first spares most stops the wait for SQLite's lock.
    with suppress(Error):
        if held.exists():
            held.update(**values)
    if not connection.in_atomic_block:
        connection.close()
