"""Finding the intact frames in a stream from an EDAS-3 digitiser.

A frame is one second of three channels. The rule of its checksum is not published, so a frame is
judged by its header and by how it fits among its neighbours.
"""

import struct
from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

SYNC = bytes.fromhex("bf139774")
KINDS = {0: "data", 1: "pulse", 3: "sine"}
_HEADER = struct.Struct("<4sH2sHIBx")
_MARK = b"\x55\x55"
_CHECKSUM = 2
_FULL_SCALE = 2**15 - 1
# With neighbours on one side only, a frame further from them than this has a damaged time.
_FAR_S = 86_400


class Frame(NamedTuple):
    """One second of data.

    `start` and `end` are places in the stream, `time` is in seconds since 1970, and `closed` says
    that no noise follows it.
    """

    start: int
    end: int
    site: int
    time: int
    flag: int
    closed: bool

    @property
    def rate(self) -> int:
        return (self.end - self.start - _HEADER.size - _CHECKSUM) // 6

    def samples(self, stream: bytes, channel: int) -> bytes:
        """Return the samples of channel 0, 1 or 2, as little-endian 16-bit numbers."""
        first = self.start + _HEADER.size + 2 * self.rate * channel
        return stream[first : first + 2 * self.rate]


class SkippedRange(NamedTuple):
    start: int
    end: int
    cause: str


@dataclass
class FrameSearch:
    """The frames in order of time, and the skipped ranges: together, every byte."""

    frames: list[Frame] = field(default_factory=list)
    skipped: list[SkippedRange] = field(default_factory=list)
    sites: Counter[int] = field(default_factory=Counter)


def first_time(stream: bytes) -> int | None:
    """Return about when a file begins, in seconds since 1970, or None if it has no frame.

    The middle of its first three times is right even if one of them is damaged.
    """
    times: list[int] = []
    for place in _syncs(stream, 0, len(stream)):
        if (frame := _header(stream, place)) and len(times := [*times, frame.time]) == 3:
            return sorted(times)[1]
    return times[0] if times else None


def find(stream: bytes, site: int | None = None, *, strict: bool = False) -> FrameSearch:
    """Return the intact frames of one site, by default the commonest, and what was skipped.

    `strict` leaves out frames that noise follows.
    """
    causes: dict[int, str] = {}

    def without(frames: list[Frame], bad: set[Frame], cause: str) -> list[Frame]:
        causes.update({frame.start: cause.format(frame) for frame in bad})
        return [frame for frame in frames if frame not in bad]

    frames = list(_walk(stream, causes))
    search = FrameSearch(sites=Counter(frame.site for frame in frames))
    if site is None and frames:
        site = search.sites.most_common(1)[0][0]
    frames = without(frames, {f for f in frames if f.site != site}, "a frame of site {0.site}")
    frames = without(frames, set(_wrong_lengths(frames)), "a frame with a damaged length")
    frames = without(frames, set(_mistimed(frames)), "a frame with a damaged time")
    frames = without(frames, set(_ending_in_noise(stream, frames)), "a frame that ends in noise")
    if strict:
        frames = without(frames, {f for f in frames if not f.closed}, "a frame that noise follows")
    search.frames = _one_each_second(stream, frames, causes)
    search.skipped = list(_skipped_ranges(search.frames, len(stream), causes))
    return search


def _one_each_second(stream: bytes, frames: list[Frame], causes: dict[int, str]) -> list[Frame]:
    """Return a frame for each second, in order, and note in `causes` why each other is left out.

    One that no noise follows is preferred.
    """
    kept: list[Frame] = []
    for frame in sorted(frames, key=lambda frame: (frame.time, not frame.closed)):
        if not kept or kept[-1].time != frame.time:
            kept.append(frame)
        elif _without_checksum(stream, kept[-1]) == _without_checksum(stream, frame):
            causes[frame.start] = "a repeated frame"
        else:
            causes[frame.start] = "a frame that differs from another of the same second"
    return kept


def _without_checksum(stream: bytes, frame: Frame) -> bytes:
    return stream[frame.start : frame.end - _CHECKSUM]


def _syncs(stream: bytes, start: int, end: int) -> Iterator[int]:
    """Yield each position from `start` up to `end` at which the sync bytes begin."""
    place = stream.find(SYNC, start, end + len(SYNC) - 1)
    while place >= 0:
        yield place
        place = stream.find(SYNC, place + 1, end + len(SYNC) - 1)


def _header(stream: bytes, place: int) -> Frame | None:
    """Return the frame whose header is at this position, or None if it is not a valid one."""
    if place + _HEADER.size > len(stream):
        return None
    sync, site, mark, length, time, flag = _HEADER.unpack_from(stream, place)
    if (sync, mark) != (SYNC, _MARK) or length < 8 or length % 6 != _CHECKSUM or flag not in KINDS:
        return None
    end = place + _HEADER.size + length
    return Frame(place, end, site, time, flag, SYNC.startswith(stream[end : end + len(SYNC)]))


