"""Sources of waveforms, and what has been measured in them."""

from waveforms.models.segments import (
    RECORDED,
    BelievedSegments,
    Data,
    Day,
    File,
    FileQuerySet,
    Gap,
    Holding,
    OpenEntry,
    Segment,
    SegmentQuerySet,
    Span,
    Stream,
    Stretch,
    Sums,
)
from waveforms.models.sources import (
    MAX_DELAY_HOURS,
    REGISTER,
    Archive,
    Server,
    Session,
)

__all__ = [
    "MAX_DELAY_HOURS",
    "RECORDED",
    "REGISTER",
    "Archive",
    "BelievedSegments",
    "Data",
    "Day",
    "File",
    "FileQuerySet",
    "Gap",
    "Holding",
    "OpenEntry",
    "Segment",
    "SegmentQuerySet",
    "Server",
    "Session",
    "Span",
    "Stream",
    "Stretch",
    "Sums",
]
