"""What this package adds to the hooks of others, and to its own."""

from __future__ import annotations

from typing import TYPE_CHECKING

from django.db import transaction

from arraycenter.hooks import RecordsChanged, any_records_changed
from dashboard import tasks
from maintenance.hooks import order_created, order_filed
from monitoring.hooks import alarm_in_hand, interruptions, status
from stations.hooks import station_states
from waveforms.hooks import network_log_chosen, scan_finished

if TYPE_CHECKING:
    from django.db.models import Expression, QuerySet

    from arraycenter.accounts.roles import Actor
    from maintenance.models import WorkOrder
    from maintenance.order_origins import Origin
    from stations.models import Station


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


@interruptions.changed.register("long-gaps")
def review_long_gaps(change: RecordsChanged) -> None:
    """Close the problems of the gaps that a file has explained, without waiting for a worker."""
    from dashboard.problems import gaps
    from waveforms import long_gap_alarms

    if gaps.open_alarms().exists():
        # Alarms have a lock of their own, which is never taken after the log's.
        transaction.on_commit(long_gap_alarms.review)


@any_records_changed.register("problems")
def review_problems_after_undo(change: RecordsChanged) -> None:
    from dashboard.problems import tracking

    if change.source and change.batch is None:
        # By then the other receivers have withdrawn what followed from the import.
        transaction.on_commit(tracking.follow_undo, robust=True)


@order_filed.register("problems")
def give_order_to_problem(order: WorkOrder, origin: Origin, actor: Actor) -> None:
    from dashboard.problems import actions

    actions.note_order_filed(order, origin, actor)


@order_created.register("problems")
def match_order_to_problem(order: WorkOrder, actor: Actor) -> None:
    from dashboard.problems import actions

    actions.note_order_created(order, actor)


@alarm_in_hand.register("problems")
def owner_of_alarm() -> Expression:
    from dashboard.problems import owners

    return owners.of_alarm()


@station_states.register("dashboard")
def states_of_stations(stations: QuerySet[Station]) -> dict[int, tuple[str, str, str]]:
    from dashboard.station_states import assess

    return {
        health.station.pk: (health.state, health.summary, "; ".join(map(str, health.in_hand)))
        for health in assess(stations)
    }
