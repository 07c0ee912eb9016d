"""Finding the intact records of a miniSEED file, whatever lies between them.

Everything that reads miniSEED begins here, so all agree on a file's channels, times and damage.
`blocks` gives headers as arrays, a few megabytes at a time; `read_whole` does the same for bytes
that are in memory already; and `each_record` gives one record at a time.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from math import ceil, isfinite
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
_FEWEST_STRIDED = 32
# After the fast path has failed, this many records are read singly before it is tried again.
_SINGLES_BEFORE_RETRY = 256
# Byte 6 of a miniSEED 2 header through its time of day, or the start of a miniSEED 3 header.
_SIGNATURE = re.compile(rb"[DRQM](?:[ \0].{16}[\0-\x17][\0-\x3b][\0-\x3c]|(?<=M)S\x03)", re.DOTALL)
# Blank records, and the control headers of a full SEED volume.
_FILLER = re.compile(rb"[0-9]{6}(?:[VAST][ *]| {26})| {32}")
_TIMING = re.compile(rb'"Quality":\s*(\d{1,3})')
_CODE = re.compile(r"(?:[A-Z0-9_+?-]{0,8}\.){3}[A-Z0-9_+?-]{0,8}")
# The quality letter of each publication version, as libmseed numbers them.
_QUALITIES = "DRDQM"
# The fractions 10,000 and 9,999, in both byte orders.
_ROUNDED_UP = {b"\x27\x10": b"\x27\x0f", b"\x10\x27": b"\x0f\x27"}


class RecordKind(NamedTuple):
    """What records share. `code` is NET.STA.LOC.CHA, or empty if it or the rate can't be read."""

    code: str
    quality: str
    rate: float


@dataclass
class FileDamage:
    """What a file holds besides intact records. Whoever reads a file must report it.

    `skipped` counts the damaged bytes, and `first` is the place of the first of them.
    `unfinished` says that the file ends within a record.
    """

    skipped: int = 0
    first: int | None = None
    unfinished: bool = False

    def describe(self, undecoded: int = 0) -> list[str]:
        """Return a clause for each kind of damage. `undecoded` counts records with bad samples."""
        clauses = []
        if self.skipped:
            clauses.append(f"{self.skipped:,} damaged bytes skipped, from byte {self.first:,}")
        if self.unfinished:
            clauses.append("its last record is incomplete: it is cut short or still being written")
        if undecoded:
            clauses.append(f"the samples of {count_records(undecoded)} can't be decoded")
        return clauses


@dataclass
class RecordBlock:
    """A part of a file, with the headers of its intact records.

    A header's `offset` is its place in `content`, which begins at byte `position` of the file,
    and its `kind` is an index into `kinds`.
    """

    content: bytes | bytearray
    headers: Headers
    kinds: list[RecordKind] = field(default_factory=list)
    position: int = 0
    # By a record's offset, its extra headers, if they announce a calibration.
    calibrations: dict[int, bytes] = field(default_factory=dict)

    def by_kind(self) -> Iterator[tuple[RecordKind, Headers]]:
        """Yield each kind of record with its headers, which keep the file's order."""
        if len(self.kinds) == 1:
            yield self.kinds[0], self.headers
            return
        ordered = self.headers[np.argsort(self.headers["kind"], kind="stable")]
        for group in np.split(ordered, np.flatnonzero(np.diff(ordered["kind"])) + 1):
            yield self.kinds[group["kind"][0]], group

    def cut(self, headers: Headers) -> bytes | memoryview:
        """Return the bytes of these records, without copying them if they are adjacent."""
        starts, ends = headers["offset"], headers["offset"] + headers["length"]
        view = memoryview(self.content)
        if (starts[1:] == ends[:-1]).all():
            return view[starts[0] : ends[-1]]
        return b"".join(view[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True))


class SingleRecord(NamedTuple):
    """One intact record, at byte `position` of its file.

    `start` is in microseconds since 1970 UTC. `number` counts from 1, and what was skipped before
    the record counts as records of its own length.
    """

    number: int
    position: int
    kind: RecordKind
    start: int
    sample_count: int
    content: bytes


def blocks(file: BinaryIO, damage: FileDamage) -> Iterator[RecordBlock]:
    """Yield the file's records a few megabytes at a time, so that any size takes the same memory.

    What lies between them is noted in `damage`, which is complete after the last block.
    """
    position = 0
    in_filler = False
    while True:
        file.seek(position)
        content = file.read(BLOCK_BYTES)
        is_last = len(content) < BLOCK_BYTES
        parser = _BlockParser(content, position, damage, in_filler=in_filler, is_last=is_last)
        block, used = parser.parse()
        if len(block.headers):
            yield block
        if is_last:
            return
        position += used
        in_filler = parser.in_filler