def _walk(stream: bytes, causes: dict[int, str]) -> Iterator[Frame]:
    """Yield the whole frames of a stream, and note in `causes` why the others were left out."""
    reached = 0
    for place in _syncs(stream, 0, len(stream)):
        if place < reached:
            continue
        frame = _header(stream, place)
        if frame is None:
            whole = place + _HEADER.size <= len(stream)
            causes[place] = "a frame with a damaged header" if whole else "a frame cut short"
        elif frame.end > len(stream) or _contains_another(stream, frame):
            causes[place] = "a frame cut short, or with a damaged length"
        else:
            reached = frame.end
            yield frame


def _contains_another(stream: bytes, frame: Frame) -> bool:
    """Return whether another frame begins inside this one.

    Samples may hold the sync bytes by chance.
    """
    after = _header(stream, frame.end)
    for place in _syncs(stream, frame.start + 1, frame.end):
        site, mark = stream[place + 4 : place + 6], stream[place + 6 : place + 8]
        if not frame.closed:
            if mark == _MARK or int.from_bytes(site, "little") == frame.site:
                return True
        elif inner := _header(stream, place):
            in_step = after and (after.site, after.time) == (frame.site, frame.time + 1)
            if not in_step or (inner.closed and inner.end <= frame.end):
                return True
    return False


def _wrong_lengths(frames: Sequence[Frame]) -> Iterator[Frame]:
    """Yield the frames that noise follows, and whose length no frame beside them has."""
    for index, frame in enumerate(frames):
        beside = [*frames[max(index - 1, 0) : index], *frames[index + 1 : index + 2]]
        if beside and not frame.closed and all(other.rate != frame.rate for other in beside):
            yield frame


def _ending_in_noise(stream: bytes, frames: Sequence[Frame]) -> Iterator[Frame]:
    """Yield the frames that noise follows, and whose last samples jump about unusually."""
    for index, frame in enumerate(frames):
        if frame.closed:
            continue
        near = frames[max(index - 2, 0) : index + 3]
        usual = [
            step
            for f in near
            if f.closed and f.flag == frame.flag
            for step in _sample_steps(stream, f)
        ]
        limit = 4 * max(usual, default=2**16) + 256
        if sum(step > limit for step in _sample_steps(stream, frame)[-8:]) >= 6:
            yield frame


def _sample_steps(stream: bytes, frame: Frame) -> list[int]:
    """Return the size of each step between the samples of the frame's last channel."""
    values = struct.unpack(f"<{frame.rate}h", frame.samples(stream, 2))
    steps = []
    for before, after in pairwise(values):
        # Noise seldom hits full scale, and a signal that clips does.
        clipped = not frame.closed and max(abs(before), abs(after)) >= _FULL_SCALE
        steps.append(0 if clipped else abs(after - before))
    return steps


def _mistimed(frames: Sequence[Frame]) -> Iterator[Frame]:
    """Yield the frames whose time doesn't fit between the nearest steady ones.

    A steady frame is one second from a neighbour in the stream. A frame that was merely sent
    late, or again, leaves no hole where it stands, and is kept.
    """
    times = [frame.time for frame in frames]
    known = set(times)
    steps = [index for index in range(len(times) - 1) if times[index] + 1 == times[index + 1]]
    steady = sorted({*steps, *(index + 1 for index in steps)})
    for index in set(range(len(times))).difference(steady):
        place = bisect(steady, index)
        if _has_wrong_time(times, known, index, steady[max(place - 1, 0) : place + 1]):
            yield frames[index]


def _has_wrong_time(times: list[int], known: set[int], index: int, beside: list[int]) -> bool:
    """Return whether the time at `index` is at odds with those of the steady frames `beside` it."""
    time = times[index]
    alone = known.isdisjoint((time - 1, time + 1))
    if len(beside) == 2 and times[beside[0]] < times[beside[1]]:
        first, last = times[beside[0]], times[beside[1]]
        due = first + index - beside[0]
        leaves_hole = last - first == beside[1] - beside[0] and due not in known
        return time != due and (leaves_hole or (alone and not first < time < last))
    if not (alone and beside):
        return False
    neighbours = {*beside, index - 1, index + 1} - {-1, len(times)}
    return all(abs(time - times[other]) > _FAR_S for other in neighbours)


def _skipped_ranges(
    frames: list[Frame], size: int, causes: dict[int, str]
) -> Iterator[SkippedRange]:
    """Yield what lies between the frames, in stretches of one cause."""
    marks, reached = sorted(causes), 0
    for start, end in [*sorted((frame.start, frame.end) for frame in frames), (size, size)]:
        if start > reached:
            cause = causes.get(reached, "noise")
            for mark in marks[bisect(marks, reached) : bisect(marks, start - 1)]:
                if causes[mark] != cause:
                    yield SkippedRange(reached, mark, cause)
                    reached, cause = mark, causes[mark]
            yield SkippedRange(reached, start, cause)
        reached = end
