"""Marking the segments whose dates are stray, by the rules in stray_date_rules.py.

A marked segment stays on record, and counts again as soon as the evidence changes.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from django.db.models import F, Max, Min, Q, QuerySet, Sum

from arraycenter import database, history
from arraycenter.accounts.roles import SERVICE
from stations.models import Epoch
from waveforms import spans, stray_date_rules
from waveforms.models import File, Gap, Segment, SegmentQuerySet, Stream
from waveforms.spans import DAY, FOREVER, Range
from waveforms.stray_date_rules import APART, Portion


def mark(stations: Iterable[str]) -> Iterator[tuple[int, int, int]]:
    """Bring these stations' marks up to date. Yields the stream, start and end of each change.

    The streams' gaps and bounds must agree with the present marks.
    """
    for chunk in database.chunks(stations):
        for station in _suspects(chunk):
            yield from _mark_station(station)


def _suspects(stations: list[str]) -> list[str]:
    """Return the few stations that could have a stray, without reading their segments."""
    streams = Stream.objects.filter(station__in=stations).order_by()
    marked = Segment.everything.strays().filter(stream__in=streams)
    suspects = set(marked.values_list("stream__station", flat=True).distinct())
    bounds = streams.exclude(first=None).values_list("station").annotate(Min("first"), Max("last"))
    long_lived = []
    for station, first, last in bounds:
        if stray_date_rules.is_boot_date(first):
            suspects.add(station)
        elif last - first >= APART:
            long_lived.append(station)
    if long_lived:
        suspects |= _interrupted(streams.filter(station__in=long_lived))
    return sorted(suspects)


def _interrupted(streams: QuerySet[Stream]) -> set[str]:
    """Return the stations that have no stream which runs from end to end without a long gap."""
    inner = Gap.objects.filter(stream__in=streams, start__gt=-FOREVER, end__lt=FOREVER)
    broken = set(inner.filter(end__gte=F("start") + APART).values_list("stream", flat=True))
    bounds: dict[str, list[Range]] = defaultdict(list)
    unbroken: dict[str, list[Range]] = defaultdict(list)
    for pk, station, first, last, rate in streams.values_list(
        "pk", "station", "first", "last", "rate"
    ):
        if first is not None and last is not None:
            bounds[station].append((first, last))
            # Text has no gaps on record, so nothing shows that it is unbroken.
            if rate and pk not in broken:
                unbroken[station].append((first - APART + 1, last + APART - 1))
    return {station for station in bounds if not _one_spans_all(unbroken[station], bounds[station])}


def _one_spans_all(candidates: list[Range], ranges: list[Range]) -> bool:
    start = min(first for first, _ in ranges)
    end = max(last for _, last in ranges)
    return any(first <= start and end <= last for first, last in candidates)


def _mark_station(station: str) -> Iterator[tuple[int, int, int]]:
    streams = dict(Stream.objects.filter(station=station).values_list("code", "pk"))
    segments = Segment.everything.filter(stream__in=streams.values())
    wanted = stray_date_rules.find(_portions(segments), _declared_epochs(streams), _cover)
    changes = []
    no_longer_stray = segments.strays()
    for (start, end), cause in wanted:
        within = Q(start__gte=start, start__lt=end)
        changes.append((segments.filter(within).exclude(stray=cause), cause))
        no_longer_stray = no_longer_stray.exclude(within)
    for changing, cause in [*changes, (no_longer_stray, "")]:
        extents = list(changing.values_list("stream").annotate(Min("start"), Max("end")))
        if extents:
            changing.update(stray=cause)
            yield from extents


def _portions(segments: QuerySet[Segment]) -> Iterator[Portion]:
    by_day = segments.annotate(day=F("start") / DAY).values("stream", "day", "rate")
    for row in by_day.annotate(
        first=Min("start"), last=Max("end"), length=Sum(F("end") - F("start"))
    ):
        if row["rate"]:
            yield Portion(row["stream"], row["first"], row["last"], int(row["length"]), row["rate"])
        else:
            # A run of text reaches from its first record to its last, with nothing between.
            yield Portion(row["stream"], row["first"], row["first"] + 1, 0)


def _declared_epochs(streams: dict[str, int]) -> dict[int, list[Range]]:
    registered_streams = Stream.objects.filter(pk__in=streams.values()).exclude(registered=None)
    epochs = Epoch.objects.filter(channel__code__in=streams).exclude(
        pk__in=registered_streams.values("registered")
    )
    # An epoch without dates says nothing of when the channel ran.
    epochs = epochs.exclude(start=None, end=None)
    by_stream: dict[int, list[Range]] = defaultdict(list)
    for code, start, end in epochs.values_list("channel__code", "start", "end"):
        by_stream[streams[code]].append(spans.between(start, end))
    return by_stream


def _cover(streams: set[int], period: Range) -> list[Range]:
    reaching = Segment.everything.filter(
        stream__in=streams, rate__gt=0, end__gt=period[0], start__lt=period[1]
    )
    return spans.union(reaching.values_list("start", "end"))


def move_epochs(streams: QuerySet[Stream]) -> None:
    """Have the epochs that were made from a stray date begin on the first real day instead."""
    for stream in streams.exclude(registered=None).select_related("registered"):
        epoch = stream.registered
        if epoch is None or epoch.start is None or stream.first is None:
            continue
        if stream.first - spans.micros(epoch.start) >= APART:
            epoch.start = spans.moment(stream.first // DAY * DAY)
            history.save(epoch, SERVICE)


class Stray(NamedTuple):
    """The stray records of one channel that have one cause. `file` is one of those they are in."""

    channel: str
    cause: str
    start: int
    end: int
    rate: float
    file: str

    @property
    def warning(self) -> str:
        return (
            f"records of {self.channel} dated {spans.date_of(self.start)} are left out: "
            f"{stray_date_rules.CAUSES[self.cause]}"
        )


def listed(segments: SegmentQuerySet) -> list[Stray]:
    """Return the strays among these segments, by channel and cause."""
    groups = segments.strays().values_list("stream__code", "stray")
    rows = list(groups.annotate(Min("start"), Max("end"), Max("rate"), Min("file")))
    files = File.objects.in_bulk([row[-1] for row in rows if row[-1]])
    return sorted(
        Stray(code, cause, start, end, rate, str(files.get(file, "")))
        for code, cause, start, end, rate, file in rows
    )


def file_problems(file: File) -> str:
    """Return all that is wrong with a file, stray dates included."""
    problems = [file.problem] if file.problem else []
    problems += [stray.warning for stray in listed(Segment.everything.filter(file=file))[:10]]
    return "; ".join(problems)
