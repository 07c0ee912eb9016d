"""What this package adds to the hooks of others, and to its own."""

from __future__ import annotations

from typing import TYPE_CHECKING

from arraycenter.hooks import file_kinds

if TYPE_CHECKING:
    from arraycenter.intake.kinds import Kind


@file_kinds.register("inventory")
def inventory_kind() -> Kind:
    from stations.kinds import INVENTORY

    return INVENTORY
