"""Closing the epochs and stations of an old experiment at the end of their data."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from django.db import transaction
from django.db.models import Q

from arraycenter import times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.locks import Lock, acquire_lock
from stations import editing
from stations.models import Epoch, Station
from waveforms import spans
from waveforms.archive import progress
from waveforms.archive.progress import State
from waveforms.models import Archive, Holding, Stream
from waveforms.spans import DAY, SECOND


@dataclass
class Closing:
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


def plan(archive: Archive) -> Closing:
    """Return what can be closed, which is nothing unless this is an old experiment's archive.

    A station's channels all end with its last data, so that one which failed early stays missing.
    At a station that has gone on since, only the channels that ended in this archive are closed.
    """
    own = progress.assess(archive)
    if own is None or own.state != State.ENDED:
        return Closing()
    held = Holding.objects.filter(archive=archive).values("stream__station")
    streams = Stream.objects.filter(station__in=held, rate__gt=0)
    holders = progress.holders(streams, progress.assess_all())
    station_ends: dict[str, int] = {}
    ended_here: set[str] = set()
    gone_on: set[str] = set()
    for pk, code, station, last in streams.values_list("pk", "code", "station", "last"):
        if last is None:
            continue
        if pk in holders and holders[pk].progress.archive == archive and last <= holders[pk].last:
            ended_here.add(code)
            station_ends[station] = max(last, station_ends.get(station, last))
    for station, last in streams.values_list("station", "last"):
        if last is not None and last > station_ends.get(station, last):
            gone_on.add(station)
    heard_since = Q(contact__heard__gt=spans.moment(own.front + DAY), code__in=held)
    gone_on.update(Station.objects.filter(heard_since).values_list("code", flat=True))

    open_epochs: dict[Station, list[Epoch]] = defaultdict(list)
    still_open = Q(end=None) | Q(end__gt=times.now())
    epochs = Epoch.objects.filter(still_open, channel__station__code__in=held)
    for epoch in epochs.select_related("channel__station"):
        open_epochs[epoch.channel.station].append(epoch)
    closing = Closing()
    for site, its_epochs in open_epochs.items():
        if site.code not in station_ends or (site.end and site.end <= times.now()):
            continue
        end = _whole_second(station_ends[site.code])
        ending = [epoch for epoch in its_epochs if epoch.start is None or epoch.start < end]
        if site.code in gone_on:
            ending = [epoch for epoch in ending if epoch.channel.code in ended_here]
        elif len(ending) == len(its_epochs) and (site.start is None or site.start < end):
            site.end = end
            closing.stations.append(site)
        for epoch in ending:
            epoch.end = end
        closing.epochs += ending
    return closing


def _whole_second(time: int) -> datetime:
    """Round down, so that the fraction of a second after the last sample is not missing."""
    return spans.moment(time // SECOND * SECOND)


@transaction.atomic
def close_epochs(archive: Archive, actor: Actor) -> Closing:
    """Close what `plan` offers, and return it."""
    acquire_lock(Lock.INVENTORY)
    own = progress.assess(archive)
    if own is None or own.state != State.ENDED:
        raise Refusal(
            f"{archive} is not an old experiment's, so nothing was closed. "
            "Give a station its end on the station's own page."
        )
    closing = plan(archive)
    if closing.epochs:
        editing.save_ends([*closing.epochs, *closing.stations], actor)
    return closing
