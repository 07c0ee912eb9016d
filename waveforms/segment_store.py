"""Storing segments, and deriving spans, gaps and days again wherever they changed.

Only the days around a change are worked out again, so the cost does not grow with the archive.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import astuple, fields
from functools import cached_property
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce

from arraycenter import database, times
from arraycenter.locks import Lock, acquire_lock
from monitoring.status.code_rules import Rules
from waveforms import spans, stray_date_marking
from waveforms.models import Day, Gap, Segment, Span, Stream, Sums
from waveforms.sample_statistics import Moments
from waveforms.spans import FOREVER, HOUR, Range, Run

RUN = Run._fields
_MOMENTS = [field.name for field in fields(Moments)]
_DAY = [field.attname for field in Day._meta.concrete_fields if not field.primary_key]
# A change can open or close a break of up to half a sample interval beside it.
REACH = HOUR


class Place(NamedTuple):
    """A stream's key, and the recorded code if that is not the stream's own."""

    stream: int
    recorded: str


class Changes:
    def __init__(self) -> None:
        self.now = spans.micros(times.now())
        self.touched: dict[int, Range] = {}
        self.segments: list[tuple[Any, ...]] = []
        self.sums: list[tuple[Any, ...]] = []

    @cached_property
    def rules(self) -> Rules:
        """The code rules, read under the waveforms lock so that a change misses no new segment."""
        return Rules()

    def places(self, codes: Iterable[str]) -> dict[str, Place]:
        """Return where the data of each recorded code belongs, by the rules."""
        mapped = {code: self.rules.map_code(code) for code in codes}
        keys = self.streams(mapped.values())
        return {
            recorded: Place(keys[code], "" if code == recorded else recorded)
            for recorded, code in mapped.items()
        }

    def streams(self, codes: Iterable[str]) -> dict[str, int]:
        """Return the key of each code's stream, creating the streams that don't exist yet."""
        keys: dict[str, int] = {}
        for chunk in database.chunks(set(codes)):
            keys |= Stream.objects.filter(code__in=chunk).values_list("code", "pk")
            fresh = [Stream(code=c, station=c.rsplit(".", 2)[0]) for c in chunk if c not in keys]
            Stream.objects.bulk_create(fresh)
            database.insert(
                Gap, ["stream_id", "start", "end"], [(s.pk, -FOREVER, FOREVER) for s in fresh]
            )
            keys |= {stream.code: stream.pk for stream in fresh}
        return keys

    def touch(self, stream: int, start: int, end: int) -> None:
        """Note that a stream's derived figures must be worked out again for this time."""
        first, last = self.touched.get(stream, (start, end))
        self.touched[stream] = min(first, start), max(last, end)

    def add(self, stream: int, runs: Iterable[Run], file: int | None, recorded: str = "") -> None:
        for run in runs:
            self.touch(stream, run.start, run.end)
            self.segments.append((stream, file, *run._replace(updated=self.now), recorded))

    def add_sums(
        self, stream: int, file: int, day: int, moments: Moments, recorded: str = ""
    ) -> None:
        self.sums.append((stream, file, day, *astuple(moments), recorded))

    def clear_files(self, files: list[int]) -> None:
        segments = Segment.everything.filter(file__in=files)
        for stream, start, end in segments.values_list("stream", "start", "end"):
            self.touch(stream, start, end)
        segments.delete()
        Sums.objects.filter(file__in=files).delete()


@contextmanager
def changing(live: bool = False) -> Iterator[Changes]:
    """Yield a `Changes` in a transaction, and derive spans, gaps and days again at its end.

    `live` data that continues its stream is taken without a new look at the station's dates.
    """
    with transaction.atomic():
        acquire_lock(Lock.WAVEFORMS)
        changes = Changes()
        yield changes
        database.insert(Segment, ["stream_id", "file_id", *RUN, "recorded"], changes.segments)
        database.insert(
            Sums, ["stream_id", "file_id", "start", *_MOMENTS, "recorded"], changes.sums
        )
        stations = _stations_to_review(changes, live)
        _rebuild(changes)
        _review(stations)


def review_dates(streams: QuerySet[Stream] | None = None) -> None:
    """Decide again which dates are stray, at these streams' stations or else at all."""
    chosen = Stream.objects.all() if streams is None else streams
    stations = chosen.order_by("station").values_list("station", flat=True).distinct()
    for chunk in database.chunks(list(stations), 50):
        with transaction.atomic():
            acquire_lock(Lock.WAVEFORMS)
            _review(chunk)


def _stations_to_review(changes: Changes, live: bool) -> set[str]:
    """Return the stations whose dates must be judged again after these changes.

    Live data that merely continues its stream is left to the scheduled review, which finds the
    older scraps that it shows to be stray.
    """
    stations = set()
    for chunk in database.chunks(changes.touched):
        streams = Stream.objects.filter(pk__in=chunk)
        for pk, station, last in streams.values_list("pk", "station", "last"):
            continues = last is not None and abs(changes.touched[pk][0] - last) < spans.DAY
            if not (live and continues):
                stations.add(station)
    return stations


