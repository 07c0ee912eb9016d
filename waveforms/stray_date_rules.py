"""Telling records that carry a wrong date from real data that lies far from the rest.

A station's data falls into clusters, which are a year or more apart. A cluster is stray only on
positive evidence: it begins where clocks begin, it fits 1024 weeks later, or it is a scrap beside
continuous recording. Times are whole microseconds since 1970 UTC.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from waveforms import spans
from waveforms.spans import DAY, FOREVER, HOUR, SECOND, Range, Run

BOOT = "boot"
ROLLOVER = "rollover"
OUTLIER = "outlier"
CAUSES = {
    BOOT: "the datalogger probably started before its clock was set",
    ROLLOVER: "probably a GPS week rollover, which makes a clock 1024 weeks early",
    OUTLIER: "the clock was probably wrong, as this is far from all other data",
}

APART = 365 * DAY
GPS_ERA = 1024 * 7 * DAY
# Where an unset clock starts: Unix time, the FAT calendar, GPS time, and real-time clock chips.
BOOT_DATES = [
    spans.midnight(day)
    for day in (date(1970, 1, 1), date(1980, 1, 1), date(1980, 1, 6), date(2000, 1, 1))
]
# A station that recorded nothing after this is too old to have had such a clock.
_MODERN = spans.midnight(date(1990, 1, 1))
# A channel with this much data in one day records continuously.
_CONTINUOUS = 6 * HOUR
# How close to other data a rollover must land, once it is put right.
_NEAR = 7 * DAY
# A few records last less than this or, on a slow channel, hold fewer samples than this.
_FEW_RECORDS_LAST = 600 * SECOND
_FEW_RECORDS_HOLD = 1000


class Portion(NamedTuple):
    """The segments of one stream that begin on one day. `length` is their summed duration."""

    stream: int
    start: int
    end: int
    length: int
    rate: float = 0.0


@dataclass
class Cluster:
    start: int
    end: int
    portions: list[Portion] = field(default_factory=list)

    @property
    def streams(self) -> set[int]:
        return {portion.stream for portion in self.portions}

    @property
    def duration(self) -> int:
        """The time that its fullest stream covers."""
        return max(
            sum(portion.length for portion in self.portions if portion.stream == stream)
            for stream in self.streams
        )

    @property
    def is_a_few_records(self) -> bool:
        fastest = max(portion.rate for portion in self.portions)
        samples = self.duration / SECOND * fastest
        return self.duration < _FEW_RECORDS_LAST or samples < _FEW_RECORDS_HOLD

    def reaches(self, period: Range) -> bool:
        return self.start < period[1] and self.end > period[0]


# Returns the time that these streams cover, among their segments that reach into a period.
Cover = Callable[[set[int], Range], list[Range]]


def clusters(portions: Iterable[Portion]) -> list[Cluster]:
    """Return the portions grouped into clusters, the oldest first."""
    groups: list[Cluster] = []
    for portion in sorted(portions, key=lambda portion: portion.start):
        if not groups or portion.start - groups[-1].end >= APART:
            groups.append(Cluster(portion.start, portion.end))
        groups[-1].end = max(groups[-1].end, portion.end)
        groups[-1].portions.append(portion)
    return groups


def is_boot_date(time: int) -> bool:
    """Return whether a time lies within a day of a date at which unset clocks start.

    The day either way allows for a time zone, and for a late first record.
    """
    return any(abs(time - boot) < DAY for boot in BOOT_DATES)


def find(
    portions: Iterable[Portion], epochs: dict[int, list[Range]], cover: Cover
) -> list[tuple[Range, str]]:
    """Return the periods of one station's data that are stray, each with a key of `CAUSES`.

    `epochs` has each stream's epochs, without those that were made from the data itself.
    """
    everything = clusters(portions)
    strays = []
    for cluster in everything:
        others = [other for other in everything if other is not cluster]
        declared = [epoch for stream in cluster.streams for epoch in epochs.get(stream, [])]
        if cause := _cause(cluster, others, declared, cover):
            strays.append(((cluster.start, cluster.end), cause))
    return strays


def _cause(cluster: Cluster, others: list[Cluster], epochs: list[Range], cover: Cover) -> str:
    """Return why a cluster is stray, as a key of `CAUSES`, or "" if its date is believed."""
    later = [other for other in others if other.start > cluster.start]
    holding = [epoch for epoch in epochs if cluster.reaches(epoch)]
    if _is_vouched_for(holding, later):
        return ""
    if _is_boot(cluster, later, has_epochs=bool(epochs), in_epoch=bool(holding)):
        return BOOT
    if any(_rolled_over(cluster, other, bool(holding), cover) for other in later):
        return ROLLOVER
    if not holding and _is_outlier(cluster, others, has_epochs=bool(epochs), is_newest=not later):
        return OUTLIER
    return ""


def _is_vouched_for(holding: list[Range], later: list[Cluster]) -> bool:
    """Return whether one of the epochs that hold a cluster was closed for that data.

    An epoch that is open, or runs on into the station's newest cluster, says much less.
    """
    return any(end < FOREVER and not (later and later[-1].start < end) for _, end in holding)


def _is_outlier(cluster: Cluster, others: list[Cluster], has_epochs: bool, is_newest: bool) -> bool:
    """Return whether a cluster outside any epoch is a scrap beside continuous recording."""
    if not _is_continuous_in(others, cluster.streams):
        return False
    if has_epochs:
        return cluster.duration < _CONTINUOUS
    # The newest data may be the first minutes after a long outage.
    return not is_newest and cluster.is_a_few_records


def _is_boot(cluster: Cluster, later: list[Cluster], has_epochs: bool, in_epoch: bool) -> bool:
    """Return whether a cluster looks like data that was recorded before the clock was set."""
    if not is_boot_date(cluster.start):
        return False
    if has_epochs and not in_epoch:
        return cluster.end - cluster.start < APART
    in_1970 = cluster.start < DAY
    if not later or later[-1].end < _MODERN:
        return in_1970 and not later and not has_epochs and cluster.duration < HOUR
    if in_epoch:
        return cluster.duration < 12 * HOUR
    return cluster.end - cluster.start < (APART if in_1970 else 7 * DAY)


def _rolled_over(cluster: Cluster, other: Cluster, in_epoch: bool, cover: Cover) -> bool:
    """Tell whether the cluster, put one or two GPS eras later, belongs with the other one."""
    for shift in (GPS_ERA, 2 * GPS_ERA):
        window = (cluster.start + shift - _NEAR, cluster.end + shift + _NEAR)
        if not other.reaches(window):
            continue
        covered = cover(cluster.streams, (cluster.start, cluster.end))
        moved = [(start + shift, end + shift) for start, end in covered]
        beside = cover(cluster.streams, window)
        # No clock stamps the same moment twice, so a rollover leaves a hole that it fills.
        twice = _length(spans.intersect(moved, beside))
        fills_hole = 10 * twice <= min(_length(moved), _length(beside))
        if beside and fills_hole:
            return True
        is_brief = cluster.end - cluster.start < DAY
        if is_brief and (not in_epoch or cluster.is_a_few_records):
            return True
    return False


def _is_continuous_in(others: list[Cluster], streams: set[int]) -> bool:
    """Return whether each of these streams has a day of continuous data in the other clusters.

    A triggered channel never has, so its sparse records are no outliers.
    """
    continuous = {
        portion.stream
        for other in others
        for portion in other.portions
        if portion.length >= _CONTINUOUS
    }
    return streams <= continuous


def _length(ranges: list[Range]) -> int:
    return sum(end - start for start, end in ranges)


def join_text(runs: Iterable[Run]) -> list[Run]:
    """Return runs of text as one for each cluster, so that a stray line stretches no other."""
    joined: list[Run] = []
    for run in sorted(runs):
        if joined and run.start - joined[-1].end < APART:
            joined[-1] = joined[-1]._replace(end=max(joined[-1].end, run.end))
        else:
            joined.append(run)
    return joined
