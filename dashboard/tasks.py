"""The jobs and schedules that keep the overview's figures and the problems fresh."""

from datetime import timedelta

from arraycenter import jobs, schedules
from arraycenter.jobs import Queue


@jobs.declare("refresh-figures", queue=Queue.UPKEEP)
def refresh_figures() -> None:
    from dashboard import availability_snapshot

    availability_snapshot.refresh()


@jobs.declare("refresh-outlooks", queue=Queue.LONG)
def refresh_outlooks() -> None:
    from dashboard import early_warnings

    early_warnings.refresh()


@schedules.declare("refresh-figures", every=timedelta(minutes=1), queue=Queue.UPKEEP)
def refresh_figures_regularly() -> None:
    from dashboard import availability_snapshot

    availability_snapshot.refresh()


@schedules.declare("refresh-outlooks", every=timedelta(minutes=1), queue=Queue.LONG)
def refresh_outlooks_regularly() -> None:
    from dashboard import early_warnings

    early_warnings.refresh()


@schedules.declare("note-quick-queue", every=timedelta(minutes=1))
def note_quick_queue() -> None:
    from dashboard import availability_snapshot

    availability_snapshot.note_quick_queue()


@schedules.declare("refresh-problems", every=timedelta(seconds=30), queue=Queue.UPKEEP)
def refresh_problems() -> None:
    """Note what comes and goes while no one is looking. The pages refresh problems themselves."""
    from dashboard.problems import tracking

    tracking.refresh()
