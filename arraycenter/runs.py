"""Long work that someone is waiting for: it runs on Celery's long queue, and shows its progress.

The work is a function in its package's tasks.py, under `@runs.declare`. It gets a `Progress` and
the arguments, and returns the address of its result. A refusal ends it, and is shown to the user.
A run that is cancelled stops when it next reports its progress.
Its name and its arguments are stored, as those of a job are.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Concatenate, Generic, ParamSpec

from django.db import transaction
from django.db.models import QuerySet

from arraycenter import database, jobs, tasks, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.models import Job, Run
from arraycenter.registry import Collection

log = logging.getLogger(__name__)

Arguments = ParamSpec("Arguments")


class Cancelled(BaseException):
    """Unwinds a run that someone has cancelled. It is no Exception, so that no work catches it."""


class Progress:
    """Reports a run's progress from 0 to 1. Call it outside a transaction, or no one sees it."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.actor = Actor(run.actor)
        self._written = 0.0

    def __call__(self, share: float, step: str = "") -> None:
        if time.monotonic() - self._written > 0.5:
            self._written = time.monotonic()
            row = Run.objects.filter(pk=self.run.pk)
            if row.filter(state=Run.State.CANCELLED).exists():
                raise Cancelled
            row.update(progress=share, step=step[:200])


@dataclass(frozen=True)
class Task(Generic[Arguments]):
    """A declared run. Calling it does the work at once, in this process."""

    name: str
    function: Callable[Concatenate[Progress, Arguments], str]
    # The entry of the permission table that starting it needs, and so retrying it too.
    action: str = "operate"

    def __call__(
        self, progress: Progress, /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> str:
        return self.function(progress, *args, **kwargs)

    def start(
        self, title: str, actor: Actor, /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Run:
        """Store the run, and return it. Send the user to its page, which leads to the result."""
        return store(self.name, title, actor, self._arguments(args, kwargs))

    def start_once(
        self, title: str, actor: Actor, /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Run:
        """Return this actor's unfinished run with the same arguments, or else a new one."""
        arguments = self._arguments(args, kwargs)
        for run in Run.objects.filter(name=self.name, finished=None, actor=actor.name):
            if run.arguments == arguments:
                return run
        return store(self.name, title, actor, arguments)

    def _arguments(self, args: tuple[object, ...], kwargs: dict[str, object]) -> dict[str, Any]:
        function: Callable[..., str] = self.function
        without_progress = partial(function, None)
        return jobs.arguments_by_name(without_progress, args, kwargs)


declared: Collection[Task[...]] = Collection("runs")


def declare(
    name: str, *, action: str = "operate"
) -> Callable[[Callable[Concatenate[Progress, Arguments], str]], Task[Arguments]]:
    """Return a decorator that makes a run of a function in a tasks.py."""

    def decorate(function: Callable[Concatenate[Progress, Arguments], str]) -> Task[Arguments]:
        task = Task(name, function, action)
        declared.add(name, task, function.__module__)
        return task

    return decorate


@transaction.atomic
def store(name: str, title: str, actor: Actor, arguments: dict[str, Any]) -> Run:
    """Write a run's row, and return it. Use the run's own `start`, which mypy can check."""
    run = Run.objects.create(name=name, title=title[:200], actor=actor.name, arguments=arguments)
    tasks.carry_out_run.enqueue(run_id=run.pk)
    return run


def carry_out(run_id: int) -> None:
    unfinished = Run.objects.filter(pk=run_id, finished=None)
    if (run := unfinished.first()) is None:
        return
    if not unfinished.update(state=Run.State.RUNNING):
        return  # It was cancelled just now.
    try:
        result = declared.get(run.name)(Progress(run), **run.arguments)
    except Cancelled:
        return
    except Exception as error:
        if database.outage(error):
            raise  # The job is tried again.
        if isinstance(error, Refusal):
            fail(run_id, str(error))
        else:
            log.exception("%s failed", run)
            fail(run_id, "It failed. The log has the details.")
    else:
        unfinished.update(
            state=Run.State.COMPLETED, progress=1, step="", result=result, finished=times.now()
        )


def fail(run_id: int, error: str) -> None:
    """End a run with this error, unless it has ended already."""
    unfinished = Run.objects.filter(pk=run_id, finished=None)
    unfinished.update(state=Run.State.FAILED, error=error, finished=times.now())


def may_cancel(run: Run, actor: Actor) -> bool:
    return actor.name == run.actor or actor.may("operate")


def may_retry(run: Run, actor: Actor) -> bool:
    """Return whether the actor may retry it. Its owner's role may have changed since it began."""
    task = declared.by_name().get(run.name)
    return task is not None and may_cancel(run, actor) and actor.may(task.action)


@transaction.atomic
def cancel(run: Run, actor: Actor) -> None:
    """Cancel a run that waits or is running. What it has stored already is kept."""
    unfinished = Run.objects.filter(pk=run.pk, finished=None)
    error = f"It was cancelled by {actor.name}."
    if not unfinished.update(state=Run.State.CANCELLED, error=error, finished=times.now()):
        raise Refusal("This has ended already, so it can't be cancelled.")
    waiting = _jobs_of(run).filter(lease=None)
    # Cancelling a retry mends nothing, so the job that was given up stays so.
    waiting.filter(in_trouble=True).update(given_up=times.now())
    waiting.filter(in_trouble=False).delete()


@transaction.atomic
def retry(run: Run) -> None:
    """Start a run again from its beginning, after it failed, was cancelled or was given up."""
    if not reopen(run):
        raise Refusal("Only work that failed or was cancelled can be tried again.")
    # The cancelled attempt would take the reopened run for its own.
    if run.state == Run.State.CANCELLED and _jobs_of(run).filter(lease__gt=times.now()).exists():
        raise Refusal("This is still stopping. Try again in a moment.")
    jobs.try_now(tasks.carry_out_run.enqueue(run_id=run.pk))


def reopen(run: Run) -> bool:
    """Make a failed or cancelled run a waiting one, and return whether it was either."""
    ended = Run.objects.filter(pk=run.pk, state__in=[Run.State.FAILED, Run.State.CANCELLED])
    return bool(ended.update(state=Run.State.WAITING, progress=0, step="", error="", finished=None))


def _jobs_of(run: Run) -> QuerySet[Job]:
    return tasks.carry_out_run.pending().filter(arguments__run_id=run.pk)
