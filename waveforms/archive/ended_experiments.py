"""Closing the epochs and stations of an old experiment at the end of their data."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet

from arraycenter import times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.locks import Lock, acquire_lock
from stations import editing
from stations.models import Epoch, Station
from waveforms import spans
from waveforms.archive import progress
from waveforms.archive.progress import ArchiveState
from waveforms.models import Archive, Holding, Stream
from waveforms.spans import DAY, SECOND


@dataclass
class ClosingPlan:
    """Epochs and stations that have been given their ends, and are not yet saved."""

    epochs: list[Epoch] = field(default_factory=list)
    stations: list[Station] = field(default_factory=list)

    def __str__(self) -> str:
        epochs = "1 epoch" if len(self.epochs) == 1 else f"{len(self.epochs):,} epochs"
        if not self.stations:
            return epochs
        if len(self.stations) == 1:
            return f"{epochs} and 1 station"
        return f"{epochs} and {len(self.stations):,} stations"


def plan(archive: Archive) -> ClosingPlan:
    """Return what can be closed, which is nothing unless this is an old experiment's archive.

    A station's channels all end with its last data, so that one which failed early stays missing.
    At a station that has gone on since, only the channels that ended in this archive are closed.
    """
    status = progress.assess(archive)
    if status is None or status.state != ArchiveState.ENDED:
        return ClosingPlan()
    stations = Holding.objects.filter(archive=archive).values("stream__station")
    streams = Stream.objects.filter(station__in=stations, rate__gt=0)
    station_ends, ended_channels = _ends_in(archive, streams)
    continued = _stations_with_later_data(streams, station_ends)
    heard_since = Q(contact__heard__gt=spans.moment(status.front + DAY), code__in=stations)
    continued.update(Station.objects.filter(heard_since).values_list("code", flat=True))

    closing = ClosingPlan()
    for station, epochs in _open_epochs(stations).items():
        is_closed = station.end and station.end <= times.now()
        if station.code in station_ends and not is_closed:
            end = _whole_second(station_ends[station.code])
            only = ended_channels if station.code in continued else None
            _end_station(closing, station, epochs, end, only)
    return closing


def _ends_in(archive: Archive, streams: QuerySet[Stream]) -> tuple[dict[str, int], set[str]]:
    """Return each station's last sample in the archive, and the channels that end there."""
    holders = progress.holders(streams, progress.assess_all())
    station_ends: dict[str, int] = {}
    channels: set[str] = set()
    for pk, code, station, last in streams.values_list("pk", "code", "station", "last"):
        if last is None or pk not in holders:
            continue
        if holders[pk].progress.archive == archive and last <= holders[pk].last:
            channels.add(code)
            station_ends[station] = max(last, station_ends.get(station, last))
    return station_ends, channels


def _stations_with_later_data(streams: QuerySet[Stream], station_ends: dict[str, int]) -> set[str]:
    return {
        station
        for station, last in streams.values_list("station", "last")
        if last is not None and last > station_ends.get(station, last)
    }


def _open_epochs(station_codes: QuerySet[Any, Any]) -> dict[Station, list[Epoch]]:
    by_station: dict[Station, list[Epoch]] = defaultdict(list)
    still_open = Q(end=None) | Q(end__gt=times.now())
    epochs = Epoch.objects.filter(still_open, channel__station__code__in=station_codes)
    for epoch in epochs.select_related("channel__station"):
        by_station[epoch.channel.station].append(epoch)
    return by_station


def _end_station(
    closing: ClosingPlan,
    station: Station,
    epochs: list[Epoch],
    end: datetime,
    only: set[str] | None,
) -> None:
    """Add the station and its epochs to the plan or, given `only`, just those channels' epochs."""
    ending = [epoch for epoch in epochs if _began_before(epoch, end)]
    if only is not None:
        ending = [epoch for epoch in ending if epoch.channel.code in only]
    elif len(ending) == len(epochs) and _began_before(station, end):
        station.end = end
        closing.stations.append(station)
    for epoch in ending:
        epoch.end = end
    closing.epochs += ending


def _began_before(record: Epoch | Station, time: datetime) -> bool:
    return record.start is None or record.start < time


def _whole_second(time: int) -> datetime:
    """Round down, so that the fraction of a second after the last sample is not missing."""
    return spans.moment(time // SECOND * SECOND)


@transaction.atomic
def close_epochs(archive: Archive, actor: Actor) -> ClosingPlan:
    """Close what `plan` offers, and return it."""
    acquire_lock(Lock.INVENTORY)
    status = progress.assess(archive)
    if status is None or status.state != ArchiveState.ENDED:
        raise Refusal(
            f"{archive} is not an old experiment's, so nothing was closed. "
            "Give a station its end on the station's own page."
        )
    closing = plan(archive)
    if closing.epochs:
        editing.save_ends([*closing.epochs, *closing.stations], actor)
    return closing
