"""Storing the lines of log that messages carry. A line that is stored already is left alone."""

from __future__ import annotations

import hashlib
from collections import Counter
from typing import TYPE_CHECKING

from arraycenter import database
from monitoring.models import LogLine

if TYPE_CHECKING:
    from monitoring.status.store import Addressed, Counts


def store(messages: list[Addressed], tally: list[Counts]) -> None:
    """Store the new lines, and add each message's to its counts."""
    lines: dict[str, tuple[LogLine, Counts]] = {}
    occurrences: Counter[str] = Counter()
    for (station, message), counts in zip(messages, tally, strict=True):
        for text in message.log:
            # A datalogger may say the same thing twice in one second.
            occurrences[identity := f"{message.station} {message.time.timestamp()} {text}"] += 1
            digest = hashlib.sha256(f"{identity} {occurrences[identity]}".encode()).hexdigest()[:32]
            lines[digest] = (
                LogLine(station_id=station, time=message.time, text=text, digest=digest),
                counts,
            )
    for chunk in database.chunks(list(lines)):
        for digest in LogLine.objects.filter(digest__in=chunk).values_list("digest", flat=True):
            lines.pop(digest)[1].unchanged += 1
    for _, counts in lines.values():
        counts.created += 1
    LogLine.objects.bulk_create([line for line, _ in lines.values()], batch_size=1000)
