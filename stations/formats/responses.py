"""The channel epochs of an inventory file as ObsPy has them, with their whole responses."""

import io
from collections.abc import Iterator
from typing import Any

from arraycenter.errors import Refusal
from arraycenter.intake.options import Options
from stations.formats import obspy_epochs, resp, seed, seiscomp, stationxml

# Enough of a file's beginning to tell its format by.
HEAD_BYTES = 8192
_READERS = (seed, resp, seiscomp)


def recognises(content: bytes) -> bool:
    """Return whether the content is in a format that can hold responses."""
    return any(reader.recognises(content) for reader in (*_READERS, stationxml))


def may_have_stages(content: bytes) -> bool:
    """Return False for StationXML without stages, which spares ObsPy reading it."""
    if any(reader.recognises(content) for reader in _READERS):
        return True
    # UTF-16 has a zero beside each letter.
    return b"Stage" in content.replace(b"\0", b"")


def channels(content: bytes) -> Iterator[tuple[str, Any]]:
    """Yield each channel epoch's code, and the epoch. Refuse a file that can't be read."""
    from obspy import read_inventory

    for reader in _READERS:
        if reader.recognises(content):
            entries = reader.entries(content, [])
            yield from ((e.code, e.channel) for e in entries if e.channel is not None)
            return
    if not stationxml.recognises(content):
        raise Refusal("it is neither, nor is it dataless SEED or SeisComP XML")
    stationxml.read(content, Options())  # It refuses entities, which ObsPy would expand.
    with obspy_epochs.reading("StationXML", []):
        inventory = read_inventory(io.BytesIO(content), "STATIONXML")
    for network in inventory:
        for station in network:
            for channel in station:
                yield (
                    f"{network.code}.{station.code}.{channel.location_code}.{channel.code}",
                    channel,
                )
