"""Güralp Compressed Format: blocks of 1,024 bytes, of samples or of status text.

The header is big-endian: system ID, stream ID, date code, then a byte each for the taps, the sample
rate, the compression and the count of four-byte records.
"""

import io
import struct
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any, BinaryIO, NamedTuple

from monitoring.formats import lines
from monitoring.formats.guralp import Entry, begins_line

SIZE = 1024
_HEADER = struct.Struct(">IIIxBBB")
_DAY_ZERO = datetime(1989, 11, 17, tzinfo=UTC)
# The rate codes that don't mean themselves: the rate, and the parts of a second it can start on.
_RATES = {
    157: (0.1, 1), 161: (0.125, 1), 162: (0.2, 1), 164: (0.25, 1), 167: (0.5, 1),
    171: (400, 8), 174: (500, 2), 175: (800, 16), 176: (1000, 4), 179: (2000, 8),
    181: (4000, 16), 182: (625, 5), 191: (1250, 5), 193: (2500, 10), 194: (5000, 20),
}  # fmt: skip
_DIFFERENCES = {1: ">i4", 2: ">i2", 4: "i1"}
_TEXT = bytes([9, 10, 13, *range(32, 127)])
# Unified status, byte pipe, information and CD1.1 blocks have the rate 0 too, and aren't status.
_OTHER_STREAMS = ("01", "BP", "IB", "CD")


class Source(NamedTuple):
    """A stream of one system, with its sample rate in Hz. A stream of status has the rate 0."""

    system: str
    stream: str
    rate: float

    def __str__(self) -> str:
        return f"{self.system}-{self.stream}"


