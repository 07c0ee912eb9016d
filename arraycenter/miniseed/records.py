"""Finding the sound records of a file, whatever lies between them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from math import isfinite
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from pymseed import clear_error_messages, sourceid2nslc
from pymseed.clib import clibmseed, ffi
from pymseed.logging import ensure_thread_logging

from arraycenter.miniseed import strided
from arraycenter.miniseed.strided import HEADER, Headers

BLOCK_BYTES = 4 * 2**20
LONGEST_RECORD = 2**20
# The fast path pays from about this many records on.
_STRIDE = 32
# Byte 6 of a miniSEED 2 header through its time of day, or the start of a miniSEED 3 header.
_SIGNATURE = re.compile(rb"[DRQM](?:[ \0].{16}[\0-\x17][\0-\x3b][\0-\x3c]|(?<=M)S\x03)", re.DOTALL)
# Blank records, and the control headers of a full SEED volume.
_FILLER = re.compile(rb"[0-9]{6}(?:[VAST][ *]| {26})| {32}")
_TIMING = re.compile(rb'"Quality":\s*(\d{1,3})')
_CODE = re.compile(r"(?:[A-Z0-9_+?-]{0,8}\.){3}[A-Z0-9_+?-]{0,8}")
_QUALITIES = "DRDQM"
_ROUNDED_UP = {b"\x27\x10": b"\x27\x0f", b"\x10\x27": b"\x0f\x27"}


class RecordKind(NamedTuple):
    """What records share. `code` is NET.STA.LOC.CHA, or empty if it can't be read."""

    code: str
    quality: str
    rate: float


@dataclass
class FileDamage:
    """What a file holds besides sound records."""

    skipped: int = 0
    first: int | None = None
    unfinished: bool = False


@dataclass
class RecordBlock:
    content: bytes | bytearray
    headers: Headers
    kinds: list[RecordKind] = field(default_factory=list)

    def by_kind(self) -> Iterator[tuple[RecordKind, Headers]]:
        """The records of each kind, in the file's order."""
        if len(self.kinds) == 1:
            yield self.kinds[0], self.headers
            return
        ordered = self.headers[np.argsort(self.headers["kind"], kind="stable")]
        for own in np.split(ordered, np.flatnonzero(np.diff(ordered["kind"])) + 1):
            yield self.kinds[own["kind"][0]], own

    def cut(self, headers: Headers) -> bytes | memoryview:
        """The bytes of these records."""
        starts, ends = headers["offset"], headers["offset"] + headers["length"]
        view = memoryview(self.content)
        if (starts[1:] == ends[:-1]).all():
            return view[starts[0] : ends[-1]]
        return b"".join(view[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True))


def blocks(file: BinaryIO, damage: FileDamage) -> Iterator[RecordBlock]:
    """A few megabytes at a time, so that a file of any size takes the same memory."""
    position, filler = 0, False
    while True:
        file.seek(position)
        content = file.read(BLOCK_BYTES)
        walk = _Walk(content, position, damage, filler)
        used = walk.through()
        if len(headers := walk.headers()):
            yield RecordBlock(walk.content, headers, list(walk.kinds))
        if walk.final:
            return
        position, filler = position + used, walk.filler


