"""What problems have cost in data, in hours of one channel.

As in availability, the waveforms decide what a measured channel lacks, and the log speaks for the
others.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from django.db.models import Q

from arraycenter import database, intervals, times
from dashboard.models import Problem
from dashboard.problems.records import OUTAGE, Kind, Record
from stations.models import Station
from waveforms import measured_time, spans, unexplained_gaps
from waveforms.models import Gap
from waveforms.spans import FOREVER, HOUR, Range

# A gap that began this long before an outage is that of a channel which was dead already.
EARLIER_TROUBLE = timedelta(hours=1) // timedelta(microseconds=1)
# SQLite nests a condition at most 1,000 deep.
_PROBLEMS_AT_ONCE = 400


class Cost(NamedTuple):
    """The channel-hours that are missing, and those that came from a defective channel."""

    lost_hours: float | None = None
    defective_hours: float | None = None


def costs(problems: Sequence[Problem], records: dict[int, list[Record]]) -> dict[int, Cost]:
    """Return each problem's cost by its id. A figure is None where nothing could show it."""
    now = spans.micros(times.now())
    outages = [problem for problem in problems if problem.topic == OUTAGE]
    losses = _Losses(outages, now) if outages else None
    found = {}
    for problem in problems:
        own = records[problem.pk]
        lost = losses.hours(problem, own) if losses and problem.topic == OUTAGE else None
        found[problem.pk] = Cost(lost, _defective_hours(own, now))
    return found


def _period(record: Record, now: int) -> Range:
    start, end = spans.between(record.start, record.end)
    return start, min(end, now)


def _defective_hours(records: list[Record], now: int) -> float | None:
    by_channel = defaultdict(list)
    for record in records:
        if record.kind == Kind.DEFECT and not record.gone:
            by_channel[record.channels].append(_period(record, now))
    if not by_channel:
        return None
    return sum(intervals.length(intervals.union(ranges)) for ranges in by_channel.values()) / HOUR


class _Losses:
    """The channels of some outages' stations, and their gaps in those outages."""

    def __init__(self, outages: list[Problem], now: int) -> None:
        self.now = now
        codes = {code for problem in outages for code in problem.stations}
        stations = Station.objects.filter(code__in=codes)
        self.expected = unexplained_gaps.expected(stations)
        self.channels = defaultdict(list)
        for channel in self.expected:
            self.channels[channel.rsplit(".", 2)[0]].append(channel)
        streams = measured_time.streams_of(stations)
        ids = defaultdict(list)
        for station, pk in streams.order_by().values_list("station", "pk"):
            ids[station].append(pk)
        # An empty period gives the measured time alone, without years of other gaps.
        self.coverage = measured_time.of_streams(streams, (FOREVER, -FOREVER)) if ids else {}
        self.gaps: dict[str, set[Range]] = defaultdict(set)
        measured = [problem for problem in outages if ids.keys() & problem.stations]
        for chunk in database.chunks(measured, _PROBLEMS_AT_ONCE):
            self._load_gaps(chunk, ids)

    def _load_gaps(self, outages: list[Problem], stream_ids: dict[str, list[int]]) -> None:
        conditions = []
        for problem in outages:
            start, end = spans.between(problem.onset, problem.recovery)
            ids = [pk for code in problem.stations for pk in stream_ids.get(code, [])]
            conditions.append(Q(stream__in=ids, end__gt=start, start__lt=end))
        rows = Gap.objects.filter(Q(*conditions, _connector=Q.OR))
        for channel, start, end in rows.values_list("stream__code", "start", "end"):
            self.gaps[channel].add((start, end))

    def hours(self, problem: Problem, records: list[Record]) -> float | None:
        by_station = defaultdict(list)
        for record in records:
            # A gap that is gone may have been explained, and is then still missing.
            if record.topic == OUTAGE and (not record.gone or record.kind == Kind.GAP):
                by_station[record.station].append(record)
        channels = [channel for code in problem.stations for channel in self.channels[code]]
        lost = [self._lost(code, by_station[code.rsplit(".", 2)[0]]) for code in channels]
        known = [length for length in lost if length is not None]
        return sum(known) / HOUR if known else None

    def _lost(self, channel: str, records: list[Record]) -> float | None:
        """Return the microseconds that a channel lacks in these records, or None if unknown."""
        lost: list[Range] = []
        is_known = channel in self.coverage
        measured = [self.coverage[channel].measured] if is_known else []
        for record in records:
            expected = self._expected_in(record, channel)
            earliest = spans.micros(record.start) - EARLIER_TROUBLE
            gaps = spans.union(gap for gap in self.gaps[channel] if gap[0] >= earliest)
            lost += spans.intersect(spans.intersect(expected, measured), gaps)
            if record.kind == Kind.INTERRUPTION:
                is_known = True
                # What follows the measured time is still to be scanned.
                unmeasured = [(-FOREVER, measured[0][0] if measured else FOREVER)]
                lost += spans.intersect(expected, unmeasured)
        return intervals.length(intervals.union(lost)) if is_known else None

    def _expected_in(self, record: Record, channel: str) -> list[Range]:
        """Return the part of a record's time in which it is about this channel."""
        if record.channels and channel not in record.channels.split():
            return []
        epochs = spans.union(
            epoch
            for system, ranges in self.expected[channel].items()
            if record.system in ("", system)
            for epoch in ranges
        )
        return spans.intersect(epochs, spans.union([_period(record, self.now)]))