class Block(NamedTuple):
    """One block that could be read.

    `number` counts from 1, and a leap second is dated as the first second of the next day.
    """

    number: int
    source: Source
    time: datetime
    leap: bool
    compression: int
    body: bytes

    @property
    def length(self) -> int:
        """Return the number of samples."""
        return (len(self.body) // 4 - 2) * self.compression

    def samples(self) -> Any:
        """Return the samples as a NumPy array.

        The body holds the first sample, the differences, and the last sample as a check.
        """
        import numpy as np

        steps = np.frombuffer(self.body[4:-4], _DIFFERENCES[self.compression])
        return steps.cumsum(dtype=np.int32) + np.int32(int.from_bytes(self.body[:4], signed=True))


class Damage(NamedTuple):
    number: int
    cause: str


def recognises(content: bytes) -> bool:
    """Return whether one of the first four blocks is valid. The format has no signature."""
    return any(isinstance(block, Block) for block in blocks(io.BytesIO(content[: 4 * SIZE])))


def blocks(file: BinaryIO) -> Iterator[Block | Damage]:
    """Yield a file's blocks, and a `Damage` for each that can't be read.

    Where bytes were lost or added, it goes on from the next header of the same system.
    """
    position, number, system = 0, 0, b""
    file.seek(0)
    while raw := file.read(SIZE):
        number += 1
        step = SIZE
        # Erased flash and preallocated files are filled with one of these.
        block = _block(number, raw) if raw.strip(b"\0") and raw.strip(b"\xff") else None
        if isinstance(block, Block):
            system = raw[:4]
        elif block and system and (next_header := raw.find(system, 1)) > 0:
            step = next_header
            file.seek(position + step)
        if block:
            yield block
        position += step


def _block(number: int, raw: bytes) -> Block | Damage | None:
    if len(raw) < _HEADER.size:
        return Damage(number, "this is cut short")
    system, stream, date, code, form, count = _HEADER.unpack_from(raw)
    days, seconds = divmod(date, 2**17)
    rate, parts = _RATES.get(code, (code, 1))
    # From 400 samples a second, the start's fraction is in the top four bits, under bit 3.
    part = (form >> 4) + 2 * (form & 8) if parts > 1 else 0
    size = 4 * count + (8 if rate else 0)
    in_range = (
        0 < stream < 2**31,
        seconds <= 86401,
        code <= 250,
        part < parts,
        _HEADER.size + size <= SIZE,
        not rate or (count > 0 and form & 7 in _DIFFERENCES),
    )
    if not all(in_range):
        return Damage(number, "its header is damaged")
    if len(body := raw[_HEADER.size :][:size]) < size:
        return Damage(number, "this is cut short")
    # The extended form gives five bits to the gain and the kind of digitiser; the double, ten.
    bits = (31, 31, 26, 21)[system >> 30]
    source = Source(_base36(system % 2**bits), _base36(stream), float(rate))
    time = _DAY_ZERO + timedelta(days, seconds + part / parts)
    block = Block(number, source, time, seconds >= 86400, form & 7, body)
    return _check_samples(block) if rate else _check_status(block)


def _check_samples(block: Block) -> Block | Damage:
    if block.samples()[-1] != int.from_bytes(block.body[-4:], signed=True):
        return Damage(block.number, "its samples don't add up to the last one")
    return block


def _check_status(block: Block) -> Block | Damage | None:
    """Return a block of the rate 0 if it holds status text, and None if it isn't meant to."""
    text = block.body.rstrip(b"\0")
    if block.source.stream.endswith(_OTHER_STREAMS) or not text:
        return None
    unprintable = text.translate(None, _TEXT)
    if len(unprintable) > 1 + len(text) / 4:
        return Damage(block.number, "it is marked as status, and holds no text")
    return block


def _base36(number: int) -> str:
    higher, digit = divmod(number, 36)
    return (_base36(higher) if higher else "") + "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"[digit]


def status(found: Iterable[Block | Damage]) -> dict[Source, list[Entry]]:
    """Return each status stream's lines, in order of time. A block that came twice counts once."""
    return {source: list(entries) for source, entries in status_streams(found)}


def status_streams(found: Iterable[Block | Damage]) -> Iterator[tuple[Source, Iterator[Entry]]]:
    """Yield what `status` returns, a stream and a line at a time."""
    streams: dict[Source, dict[tuple[datetime, bytes], Block]] = defaultdict(dict)
    damaged = []
    for block in found:
        if isinstance(block, Damage):
            damaged.append(block.number)
        elif not block.source.rate:
            streams[block.source].setdefault((block.time, block.body), block)
    for source, stream_blocks in sorted(streams.items()):
        ordered = sorted(stream_blocks.values(), key=lambda block: (block.time, not block.leap))
        yield source, _entries(ordered, damaged)


def _entries(stream_blocks: list[Block], damaged: list[int]) -> Iterator[Entry]:
    """Yield a stream's lines. One runs on into the next block, unless a block may be missing.

    It has ended with its block if the next begins with a date, or none follows and it is padded.
    """
    waits = [after.time - before.time for before, after in pairwise(stream_blocks)]
    rest, began, resumes = b"", stream_blocks[0], False
    for index, block in enumerate(stream_blocks):
        if not rest:
            began = block
        *whole, rest = lines.BREAK.split(rest + block.body.rstrip(b"\0"))
        rest = rest[: lines.MAX_LINE_BYTES]
        if index == len(waits):
            broken = True
            line_has_ended = block.body.endswith(b"\0")
        else:
            following = stream_blocks[index + 1]
            damage_between = bisect(damaged, block.number) != bisect(damaged, following.number)
            broken = damage_between or _overdue(waits, index)
            line_has_ended = not broken and begins_line(following.body)
        if line_has_ended:
            whole, rest = [*whole, rest], b""
        raw_lines = [*whole, rest] if broken else whole
        for place, raw in enumerate(raw_lines):
            line = lines.line(began.number, raw, ended=place < len(whole))
            if line.text:
                yield Entry(line, began.time, resumes)
                resumes = False
            began = block
        if broken:
            rest, resumes = b"", True


def _overdue(waits: list[timedelta], index: int) -> bool:
    """Return whether a wait is so unusual that a block was lost. Blocks aren't numbered."""
    around = [*waits[max(index - 4, 0) : index], *waits[index + 1 : index + 5]]
    usual = max(around) if len(around) >= 4 else timedelta(0)
    return waits[index] > (1.75 * usual if usual else timedelta(days=1))
