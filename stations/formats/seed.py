"""Dataless SEED, and the headers of a full SEED volume, through ObsPy."""

import io
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake import known_formats
from arraycenter.intake.options import Options
from stations.formats import obspy_epochs
from stations.formats.obspy_epochs import Entry, EpochTable

TITLE = "dataless SEED"
# ObsPy's objects take many times the room of their records, so a few stations are read at a time.
_BYTES_AT_A_TIME = 2**20
# In blockette 10, after the volume's first and last times.
_VOLUME_TIME = re.compile(rb"000001V 010.{10}[^~]*~[^~]*~([\d,:.]+)~", re.DOTALL)
_BLOCKETTE = re.compile(rb"[ \n]*(0[56]\d)(\d{4}| \d{3}|  \d\d)")


def recognises(content: bytes) -> bool:
    return bool(known_formats.seed_record_length(content))


def read(content: bytes, options: Options) -> EpochTable:
    table = EpochTable(place="epoch", created=created(content))
    obspy_epochs.add_rows(table, entries(content, table.warnings))
    if not table.count:
        raise Refusal("the SEED volume holds no station")
    if known_formats.identify(content) == known_formats.FULL_SEED:
        table.warnings.append("this is a full SEED volume, and its waveforms are not read")
    elif len(content) % known_formats.seed_record_length(content) > 2:
        table.warnings.append("the volume's last record is short: is the file complete?")
    if undated := [row.line for row in table.rows if row["channel"] and not row["start"]]:
        table.warnings.append(
            f"epoch {undated[0]} has no start that can be read, and is given none"
        )
    return table


def created(content: bytes) -> datetime | None:
    """Return when the volume says that it was written, or None if that can't be read."""
    match = _VOLUME_TIME.match(content[:256])
    try:
        return times.parse_time(match[1].decode()) if match else None
    except Refusal:
        return None


def entries(content: bytes, notes: list[str]) -> Iterator[Entry]:
    """Yield the epochs of stations and channels, numbered from 1. Warnings go to `notes`."""
    from obspy.io.xseed import Parser
    from obspy.io.xseed.core import _parse_to_inventory_object

    number, absent = 0, None
    for volume in _volumes(content):
        # read_inventory does just this, but then drops the parser, which alone has the flags.
        with obspy_epochs.reading("SEED volume", notes):
            parser = Parser()
            parser.read(io.BytesIO(volume))
            inventory = _parse_to_inventory_object(parser)
            flags = _channel_flags(parser)
            absent = _indexed_stations(parser) if absent is None else absent
        for network in inventory:
            for station in network:
                absent.discard(station.code)
                yield Entry(number := number + 1, network.code or "", station)
                for channel in station:
                    entry = Entry(number := number + 1, network.code or "", station, channel)
                    key = entry.code, str(channel.start_date or "")
                    entry.corrections["types"] = obspy_epochs.types_of(flags.get(key, ""))
                    yield entry
    if absent:
        names = ", ".join(sorted(absent)[:10])
        notes.append(f"the volume's index lists stations that it lacks: {names}. Is it complete?")


def _volumes(content: bytes) -> Iterator[bytes]:
    """Yield volumes that each have the dictionaries and some of the stations."""
    length = known_formats.seed_record_length(content)
    # The seventh byte of a record gives its type: volume, abbreviations, station, and then data.
    layout = re.match(rb"([VA]*)S*", content[6::length])
    first, end = (layout.end(1) * length, layout.end() * length) if layout else (0, 0)
    start = last_station = first
    for at in range(first, end, length):
        begins_station = content[at + 7 : at + 11] == b" 050"
        last_station = at if begins_station else last_station
        if begins_station and at - start >= _BYTES_AT_A_TIME:
            yield content[:first] + content[start:at]
            start = at
    if _is_cut(b"".join(content[at + 8 : at + length] for at in range(last_station, end, length))):
        raise Refusal("the SEED volume stops part-way through a blockette: is it complete?")
    if start < end:
        yield content[:first] + content[start:end]


def _is_cut(blockettes: bytes) -> bool:
    """Return whether the last blockette is shorter than it says. ObsPy would read what is there."""
    at = 0
    while header := _BLOCKETTE.match(blockettes, at):
        at = header.start(1) + max(int(header[2]), 7)
    return at > len(blockettes)


def _indexed_stations(parser: Any) -> set[str]:
    codes: set[str] = set()
    for index in parser.blockettes.get(11, []):
        listed = getattr(index, "station_identifier_code", [])
        codes.update([listed] if isinstance(listed, str) else listed)
    return codes - {""}


def _channel_flags(parser: Any) -> dict[tuple[str, str], str]:
    """Return the flags of each channel epoch, by its code and its start."""
    flags = {}
    for blockettes in parser.stations:
        site = f"{getattr(blockettes[0], 'network_code', '')}.{blockettes[0].station_call_letters}"
        for channel in (blockette for blockette in blockettes if blockette.id == 52):
            code = f"{site}.{channel.location_identifier}.{channel.channel_identifier}"
            flags[code, str(channel.start_date or "")] = channel.channel_flags
    return flags
