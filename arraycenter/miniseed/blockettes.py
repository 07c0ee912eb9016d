"""The calibrations that records announce, in blockettes 300 to 395 or in extra headers."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple


class Announcement(NamedTuple):
    """A calibration as a datalogger announced it.

    `type` is the FDSN's word, such as SINE, STEP, PSEUDORANDOM or ABORT. `start` is in seconds
    since 1970 UTC, and `length` is in seconds, from the first step to the end of the last.
    """

    type: str
    start: float
    length: float


def announcements(extra_headers: bytes) -> Iterator[Announcement]:
    """Yield the calibrations in a record's extra headers, up to the first that is malformed.

    libmseed presents the blockettes of miniSEED 2 as the extra headers of miniSEED 3.
    """
    with suppress(ValueError, TypeError, LookupError, AttributeError):
        for entry in json.loads(extra_headers)["FDSN"]["Calibration"]["Sequence"]:
            # An abort has only an end.
            time = entry.get("BeginTime") or entry.get("EndTime")
            if not time:
                continue
            length = float(entry.get("Duration", 0))
            steps = entry.get("Steps", 1)
            if steps > 1:
                length += (steps - 1) * max(entry.get("StepBetween", 0), length)
            yield Announcement(str(entry["Type"]), datetime.fromisoformat(time).timestamp(), length)
