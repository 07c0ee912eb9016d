"""What this package adds to the hooks of others, and to its own."""

from __future__ import annotations

from threading import Event
from typing import TYPE_CHECKING

from arraycenter.hooks import RecordsChanged, file_kinds, services
from monitoring.hooks import entry_is_uncounted, status, status_loading
from stations.hooks import InventoryChanged, inventory
from waveforms.hooks import code_rules, gcf_streams, scan_finished

if TYPE_CHECKING:
    from arraycenter.intake.kinds import Batch, Kind
    from arraycenter.intake.undo.hooks import Undoing
    from monitoring.models import Interruption


@file_kinds.register("code-rules")
def code_rules_kind() -> Kind:
    from waveforms.mapping.kinds import CODE_RULES

    return CODE_RULES


@file_kinds.register("gcf-streams")
def gcf_streams_kind() -> Kind:
    from waveforms.gcf.kinds import GCF_STREAMS

    return GCF_STREAMS


@status_loading.register("gcf-data")
def store_gcf_data(batch: Batch) -> None:
    from waveforms.gcf import intake

    intake.record_coverage(batch)


@status.undoers.register("gcf-data")
def gcf_data_undoer() -> Undoing:
    from waveforms.gcf.intake import COVERAGE

    return COVERAGE


@inventory.changed.register("declared-health")
def read_declared_health(change: InventoryChanged) -> None:
    from waveforms import declared_health

    declared_health.read_newly_declared(change)


@inventory.changed.register("epochs-from-data")
def drop_epochs_made_from_data(change: InventoryChanged) -> None:
    from waveforms import inventory_matching

    inventory_matching.give_way_to_real_epochs(change)


@inventory.changed.register("remap-gcf")
@code_rules.changed.register("remap-gcf")
@gcf_streams.changed.register("remap-gcf")
def apply_code_rules(change: RecordsChanged) -> None:
    from waveforms.mapping import reassignment

    reassignment.rules_changed()


@inventory.changed.register("judge-archives")
def judge_archives(change: InventoryChanged) -> None:
    from waveforms.archive import alarms

    alarms.judge(expectations_changed=True)


@scan_finished.register("long-gaps")
def review_long_gaps() -> None:
    from waveforms import long_gap_alarms

    long_gap_alarms.review()


@services.register("SeedLink follower")
def follow_seedlink(stopping: Event) -> None:
    from waveforms.live import follower

    follower.run(stopping)


@entry_is_uncounted.register("availability")
def is_uncounted(entry: Interruption) -> bool:
    from waveforms import availability

    return availability.is_uncounted(entry)
