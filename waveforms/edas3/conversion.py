"""A whole conversion: from files of frames to files of miniSEED, and an account of it."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from arraycenter import times
from arraycenter.errors import FieldRefusal, Refusal, quoted
from monitoring.status.gcf_streams import band
from stations.directory import Directory
from waveforms import spans
from waveforms.edas3 import frames, records
from waveforms.edas3.records import Calibration, ConvertedFile

MAX_BYTES = 512 * 2**20
MAX_FILES = 3000
LISTED = 100


@dataclass(frozen=True)
class ConversionOptions:
    """`channels` is three codes with commas between, or empty for ones that end in 1, 2 and 3."""

    station: str
    location: str = ""
    channels: str = ""
    site: int | None = None
    strict: bool = False


class Skipped(NamedTuple):
    """`offset` counts from 0 in the file where the stretch begins."""

    file: str
    offset: int
    bytes: int
    cause: str

    def __str__(self) -> str:
        return f"{self.file}: {self.bytes:,} bytes skipped at byte {self.offset:,}: {self.cause}"


@dataclass
class Conversion:
    station: str
    site: int
    frames: int
    missing_s: int
    files: list[ConvertedFile]
    calibrations: list[Calibration]
    skipped: list[Skipped]
    warnings: list[str] = field(default_factory=list)

    @property
    def skipped_bytes(self) -> int:
        return sum(item.bytes for item in self.skipped)

    @property
    def summary(self) -> str:
        return (
            f"Frames of site {self.site} converted: {self.frames:,}. "
            f"Seconds missing between them: {self.missing_s:,}. "
            f"Bytes skipped: {self.skipped_bytes:,}. Calibrations: {len(self.calibrations):,}."
        )

    def as_json(self) -> dict[str, Any]:
        plain = ("station", "site", "frames", "missing_s", "skipped_bytes", "summary", "warnings")
        return {name: getattr(self, name) for name in plain} | {
            "files": [
                {key: value for key, value in file._asdict().items() if key != "content"}
                for file in self.files
            ],
            "calibrations": [
                {"kind": kind, "start": times.iso(start), "end": times.iso(end)}
                for kind, start, end in self.calibrations
            ],
            "skipped": [item._asdict() for item in self.skipped[: 100 * LISTED]],
        }


def convert(inputs: Sequence[tuple[str, bytes]], choices: ConversionOptions) -> Conversion:
    """`inputs` are names and contents. They are one stream, so a frame may span two files."""
    station, location, channels = _codes(choices)
    names, contents = zip(*_in_order(inputs), strict=True)
    stream, starts = b"".join(contents), [0, *accumulate(map(len, contents))]
    found = frames.find(stream, choices.site, strict=choices.strict)
    sites = ", ".join(f"{site} ({count:,} frames)" for site, count in found.sites.most_common(10))
    if not found.frames:
        if sites and choices.site is not None and choices.site not in found.sites:
            raise FieldRefusal("site", f"no frame is of site {choices.site}, only of {sites}")
        raise Refusal(f"no sound EDAS-3 frame was found in {', '.join(names[:5])}")
    codes = {
        rate: [
            f"{station}.{location}.{c}" for c in channels or (f"{band(rate)}H{n}" for n in "123")
        ]
        for rate in {frame.rate for frame in found.frames}
    }
    files = []
    for written in records.files(stream, found.frames, codes):
        files.append(written)
        if len(files) > MAX_FILES:
            raise Refusal(f"this would make more than {MAX_FILES:,} files: convert fewer days")
    skipped = [
        Skipped(names[n := bisect(starts, start) - 1], start - starts[n], end - start, cause)
        for start, end, cause in found.skipped
    ]
    missing = sum(after.time - before.time - 1 for before, after in pairwise(found.frames))
    site, calibrations = found.frames[0].site, records.calibrations(found.frames)
    result = Conversion(station, site, len(found.frames), missing, files, calibrations, skipped)
    if len(found.sites) > 1 and choices.site is None:
        result.warnings.append(
            f"the frames are of several sites: {sites}. Site {site} was taken; --site takes another"
        )
    if doubtful := [frame.time for frame in found.frames if not frame.closed]:
        result.warnings.append(
            f"frames that noise follows, and may have reached into: {len(doubtful):,}, the first "
            f"at {times.iso(spans.from_seconds(doubtful[0]))}. "
            "They are kept; --strict leaves them out"
        )
    return result


def _in_order(inputs: Sequence[tuple[str, bytes]]) -> Iterator[tuple[str, bytes]]:
    """By their frames' times. A file too short to have one stays after the file before it."""
    keys, time = [], 0
    for index, (_, content) in enumerate(inputs):
        time = frames.first_time(content) or time
        keys.append((time, index))
    return (inputs[index] for _, index in sorted(keys))


def _codes(choices: ConversionOptions) -> tuple[str, str, list[str]]:
    """As miniSEED 2 can hold them. A station without its network must be in the inventory."""
    station = choices.station.strip().upper()
    if "." not in station:
        try:
            station = Directory().station(station).code
        except Refusal:
            raise FieldRefusal("station", f"write {quoted(station)} as NET.STA") from None
    if not re.fullmatch(r"[A-Z0-9]{1,2}\.[A-Z0-9]{1,5}", station):
        raise FieldRefusal(
            "station", f"{quoted(station)} is not NET.STA, of up to 2 and 5 letters and digits"
        )
    location = choices.location.strip().upper().removeprefix("--")
    if not re.fullmatch(r"[A-Z0-9]{0,2}", location):
        raise FieldRefusal("location", "a location code has up to two letters and digits")
    channels = choices.channels.upper().replace(",", " ").split()
    sound = {code for code in channels if re.fullmatch(r"[A-Z0-9]{3}", code)}
    if channels and not len(channels) == len(sound) == 3:
        raise FieldRefusal("channels", "give three different channel codes, such as SHZ,SHE,SHN")
    return station, location, channels
