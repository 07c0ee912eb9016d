"""The flags that a datalogger sets in its records' headers, in miniSEED 2 and 3.

They are read only when asked for, so the scan does not pay for them.
"""

import json
from enum import IntFlag
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from arraycenter.miniseed.records import RecordBlock
from arraycenter.miniseed.strided import Headers


class Flag(IntFlag):
    """The first eight have their places in the data quality byte of miniSEED 2."""

    AMPLIFIER_SATURATION = 1
    DIGITIZER_CLIPPING = 2
    SPIKES = 4
    GLITCHES = 8
    MISSING_DATA = 16
    TELEMETRY_SYNC_ERROR = 32
    FILTER_CHARGING = 64
    SUSPECT_TIME = 128
    CLOCK_LOCKED = 256
    CALIBRATION_SIGNAL = 512


# A record's first sample and its end, in microseconds since 1970 UTC, and the sum of its flags.
FLAGGED = np.dtype([(name, "i8") for name in ("start", "end", "flags")])
FlaggedRecords = NDArray[np.void]

# The byte of the fixed header, the bit's value in it, and the flag.
_BITS_OF_VERSION_2 = ((36, 1, Flag.CALIBRATION_SIGNAL), (37, 32, Flag.CLOCK_LOCKED))
_BITS_OF_VERSION_3 = (
    (3, 1, Flag.CALIBRATION_SIGNAL),
    (3, 2, Flag.SUSPECT_TIME),
    (3, 4, Flag.CLOCK_LOCKED),
)
_QUALITY_BYTE = 38
_FIXED_HEADER_OF_VERSION_3 = 40
# miniSEED 3 keeps the other flags in its extra headers, under FDSN and Flags.
_EXTRA_HEADERS = {
    "AmplifierSaturation": Flag.AMPLIFIER_SATURATION,
    "DigitizerClipping": Flag.DIGITIZER_CLIPPING,
    "Spikes": Flag.SPIKES,
    "Glitches": Flag.GLITCHES,
    "MissingData": Flag.MISSING_DATA,
    "TelemetrySyncError": Flag.TELEMETRY_SYNC_ERROR,
    "FilterCharging": Flag.FILTER_CHARGING,
}


def read(block: RecordBlock, headers: Headers, rate: float) -> FlaggedRecords:
    """Return the times and flags of these records, whose sample rate is `rate` in Hz."""
    content = np.frombuffer(block.content, np.uint8)
    offsets = headers["offset"]
    # miniSEED 2 begins with a sequence number, and miniSEED 3 with "MS".
    is_version_3 = content[offsets] == ord("M")
    old, new = offsets[~is_version_3], offsets[is_version_3]
    extra = np.array([_extra_flags(block.content, offset) for offset in new.tolist()], np.int64)
    records = np.empty(len(headers), FLAGGED)
    records["start"] = headers["start"]
    records["end"] = headers["start"] + np.round(headers["count"] * (1e6 / rate))
    quality = content[old + _QUALITY_BYTE]
    records["flags"][~is_version_3] = _bits(content, old, _BITS_OF_VERSION_2) | quality
    records["flags"][is_version_3] = _bits(content, new, _BITS_OF_VERSION_3) | extra
    return records


def _bits(
    content: NDArray[np.uint8], offsets: NDArray[np.int64], bits: tuple[tuple[int, int, Flag], ...]
) -> NDArray[np.int64]:
    flags = np.zeros(len(offsets), np.int64)
    for place, bit, flag in bits:
        flags[content[offsets + place] & bit != 0] |= flag.value
    return flags


def _extra_flags(content: bytes | bytearray, offset: int) -> int:
    """Return the flags in the extra headers of the miniSEED 3 record at this offset."""
    identifier_length = content[offset + 33]
    length = int.from_bytes(content[offset + 34 : offset + 36], "little")
    start = offset + _FIXED_HEADER_OF_VERSION_3 + identifier_length
    extra_headers = bytes(content[start : start + length])
    return _parse(extra_headers) if b'"Flags"' in extra_headers else 0


@lru_cache(maxsize=64)
def _parse(extra_headers: bytes) -> int:
    """Return the flags that are true. Malformed extra headers have none."""
    try:
        stated = json.loads(extra_headers)["FDSN"]["Flags"]
        return sum(flag.value for name, flag in _EXTRA_HEADERS.items() if stated.get(name) is True)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        return 0
