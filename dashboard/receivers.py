"""What this package adds to the hooks of others, and to its own."""

from __future__ import annotations

from arraycenter.hooks import RecordsChanged, any_records_changed
from dashboard import tasks
from monitoring.hooks import status
from waveforms.hooks import network_log_chosen, scan_finished


@any_records_changed.register("refresh-figures")
def refresh_figures_after_change(change: RecordsChanged) -> None:
    """Queue one refresh of the figures after any change but status.

    Files often come many at once. If the refresh starts before the last, the scheduled one makes up
    for it.
    """
    if change.kind != status.name:
        tasks.refresh_figures.enqueue_once()


@scan_finished.register("refresh-figures")
@network_log_chosen.register("refresh-figures")
def refresh_figures() -> None:
    tasks.refresh_figures.enqueue_once()


@status.changed.register("refresh-outlooks")
def refresh_outlooks(change: RecordsChanged) -> None:
    from dashboard import early_warnings

    early_warnings.refresh_after_backfill()
