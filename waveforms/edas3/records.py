"""From EDAS-3 frames to files of miniSEED 2."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import groupby
from typing import NamedTuple

from waveforms.edas3.frames import KINDS, Frame

# Frames of a calibration may be lost, and it is still one calibration.
_LONGEST_BREAK_S = 60


class Written(NamedTuple):
    """`number` is the channel's place in a frame: 1, 2 or 3."""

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


def moment(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def files(stream: bytes, frames: Sequence[Frame], codes: dict[int, list[str]]) -> Iterator[Written]:
    """One for each channel, kind of frame and day. `codes` has each rate's three channels."""

    def part(frame: Frame) -> tuple[int, int, list[str]]:
        return frame.flag, frame.time // 86_400, codes[frame.rate]

    for (flag, _, channels), group in groupby(sorted(frames, key=part), part):
        own, kind = list(group), KINDS[flag]
        ending = "mseed" if kind == "data" else f"{kind}-calibration.mseed"
        for index, code in enumerate(channels):
            content = b"".join(_records(stream, own, index, code))
            name = f"{code}.{moment(own[0].time):%Y.%j.%H%M%S}.{ending}"
            yield Written(name, index + 1, code, kind, sum(frame.rate for frame in own), content)


def _records(stream: bytes, frames: list[Frame], channel: int, code: str) -> Iterator[bytes]:
    import numpy as np
    from pymseed import DataEncoding, MS3Record, nslc2sourceid

    for (_, rate), unbroken in groupby(enumerate(frames), lambda f: (f[1].time - f[0], f[1].rate)):
        run = [frame for _, frame in unbroken]
        record = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
        record.sourceid, record.formatversion = nslc2sourceid(*code.split(".")), 2
        record.samprate, record.starttime, record.pubversion = rate, run[0].time * 10**9, 2
        samples = np.frombuffer(b"".join(frame.samples(stream, channel) for frame in run), "<i2")
        yield from record.generate(samples.astype(np.int32), "i")


def calibrations(frames: Sequence[Frame]) -> list[Calibration]:
    found: list[list[int]] = []
    for flag, run in groupby(frames, lambda frame: frame.flag):
        for index, frame in enumerate(run if flag else ()):
            if index and frame.time - found[-1][2] <= _LONGEST_BREAK_S:
                found[-1][2] = frame.time + 1
            else:
                found.append([flag, frame.time, frame.time + 1])
    return [Calibration(KINDS[flag], moment(start), moment(end)) for flag, start, end in found]
