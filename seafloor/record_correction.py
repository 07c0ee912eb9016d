"""Putting a time correction into one miniSEED record. Its samples are never touched."""

import json
import struct
from datetime import date
from typing import Any

from arraycenter.errors import Refusal

# The unit of miniSEED 2's times and corrections, in microseconds. miniSEED 3 gets the same.
TICK = 100
_PER_SECOND = 10_000
_ACTIVITY, _APPLIED = 36, 0x02
_LEAP_FLAGS = {0: 0, 1: 0x10, -1: 0x20}
_FIXED_3 = 40


def is_corrected(record: bytes) -> bool:
    """Return whether the record's header says that a time correction has been applied."""
    if _is_version_3(record):
        return "Correction" in _extra_headers(record).get("FDSN", {}).get("Time", {})
    return bool(record[_ACTIVITY] & _APPLIED)


def pending_ticks(record: bytes) -> int:
    """Return the ticks that an uncorrected record's header leaves for its reader to add."""
    if _is_version_3(record):
        return 0
    return int(struct.unpack_from(f"{_order(record)}i", record, 40)[0])


def apply_correction(record: bytes, ticks: int, leap: int = 0) -> bytes:
    """Return the record with its start moved by `ticks`, and a header that says so.

    `leap` is the sign of a leap second within the record, or 0.
    """
    if abs(ticks) >= 2**31:
        raise Refusal(f"a correction of {ticks / _PER_SECOND:,.0f} s is more than a header holds")
    return (_stamp_3 if _is_version_3(record) else _stamp_2)(record, ticks, leap)


def _is_version_3(record: bytes) -> bool:
    return record[:3] == b"MS\x03"


def _order(record: bytes) -> str:
    """Return a miniSEED 2 header's byte order for `struct`, judged by whether its date is
    sensible.
    """
    year, day = struct.unpack_from(">HH", record, 20)
    return ">" if 1900 <= year <= 2100 and 1 <= day <= 366 else "<"


def _stamp_2(record: bytes, ticks: int, leap: int) -> bytes:
    """Return a miniSEED 2 record with its start moved, and marked as corrected.

    Blockette 1001 keeps its microseconds, since the start moves by whole ticks.
    """
    order, out = _order(record), bytearray(record)
    *clock, unused, fraction = struct.unpack_from(f"{order}HHBBBBH", record, 20)
    seconds, fraction = divmod(fraction + ticks, _PER_SECOND)
    struct.pack_into(f"{order}HHBBBBH", out, 20, *_later(clock, seconds), unused, fraction)
    struct.pack_into(f"{order}i", out, 40, ticks)
    out[_ACTIVITY] |= _APPLIED | _LEAP_FLAGS[leap]
    return bytes(out)


def _stamp_3(record: bytes, ticks: int, leap: int) -> bytes:
    """Return a miniSEED 3 record with its start moved, and the correction in its extra headers."""
    import google_crc32c

    headers = _extra_headers(record)
    time = headers.setdefault("FDSN", {}).setdefault("Time", {})
    time |= {"Correction": ticks / _PER_SECOND} | ({"LeapSecond": leap} if leap else {})
    extra = json.dumps(headers, separators=(",", ":")).encode()
    if len(extra) >= 2**16:
        raise Refusal("its extra headers have no room for the correction")
    begin, end = _extra_place(record)
    out = bytearray(record[:begin] + extra + record[end:])
    nanoseconds, *clock = struct.unpack_from("<IHHBBB", record, 4)
    seconds, nanoseconds = divmod(nanoseconds + ticks * TICK * 1000, 10**9)
    struct.pack_into("<IHHBBB", out, 4, nanoseconds, *_later(clock, seconds))
    struct.pack_into("<H", out, 34, len(extra))
    # The checksum is of the record with zeros in its place.
    struct.pack_into("<I", out, 28, 0)
    checksum: Any = google_crc32c.value
    struct.pack_into("<I", out, 28, checksum(bytes(out)))
    return bytes(out)


def _extra_place(record: bytes) -> tuple[int, int]:
    identifier, extra = struct.unpack_from("<BH", record, 33)
    return _FIXED_3 + identifier, _FIXED_3 + identifier + extra


def _extra_headers(record: bytes) -> dict[str, Any]:
    try:
        headers: dict[str, Any] = json.loads(record[slice(*_extra_place(record))] or b"{}")
        # This raises AttributeError unless all three levels are JSON objects.
        headers.get("FDSN", {}).get("Time", {}).keys()
    except (ValueError, AttributeError, RecursionError):
        raise Refusal("its extra headers are damaged") from None
    return headers


def _later(clock: list[int], seconds: int) -> tuple[int, ...]:
    """Return the year, day of the year, hour, minute and second, so many seconds on."""
    year, day, hour, minute, second = clock
    days, rest = divmod(hour * 3600 + minute * 60 + second + seconds, 86400)
    ordinal = date(year, 1, 1).toordinal() + day - 1 + days
    year = date.fromordinal(ordinal).year
    day = ordinal - date(year, 1, 1).toordinal() + 1
    return year, day, rest // 3600, rest // 60 % 60, rest % 60
