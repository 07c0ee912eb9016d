"""Long work that someone is waiting for: it runs on Celery's long queue, and shows its progress.

The work is a function in its package's tasks.py, under `@runs.declare`. It gets a `Progress` and
the arguments, and returns the address of its result. A refusal ends it, and is shown to the user.
Its name and its arguments are stored, as those of a job are.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Concatenate, Generic, ParamSpec

from django.db import transaction

from arraycenter import database, jobs, tasks, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.models import Run
from arraycenter.registry import Collection

log = logging.getLogger(__name__)

Arguments = ParamSpec("Arguments")


class Progress:
    """Reports a run's progress from 0 to 1. Call it outside a transaction, or no one sees it."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.actor = Actor(run.actor)
        self._written = 0.0

    def __call__(self, share: float, step: str = "") -> None:
        if time.monotonic() - self._written > 0.5:
            self._written = time.monotonic()
            Run.objects.filter(pk=self.run.pk).update(progress=share, step=step[:200])


@dataclass(frozen=True)
class Task(Generic[Arguments]):
    """A declared run. Calling it does the work at once, in this process."""

    name: str
    function: Callable[Concatenate[Progress, Arguments], str]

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
    name: str,
) -> Callable[[Callable[Concatenate[Progress, Arguments], str]], Task[Arguments]]:
    """Return a decorator that makes a run of a function in a tasks.py."""

    def decorate(function: Callable[Concatenate[Progress, Arguments], str]) -> Task[Arguments]:
        task = Task(name, function)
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
    unfinished.update(state=Run.State.RUNNING)
    try:
        result = declared.get(run.name)(Progress(run), **run.arguments)
    except Exception as error:
        if database.outage(error):
            raise  # The job is tried again.
        if not isinstance(error, Refusal):
            log.exception("%s failed", run)
        message = (
            str(error) if isinstance(error, Refusal) else "It failed. The log has the details."
        )
        unfinished.update(state=Run.State.FAILED, error=message, finished=times.now())
    else:
        unfinished.update(
            state=Run.State.COMPLETED, progress=1, step="", result=result, finished=times.now()
        )
