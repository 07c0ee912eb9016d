"""Long work that someone is waiting for: it runs on Celery's long queue, and shows its progress.

The work is a function named under `runs` in its package's apps.py. It gets a `Progress` and the
arguments, and returns the address of its result. A refusal ends it, and is shown to the user.
"""

import logging
import time
from typing import Any

from django.db import transaction

from arraycenter import database, extensions, jobs, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.models import Run

log = logging.getLogger(__name__)


class Progress:
    """Call it outside a transaction, or no one sees it until the end."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.actor = Actor(run.actor)
        self._written = 0.0

    def __call__(self, share: float, step: str = "") -> None:
        if time.monotonic() - self._written > 0.5:
            self._written = time.monotonic()
            Run.objects.filter(pk=self.run.pk).update(progress=share, step=step[:200])


@transaction.atomic
def start(name: str, title: str, actor: Actor, /, **arguments: Any) -> Run:
    """Send the user to the run's own page, which leads on to the result."""
    run = Run.objects.create(name=name, title=title[:200], actor=actor.name, arguments=arguments)
    jobs.enqueue_long("carry-out-run", run_id=run.pk)
    return run


def carry_out(run_id: int) -> None:
    unfinished = Run.objects.filter(pk=run_id, finished=None)
    if (run := unfinished.first()) is None:
        return
    unfinished.update(state=Run.State.RUNNING)
    try:
        result = extensions.load("runs", run.name)(Progress(run), **run.arguments)
    except Exception as error:
        if database.outage(error):
            raise  # The job is tried again.
        if not isinstance(error, Refusal):
            log.exception("%s failed", run)
        words = str(error) if isinstance(error, Refusal) else "It failed. The log has the details."
        unfinished.update(state=Run.State.FAILED, error=words, finished=times.now())
    else:
        unfinished.update(
            state=Run.State.COMPLETED, progress=1, step="", result=result, finished=times.now()
        )
