"""The inventory in SeisComP XML, through ObsPy."""

import io
from collections.abc import Iterator
from typing import Any

from arraycenter.errors import Refusal
from arraycenter.intake import known_formats, xmlfiles
from arraycenter.intake.options import Options
from stations.columns import POSITION
from stations.formats import obspy_epochs
from stations.formats.obspy_epochs import Entry, EpochTable

TITLE = "SeisComP XML"
# ObsPy takes only the versions that it lists, though it reads them all alike.
_READ_AS = "http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.13"
# The elements whose text is used as it stands, by column.
_OF_LOCATION = {name: name for name in POSITION}
_OF_SITE = _OF_LOCATION | {"start": "start", "end": "end"}
_OF_STREAM = {"start": "start", "end": "end", "depth": "depth", "scale": "gain"}
_RATE = ("sampleRateNumerator", "sampleRateDenominator")


def recognises(content: bytes) -> bool:
    return known_formats.xml_root(content) == "seiscomp"


def read(content: bytes, options: Options) -> EpochTable:
    table = EpochTable()
    obspy_epochs.add_rows(table, entries(content, table.warnings))
    return table


def entries(content: bytes, notes: list[str]) -> Iterator[Entry]:
    """Yield the epochs of stations and channels, with their lines. Warnings go to `notes`."""
    from obspy import read_inventory

    root = xmlfiles.root(content, "seiscomp", TITLE)
    sites = root.findall("{*}Inventory/{*}network/{*}station")
    if not sites:
        holds = "events, and " if root.find("{*}EventParameters") is not None else ""
        raise Refusal(f"this SeisComP XML holds {holds}no station")
    # Taken first, since the tree is then filled up for ObsPy.
    places = [(site.sourceline, _as_written(site, _OF_SITE), _streams(site)) for site in sites]
    with obspy_epochs.reading(TITLE, notes):
        inventory = read_inventory(io.BytesIO(_for_obspy(root, sites)), "SCML")
    stations = [(network.code or "", station) for network in inventory for station in network]
    for (network, station), (line, written, streams) in zip(stations, places, strict=True):
        yield Entry(line, network, station, None, written)
        for channel, (stream_line, corrections) in zip(station, streams, strict=True):
            yield Entry(stream_line, network, station, channel, corrections)


def _text(element: Any, name: str) -> str:
    return str(element.findtext(f"{{*}}{name}", "")).strip()


def _as_written(element: Any, tags: dict[str, str]) -> dict[str, Any]:
    """Return these values as text. ObsPy makes 0 of one that is absent, and drops a bad one."""
    written: dict[str, Any] = {name: _text(element, tag) for name, tag in tags.items()}
    absent = [name for name, text in written.items() if text.lower() in ("", "nan")]
    return written | {name: "" if name in ("start", "end") else None for name in absent}


def _streams(site: Any) -> list[tuple[int, dict[str, Any]]]:
    """Return each stream's line, and what ObsPy omits or makes up for it."""
    streams = []
    for stream in site.iterfind("{*}sensorLocation/{*}stream"):
        corrections = _as_written(stream.getparent(), _OF_LOCATION) | _as_written(
            stream, _OF_STREAM
        )
        corrections["types"] = obspy_epochs.types_of(_text(stream, "flags"))
        if _text(stream, "gain") and (unit := _text(stream, "gainUnit")):
            corrections["scale_unit"] = unit
        if not _has_rate(stream):
            corrections["sample_rate"] = 0.0 if _text(stream, _RATE[0]) == "0" else None
        streams.append((stream.sourceline, corrections))
    return streams


def _has_rate(stream: Any) -> bool:
    return all(_text(stream, name) not in ("", "0") for name in _RATE)


def _for_obspy(root: Any, sites: list[Any]) -> bytes:
    """Return the inventory with the optional values filled in without which ObsPy fails."""
    from lxml import etree

    for part in list(root):
        if part is not sites[0].getparent().getparent():
            root.remove(part)
    for site in sites:
        for name in POSITION:
            if _text(site, name).lower() in ("", "nan"):
                _set(site, name, "0")
        for stream in site.iterfind("{*}sensorLocation/{*}stream"):
            if stream.getparent().get("code") is None:
                stream.getparent().set("code", "")
            for name in () if _has_rate(stream) else _RATE:
                _set(stream, name, "1")
    for element in root.iter():
        element.tag = f"{{{_READ_AS}}}{etree.QName(element).localname}"
    return etree.tostring(root)


def _set(element: Any, name: str, text: str) -> None:
    from lxml import etree

    child = element.find(f"{{*}}{name}")
    (etree.SubElement(element, name) if child is None else child).text = text
