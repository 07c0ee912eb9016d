"""What this package adds to the hooks of others, and to its own."""

from __future__ import annotations

from typing import TYPE_CHECKING

from arraycenter.hooks import file_kinds
from reports.hooks import report_kinds
from seafloor.hooks import deployments
from stations.hooks import InventoryChanged, inventory, inventory_loading

if TYPE_CHECKING:
    from arraycenter.intake.kinds import Batch, Format, Kind
    from arraycenter.intake.undo.hooks import Undoing
    from reports.catalogue import ReportKind


@file_kinds.register("deployments")
def deployments_kind() -> Kind:
    from seafloor.kinds import DEPLOYMENTS

    return DEPLOYMENTS


@inventory_loading.register("deployments")
def store_deployments(batch: Batch) -> None:
    from seafloor import kinds

    kinds.load_with_inventory(batch)


@inventory.formats.register("obsinfo")
def obsinfo_format() -> Format:
    from seafloor.kinds import OBSINFO

    return OBSINFO


@deployments.changed.register("inventory")
def announce_as_inventory(change: InventoryChanged) -> None:
    """Pass a change of deployments on as one of the inventory, since they bring stations."""
    inventory.changed.send(change)


@deployments.undoers.register("silences")
def silences_undoer() -> Undoing:
    from monitoring.undo import STATIONS

    return STATIONS


@deployments.undoers.register("judgements")
def epochs_undoer() -> Undoing:
    from calibrations.undo import EPOCHS

    return EPOCHS


@inventory.undoers.register("deployments")
@deployments.undoers.register("deployments")
def deployments_undoer() -> Undoing:
    from seafloor.undo import DEPLOYMENTS

    return DEPLOYMENTS


@report_kinds.register("deployment")
def deployment_report() -> ReportKind:
    from seafloor.report import KIND

    return KIND
