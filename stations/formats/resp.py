"""RESP files, through ObsPy. They give channels' dates and responses, and no sites."""

import io
import re
from collections.abc import Iterator
from typing import Any

from arraycenter.errors import Refusal
from arraycenter.intake import known_formats, raw_rows
from arraycenter.intake.options import Options
from stations.columns import POSITION
from stations.formats import obspy_epochs
from stations.formats.obspy_epochs import Entry, EpochTable

TITLE = "RESP"
_EPOCH = re.compile(r"^B050F03", re.MULTILINE)
# ObsPy works out a sensitivity from the stages that it finds, even if the later ones are lost.
_OVERALL_SENSITIVITY = re.compile(
    r"^B058F03[^:]*:\s*0+\s*\n(?:#.*\n)*B058F04.*\n(?:#.*\n)*B058F05|^B062F", re.MULTILINE
)


def recognises(content: bytes) -> bool:
    return known_formats.is_resp(content)


def read(content: bytes, options: Options) -> EpochTable:
    text, warnings = raw_rows.decode(content, options.encoding)
    table = EpochTable(warnings=warnings, responses_only=True)
    for line, epoch in _epochs(text):
        try:
            obspy_epochs.add_rows(table, _entries(line, epoch, table.warnings))
        except Refusal as error:
            table.refuse(line, "", str(error))
    if not table.count:
        raise Refusal("the RESP file names no station and channel")
    return table


def entries(content: bytes, notes: list[str]) -> Iterator[Entry]:
    """Yield the channel epochs that can be read. Warnings, and the others, go to `notes`."""
    for line, epoch in _epochs(raw_rows.decode(content)[0]):
        try:
            yield from _entries(line, epoch, notes)
        except Refusal as error:
            notes.append(f"line {line}: {error}")


def _epochs(text: str) -> Iterator[tuple[int, str]]:
    """Yield the text of each epoch, with its first line. Each is read and refused alone."""
    # Files that were put end to end may each have brought a byte order mark.
    text = re.sub(r"(?m)^[ \t\ufeff]+", "", re.sub(r"\r\n?", "\n", text))
    starts = [match.start() for match in _EPOCH.finditer(text)]
    line, counted = 1, 0
    for start, end in zip(starts, [*starts[1:], len(text)], strict=False):
        line, counted = line + text.count("\n", counted, start), start
        yield line, text[start:end]


def _entries(line: int, epoch: str, notes: list[str]) -> list[Entry]:
    from obspy import read_inventory

    # ObsPy ignores the coefficients' numbers, so a line that is repeated would add a power.
    epoch = re.sub(r"(?m)^(B062F15.*\n)\1+", r"\1", epoch)
    with obspy_epochs.reading("RESP epoch", notes):
        inventory = read_inventory(io.BytesIO(epoch.encode()), "RESP")
    found = [
        Entry(line, (network.code or "").strip("?"), station, channel)
        for network in inventory
        for station in network
        for channel in station
    ]
    if not found:
        raise Refusal("this RESP epoch names no channel")
    for entry in found:
        entry.channel.location_code = entry.channel.location_code.strip("?")
        entry.corrections = dict.fromkeys(POSITION) | {"sample_rate": _rate(entry.channel)}
        entry.corrections |= _unread_dates(epoch, entry.channel)
        if entry.channel.response and not _OVERALL_SENSITIVITY.search(epoch):
            notes.append(f"line {line}: {entry.code} has no overall sensitivity. Is it complete?")
        # ObsPy rounds the rate to whole hertz, which makes 0 of a channel's 0.1.
        entry.channel.sample_rate = entry.corrections["sample_rate"]
    return found


def _rate(channel: Any) -> float | None:
    """Return the rate in hertz that comes out of the last stage which states one."""
    for stage in reversed(channel.response.response_stages if channel.response else []):
        if stage.decimation_input_sample_rate and stage.decimation_factor:
            return float(f"{stage.decimation_input_sample_rate / stage.decimation_factor:.7g}")
    return float(channel.sample_rate) if channel.sample_rate else None


def _unread_dates(epoch: str, channel: Any) -> dict[str, str]:
    """Return as written the dates that ObsPy took for none, so that they are read or refused."""
    unread = {}
    for name, field in (("start", "B052F22"), ("end", "B052F23")):
        written = re.search(rf"(?m)^{field}[^:]*: *(\d.*)", epoch)
        if written and not getattr(channel, f"{name}_date"):
            unread[name] = written[1]
    return unread
