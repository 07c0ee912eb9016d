"""What this package adds to the hooks of others, and to its own."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from arraycenter.hooks import RecordsChanged, any_records_changed, file_kinds
from monitoring.hooks import verdict_sources
from stations.hooks import InventoryChanged, inventory
from waveforms.hooks import scan_finished

if TYPE_CHECKING:
    from arraycenter.intake.kinds import Kind
    from monitoring.verdicts import Verdict


@file_kinds.register("events")
def events_kind() -> Kind:
    from quality.events.kinds import EVENTS

    return EVENTS


@inventory.changed.register("findings")
def reconsider_findings(change: InventoryChanged) -> None:
    from quality import findings

    findings.reconsider_failed_events()


@scan_finished.register("check-noise")
def start_noise_checks() -> None:
    from quality.noise import schedule

    schedule.start()


@scan_finished.register("check-clocks")
def start_clock_checks() -> None:
    from quality.clocks import schedule

    schedule.start()


@inventory.changed.register("check-sensors")
def check_changed_sensors(change: InventoryChanged) -> None:
    from quality import sensor_checks

    sensor_checks.start(change.station_ids)


@scan_finished.register("check-sensors")
def check_sensors_on_new_days() -> None:
    from quality import sensor_checks

    sensor_checks.start_if_days_came()


@any_records_changed.register("check-sensors")
def check_sensors_on_new_earthquakes(change: RecordsChanged) -> None:
    if change.kind == "events" and change.entries.exists():
        from quality import sensor_checks

        sensor_checks.start()


@verdict_sources.register("quality")
def quality_verdicts(channel_ids: list[int]) -> Iterable[Verdict]:
    """Return the checks' verdicts, for a rebuild that a calibration, a ruling or an undo begins.

    A rebuild that a check begins leaves this out, and passes the verdicts itself.
    """
    from quality import defect_verdicts

    return defect_verdicts.verdicts(channel_ids)
