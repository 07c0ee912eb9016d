"""From EDAS-3 frames to files of miniSEED 2."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from arraycenter.miniseed import encoding
from waveforms.edas3.frames import KINDS, Frame
from waveforms.spans import SECOND, from_seconds

# Frames of a calibration may be lost, and it is still one calibration.
_LONGEST_BREAK_S = 60


class ConvertedFile(NamedTuple):
    """A file of miniSEED. `number` is its channel's place in a frame: 1, 2 or 3."""

    name: str
    number: int
    channel: str
    kind: str
    samples: int
    content: bytes


class Calibration(NamedTuple):
    kind: str
    start: datetime
    end: datetime


def files(
    stream: bytes, frames: Sequence[Frame], codes: dict[int, list[str]]
) -> Iterator[ConvertedFile]:
    """Yield a file for each channel, kind of frame and day.

    `codes` has each rate's three channels.
    """

    def part(frame: Frame) -> tuple[int, int, list[str]]:
        return frame.flag, frame.time // 86_400, codes[frame.rate]

    for (flag, _, channels), group in groupby(sorted(frames, key=part), part):
        members, kind = list(group), KINDS[flag]
        ending = "mseed" if kind == "data" else f"{kind}-calibration.mseed"
        for index, code in enumerate(channels):
            content = b"".join(_records(stream, members, index, code))
            name = f"{code}.{from_seconds(members[0].time):%Y.%j.%H%M%S}.{ending}"
            yield ConvertedFile(
                name, index + 1, code, kind, sum(frame.rate for frame in members), content
            )


def _records(stream: bytes, frames: list[Frame], channel: int, code: str) -> Iterator[bytes]:
    import numpy as np

    # While no second is missing, a frame's time less its place in the list stays the same.
    for (_, rate), unbroken in groupby(enumerate(frames), lambda f: (f[1].time - f[0], f[1].rate)):
        run = [frame for _, frame in unbroken]
        counts = np.frombuffer(b"".join(frame.samples(stream, channel) for frame in run), "<i2")
        yield from encoding.records(code, run[0].time * SECOND, rate, counts)


def calibrations(frames: Sequence[Frame]) -> list[Calibration]:
    """Return the calibrations that the frames' flags show, bridging breaks of up to 60 s."""
    periods: list[list[int]] = []
    for flag, run in groupby(frames, lambda frame: frame.flag):
        for index, frame in enumerate(run if flag else ()):
            if index and frame.time - periods[-1][2] <= _LONGEST_BREAK_S:
                periods[-1][2] = frame.time + 1
            else:
                periods.append([flag, frame.time, frame.time + 1])
    return [
        Calibration(KINDS[flag], from_seconds(start), from_seconds(end))
        for flag, start, end in periods
    ]
