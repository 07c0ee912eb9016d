"""Offering a measured azimuth to the inventory, and writing it there when a person accepts it."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from datetime import datetime

from django.db import transaction

from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.locks import Lock, acquire_lock
from quality.events import sites
from quality.orientation import judging
from quality.orientation.analysis import sensors
from quality.orientation.analysis.verdicts import FAILED, MAX_UNCERTAINTY
from quality.orientation.archive import StationArchive
from quality.orientation.judging import SensorHistory
from quality.orientation.sensor_inventory import SensorInventory
from stations import editing
from stations.models import Channel, Epoch, epoch_at
from waveforms import spans


@dataclass(frozen=True)
class Offer:
    """The azimuths of both horizontals, in whole degrees.

    `since` is the first earthquake after the sensor changed, or None if it was so all along.
    """

    azimuth: int
    second_azimuth: int
    since: datetime | None


def offer(station: StationArchive, history: SensorHistory) -> Offer | None:
    """Return the azimuths to offer, if they are sure enough and differ from the stated ones."""
    found, fit = history.latest, history.latest.fit
    if fit is None or found.second_azimuth is None or fit.uncertainty > MAX_UNCERTAINTY:
        return None
    if found.deviation is not None and abs(found.deviation) <= fit.uncertainty and not found.fault:
        return None
    # A fault of wiring, or a reversed vertical, would be hidden and not put right.
    if found.rival or judging.vertical_verdict(station, history.sensor, found) == FAILED:
        return None
    changed = len(history.periods) > 1 and history.periods[-2].stated == found.stated
    since = spans.from_seconds(int(fit.times[0])) if changed else None
    return Offer(round(fit.azimuth) % 360, round(found.second_azimuth) % 360, since)


@transaction.atomic
def accept(channel: Channel, azimuth: float, actor: Actor) -> Offer:
    """Write the offer for a first horizontal into the inventory, and judge its station again.

    `azimuth` is the one that the person saw, in case later earthquakes have changed the offer.
    """
    acquire_lock(Lock.INVENTORY)
    station = StationArchive(channel.station.code)
    history = next((h for h in judging.histories(station) if h.sensor.code == channel.code), None)
    offered = offer(station, history) if history else None
    if history is None or offered is None:
        raise Refusal(f"No azimuth is on offer for {channel}.")
    if azimuth != offered.azimuth:
        raise FieldRefusal("azimuth_deg", f"the azimuth on offer is {offered.azimuth}°")
    moments = [spans.from_seconds(bearing.time) for bearing in history.latest.bearings]
    for first, second in _same_horizontals(channel, history):
        _write(first, offered.azimuth, moments, offered.since, actor)
        _write(second, offered.second_azimuth, moments, offered.since, actor)
    judging.store(StationArchive(station.station))
    return offered


def _same_horizontals(channel: Channel, history: SensorHistory) -> Iterator[list[list[Epoch]]]:
    """Yield the epochs of the sensor's two horizontals, at each rate that is stated alike."""
    instrument = sensors.instrument_of(channel.code)
    codes = [
        code
        for code in channel.station.channels.values_list("code", flat=True)
        if sensors.instrument_of(code) == instrument
    ]
    inventory = SensorInventory(sites.stored_epochs(codes))
    for sensor in inventory.sensors_at(codes, history.latest.bearings[-1].time):
        alike = sensor.code[-1] == channel.code[-1] and sensor.stated == history.latest.stated
        if alike and sensor.first and sensor.second:
            yield [inventory.epochs[each.code] for each in (sensor.first, sensor.second)]


def _write(
    epochs: list[Epoch], azimuth: int, moments: list[datetime], since: datetime | None, actor: Actor
) -> None:
    """Give the azimuth to the epochs that the earthquakes fell in, dividing one at `since`."""
    for epoch in epochs:
        if not any(epoch_at(epochs, moment) is epoch for moment in moments):
            continue
        if since and epoch.distance(since) < 0 and epoch.start != since:
            before = copy(epoch)
            before.end = since
            editing.save_epoch(before, actor)
            fields = {each.attname: getattr(epoch, each.attname) for each in Epoch._meta.fields}
            target = Epoch(**fields | {"id": None, "start": since})
        else:
            target = copy(epoch)
        target.azimuth = azimuth
        editing.save_epoch(target, actor)
