"""What is known of channels at a time: from the stored inventory, or from a file of one."""

from collections.abc import Collection, Iterable
from datetime import datetime

from arraycenter import database
from arraycenter.errors import Refusal
from arraycenter.intake.options import Options
from quality.events.analysis.elements import Site
from stations.kinds import INVENTORY
from stations.models import Epoch, Station, epoch_at

_OF_EPOCH = ("start", "end", "latitude", "longitude", "azimuth", "dip", "scale", "scale_unit")


def station_of(channel: str) -> str:
    return channel.rsplit(".", 2)[0]


def stored(channels: Collection[str], time: datetime) -> dict[str, Site]:
    """Return each channel's position, orientation and gain at a time, from the inventory."""
    return at(channels, stored_epochs(channels), time)


def stored_epochs(channels: Collection[str]) -> dict[str, list[Epoch]]:
    """Return the inventory's epochs of these channels and of their stations, by code."""
    epochs: dict[str, list[Epoch]] = {}
    for chunk in database.chunks(channels):
        for epoch in Epoch.objects.filter(channel__code__in=chunk).select_related("channel"):
            epochs.setdefault(epoch.channel.code, []).append(epoch)
    for chunk in database.chunks({station_of(code) for code in channels}):
        for station in Station.objects.filter(code__in=chunk):
            epochs[station.code] = [Epoch(latitude=station.latitude, longitude=station.longitude)]
    return epochs


def from_files(
    files: Iterable[tuple[str, bytes]], channels: Collection[str], time: datetime
) -> dict[str, Site]:
    """Return each channel's site from files that `ingest inventory` takes. Nothing is stored."""
    return at(channels, epochs_in_files(files), time)


def epochs_in_files(files: Iterable[tuple[str, bytes]]) -> dict[str, list[Epoch]]:
    """Return the epochs of the channels and stations in inventory files, by code."""
    epochs: dict[str, list[Epoch]] = {}
    for name, content in files:
        try:
            table = INVENTORY.read(content, Options())
        except Refusal as error:
            raise Refusal(f"{name}: {error}") from None
        if table.problems:
            raise Refusal(f"{name}: {table.problems[0]}")
        for row in table.rows:
            station = f"{row['network']}.{row['station']}"
            epoch = Epoch(**row.given(*_OF_EPOCH))
            if row["channel"]:
                code = f"{station}.{row['location'] or ''}.{row['channel']}"
                epochs.setdefault(code, []).append(epoch)
            if epoch.latitude is not None:
                epochs.setdefault(station, []).append(epoch)
    return epochs


def at(channels: Iterable[str], epochs: dict[str, list[Epoch]], time: datetime) -> dict[str, Site]:
    """Return each channel's site at a time.

    `epochs` is keyed by the code of a channel or a station. A channel without a position takes its
    station's.
    """
    sites = {}
    for code in channels:
        epoch = epoch_at(epochs.get(code, []), time) or Epoch()
        place = epoch
        if not Site(epoch.latitude, epoch.longitude).located:
            place = epoch_at(epochs.get(station_of(code), []), time) or epoch
        sites[code] = Site(
            place.latitude,
            place.longitude,
            epoch.azimuth,
            epoch.dip,
            epoch.scale,
            epoch.scale_unit or "",
        )
    return sites


def groups(channels: Iterable[str]) -> dict[str, str]:
    """Return the array of each channel: its station's group or, without one, its network."""
    named = dict(Station.objects.exclude(group="").values_list("code", "group"))
    return {code: named.get(station_of(code), code.partition(".")[0]) for code in channels}
