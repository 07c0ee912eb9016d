"""A whole conversion: from files of frames to files of miniSEED, and an account of it."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, islice, pairwise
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
    """The codes to write, and the frames to take.

    `channels` is three codes with commas between, or empty for ones that end in 1, 2 and 3.
    """

    station: str
    location: str = ""
    channels: str = ""
    site: int | None = None
    strict: bool = False


class Skipped(NamedTuple):
    """Bytes that were left out. `offset` counts from 0 in the file where they begin."""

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
    """Return the miniSEED of some files of frames, with an account of it. Nothing is written.

    `inputs` are names and contents. They are one stream, so a frame may span two files.
    """
    station, location, channels = _codes(choices)
    names, contents = zip(*_in_order(inputs), strict=True)
    stream = b"".join(contents)
    search = frames.find(stream, choices.site, strict=choices.strict)
    if not search.frames:
        if search.sites and choices.site is not None and choices.site not in search.sites:
            raise FieldRefusal(
                "site", f"no frame is of site {choices.site}, only of {_list_sites(search)}"
            )
        raise Refusal(f"no sound EDAS-3 frame was found in {', '.join(names[:5])}")
    return Conversion(
        station,
        search.frames[0].site,
        len(search.frames),
        sum(after.time - before.time - 1 for before, after in pairwise(search.frames)),
        _files(stream, search, f"{station}.{location}", channels),
        records.calibrations(search.frames),
        _skipped_by_file(search, names, contents),
        _warnings(search, choices),
    )


def _files(
    stream: bytes, search: frames.FrameSearch, prefix: str, channels: list[str]
) -> list[ConvertedFile]:
    """Return the files of miniSEED. `prefix` is NET.STA.LOC, and `channels` may be empty."""
    codes = {}
    for rate in {frame.rate for frame in search.frames}:
        names = channels or [f"{band(rate)}H{number}" for number in "123"]
        codes[rate] = [f"{prefix}.{name}" for name in names]
    files = list(islice(records.files(stream, search.frames, codes), MAX_FILES + 1))
    if len(files) > MAX_FILES:
        raise Refusal(f"this would make more than {MAX_FILES:,} files: convert fewer days")
    return files


def _skipped_by_file(
    search: frames.FrameSearch, names: Sequence[str], contents: Sequence[bytes]
) -> list[Skipped]:
    """Return the skipped parts of the stream, each placed in the file where it begins."""
    file_starts = [0, *accumulate(map(len, contents))]
    skipped = []
    for start, end, cause in search.skipped:
        index = bisect(file_starts, start) - 1
        skipped.append(Skipped(names[index], start - file_starts[index], end - start, cause))
    return skipped


def _list_sites(search: frames.FrameSearch) -> str:
    return ", ".join(f"{site} ({count:,} frames)" for site, count in search.sites.most_common(10))


def _warnings(search: frames.FrameSearch, choices: ConversionOptions) -> list[str]:
    warnings = []
    if len(search.sites) > 1 and choices.site is None:
        warnings.append(
            f"the frames are of several sites: {_list_sites(search)}. "
            f"Site {search.frames[0].site} was taken; --site takes another"
        )
    if doubtful := [frame.time for frame in search.frames if not frame.closed]:
        warnings.append(
            f"frames that noise follows, and may have reached into: {len(doubtful):,}, the first "
            f"at {times.iso(spans.from_seconds(doubtful[0]))}. "
            "They are kept; --strict leaves them out"
        )
    return warnings


def _in_order(inputs: Sequence[tuple[str, bytes]]) -> Iterator[tuple[str, bytes]]:
    """Return the files by their frames' times. One without a time follows the file before it."""
    keys, time = [], 0
    for index, (_, content) in enumerate(inputs):
        time = frames.first_time(content) or time
        keys.append((time, index))
    return (inputs[index] for _, index in sorted(keys))


def _codes(choices: ConversionOptions) -> tuple[str, str, list[str]]:
    """Return NET.STA, the location and any channels, or refuse what miniSEED 2 can't hold.

    A station without its network must be in the inventory.
    """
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
    valid = {code for code in channels if re.fullmatch(r"[A-Z0-9]{3}", code)}
    if channels and not len(channels) == len(valid) == 3:
        raise FieldRefusal("channels", "give three different channel codes, such as SHZ,SHE,SHN")
    return station, location, channels
