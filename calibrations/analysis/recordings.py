"""Channels' samples and calibration blockettes, from miniSEED 2 or 3."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from arraycenter.errors import Refusal
from arraycenter.miniseed import blockettes, records
from arraycenter.miniseed.records import FileDamage, RecordBlock
from arraycenter.miniseed.samples import decode

Array = NDArray[Any]
MAX_SAMPLES = 200_000_000
_METHODS = {"SINE": "sine", "STEP": "step", "PSEUDORANDOM": "prbs", "ABORT": "abort"}


@dataclass(frozen=True, eq=False)
class SampleSegment:
    """Samples without a gap. `start` is in seconds since 1970 UTC, and `rate` is in hertz."""

    start: float
    rate: float
    samples: Array

    @property
    def end(self) -> float:
        return self.start + len(self.samples) / self.rate

    def cut(self, start: float, end: float) -> "SampleSegment":
        """Return the samples from `start` up to `end`, as a view of this segment's."""
        first, last = (
            math.ceil((min(max(time, self.start), self.end) - self.start) * self.rate - 1e-3)
            for time in (start, end)
        )
        return SampleSegment(self.start + first / self.rate, self.rate, self.samples[first:last])


@dataclass(frozen=True, order=True)
class CalibrationRun:
    """The time during which a drive signal was applied."""

    start: float
    end: float
    method: str
    found_by: str

    def overlap(self, start: float, end: float) -> float:
        """Return the seconds that the run shares with a span, or less than 0 if they are apart."""
        return min(self.end, end) - max(self.start, start)


@dataclass(eq=False)
class Recording:
    """One channel: segments in order that don't overlap, and what its blockettes announce."""

    code: str
    segments: list[SampleSegment] = field(default_factory=list)
    marks: set[CalibrationRun] = field(default_factory=set)

    def cut(self, start: float, end: float) -> list[SampleSegment]:
        """Return the samples within a span.

        Where the rate changes within the span, only the rate that fills most of it is kept.
        """
        pieces = [s.cut(start, end) for s in self.segments if s.start < end and s.end > start]
        pieces = [piece for piece in pieces if len(piece.samples)]
        seconds: Counter[float] = Counter()
        for piece in pieces:
            seconds[piece.rate] += math.ceil(piece.end - piece.start)
        return [
            p for p in pieces if math.isclose(p.rate, seconds.most_common(1)[0][0], rel_tol=1e-4)
        ]


def read(files: Iterable[tuple[str, bytes]], warnings: list[str]) -> list[Recording]:
    """Return the channels in files, in order of their codes.

    The files are given by name and content, in any order. Damaged records are left out, and each
    file that has any adds a line to `warnings`. A file without samples is refused.
    """
    channels: dict[str, Recording] = {}
    total = 0
    for name, content in files:
        damage = FileDamage()
        block = records.read_whole(content, damage)
        count = int(block.headers["count"].sum())
        if not count:
            raise Refusal(f"{name} holds no miniSEED samples.")
        total += count
        if total > MAX_SAMPLES:
            raise Refusal(f"The files hold more than {MAX_SAMPLES:,} samples: give fewer at once.")
        if problems := _add_channels(block, damage, channels):
            warnings.append(f"{name}: {'; '.join(problems)}")
    for recording in channels.values():
        recording.segments = join(recording.segments)
    return [channels[code] for code in sorted(channels) if channels[code].segments]


def _add_channels(
    block: RecordBlock, damage: FileDamage, channels: dict[str, Recording]
) -> list[str]:
    """Add a file's samples and blockettes to their channels, and return what was left out."""
    # A channel's records are decoded together, whatever their quality letters and exact rates,
    # so that libmseed can join them.
    kinds_by_code: dict[str, list[int]] = {}
    for index, kind in enumerate(block.kinds):
        kinds_by_code.setdefault(kind.code, []).append(index)
    problems = []
    undecoded: list[int] = []
    for code, kinds in kinds_by_code.items():
        headers = block.headers[np.isin(block.headers["kind"], kinds)]
        if not len(headers):
            continue
        if not code:
            count = records.count_records(len(headers))
            problems.append(f"{count} with unreadable codes or sample rate set aside")
            continue
        recording = channels.setdefault(code, Recording(code))
        for offset in np.intersect1d(headers["offset"], list(block.calibrations)):
            recording.marks.update(_marks(block.calibrations[int(offset)]))
        for start_ns, rate, values in decode(block, headers, undecoded):
            # This leaves out a rate of 0, and one so slow that the samples would last decades.
            if len(values) < 1e9 * rate:
                recording.segments += _finite(start_ns / 1e9, rate, values)
    return problems + damage.describe(len(undecoded))


def join(segments: list[SampleSegment]) -> list[SampleSegment]:
    """Return the segments in order, joined where they meet.

    Where segments overlap, the one that begins first is believed.
    """
    chains: list[list[SampleSegment]] = []
    for segment in sorted(segments, key=lambda piece: (piece.start, -piece.end)):
        last = chains[-1][-1] if chains else None
        rest = segment.cut(last.end - 0.5 / segment.rate, math.inf) if last else segment
        if not len(rest.samples):
            continue
        if last and last.rate == rest.rate and abs(rest.start - last.end) * rest.rate < 0.25:
            chains[-1].append(rest)
        else:
            chains.append([rest])
    return [
        replace(chain[0], samples=np.concatenate([piece.samples for piece in chain]))
        for chain in chains
    ]


def flatten(segments: list[SampleSegment], origin: float) -> tuple[Array, Array]:
    """Return each sample's seconds from the origin, and its value."""
    times = [
        segment.start - origin + np.arange(len(segment.samples)) / segment.rate
        for segment in segments
    ]
    return np.concatenate(times), np.concatenate(
        [segment.samples for segment in segments], dtype=float
    )


def _marks(extra_headers: bytes) -> Iterator[CalibrationRun]:
    """Yield the runs and aborts that one record announces."""
    for announced in blockettes.announcements(extra_headers):
        method = _METHODS.get(announced.type)
        if method and (0 < announced.length < 1e7 or method == "abort"):
            end = announced.start + announced.length
            yield CalibrationRun(announced.start, end, method, "blockette")


def _finite(start: float, rate: float, samples: Array) -> list[SampleSegment]:
    """Return the samples as segments, with a gap wherever they are not numbers."""
    if samples.dtype.kind != "f":
        return [SampleSegment(start, rate, samples)]
    with np.errstate(invalid="ignore"):
        usable = np.abs(samples) < 1e30
    return [SampleSegment(start + a / rate, rate, samples[a:b]) for a, b in stretches(usable)]


def stretches(mask: Array) -> Array:
    """Return the first index of each stretch of true values, and the one after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
