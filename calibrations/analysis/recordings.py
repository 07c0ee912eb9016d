"""Channels' samples and calibration blockettes, from miniSEED 2 or 3."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymseed import MS3Record, MS3TraceList, PymseedError

from arraycenter.errors import Refusal
from arraycenter.wording import printable

Array = NDArray[Any]
MAX_SAMPLES = 200_000_000
_MARKED = {"SINE": "sine", "STEP": "step", "PSEUDORANDOM": "prbs", "ABORT": "abort"}


@dataclass(frozen=True, eq=False)
class Segment:
    """Samples without a gap."""

    start: float
    rate: float
    samples: Array

    @property
    def end(self) -> float:
        return self.start + len(self.samples) / self.rate

    def cut(self, start: float, end: float) -> "Segment":
        first, last = (
            math.ceil((min(max(time, self.start), self.end) - self.start) * self.rate - 1e-3)
            for time in (start, end)
        )
        return Segment(self.start + first / self.rate, self.rate, self.samples[first:last])


@dataclass(frozen=True, order=True)
class CalibrationRun:
    """The time during which a drive signal was applied."""

    start: float
    end: float
    method: str
    found_by: str

    def overlap(self, start: float, end: float) -> float:
        return min(self.end, end) - max(self.start, start)


@dataclass(eq=False)
class Recording:
    """One channel: segments in order that don't overlap, and what its blockettes announce."""

    code: str
    segments: list[Segment] = field(default_factory=list)
    marks: set[CalibrationRun] = field(default_factory=set)

    def cut(self, start: float, end: float) -> list[Segment]:
        """Where the rate changes within the span, only the rate that fills most of it is kept."""
        pieces = [s.cut(start, end) for s in self.segments if s.start < end and s.end > start]
        pieces = [piece for piece in pieces if len(piece.samples)]
        seconds: Counter[float] = Counter()
        for piece in pieces:
            seconds[piece.rate] += math.ceil(piece.end - piece.start)
        return [
            p for p in pieces if math.isclose(p.rate, seconds.most_common(1)[0][0], rel_tol=1e-4)
        ]


def read(files: Iterable[tuple[str, bytes]], warnings: list[str]) -> list[Recording]:
    """The channels in files, which are given by name and content, in any order."""
    found: dict[str, Recording] = {}
    total = 0
    for name, content in files:
        whole, samples = _read_headers(content, found)
        if not samples:
            raise Refusal(f"{name} holds no miniSEED samples.")
        if (total := total + samples) > MAX_SAMPLES:
            raise Refusal(f"The files hold more than {MAX_SAMPLES:,} samples: give fewer at once.")
        if whole < len(content):
            warnings.append(f"{name} is damaged or cut short at byte {whole:,}; the rest is unread")
        try:
            with MS3TraceList.from_buffer(content[:whole], unpack_data=True) as traces:
                for trace in traces:
                    _recording(trace.sourceid, found).segments += [
                        piece
                        for s in trace
                        if s.samplecnt < 1e9 * s.samprate < 1e15 and s.sampletype in ("i", "f", "d")
                        for piece in _finite(s.starttime / 1e9, s.samprate, s.take_np_datasamples())
                    ]
        except (PymseedError, ValueError) as error:
            raise Refusal(f"The samples of {name} can't be decoded: {error}") from None
    for recording in found.values():
        recording.segments = join(recording.segments)
    return [found[code] for code in sorted(found) if found[code].segments]


def join(segments: list[Segment]) -> list[Segment]:
    """Where segments overlap, the one that begins first is believed."""
    chains: list[list[Segment]] = []
    for segment in sorted(segments, key=lambda s: (s.start, -s.end)):
        last = chains[-1][-1] if chains else None
        rest = segment.cut(last.end - 0.5 / segment.rate, math.inf) if last else segment
        if not len(rest.samples):
            continue
        if last and last.rate == rest.rate and abs(rest.start - last.end) * rest.rate < 0.25:
            chains[-1].append(rest)
        else:
            chains.append([rest])
    return [replace(c[0], samples=np.concatenate([s.samples for s in c])) for c in chains]


def flatten(segments: list[Segment], origin: float) -> tuple[Array, Array]:
    """Each sample's seconds from the origin, and its value."""
    times = [s.start - origin + np.arange(len(s.samples)) / s.rate for s in segments]
    return np.concatenate(times), np.concatenate([s.samples for s in segments], dtype=float)


def _recording(source: str, found: dict[str, Recording]) -> Recording:
    parts = printable(source).removeprefix("FDSN:").split("_")
    code = ".".join([*parts[:3], "".join(parts[3:])]).upper()[:64]
    return found.setdefault(code, Recording(code))


def _read_headers(content: bytes, found: dict[str, Recording]) -> tuple[int, int]:
    """Note the blockettes, and count the bytes of whole records and the samples in them."""
    whole = samples = 0
    with suppress(PymseedError, ValueError):
        for record in MS3Record.from_buffer(content):
            if record.extralength and '"Calibration"' in (extra := record.extra):
                _recording(record.sourceid, found).marks.update(_marks(extra))
            elif not whole and (count := _count_if_alike(content, record)):
                return len(content), count
            whole += record.reclen
            samples += record.samplecnt
    return whole, samples


def _count_if_alike(content: bytes, first: MS3Record) -> int:
    """The samples of a miniSEED 2 file whose records all have the first one's blockettes, or 0.

    Such a file announces nothing more, and visiting each record takes longer than decoding it.
    """
    if first.formatversion != 2 or len(content) % first.reclen or content[39] not in (1, 2):
        return 0
    records = np.frombuffer(content, np.uint8).reshape(-1, first.reclen)
    order = {b"\0\x30": ">u2", b"\x30\0": "<u2"}.get(content[46:48])
    # The quality, the count of blockettes, and each one's type, successor and record length.
    layout = [6, 7, 39, *range(46, 52), 54, *((56, 57, 58, 59, 62) if content[39] == 2 else ())]
    if not order or (records[:, layout] != records[0, layout]).any():
        return 0
    return int(records[:, 30:32].copy().view(order).sum())


def _marks(extra: str) -> Iterator[CalibrationRun]:
    """libmseed presents the blockettes 300 to 395 as miniSEED 3's extra headers."""
    with suppress(ValueError, TypeError, LookupError, AttributeError):
        for entry in json.loads(extra)["FDSN"]["Calibration"]["Sequence"]:
            if method := _MARKED.get(entry["Type"]):
                start = datetime.fromisoformat(entry.get("BeginTime") or entry["EndTime"])
                length = float(entry.get("Duration", 0))
                if (steps := entry.get("Steps", 1)) > 1:
                    length += (steps - 1) * max(entry.get("StepBetween", 0), length)
                if 0 < length < 1e7 or method == "abort":
                    yield CalibrationRun(
                        start.timestamp(), start.timestamp() + length, method, "blockette"
                    )


def _finite(start: float, rate: float, samples: Array) -> list[Segment]:
    """What is not a number is a gap."""
    if samples.dtype.kind != "f":
        return [Segment(start, rate, samples)]
    with np.errstate(invalid="ignore"):
        usable = np.abs(samples) < 1e30
    return [Segment(start + a / rate, rate, samples[a:b]) for a, b in stretches(usable)]


def stretches(mask: Array) -> Array:
    """The first index of each stretch of true values, and the one after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
