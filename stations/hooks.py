"""Where higher packages join the inventory. They do so in their receivers.py."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from arraycenter import database
from arraycenter.hooks import KindHooks, RecordsChanged
from arraycenter.models import Change
from arraycenter.registry import Hook
from stations.models import Channel, Epoch, Station

if TYPE_CHECKING:
    from django.db.models import QuerySet

    from arraycenter.intake.kinds import Batch


class InventoryChanged(RecordsChanged):
    """A change to stations or epochs. Each set is read from the history when first asked for."""

    @cached_property
    def updated_epoch_ids(self) -> set[int]:
        """The epochs that were there before, and have new values."""
        updates = self.entries_about(Epoch).filter(action=Change.Action.UPDATED)
        return {int(key) for key in updates.values_list("key", flat=True)}

    @cached_property
    def channel_ids(self) -> set[int]:
        """The channels of which an epoch was added, changed or removed. Some may be gone."""
        ids = set()
        # The entry of a new or removed epoch names its channel. That of an update doesn't.
        for before, after in self.entries_about(Epoch).values_list("before", "after").iterator():
            ids |= {before.get("channel"), after.get("channel")}
        for chunk in database.chunks(self.updated_epoch_ids):
            ids.update(Epoch.objects.filter(pk__in=chunk).values_list("channel", flat=True))
        return {channel_id for channel_id in ids if channel_id is not None}

    @cached_property
    def station_ids(self) -> set[int]:
        """The stations that were added, changed or removed, and those of the remaining channels."""
        ids = {int(key) for key in self.entries_about(Station).values_list("key", flat=True)}
        for chunk in database.chunks(self.channel_ids):
            ids.update(Channel.objects.filter(pk__in=chunk).values_list("station", flat=True))
        return ids


inventory = KindHooks("inventory", InventoryChanged)

# Sent after an inventory file's own rows are stored, even in a dry run, to store the rest of it.
inventory_loading: Hook[[Batch], None] = Hook("with-inventory")

# Each returns, by id, the state of these stations, its reasons, and who has their problems.
station_states: Hook[[QuerySet[Station]], dict[int, tuple[str, str, str]]] = Hook("station-states")