def _review(stations: Iterable[str]) -> None:
    """Mark these stations' stray dates again, and rebuild what the changed marks affect."""
    changes = Changes()
    for stream, start, end in stray_date_marking.mark(stations):
        changes.touch(stream, start, end)
    _rebuild(changes)
    for chunk in database.chunks(changes.touched):
        stray_date_marking.move_epochs(Stream.objects.filter(pk__in=chunk))


def _rebuild(changes: Changes) -> None:
    by_window: dict[Range, list[int]] = defaultdict(list)
    for stream, (start, end) in changes.touched.items():
        by_window[spans.whole_days(start - REACH, end + REACH)].append(stream)
    for window, streams in by_window.items():
        for chunk in database.chunks(streams):
            _derive(chunk, window)
    for chunk in database.chunks(changes.touched):
        _summarise(Stream.objects.filter(pk__in=chunk))


@transaction.atomic
def mark_watched(streams: QuerySet[Stream], until: int) -> None:
    """Note that data up to this time would have been seen, so what is lacking is missing."""
    acquire_lock(Lock.WAVEFORMS)
    streams.filter(Q(watched=None) | Q(watched__lt=until)).update(watched=until)


def _derive(streams: list[int], window: Range) -> None:
    """Work out the spans, gaps and days of these streams again, within a window of whole days."""
    first, last = window
    near = {"stream__in": streams, "end__gte": first - REACH, "start__lte": last + REACH}
    days = {"stream__in": streams, "start__gte": first, "start__lt": last}
    segments = _by_stream(Segment.objects.filter(**near, rate__gt=0), "file", *RUN)
    old_spans = _by_stream(Span.objects.filter(**near), *RUN)
    old_gaps = _by_stream(Gap.objects.filter(**near), "start", "end")
    sums = _by_stream(Sums.objects.filter(**days), "start", *_MOMENTS)
    outside = [(-FOREVER, first), (last, FOREVER)]
    new_spans: list[tuple[Any, ...]] = []
    new_gaps: list[tuple[Any, ...]] = []
    new_days: list[tuple[Any, ...]] = []
    for stream in streams:
        runs = _evidence(segments[stream])
        kept = spans.within((Run(*row) for row in old_spans[stream]), outside)
        joined = spans.chain(kept + spans.within(runs, [window]))
        gaps = spans.intersect(sorted(old_gaps[stream]), outside)
        gaps += spans.subtract([window], spans.cover(joined))
        new_spans += [(stream, *run) for run in joined]
        new_gaps += [(stream, *gap) for gap in spans.union(gaps)]
        new_days += [(stream, *day) for day in _days(runs, window, sums[stream])]
    Span.objects.filter(**near).delete()
    Gap.objects.filter(**near).delete()
    Day.objects.filter(**days).delete()
    database.insert(Span, ["stream_id", *RUN], new_spans)
    database.insert(Gap, ["stream_id", "start", "end"], new_gaps)
    database.insert(Day, _DAY, new_days)


def _by_stream(rows: QuerySet[Any], *names: str) -> dict[int, list[Any]]:
    grouped: dict[int, list[Any]] = defaultdict(list)
    for row in rows.values_list("stream", *names):
        grouped[row[0]].append(row[1:])
    return grouped


def _evidence(segments: list[Any]) -> list[Run]:
    """Return the runs of these segments, less the live data that a file holds too.

    That is the same data, not an overlap.
    """
    filed = [Run(*row[1:]) for row in segments if row[0]]
    live = [Run(*row[1:]) for row in segments if not row[0]]
    if not (filed and live):
        return filed + live
    rest = spans.within(live, spans.subtract([(-FOREVER, FOREVER)], spans.cover(filed)))
    return filed + [run for run in rest if run.end - run.start > run.tolerance]


def _days(runs: list[Run], window: Range, sums: list[Any]) -> Iterator[tuple[Any, ...]]:
    moments: dict[int, Moments] = defaultdict(Moments)
    for start, *values in sums:
        moments[start].add(Moments(*values))
    for day in spans.days(runs, window):
        counts = (day.gaps, day.missing, day.longest_gap, day.tail, day.overlaps, day.overlapping)
        yield day.start, *counts, *moments[day.start].figures()


def _summarise(streams: QuerySet[Stream]) -> None:
    """Update each stream's first and last time and its rate, and delete those with no segment."""
    segments = Segment.objects.filter(stream=OuterRef("pk"))
    streams.update(
        first=Subquery(segments.order_by("start").values("start")[:1]),
        last=Subquery(segments.order_by("-end").values("end")[:1]),
        rate=Coalesce(
            Subquery(segments.filter(rate__gt=0).order_by("-end").values("rate")[:1]), 0.0
        ),
    )
    any_segment = Segment.everything.filter(stream=OuterRef("pk"))
    streams.filter(~Exists(any_segment), first=None).delete()
