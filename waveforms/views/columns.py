"""The columns that several pages share."""

from datetime import timedelta
from urllib.parse import urlencode

from django.urls import reverse

from arraycenter import times
from arraycenter.output.shape import Column
from waveforms import spans

AVAILABILITY = Column("availability_pct", "Availability", "number", "%", 3)
STATISTICS = [
    Column("minimum", kind="number", unit="counts", sort="minimum"),
    Column("maximum", kind="number", unit="counts", sort="maximum"),
    Column("mean", kind="number", unit="counts", sort="mean"),
    Column("rms", "RMS", "number", "counts", sort="rms"),
    Column("timing_quality", kind="number", unit="%", digits=1, sort="timing_quality"),
]
DAY_FIGURES = [
    AVAILABILITY,
    Column("gaps", kind="count"),
    Column("gap_s", "In gaps", "number", "s", 2),
    Column("longest_gap_s", "Longest gap", "number", "s", 2, shown=False),
    Column("overlaps", kind="count", sort="overlaps"),
    Column("overlap_s", "In overlaps", "number", "s", 2, shown=False),
    *STATISTICS,
]


def format_duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds < 10 else times.describe(timedelta(seconds=seconds))


def format_time(time: int) -> str:
    return f"{spans.moment(time):%Y-%m-%d %H:%M:%S.%f}"[:-3]


def gap_page(channel: str, time: int) -> str:
    """Return the address of the page of the gap that holds this moment."""
    query = urlencode({"at": times.iso(spans.moment(time))})
    return f"{reverse('channel-gap', args=[channel])}?{query}"