class _Walk:
    def __init__(self, content: bytes, position: int, damage: FileDamage, filler: bool) -> None:
        self.content: bytes | bytearray = content
        self.position, self.damage, self.filler = position, damage, filler
        self.final = len(content) < BLOCK_BYTES
        self.kinds: dict[RecordKind, int] = {}
        self._parts: list[Headers] = []
        self._singles: list[tuple[int, ...]] = []
        self._buffer = ffi.from_buffer(content)
        self._parsed = ffi.new("MS3Record **")
        self._flags = clibmseed.MSF_VALIDATECRC | (clibmseed.MSF_ATENDOFFILE * self.final)

    def headers(self) -> Headers:
        self._gather()
        if len(self._parts) == 1:
            return self._parts[0]
        return np.concatenate([np.empty(0, HEADER), *self._parts])

    def through(self) -> int:
        """Read the block, and return the offset at which the next should begin."""
        ensure_thread_logging()
        try:
            return self._walk()
        finally:
            clibmseed.msr3_free(self._parsed)
            clear_error_messages()

    def _walk(self) -> int:
        offset, size, patience = 0, len(self.content), 0
        last: int | None = None
        while offset < size or not self.final:
            status = self._parse(offset)
            if status == 0:
                self.filler, patience = False, patience - 1
                record = self._parsed[0]
                length, taken = record.reclen, 0
                if patience <= 0 and record.formatversion == 2:
                    taken = self._stride(offset, length)
                    patience = 0 if taken >= _STRIDE else 8 * _STRIDE
                if not taken:
                    self._add(offset)
                offset += length * (taken or 1)
                last = offset - length
                continue
            if not self.final and offset > size - LONGEST_RECORD:
                # The last record is read again with what follows it, which may show it cut short.
                if last:
                    self._drop_last()
                return last or offset
            found = self._search(offset + 1 if last is None else last + 1)
            if last is not None and found < offset:
                self._drop_last()
                offset = last
            if found == size and self.final and status > 0 and last is not None:
                self.damage.unfinished = True
            else:
                self._skip(offset, found)
            offset, last = found, None
        return size

    def _parse(self, offset: int) -> int:
        """0 for a sound record, more if the bytes end too soon, less if it is none."""
        left = len(self.content) - offset
        if left < clibmseed.MINRECLEN:
            return 1
        status = clibmseed.msr3_parse(self._buffer + offset, left, self._parsed, self._flags, 0)
        return self._parse(offset) if status < 0 and self._mend(offset) else int(status)

    def _mend(self, offset: int) -> bool:
        """Some digitisers round a time up to 10,000 ten-thousandths, which libmseed refuses."""
        place = slice(offset + 28, offset + 30)
        mended = _ROUNDED_UP.get(bytes(self.content[place]))
        if not mended or self.content[offset + 6] not in b"DRQM":
            return False
        if not isinstance(self.content, bytearray):
            self.content = bytearray(self.content)
            self._buffer = ffi.from_buffer(self.content)
        self.content[place] = mended
        return True

    def _search(self, start: int) -> int:
        """The next sound record, or else where to go on."""
        end = len(self.content) if self.final else len(self.content) - LONGEST_RECORD + 1
        at = start
        while match := _SIGNATURE.search(self.content, at):
            at = match.start() + 1
            offset = match.start() - (0 if len(match[0]) == 3 else 6)
            if offset >= start and self._parse(offset) == 0:
                return offset
        return end if self.final else max(end, start)

    def _skip(self, start: int, end: int) -> None:
        self.filler = self.filler or bool(_FILLER.match(self.content, start))
        if not self.filler:
            self.damage.skipped += end - start
            if self.damage.first is None:
                self.damage.first = self.position + start

    def _kind(self) -> int:
        record: Any = self._parsed[0]
        kind = _kind(ffi.string(record.sid), record.pubversion, record.samprate)
        return self.kinds.setdefault(kind, len(self.kinds))

    def _add(self, offset: int) -> None:
        record: Any = self._parsed[0]
        timing = record.extralength and _TIMING.search(ffi.unpack(record.extra, record.extralength))
        start, quality = (record.starttime + 500) // 1000, int(timing[1]) if timing else -1
        self._singles.append(
            (offset, record.reclen, start, record.samplecnt, quality, self._kind())
        )

    def _stride(self, offset: int, length: int) -> int:
        """Take as many records as the fast path can, and return their number."""
        count = (len(self.content) - offset) // length
        found = strided.read(self.content, offset, length, count) if count >= _STRIDE else None
        if found is None:
            return 0
        headers, examples = found
        kinds = [self._kind() if self._parse(example) == 0 else -1 for example in examples]
        if -1 in kinds:
            self._parse(offset)
            return 0
        headers["kind"] = np.array(kinds)[headers["kind"]]
        self._gather()
        self._parts.append(headers)
        return len(headers)

    def _gather(self) -> None:
        if self._singles:
            self._parts.append(np.array(self._singles, HEADER))
            self._singles = []

    def _drop_last(self) -> None:
        self._gather()
        self._parts[-1] = self._parts[-1][:-1]


@lru_cache(maxsize=4096)
def _kind(source: bytes, version: int, rate: float) -> RecordKind:
    try:
        parts = [part.strip() for part in sourceid2nslc(source.decode("ascii"))]
        code = ".".join(parts).upper().replace(".--.", "..")
    except ValueError:
        code = ""
    # miniSEED 3 writes a slow rate as its period, negated.
    rate = -1 / rate if rate < 0 else rate
    sound = _CODE.fullmatch(code) and isfinite(rate) and (rate == 0 or 1e-7 <= rate <= 1e6)
    return RecordKind(code if sound else "", _QUALITIES[min(version, 4)], rate if sound else 0.0)
