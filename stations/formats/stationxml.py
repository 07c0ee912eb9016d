"""FDSN StationXML 1.x, as inventory rows: one per station epoch and one per channel epoch.

ObsPy's reader is not used here because it gives no line numbers, and drops a channel that lacks a
coordinate.
"""

from typing import Any

from arraycenter.errors import Refusal
from arraycenter.intake.grids import LineRefusal
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from stations.columns import INVENTORY

MAX_TAGS = 5_000_000

_COLUMNS = {column.name: column for column in INVENTORY}
_POSITION = {"latitude": "Latitude", "longitude": "Longitude", "elevation": "Elevation"}
_STATION = _POSITION | {"name": "Site/Name"}
_CHANNEL = _POSITION | {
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


def recognises(content: bytes) -> bool:
    return content[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def read(content: bytes, options: Options) -> Table:
    table = Table()
    for network in _root(content).iterfind("{*}Network"):
        for station in network.iterfind("{*}Station"):
            codes = {"network": network.get("code", ""), "station": station.get("code", "")}
            _add(table, station, codes, _STATION)
            for channel in station.iterfind("{*}Channel"):
                own = {
                    "location": channel.get("locationCode", ""),
                    "channel": channel.get("code", ""),
                }
                if own["channel"].strip():
                    _add(table, channel, codes | own, _CHANNEL)
                else:
                    table.refuse(channel.sourceline, "channel", "the channel has no code")
    if not table.count:
        raise Refusal("the StationXML holds no station")
    return table


def _root(content: bytes) -> Any:
    from lxml import etree

    # Counted first, since the tree takes over a hundred bytes for each.
    if content.count(b"<") + content.count(b"=") > MAX_TAGS:
        raise Refusal(f"the XML has more than {MAX_TAGS:,} tags and attributes: split it")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    try:
        root: Any = etree.fromstring(content.lstrip(b" \t\r\n"), parser)
    except etree.XMLSyntaxError as error:
        raise LineRefusal(error.lineno or 1, f"the XML is damaged: {error.msg}") from None
    if root.getroottree().docinfo.doctype:
        raise Refusal("StationXML has no DOCTYPE or entities: remove them")
    if root.tag.rpartition("}")[2] != "FDSNStationXML":
        raise Refusal("this XML is not FDSN StationXML")
    return root


def _add(table: Table, element: Any, codes: dict[str, str], paths: dict[str, str]) -> None:
    cells = codes | {"start": element.get("startDate", ""), "end": element.get("endDate", "")}
    for name, path in paths.items():
        # What a file leaves out, as one without responses does, is left as it is stored.
        found = element.findtext("/".join(f"{{*}}{step}" for step in path.split("/")))
        if found is not None and found.strip() != "NaN":
            cells[name] = " ".join(found.split())[: _DESCRIPTIONS.get(name)]
    table.add(element.sourceline, ((_COLUMNS[name], cell.strip()) for name, cell in cells.items()))
