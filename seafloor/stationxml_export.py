"""The inventory as StationXML, with each deployment's clock in a comment."""

from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import Model

from arraycenter import times
from arraycenter.errors import Refusal
from reports import catalogue
from seafloor import clocks
from seafloor.obsinfo import timing
from stations.columns import INVENTORY
from stations.directory import Directory
from stations.formats import stationxml_writer
from stations.formats.stationxml import Comment
from stations.formats.stationxml_writer import StationEntry
from stations.models import Station

MEDIA_TYPE = "application/xml"


class Export(NamedTuple):
    content: bytes
    name: str
    warnings: list[str]


def export(network: str = "", group: str = "", station: str = "") -> Export:
    scope = catalogue.scope_of(network, group)
    selected = scope.stations().prefetch_related("channels__epochs", "deployments")
    if station:
        station = Directory().station(station).code
        selected = selected.filter(code=station)
    if not (stations := sorted(selected, key=lambda site: site.code.split("."))):
        raise Refusal("There is no station to export.")
    content = stationxml_writer.write(list(map(_site, stations)), settings.SITE_NAME, times.now())
    warnings = [
        f"{site} has no position: the schema requires one, so it is 0, and a comment says so"
        for site in stations
        if site.latitude is None or site.longitude is None
    ]
    return Export(content, f"{station or scope.network or 'inventory'}.xml", warnings)


def _site(station: Station) -> StationEntry:
    codes = dict(zip(("network", "station"), station.code.split("."), strict=True))
    channels = [
        _columns(epoch)
        | dict(zip(("location", "channel"), channel.code.split(".")[2:], strict=True))
        for channel in station.channels.all()
        for epoch in channel.epochs.all()
    ]
    comments = [
        Comment(
            timing.SUBJECT,
            timing.as_comment(deployment.clock),
            times.iso(deployment.start),
            clocks.iso_or_none(deployment.end) or "",
        )
        for deployment in station.deployments.all()
    ]
    return StationEntry(_columns(station) | codes, channels, comments)


def _columns(record: Model) -> dict[str, Any]:
    stored = vars(record)
    return {column.name: stored[column.name] for column in INVENTORY if column.name in stored}
