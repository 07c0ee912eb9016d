"""A network or subnetwork file as inventory rows, with each station's clock and equipment."""

import re
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any, NamedTuple

from arraycenter import times
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import option_hints, raw_rows
from arraycenter.intake.columns import Notation
from arraycenter.intake.options import Options
from arraycenter.intake.raw_rows import LineRefusal
from arraycenter.intake.rows import Row, Table
from seafloor.clocks import Clock
from seafloor.obsinfo import instruments, references, timing, tree
from seafloor.obsinfo.instruments import EquipmentPart
from seafloor.obsinfo.tree import Node
from stations.columns import EXACT_INVENTORY

MAX_STATIONS = 5000

_PARSERS = {column.name: column.parse for column in EXACT_INVENTORY}
_SIGNATURE = re.compile(
    rb"""^["']?(format_version|subnetwork|network|yaml_anchors)["']?[ \t]*:(\s|$)"""
    rb"""|\A[-\s]*\{.*?["']?\b(format_version|subnetwork|network)["']?\s*:""",
    re.MULTILINE | re.DOTALL,
)
# What a file without stations may hold, for those with stations to refer to.
_REFERRED_TO = re.compile(r"network(_info)?|\w+_base|instrumentation|operator|person|author")


class CampaignStation(NamedTuple):
    """A deployed station with its clock and equipment. `row` is its row in the table."""

    row: Row
    clock: Clock | None
    parts: list[EquipmentPart]


@dataclass
class Campaign(Table):
    """The inventory rows of an obsinfo file. They have no network if the file names none."""

    sites: list[CampaignStation] = field(default_factory=list)


def recognises(content: bytes) -> bool:
    head = content[:200_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return not raw_rows.is_workbook(content) and bool(_SIGNATURE.search(head))


def read(content: bytes, options: Options, library: references.Library) -> Campaign:
    """Return a file's stations and channels, up to `MAX_STATIONS`.

    `library` gives the text of the files that it refers to.
    """
    text, notes = raw_rows.decode(content, options.encoding)
    document = tree.parse(text)
    table = Campaign(warnings=notes + document.warnings)
    resolver = references.Resolver(document.root, library)
    body = resolver.resolve(document.root.get("subnetwork", "network"))
    table.warnings += resolver.warnings
    stations = {code: node for code, node in body.get("stations").fields.items() if code != "$ref"}
    if not stations:
        _refuse_unless_referred_to(document.root, body, resolver.warnings)
        table.warnings.append("it holds no station, and is kept for the files that refer to it")
    if len(stations) > MAX_STATIONS:
        raise Refusal(f"the file has more than {MAX_STATIONS:,} stations: split it")
    network_info = (
        body.get("network", "network_info", "general_information", "fdsn_network") or body
    )
    network = network_info.get("code").read(_PARSERS["network"]) if stations else None
    for code, station in stations.items():
        if station.fields.keys() == {"$ref"}:
            table.warnings.append(f"the station {quoted(code)} is left out, with its reference")
            continue
        try:
            _add_station(table, network, code, station, body.get("leapseconds"), options.zone)
        except Refusal as error:
            line = getattr(error, "line", station.line)
            table.refuse(line, "", option_hints.compose(f"station {quoted(code)}: ", str(error)))
    return table


def _refuse_unless_referred_to(root: Node, body: Node, warnings: list[str]) -> None:
    """Refuse a file without stations, unless it holds something that other files refer to."""
    elements = (key for key, element in root.fields.items() if element.fields)
    if "stations" in body or not any(map(_REFERRED_TO.fullmatch, elements)):
        raise Refusal(". ".join(["the file holds no station", *warnings[:5]]))


def _add_station(
    table: Campaign, network: str | None, code: str, station: Node, leaps: Node, zone: tzinfo
) -> None:
    values = _station_values(network, code, station, zone)
    places = station.get("locations", "location_codes").fields
    location = _main_location(station, places)
    position = _position(places.get(location, station))
    if "latitude" not in position or "longitude" not in position:
        table.warnings.append(f"line {station.line}: the station {quoted(code)} has no position")
    station_row = Row(station.line, values | {k: v for k, v in position.items() if k != "depth"})
    shared = {k: v for k, v in values.items() if k != "name"}
    channel_rows = [
        Row(station.line, shared | _channel(listed, places))
        for listed in instruments.channels(station)
    ]
    site = CampaignStation(
        station_row, timing.read([leaps, station], zone), instruments.parts(station, location[:40])
    )
    table.count_row()
    table.rows.extend([station_row, *channel_rows])
    table.sites.append(site)


def _station_values(network: str | None, code: str, station: Node, zone: tzinfo) -> dict[str, Any]:
    """Return a station's codes, dates and name, under the names of the inventory's columns."""
    values: dict[str, Any] = {"network": network, "station": _PARSERS["station"](code, Notation())}
    values["start"] = start = station.get("start_date").time(zone)
    if start is None:
        raise Refusal("it needs a start_date")
    if "end_date" in station:
        closing = station.get("end_date")
        values["end"] = end = None if times.means_never(closing.text) else closing.time(zone)
        if end and end <= start:
            raise LineRefusal(closing.line, "its end_date is not after its start_date")
    site = station.get("site")
    if name := (site.get("name") if site.fields else site).text:
        values["name"] = Node(" ".join(name.split())[:200], site.line).read(_PARSERS["name"])
    return values


def _main_location(station: Node, places: dict[str, Node]) -> str:
    """Return the location code that gives the station its position: by default the first."""
    stated = station.get("location_code", "station_location")
    location = stated.text if stated else next(iter(places), "")
    if places and location not in places and "$ref" not in places:
        raise LineRefusal(stated.line, f"the location {quoted(location)} is not among its own")
    return location


def _channel(listed: instruments.ListedChannel, places: dict[str, Node]) -> dict[str, Any]:
    if not (code := listed.channel.read(_PARSERS["channel"])):
        raise LineRefusal(listed.channel.line, "a channel has no code")
    values = {"location": listed.location.read(_PARSERS["location"]), "channel": code}
    if listed.sample_rate is not None:
        values["sample_rate"] = listed.sample_rate
    place = places.get(listed.location.text)
    return values | (_position(place) if place else {})


def _position(place: Node) -> dict[str, float]:
    position = place.get("position") or place
    depth = place.get("depth.m") or place.get("base").get("depth.m")
    values = {
        "latitude": _degrees(position.get("lat.deg", "lat", "latitude"), "latitude"),
        "longitude": _degrees(position.get("lon.deg", "lon", "longitude"), "longitude"),
        "elevation": position.get("elev.m", "elev", "elevation").read(_PARSERS["elevation"]),
        "depth": depth.read(_PARSERS["depth"]),
    }
    return {name: value for name, value in values.items() if value is not None}


def _degrees(node: Node, column: str) -> Any:
    """Return degrees that are decimal, or have minutes and seconds: -32_16.74, 37_19_10.2."""
    sixtieths = r"[0-5]?\d(?:\.\d{1,12})?"
    if re.fullmatch(rf"-?\d{{1,3}}(_[0-5]?\d)?_{sixtieths}", node.text, re.ASCII):
        size = sum(float(n) / 60**i for i, n in enumerate(node.text.lstrip("-").split("_")))
        node = Node(f"{-size if node.text[0] == '-' else size:.8f}", node.line)
    return node.read(_PARSERS[column])
