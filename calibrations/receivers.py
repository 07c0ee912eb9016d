"""What this package adds to the hooks of others, and to its own."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from arraycenter.hooks import RecordsChanged, file_kinds
from calibrations.hooks import tolerances
from monitoring.hooks import verdict_sources
from stations.hooks import inventory

if TYPE_CHECKING:
    from arraycenter.intake.kinds import Kind
    from arraycenter.intake.undo.hooks import Undoing
    from monitoring.verdicts import Verdict


@file_kinds.register("tolerances")
def tolerances_kind() -> Kind:
    from calibrations.profiles import TOLERANCES

    return TOLERANCES


@file_kinds.register("profiles")
def profiles_kind() -> Kind:
    from calibrations.profiles import PROFILES

    return PROFILES


@file_kinds.register("calibrations")
def calibrations_kind() -> Kind:
    from calibrations.kinds import CALIBRATIONS

    return CALIBRATIONS


@inventory.changed.register("judge")
@tolerances.changed.register("judge")
def judge_waiting_results(change: RecordsChanged) -> None:
    from calibrations import tolerance_checks

    if failures := tolerance_checks.judge_unjudged():
        change.warn(f"{len(failures):,} stored results stay unjudged: {failures[0]}")


@inventory.undoers.register("judgements")
def epochs_undoer() -> Undoing:
    from calibrations.undo import EPOCHS

    return EPOCHS


@tolerances.undoers.register("judgements")
def tolerances_undoer() -> Undoing:
    from calibrations.undo import TOLERANCES

    return TOLERANCES


@verdict_sources.register("calibrations")
def calibration_verdicts(channel_ids: list[int]) -> Iterable[Verdict]:
    from calibrations import tolerance_checks

    return tolerance_checks.verdicts(channel_ids)
