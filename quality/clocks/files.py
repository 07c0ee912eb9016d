"""The clock check on miniSEED files that were not scanned. Nothing is stored.

The files' headers are read first. Then each day is decoded by itself, so that an archive of any
length takes the memory of one day, and that of the correlations.
"""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

from arraycenter.errors import Refusal
from arraycenter.miniseed import records
from arraycenter.miniseed.strided import Headers
from quality.clocks.analysis import channels, preparation, results
from quality.clocks.analysis.correlation import Position
from quality.clocks.analysis.limits import SPILL_S
from quality.clocks.analysis.preparation import Packed
from quality.clocks.analysis.survey import Survey
from quality.seismic_channels import may_be_seismic
from waveforms import spans
from waveforms.archive.paths import printable
from waveforms.miniseed import decoding
from waveforms.miniseed.decoding import Trace
from waveforms.spans import DAY, SECOND

MAX_FILES = 500_000
MAX_STATION_DAYS = 50_000
# In one channel-day.
MAX_SAMPLES = 50_000_000
# A record that claims to be longer, or to lie outside these years, is damaged.
_LONGEST_RECORD = 2 * DAY
_YEARS = (spans.midnight(date(1900, 1, 1)), spans.midnight(date(2200, 1, 1)))


class _Extract(NamedTuple):
    """The bytes of a file that hold some of a channel's records of one day."""

    path: Path
    first: int
    end: int


@dataclass
class _ChannelDay:
    rate: float
    seconds: float = 0
    extracts: list[_Extract] = field(default_factory=list)


class Recordings:
    """Where each station's days lie in some files, and what is wrong with those files."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self.warnings: list[str] = []
        # By date, station and channel.
        self._days: dict[date, dict[str, dict[str, _ChannelDay]]] = defaultdict(dict)
        self._station_days = 0
        for path in _files(paths, self.warnings):
            self._index(path)

    @property
    def dates(self) -> list[date]:
        return sorted(day for day in self._days if self._stations_on(day))

    @property
    def channels(self) -> set[str]:
        return {code for day in self._days.values() for codes in day.values() for code in codes}

    def add_to(self, survey: Survey, day: date, positions: Mapping[str, Position]) -> None:
        """Read one day, and give the survey each station's noise, or the reason it has none."""
        noise = {}
        for station, by_code in self._stations_on(day).items():
            codes = channels.best_first({code: held.rate for code, held in by_code.items()})
            if station not in positions:
                survey.add_obstacle(day, station, results.NO_POSITION)
            elif not codes:
                survey.add_obstacle(day, station, results.NO_CHANNEL)
            elif (prepared := self._noise(day, {x: by_code[x] for x in codes})) is None:
                survey.add_obstacle(day, station, results.NO_SIGNAL)
            else:
                noise[station] = prepared
        survey.add_day(day, noise, positions)

    def _stations_on(self, day: date) -> dict[str, dict[str, _ChannelDay]]:
        return {
            station: by_code
            for station, by_code in self._days[day].items()
            if any(held.seconds > SPILL_S for held in by_code.values())
        }

    def _index(self, path: Path) -> None:
        damage = records.FileDamage()
        has_records = False
        try:
            with path.open("rb") as file:
                for block in records.blocks(file, damage):
                    has_records = True
                    for kind, headers in block.by_kind():
                        if kind.code and kind.rate and may_be_seismic(kind.code):
                            self._index_records(path, block.position, kind, headers)
        except OSError as error:
            self.warnings.append(f"{printable(path)} can't be read: {error.strerror}")
            return
        problems = damage.describe() if has_records else ["it holds no miniSEED"]
        if problems:
            self.warnings.append(f"{printable(path)}: {'; '.join(problems)}")

    def _index_records(
        self, path: Path, position: int, kind: records.RecordKind, headers: Headers
    ) -> None:
        starts, lengths = headers["start"], headers["count"] * (SECOND / kind.rate)
        possible = (lengths <= _LONGEST_RECORD) & (starts > _YEARS[0]) & (starts < _YEARS[1])
        if not possible.all():
            self.warnings.append(f"{printable(path)}: records with impossible times are left out")
        headers, starts, ends = headers[possible], starts[possible], (starts + lengths)[possible]
        for number in {*(starts // DAY).tolist(), *(ends // DAY).astype(int).tolist()}:
            midnight = number * DAY
            overlaps = ends.clip(max=midnight + DAY) - starts.clip(min=midnight)
            if not len(within := headers[overlaps > 0]):
                continue
            held = self._channel_day(spans.date_of(midnight), kind)
            held.seconds += float(overlaps.clip(0).sum()) / SECOND
            first, end = within["offset"][0], within["offset"][-1] + within["length"][-1]
            held.extracts.append(_Extract(path, position + int(first), position + int(end)))

    def _channel_day(self, day: date, kind: records.RecordKind) -> _ChannelDay:
        station = kind.code.rsplit(".", 2)[0]
        if station not in self._days[day]:
            self._days[day][station] = {}
            self._station_days += 1
        if self._station_days > MAX_STATION_DAYS:
            raise Refusal(
                f"The files hold more than {MAX_STATION_DAYS:,} station-days. "
                "Choose fewer, or scan them as an archive."
            )
        return self._days[day][station].setdefault(kind.code, _ChannelDay(kind.rate))

    def _noise(self, day: date, candidates: Mapping[str, _ChannelDay]) -> Packed | None:
        """Return the prepared noise of the first of these channels that has any."""
        midnight = spans.midnight(day)
        for code, held in candidates.items():
            if held.seconds * held.rate > MAX_SAMPLES:
                self.warnings.append(f"{code} has over {MAX_SAMPLES:,} samples on {day}")
                continue
            traces = [t for part in held.extracts for t in self._traces(part, code, midnight)]
            if (noise := preparation.prepare(traces, midnight)) is not None:
                return noise
        return None

    def _traces(self, extract: _Extract, code: str, midnight: int) -> Iterator[Trace]:
        try:
            with extract.path.open("rb") as file:
                file.seek(extract.first)
                content = file.read(extract.end - extract.first)
        except OSError as error:
            raise Refusal(f"{printable(extract.path)} can't be read: {error.strerror}.") from error
        block = records.read_whole(content, records.FileDamage())
        undecoded: list[int] = []
        for kind, headers in block.by_kind():
            if kind.code == code and channels.is_suitable(code, kind.rate):
                for trace in decoding.traces(block, headers, undecoded):
                    yield trace.slice(midnight, midnight + DAY)
        for problem in records.FileDamage().describe(len(undecoded)):
            self.warnings.append(f"{printable(extract.path)}: {problem}")


def _files(paths: Iterable[Path], warnings: list[str]) -> list[Path]:
    """Return the files that are named or lie in the folders that are named, each once."""

    def warn(error: OSError) -> None:
        warnings.append(f"{printable(error.filename)} can't be read: {error.strerror}")

    found: dict[Path, Path] = {}
    for path in paths:
        if not path.is_dir() and not path.is_file():
            raise Refusal(f"{printable(path)}: no such file or folder.")
        below = (Path(top, name) for top, _, names in os.walk(path, onerror=warn) for name in names)
        for file in below if path.is_dir() else [path]:
            if file.is_file():
                found.setdefault(file.resolve(), file)
            if len(found) > MAX_FILES:
                raise Refusal(f"That is more than {MAX_FILES:,} files. Choose fewer.")
    return [found[real] for real in sorted(found)]
