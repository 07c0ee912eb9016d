"""Decoding the samples and the text of records that the reader has found."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymseed import DataEncoding, MS3Record, MS3TraceList, PymseedError

from arraycenter.errors import Refusal
from arraycenter.miniseed.records import RecordBlock
from arraycenter.miniseed.strided import Headers

# libmseed's letters for integers, floats and doubles.
_NUMERIC = ("i", "f", "d")


class Samples(NamedTuple):
    """Samples without a break, in counts. `start_ns` is in nanoseconds since 1970 UTC."""

    start_ns: int
    rate: float
    values: NDArray[Any]


class UndecodableError(Refusal):
    def __init__(self) -> None:
        super().__init__("its samples can't be decoded")


def decode(block: RecordBlock, headers: Headers, failed: list[int]) -> Iterator[Samples]:
    """Yield the samples of these records of one channel, joined where they follow each other.

    The start of each record that can't be decoded is added to `failed`. Text is passed over.
    """
    try:
        # The reader has checked the checksums already.
        decoded = MS3TraceList.from_buffer(block.cut(headers), unpack_data=True, validate_crc=False)
    except PymseedError:
        if len(headers) == 1:
            failed.append(int(headers["start"][0]))
            return
        # libmseed gives up on all the records for one bad one, so halve them until it is alone.
        for half in np.array_split(headers, 2):
            yield from decode(block, half, failed)
        return
    for source in decoded:
        for segment in source:
            if segment.sampletype in _NUMERIC:
                yield Samples(segment.starttime, segment.samprate, segment.take_np_datasamples())


class Payload:
    """What one record holds, which is either text or samples. It is decoded only when asked."""

    def __init__(self, content: bytes) -> None:
        # libmseed keeps a pointer into these bytes.
        self._content = content
        try:
            self._record = MS3Record.parse(content, validate_crc=False)
        except PymseedError:
            self._record = self._parse_as_file()
        self.is_text: bool = self._record.encoding == DataEncoding.TEXT
        self.start_ns: int = self._record.starttime
        self.period_ns: int = self._record.samprate_period_ns

    def text(self) -> str:
        """Return the text of a log record, or raise `UndecodableError`."""
        self._unpack()
        return bytes(self._record.datasamples).decode(errors="replace")

    def counts(self) -> NDArray[np.float64]:
        """Return the samples of a data record, or raise `UndecodableError`."""
        self._unpack()
        counts: NDArray[np.float64] = self._record.np_datasamples.astype(float)
        return counts

    def _parse_as_file(self) -> MS3Record:
        """Parse an old record that lacks blockette 1000, and so doesn't state its own length."""
        # The record lives only as long as its iterator.
        self._iterator = iter(MS3Record.from_buffer(self._content, validate_crc=False))
        try:
            return next(self._iterator)
        except (PymseedError, StopIteration) as error:
            raise UndecodableError from error

    def _unpack(self) -> None:
        try:
            self._record.unpack_data()
        except (PymseedError, ValueError) as error:
            raise UndecodableError from error