def read_whole(content: bytes, damage: FileDamage) -> RecordBlock:
    """Return all the records of a file as one block, which may be empty, and note its damage."""
    block, _ = _BlockParser(content, 0, damage, in_filler=False, is_last=True).parse()
    return block


def each_record(file: BinaryIO, damage: FileDamage) -> Iterator[SingleRecord]:
    """Yield the file's records one at a time, in its order, and note its damage."""
    number = reached = 0
    for block in blocks(file, damage):
        for offset, length, start, count, _, kind in block.headers.tolist():
            position = block.position + offset
            number += 1 + ceil((position - reached) / length)
            reached = position + length
            content = bytes(block.content[offset : offset + length])
            yield SingleRecord(number, position, block.kinds[kind], start, count, content)


def count_records(count: int) -> str:
    """Return "1 record", or the like of "1,200 records"."""
    return "1 record" if count == 1 else f"{count:,} records"


class _BlockParser:
    """Finds the records in one block of a file. libmseed judges what is a record."""

    def __init__(
        self, content: bytes, position: int, damage: FileDamage, *, in_filler: bool, is_last: bool
    ) -> None:
        # Whether the bytes since the last record are blank records or a SEED volume's headers.
        self.in_filler = in_filler
        self._content: bytes | bytearray = content
        self._position = position
        self._damage = damage
        self._is_last = is_last
        self._kinds: dict[RecordKind, int] = {}
        self._calibrations: dict[int, bytes] = {}
        self._parts: list[Headers] = []
        self._singles: list[tuple[int, ...]] = []
        self._singles_due = 0
        self._buffer = ffi.from_buffer(content)
        self._parsed = ffi.new("MS3Record **")
        self._flags = clibmseed.MSF_VALIDATECRC
        if is_last:
            self._flags |= clibmseed.MSF_ATENDOFFILE

    def parse(self) -> tuple[RecordBlock, int]:
        """Return the block's records, and the offset at which the next block should begin."""
        ensure_thread_logging()
        try:
            used = self._walk()
        finally:
            clibmseed.msr3_free(self._parsed)
            clear_error_messages()
        self._flush_singles()
        if len(self._parts) == 1:
            headers = self._parts[0]
        else:
            headers = np.concatenate([np.empty(0, HEADER), *self._parts])
        kinds = list(self._kinds)
        return RecordBlock(self._content, headers, kinds, self._position, self._calibrations), used

    def _walk(self) -> int:
        size = len(self._content)
        offset = 0
        # The offset of the record that ends at `offset`, if one does.
        previous: int | None = None
        while offset < size or not self._is_last:
            status = self._parse_at(offset)
            if status == 0:
                previous, offset = self._add_records(offset)
            elif self._is_last or offset <= size - LONGEST_RECORD:
                offset = self._pass_damage(offset, previous, ends_early=status > 0)
                previous = None
            elif previous:
                # The last record is read again with what follows it, which may show it cut short.
                self._drop_last()
                return previous
            else:
                return offset
        return size

    def _add_records(self, offset: int) -> tuple[int, int]:
        """Add the record just parsed, and any like it that follow. Return the last one's bounds."""
        self.in_filler = False
        self._singles_due -= 1
        record = self._parsed[0]
        length = record.reclen
        count = 0
        if self._singles_due <= 0 and record.formatversion == 2:
            count = self._add_strided(offset, length)
            self._singles_due = 0 if count >= _FEWEST_STRIDED else _SINGLES_BEFORE_RETRY
        if not count:
            self._add_single(offset)
            count = 1
        end = offset + length * count
        return end - length, end

    def _pass_damage(self, offset: int, previous: int | None, *, ends_early: bool) -> int:
        """Note the bytes at `offset` as damage, and return the offset of the next record."""
        if previous is None:
            following = self._next_record(offset + 1)
            self._skip(offset, following)
            return following
        following = self._next_record(previous + 1)
        if following < offset:
            # A record begins inside the previous one, which was therefore cut short.
            self._drop_last()
            self._skip(previous, following)
        elif following == len(self._content) and self._is_last and ends_early:
            self._damage.unfinished = True
        else:
            self._skip(offset, following)
        return following

    def _parse_at(self, offset: int) -> int:
        """Return 0 for an intact record, more if the bytes end too soon, and less if it is none."""
        left = len(self._content) - offset
        if left < clibmseed.MINRECLEN:
            return 1
        status = clibmseed.msr3_parse(self._buffer + offset, left, self._parsed, self._flags, 0)
        if status < 0 and self._mend_fraction(offset):
            return self._parse_at(offset)
        return int(status)

    def _mend_fraction(self, offset: int) -> bool:
        """Make a time fraction of 10,000 into 9,999, and return whether the record had one.

        Some digitisers round a time up to 10,000 ten-thousandths, which libmseed refuses.
        """
        place = slice(offset + 28, offset + 30)
        mended = _ROUNDED_UP.get(bytes(self._content[place]))
        if not mended or self._content[offset + 6] not in b"DRQM":
            return False
        if not isinstance(self._content, bytearray):
            self._content = bytearray(self._content)
            self._buffer = ffi.from_buffer(self._content)
        self._content[place] = mended
        return True

    def _next_record(self, start: int) -> int:
        """Return the offset of the next intact record, or else the place to go on from."""
        search_from = start
        while match := _SIGNATURE.search(self._content, search_from):
            search_from = match.start() + 1
            is_version_3 = len(match[0]) == 3
            offset = match.start() if is_version_3 else match.start() - 6
            if offset >= start and self._parse_at(offset) == 0:
                return offset
        if self._is_last:
            return len(self._content)
        # A record that begins after this place may end in the next block.
        return max(len(self._content) - LONGEST_RECORD + 1, start)

    def _skip(self, start: int, end: int) -> None:
        self.in_filler = self.in_filler or bool(_FILLER.match(self._content, start))
        if not self.in_filler:
            self._damage.skipped += end - start
            if self._damage.first is None:
                self._damage.first = self._position + start

    def _kind_index(self) -> int:
        """Return the index of the kind of the record that was parsed last."""
        record: Any = self._parsed[0]
        kind = _kind(ffi.string(record.sid), record.pubversion, record.samprate)
        return self._kinds.setdefault(kind, len(self._kinds))

    def _add_single(self, offset: int) -> None:
        record: Any = self._parsed[0]
        timing_quality = -1
        if record.extralength:
            extra_headers = ffi.unpack(record.extra, record.extralength)
            if match := _TIMING.search(extra_headers):
                timing_quality = int(match[1])
            # The fast path never takes a record that has a calibration blockette.
            if b'"Calibration"' in extra_headers:
                self._calibrations[offset] = extra_headers
        start = (record.starttime + 500) // 1000
        self._singles.append(
            (offset, record.reclen, start, record.samplecnt, timing_quality, self._kind_index())
        )

    def _add_strided(self, offset: int, length: int) -> int:
        """Add as many records as the fast path can read, and return their number."""
        # The bound keeps each failed attempt cheap when a whole large file is one block.
        count = min(len(self._content) - offset, BLOCK_BYTES) // length
        if count < _FEWEST_STRIDED:
            return 0
        regular = strided.read(self._content, offset, length, count)
        if regular is None:
            return 0
        headers, examples = regular
        kinds = []
        for example in examples:
            if self._parse_at(example) != 0:
                # The caller expects the record at `offset` to be the one that is parsed.
                self._parse_at(offset)
                return 0
            kinds.append(self._kind_index())
        headers["kind"] = np.array(kinds)[headers["kind"]]
        self._flush_singles()
        self._parts.append(headers)
        return len(headers)

    def _flush_singles(self) -> None:
        if self._singles:
            self._parts.append(np.array(self._singles, HEADER))
            self._singles = []

    def _drop_last(self) -> None:
        self._flush_singles()
        self._calibrations.pop(int(self._parts[-1]["offset"][-1]), None)
        self._parts[-1] = self._parts[-1][:-1]


@lru_cache(maxsize=4096)
def _kind(source: bytes, version: int, rate: float) -> RecordKind:
    """Return the kind of a record, with its codes in upper case and a location `--` as empty."""
    quality = _QUALITIES[min(version, 4)]
    try:
        parts = [part.strip() for part in sourceid2nslc(source.decode("ascii"))]
    except ValueError:
        return RecordKind("", quality, 0.0)
    code = ".".join(parts).upper().replace(".--.", "..")
    if rate < 0:
        # miniSEED 3 writes a slow rate as its period, negated.
        rate = -1 / rate
    plausible_rate = isfinite(rate) and (rate == 0 or 1e-7 <= rate <= 1e6)
    if not (_CODE.fullmatch(code) and plausible_rate):
        return RecordKind("", quality, 0.0)
    return RecordKind(code, quality, rate)
