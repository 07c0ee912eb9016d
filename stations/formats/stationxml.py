"""FDSN StationXML 1.x, as inventory rows: one per station epoch and one per channel epoch.

ObsPy's reader is not used here because it gives no line numbers, and drops a channel that lacks a
coordinate.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from arraycenter import times, units
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import xmlfiles
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Row, Table, check_rows
from arraycenter.intake.xmlfiles import MAX_TAGS as MAX_TAGS
from stations import polynomials, systems
from stations.columns import EXACT_INVENTORY, MAX_EPOCHS

# Of the attributes that carry the columns for which the schema has no place.
OWN_NAMESPACE = "urn:arraycenter:inventory"
# The subject of a comment that says `depth=0` of a value that only the schema asked for.
PLACEHOLDERS = "Placeholders for unknown values"
# The file's own date lies within this much of its beginning.
HEADING_BYTES = 8192

_COLUMNS = {column.name: column for column in EXACT_INVENTORY}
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
_EPOCH_TAG = re.compile(rb"<(?:Station|Channel)\s")
_DESCRIPTIONS = {"name": 200, "sensor": 300}


class Comment(NamedTuple):
    """A StationXML comment. `begin` and `end` are its effective times, as written."""

    subject: str
    text: str
    begin: str = ""
    end: str = ""
    line: int = 0


@dataclass
class StationXmlTable(Table):
    comments: list[tuple[Row, list[Comment]]] = field(default_factory=list)
    created: datetime | None = None


def recognises(content: bytes) -> bool:
    return content[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def read(content: bytes, options: Options) -> StationXmlTable:
    table = StationXmlTable(created=created(content))
    check_rows(len(_EPOCH_TAG.findall(content)), MAX_EPOCHS)
    for station in xmlfiles.elements(content, "FDSNStationXML", "FDSN StationXML", "Station"):
        network = station.getparent()
        if network.tag.rpartition("}")[2] == "Network":
            _add_station(table, station, network.get("code", ""))
    if not table.count:
        raise Refusal("the StationXML holds no station")
    return table


def _add_station(table: StationXmlTable, station: Any, network: str) -> None:
    codes = {"network": network, "station": station.get("code", "")}
    known = len(table.rows)
    _add_row(table, station, codes, STATION)
    if len(table.rows) > known and (comments := _comments(station)):
        table.comments.append((table.rows[-1], comments))
    for channel in station.iterfind("{*}Channel"):
        channel_codes = {
            "location": channel.get("locationCode", ""),
            "channel": channel.get("code", ""),
        }
        if channel_codes["channel"].strip():
            _add_row(table, channel, codes | channel_codes, CHANNEL)
        else:
            table.refuse(channel.sourceline, "channel", "the channel has no code")


def created(content: bytes) -> datetime | None:
    """Return when the file says that it was made, or None if that can't be read."""
    match = re.search(rb"<(?:\w+:)?Created>([ -;]*T?[ -;]*Z?)<", content[:HEADING_BYTES])
    try:
        return times.parse_time(match[1].decode().strip()) if match else None
    except Refusal:
        return None


def _types(table: Table, channel: Any) -> str:
    """Return the channel's types. One that the schema lacks is left out, with a warning."""
    known = []
    for element in channel.iterfind("{*}Type"):
        name = (element.text or "").strip().upper()
        if name in systems.TYPES:
            known.append(name)
        elif name:
            table.warnings.append(f"line {element.sourceline}: the type {quoted(name)} is unknown")
    return " ".join(known)


def _polynomial(table: Table, channel: Any, has_scale: bool) -> dict[str, str]:
    """Return the cells for a channel's polynomial. A sensitivity alone takes a stored one away."""
    response = channel.find("{*}Response")
    try:
        found = None if response is None else polynomials.of_response(response)
    except Refusal as error:
        table.warnings.append(f"line {response.sourceline}: {error}, so it is not used")
        found = None
    if found:
        coefficients, unit = found
        return {"polynomial": coefficients} | ({"scale_unit": unit} if unit else {})
    return {"polynomial": ""} if has_scale else {}


def _warn_of_unstable_pole(table: Table, channel: Any, codes: dict[str, str]) -> None:
    """An analog pole in the right half plane describes no real sensor, and is usually a slip."""
    for stage in channel.iterfind("{*}Response/{*}Stage/{*}PolesZeros"):
        if "LAPLACE" not in stage.findtext("{*}PzTransferFunctionType", ""):
            continue
        for real in stage.iterfind("{*}Pole/{*}Real"):
            with suppress(ValueError):
                if float(real.text or 0) > 0:
                    table.warnings.append(
                        f"line {real.sourceline}: the response of {'.'.join(codes.values())} has "
                        "an unstable pole, whose real part should be negative"
                    )
                    return


def _comments(element: Any) -> list[Comment]:
    parts = ("{*}Value", "{*}BeginEffectiveTime", "{*}EndEffectiveTime")
    comments = []
    for comment in element.iterfind("{*}Comment"):
        text, begin, end = (comment.findtext(part, "").strip() for part in parts)
        comments.append(Comment(comment.get("subject", ""), text, begin, end, comment.sourceline))
    return comments


def _add_row(table: Table, element: Any, codes: dict[str, str], paths: dict[str, str]) -> None:
    cells = codes | {"start": element.get("startDate", ""), "end": element.get("endDate", "")}
    for name, path in paths.items():
        # What a file leaves out, as one without responses does, is left as it is stored.
        text = element.findtext("/".join(f"{{*}}{step}" for step in path.split("/")))
        if text is not None and text.strip() != "NaN":
            cells[name] = " ".join(text.split())[: _DESCRIPTIONS.get(name)]
    if "channel" in codes and (types := _types(table, element)):
        cells["types"] = types
    if "channel" in codes:
        cells |= _polynomial(table, element, has_scale="scale" in cells)
        _warn_of_unstable_pole(table, element, codes)
    _drop_placeholders(cells, element, paths)
    _add_length_units(cells, element, paths)
    for attribute, value in element.items():
        name = attribute.removeprefix(f"{{{OWN_NAMESPACE}}}")
        if name != attribute and name in _COLUMNS and name not in codes:
            cells[name] = value
    table.add(element.sourceline, ((_COLUMNS[name], cell.strip()) for name, cell in cells.items()))


def _add_length_units(cells: dict[str, str], element: Any, paths: dict[str, str]) -> None:
    """Put the unit after an elevation or a depth that the file gives in other than metres."""
    for name in cells.keys() & {"elevation", "depth"}:
        unit = element.find(f"{{*}}{paths[name]}").get("unit", "")
        if cells[name] and units.normalise(unit, any_case=True) not in ("", "m"):
            cells[name] = f"{cells[name]} {unit}"


def _drop_placeholders(cells: dict[str, str], element: Any, paths: dict[str, str]) -> None:
    """Remove the values that our own export wrote only because the schema requires them."""
    for comment in _comments(element):
        if comment.subject != PLACEHOLDERS:
            continue
        for item in comment.text.split(", "):
            name, _, value = item.partition("=")
            if name in paths and cells.get(name) in (value, f"{value}.0"):
                del cells[name]
