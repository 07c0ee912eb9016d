"""Where each channel's records lie in given files, so that any span can be read by itself."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from arraycenter.errors import Refusal
from arraycenter.miniseed import records
from arraycenter.miniseed.records import FileDamage, RecordBlock
from arraycenter.miniseed.strided import Headers
from calibrations.analysis import recordings
from calibrations.analysis.recordings import Array, SampleSegment

MAX_FILES = 1_000_000


class _Place(NamedTuple):
    """The bytes of a file that hold some of a channel's records, and their times in seconds."""

    path: Path
    position: int
    length: int
    start: float
    end: float


class FileIndex:
    """The miniSEED in files and folders. Only the headers are read until samples are asked for.

    A named file without records is refused. In a folder such files are counted in `warnings`.
    """

    def __init__(self, paths: Iterable[Path]) -> None:
        self.warnings: list[str] = []
        self.rates: dict[str, float] = {}
        self._places: dict[str, list[_Place]] = defaultdict(list)
        for path in paths:
            if path.is_dir():
                self._add_folder(path)
            elif not path.is_file():
                raise Refusal(f"{path}: no such file or folder.")
            elif not self._add_file(path):
                raise Refusal(f"{path} holds no miniSEED samples.")
        if not self.rates:
            raise Refusal("The folders hold no miniSEED samples.")

    def extent(self, code: str) -> tuple[float, float]:
        """Return the start and end of a channel's data, in seconds since 1970."""
        places = self._places[code]
        return min(place.start for place in places), max(place.end for place in places)

    def fetch(self, code: str, start: float, end: float) -> list[SampleSegment]:
        """Return a channel's samples between two times in seconds since 1970."""
        parts = [
            (str(place.path), content)
            for place in self._places[code]
            if place.start < end and place.end > start
            for content in _records_within(place, code, start, end)
        ]
        found = recordings.read(parts, self.warnings)
        return found[0].cut(start, end) if found else []

    def _add_folder(self, folder: Path) -> None:
        others = 0
        for count, path in enumerate(self._files_in(folder)):
            if count >= MAX_FILES:
                raise Refusal(f"{folder} holds more than {MAX_FILES:,} files: name fewer at once.")
            try:
                others += not self._add_file(path)
            except Refusal as error:
                self.warnings.append(str(error).removesuffix("."))
        if others:
            self.warnings.append(f"{folder}: files that hold no miniSEED are left out: {others:,}")

    def _files_in(self, folder: Path) -> Iterator[Path]:
        def warn(error: OSError) -> None:
            self.warnings.append(f"{error.filename} can't be read: {error.strerror}")

        for parent, _, names in os.walk(folder, onerror=warn):
            yield from filter(Path.is_file, (Path(parent, name) for name in sorted(names)))

    def _add_file(self, path: Path) -> bool:
        """Note where a file's records are, and return whether it has any with samples."""
        damage = FileDamage()
        try:
            with path.open("rb") as file:
                counts = [self._add_block(path, block) for block in records.blocks(file, damage)]
        except OSError as error:
            raise Refusal(f"{path} can't be read: {error.strerror}.") from None
        if any(counts) and (clauses := damage.describe()):
            self.warnings.append(f"{path}: {'; '.join(clauses)}")
        return any(counts)

    def _add_block(self, path: Path, block: RecordBlock) -> int:
        """Note a block's channels, and return how many of them have samples."""
        count = 0
        for kind, headers in block.by_kind():
            if kind.code and kind.rate > 0:
                starts, ends = _times(headers, kind.rate)
                first = int(headers["offset"].min())
                length = int((headers["offset"] + headers["length"]).max()) - first
                place = _Place(path, block.position + first, length, starts.min(), ends.max())
                self._places[kind.code].append(place)
                self.rates[kind.code] = kind.rate
                count += 1
        return count


def _records_within(place: _Place, code: str, start: float, end: float) -> Iterator[bytes]:
    with place.path.open("rb") as file:
        file.seek(place.position)
        block = records.read_whole(file.read(place.length), FileDamage())
    for kind, headers in block.by_kind():
        if kind.code == code and kind.rate > 0:
            starts, ends = _times(headers, kind.rate)
            wanted = headers[(starts < end) & (ends > start) & (headers["count"] > 0)]
            if len(wanted):
                yield bytes(block.cut(wanted))


def _times(headers: Headers, rate: float) -> tuple[Array, Array]:
    starts = headers["start"] / 1e6
    return starts, starts + headers["count"] / rate
