"""FDSN StationXML 1.x, as inventory rows: one per station epoch and one per channel epoch.

ObsPy's reader is not used here because it gives no line numbers, and drops a channel that lacks a
coordinate.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from arraycenter.errors import Refusal
from arraycenter.intake import xmlfiles
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Row, Table
from arraycenter.intake.xmlfiles import MAX_TAGS as MAX_TAGS
from stations.columns import INVENTORY

# Of the attributes that carry the columns for which the schema has no place.
OWN_NAMESPACE = "urn:arraycenter:inventory"
# The subject of a comment that says `depth=0` of a value that only the schema asked for.
PLACEHOLDERS = "Placeholders for unknown values"

_COLUMNS = {column.name: column for column in INVENTORY}
_POSITION = {"latitude": "Latitude", "longitude": "Longitude", "elevation": "Elevation"}
STATION = _POSITION | {"name": "Site/Name"}
CHANNEL = _POSITION | {
    "depth": "Depth",
    "azimuth": "Azimuth",
    "dip": "Dip",
    "sample_rate": "SampleRate",
    "sensor": "Sensor/Description",
    "scale": "Response/InstrumentSensitivity/Value",
    "scale_frequency": "Response/InstrumentSensitivity/Frequency",
    "scale_unit": "Response/InstrumentSensitivity/InputUnits/Name",
}
_DESCRIPTIONS = {"name": 200, "sensor": 300}


class Comment(NamedTuple):
    """`begin` and `end` are its effective times, as written."""

    subject: str
    text: str
    begin: str = ""
    end: str = ""
    line: int = 0


@dataclass
class Commented(Table):
    comments: list[tuple[Row, list[Comment]]] = field(default_factory=list)


def recognises(content: bytes) -> bool:
    return content[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def read(content: bytes, options: Options) -> Commented:
    table = Commented()
    root = xmlfiles.root(content, "FDSNStationXML", "FDSN StationXML")
    for network in root.iterfind("{*}Network"):
        for station in network.iterfind("{*}Station"):
            codes = {"network": network.get("code", ""), "station": station.get("code", "")}
            known = len(table.rows)
            _add(table, station, codes, STATION)
            if len(table.rows) > known and (comments := _comments(station)):
                table.comments.append((table.rows[-1], comments))
            for channel in station.iterfind("{*}Channel"):
                own = {
                    "location": channel.get("locationCode", ""),
                    "channel": channel.get("code", ""),
                }
                if own["channel"].strip():
                    _add(table, channel, codes | own, CHANNEL)
                else:
                    table.refuse(channel.sourceline, "channel", "the channel has no code")
    if not table.count:
        raise Refusal("the StationXML holds no station")
    return table


def _comments(element: Any) -> list[Comment]:
    parts = ("{*}Value", "{*}BeginEffectiveTime", "{*}EndEffectiveTime")
    found = []
    for comment in element.iterfind("{*}Comment"):
        text, begin, end = (comment.findtext(part, "").strip() for part in parts)
        found.append(Comment(comment.get("subject", ""), text, begin, end, comment.sourceline))
    return found


def _add(table: Table, element: Any, codes: dict[str, str], paths: dict[str, str]) -> None:
    cells = codes | {"start": element.get("startDate", ""), "end": element.get("endDate", "")}
    for name, path in paths.items():
        # What a file leaves out, as one without responses does, is left as it is stored.
        found = element.findtext("/".join(f"{{*}}{step}" for step in path.split("/")))
        if found is not None and found.strip() != "NaN":
            cells[name] = " ".join(found.split())[: _DESCRIPTIONS.get(name)]
    for comment in _comments(element):
        for item in comment.text.split(", ") if comment.subject == PLACEHOLDERS else ():
            name, _, value = item.partition("=")
            if name in paths and cells.get(name) in (value, f"{value}.0"):
                del cells[name]
    for attribute, value in element.items():
        name = attribute.removeprefix(f"{{{OWN_NAMESPACE}}}")
        if name != attribute and name in _COLUMNS and name not in codes:
            cells[name] = value
    table.add(element.sourceline, ((_COLUMNS[name], cell.strip()) for name, cell in cells.items()))
