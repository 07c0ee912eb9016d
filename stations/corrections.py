"""What becomes of stored epochs and dates when a file says otherwise.

An epoch is known by its start, so a corrected start looks like a new epoch. The old one is replaced
where that is plain. Everywhere else it stays, and the sender is told.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from pathlib import Path

from django.db.models import Model

from arraycenter import database, history, intervals, times
from arraycenter.intake.kinds import Batch
from arraycenter.intake.rows import Row
from arraycenter.models import Change, Import
from stations import epoch_rows, resp_epochs
from stations.formats import seed, stationxml
from stations.models import Epoch, FeedRecord, Station

# The file by which channels are registered from data. Its epochs give way by themselves.
FOUND_IN_WAVEFORMS = "channels-found-in-waveforms.csv"
# What people add to an epoch that a data center gave. It passes to the epochs that replace it.
_LOCAL_FIELDS = {"system", "profile"}


class Corrections:
    """The corrections that one file makes. `sites` holds its rows, by station."""

    def __init__(self, batch: Batch, sites: dict[str, list[Row]]) -> None:
        self.batch = batch
        self.sites = sites
        self._written = cache(_written)

    def replace_epochs(
        self, stored: list[Epoch], given: dict[int, list[Row]]
    ) -> dict[int, list[Epoch]]:
        """Remove, end or keep the stored epochs that the file omits and overlaps.

        Return those that gave way, by channel id. `given` has the file's rows, also by channel id.
        """
        overlapped = [old for old in stored if _is_overlapped(old, given.get(old.channel_id, []))]
        changes = _changes(Epoch, [epoch.pk for epoch in overlapped])
        gave_way = defaultdict(list)
        for epoch in overlapped:
            epoch_changes = changes[str(epoch.pk)]
            if {change.source.name for change in epoch_changes if change.source} == {
                FOUND_IN_WAVEFORMS
            }:
                continue
            if self._correct(epoch, given[epoch.channel_id], epoch_changes):
                gave_way[epoch.channel_id].append(epoch)
                self.batch.updated += 1
        return gave_way

    def _correct(self, epoch: Epoch, rows: list[Row], changes: list[Change]) -> bool:
        """Remove, end or keep the epoch, with a warning, and return whether it changed."""
        about_the_epoch = [c for c in changes if not (c.source and c.after.keys() <= _LOCAL_FIELDS)]
        reason = self._reason_to_keep(about_the_epoch)
        if resp_epochs.would_lose_details(epoch, self.batch):
            reason = reason or "a RESP file has no position or orientation to put in its place"
        first_start = min(epoch_rows.span(row)[0] for row in rows)
        last_end = max(epoch_rows.span(row)[1] for row in rows)
        if not reason and not self._has_time_before(epoch, first_start, changes):
            self.batch.warn(f"the epoch {epoch} is replaced by what this file says of the channel")
            history.delete(epoch, self.batch.actor)
            return True
        # A table often holds only additions, so it doesn't end an epoch that outlasts its rows.
        if not reason and self.batch.table.layout and last_end < _span(epoch)[1]:
            reason = "it begins before the file's epochs and outlasts them"
        if reason:
            self.batch.warn(
                f"the epoch {epoch} overlaps what this file says of the channel, and stays, since "
                f"{reason}. If it is wrong, remove it on the channel's page"
            )
            return False
        epoch.end = min(row["start"] for row in rows)
        history.save(epoch, self.batch.actor)
        self.batch.warn(
            f"the epoch {epoch} now ends at {times.iso(epoch.end)}, where this file's begin. "
            "If its start was a mistake, remove it on the channel's page"
        )
        return True

    def _has_time_before(self, epoch: Epoch, first_start: float, changes: list[Change]) -> bool:
        """Return whether the epoch may hold earlier time, which a partial file would omit."""
        if self._is_from_this_service(changes[0].source) and not self.batch.table.problems:
            return False
        station_rows = self._station_rows(epoch.channel.code.rsplit(".", 2)[0])
        start = _span(epoch)[0]
        if station_rows:
            start = max(start, min(epoch_rows.span(row)[0] for row in station_rows))
        return start < first_start

    def _is_from_this_service(self, source: Import | None) -> bool:
        """Return whether an import came from the same station service as this file.

        A service is asked for all epochs, so what it omits has been withdrawn.
        """
        if source is None or source.name != self.batch.source.name:
            return False
        return FeedRecord.objects.filter(imports=source).exists()

    def _reason_to_keep(self, changes: list[Change]) -> str:
        """Return why this file may not overrule these changes, or "" if it may."""
        if not changes:
            return "its source is not known"
        for change in changes:
            source = change.source
            if source is None:
                return f"{change.actor} entered or edited it"
            was_table = bool(source.outcome.get("columns"))
            if source.kind != "inventory" or was_table != bool(self.batch.table.layout):
                return f"another kind of source gave it ({source.name})"
            written = getattr(self.batch.table, "created", None)
            if written and written < (self._written(source.path) or written):
                return f"a newer file gave it ({source.name})"
        return ""

    def _station_rows(self, station: str) -> list[Row]:
        return [row for row in self.sites[station] if not row["channel"] and "start" in row.values]

    def move_starts(self, before: dict[str, Station]) -> None:
        """Move a station's start forward where the file corrects it. `before` is by code."""
        doubted = [before[code] for code in self.sites if code in before]
        doubted = [station for station in doubted if self._starts_later(station)]
        changes = _changes(Station, [station.pk for station in doubted])
        for old in doubted:
            starts = [row["start"] for row in self._station_rows(old.code)]
            start = min(starts)
            reason = self._reason_to_keep(self._last_dating(changes[str(old.pk)]))
            if Epoch.objects.filter(channel__station=old, start__lt=start).exists():
                reason = "it has earlier epochs of channels"
            if reason:
                self.batch.warn(
                    f"this file starts {old} at {times.iso(start)}, and its earlier start stays, "
                    f"since {reason}. If that is wrong, edit the station"
                )
                continue
            station = Station.objects.get(pk=old.pk)
            if history.snapshot(station) == history.snapshot(old):
                self.batch.unchanged -= 1
                self.batch.updated += 1
            station.start, station.dated = start, max(starts)
            history.save(station, self.batch.actor)
            self.batch.warn(f"the start of {station} is corrected to {times.iso(start)}")

    def _last_dating(self, changes: list[Change]) -> list[Change]:
        """Return the last change, if any, that set a station's start before this file."""
        earlier = [change for change in changes if change.source_id != self.batch.source.pk]
        return [change for change in earlier if "start" in change.after][-1:]

    def _starts_later(self, station: Station) -> bool:
        """Return whether the file starts the station within its one known epoch."""
        starts = [row["start"] for row in self._station_rows(station.code)]
        if not starts or None in starts or station.start is None:
            return False
        has_one_epoch = station.dated in (None, station.start)
        start: datetime = min(starts)
        is_within = station.start < start and (station.end is None or start < station.end)
        return has_one_epoch and is_within


def _span(epoch: Epoch) -> intervals.Span:
    return intervals.span(epoch.start, epoch.end)


def _is_overlapped(epoch: Epoch, rows: list[Row]) -> bool:
    """Return whether the file omits this epoch, and gives another that shares time with it."""
    if any("start" not in row.values or row["start"] == epoch.start for row in rows):
        return False
    return bool(intervals.intersect([_span(epoch)], intervals.union(map(epoch_rows.span, rows))))


def _changes(model: type[Model], keys: Sequence[int]) -> dict[str, list[Change]]:
    """Return each record's changes that have not been undone, oldest first, by its key."""
    by_key = defaultdict(list)
    for chunk in database.chunks(keys):
        entries = history.changes_to(model, chunk).filter(undoes=None).select_related("source")
        for change in entries.order_by("pk"):
            was_undone = change.source and change.source.undone
            if change.action == Change.Action.CREATED or not was_undone:
                by_key[change.key].append(change)
    return by_key


def _written(path: Path) -> datetime | None:
    """Return when a kept StationXML or SEED file says that it was made, if it does."""
    try:
        with path.open("rb") as file:
            head = file.read(stationxml.HEADING_BYTES)
    except OSError:
        return None
    return seed.created(head) or stationxml.created(head)
