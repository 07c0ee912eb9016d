"""Epochs from RESP files, which know nothing of a site and must not wipe what is known of it."""

from collections.abc import Iterable
from typing import Any

from arraycenter import intervals
from arraycenter.intake.kinds import Batch
from arraycenter.intake.rows import Row
from stations import epoch_rows
from stations.columns import POSITION
from stations.formats.obspy_epochs import EpochTable
from stations.models import Epoch

_OF_THE_SITE = (*POSITION, "depth", "azimuth", "dip")
_INHERITED = (*_OF_THE_SITE, "sample_rate", "sensor", "types", "profile")


def is_resp(batch: Batch) -> bool:
    return isinstance(batch.table, EpochTable) and batch.table.responses_only


def would_lose_details(epoch: Epoch, batch: Batch) -> bool:
    """Return whether the file is RESP, and the stored epoch knows something of its site."""
    return is_resp(batch) and any(getattr(epoch, name) is not None for name in _OF_THE_SITE)


def completed(row: Row, stored: Iterable[Epoch], batch: Batch) -> Row:
    """Return a RESP file's row with what the channel's stored epochs know of its time."""
    overlapping = [
        epoch
        for epoch in stored
        if intervals.intersect([intervals.span(epoch.start, epoch.end)], [epoch_rows.span(row)])
    ]
    if not overlapping:
        return row
    same = next((epoch for epoch in overlapping if epoch.start == row["start"]), None)
    if same is None:
        return Row(row.line, _details(overlapping) | row.values)
    if same.end and not row["end"] and would_lose_details(same, batch):
        batch.warn(f"line {row.line} gives the epoch {same} no end, and its stored end stays")
        return Row(row.line, row.values | {"end": same.end})
    return row


def _details(epochs: list[Epoch]) -> dict[str, Any]:
    """Return the values on which these epochs agree. A turned sensor has no one azimuth."""
    details = {}
    for name in _INHERITED:
        values = {getattr(epoch, name) for epoch in epochs} - {None, ""}
        if len(values) == 1:
            details[name] = values.pop()
    chosen_systems = {epoch.system for epoch in epochs if epoch.system != epoch.default_system}
    if len(chosen_systems) == 1:
        details["system"] = chosen_systems.pop()
    return details
