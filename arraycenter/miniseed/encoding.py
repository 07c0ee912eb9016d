"""Writing miniSEED 2."""

from collections.abc import Iterator
from typing import Any


def records(code: str, start: int, rate: float, counts: Any) -> Iterator[bytes]:
    """Yield Steim-2 records of 512 bytes, from an array of whole numbers without a break.

    `code` is NET.STA.LOC.CHA, and `start` is in microseconds since 1970 UTC.
    """
    from pymseed import DataEncoding, MS3Record, nslc2sourceid

    record = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
    record.sourceid, record.formatversion = nslc2sourceid(*code.split(".")), 2
    record.samprate, record.starttime, record.pubversion = rate, start * 1000, 2
    yield from record.generate(counts.astype("int32", copy=False), "i")
