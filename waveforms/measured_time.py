"""Where each channel's waveforms are measured, and what they lack there."""

from collections import defaultdict
from typing import NamedTuple

from django.db.models import Exists, Max, OuterRef, QuerySet

from arraycenter import times
from stations.models import Reporting, Station
from waveforms import spans
from waveforms.archive import awaited_channels, delays, progress
from waveforms.archive.progress import ArchiveState, Progress
from waveforms.expected_epochs import counted_epochs as counted_epochs
from waveforms.expected_epochs import running_epochs as running_epochs
from waveforms.models import Gap, Segment, Stream
from waveforms.spans import DAY, FOREVER, Range


class Coverage(NamedTuple):
    """The time in which a channel's waveforms are measured, and their gaps in it.

    `measured` runs from the first day with data to the latest scan or live packet, and stops short
    of time that is pending. `pending` is the time after it that lies within the archive's usual
    delay, and is empty where there is none.
    """

    measured: Range
    gaps: list[Range]
    pending: Range = (0, 0)


def streams_of(stations: QuerySet[Station]) -> QuerySet[Stream]:
    return Stream.objects.filter(station__in=stations.values("code"))


def of_streams(streams: QuerySet[Stream], period: Range) -> dict[str, Coverage]:
    """Return each channel's coverage by its code, with the gaps that reach into the period.

    The gaps are not cut to the period.
    """
    streams = streams.filter(rate__gt=0).order_by()
    gaps = _gaps_by_stream(streams, period)
    now = spans.micros(times.now())
    pending = pending_from(Station.objects.filter(code__in=streams.values("station")))
    holders = progress.holders(streams, progress.assess_all())
    by_channel = {}
    for pk, code, station, rate, first, last, watched, server in streams.values_list(
        "pk", "code", "station", "rate", "first", "last", "watched", "server"
    ):
        if first is None or last is None:
            continue
        archive = holders[pk].progress if pk in holders else None
        awaited = pending.get(station, FOREVER)
        end, seen = _ends(last, watched or last, awaited, rate, archive, is_live=bool(server))
        by_channel[code] = _cover(
            first // DAY * DAY, min(end, now), min(seen, awaited, now), sorted(gaps.pop(pk, ()))
        )
    return by_channel


def _gaps_by_stream(streams: QuerySet[Stream], period: Range) -> dict[int, list[Range]]:
    gaps: dict[int, list[Range]] = defaultdict(list)
    reaching = Gap.objects.filter(stream__in=streams, end__gt=period[0], start__lt=period[1])
    for stream, start, end in reaching.values_list("stream", "start", "end").iterator(10_000):
        gaps[stream].append((start, end))
    return gaps


def _ends(
    last: int, watched: int, awaited: int, rate: float, archive: Progress | None, is_live: bool
) -> tuple[int, int]:
    """Return the time up to which a channel is measured, and that up to which it was looked at."""
    seen = due = watched
    # A live server that goes on without this channel shows it missing sooner than a scan.
    if archive and not (is_live and seen > archive.scanned):
        seen = min(seen, archive.scanned)
        due = min(seen, _due(archive, rate))
    end = max(last, min(due, awaited))
    if archive and archive.delay_is_set and not is_live and archive.state != ArchiveState.ENDED:
        # Whoever set the delay knows that data within it may still be filled in.
        return min(end, archive.scanned - archive.delay), max(seen, last)
    return end, seen


def of_stations(stations: QuerySet[Station], period: Range) -> dict[str, Coverage]:
    """Return the coverage of these stations' channels, by code.

    A channel that an operator expects, and that has never been seen, is all missing for as long
    as its station's archive (or else its network's) could have held it.
    """
    by_channel = of_streams(streams_of(stations), period)
    never_seen = awaited_channels.expected_channels(stations, progress.assess_all())
    pending = pending_from(stations) if never_seen else {}
    for code, (station, since, archive) in never_seen.items():
        seen = min(archive.scanned, pending.get(station, FOREVER))
        end = min(_due(archive, 0), seen)
        gaps = [(since, end)] if since < period[1] and end > period[0] else []
        by_channel[code] = _cover(since, end, seen, gaps)
    return by_channel


def _due(archive: Progress, rate: float) -> int:
    """Return the time up to which a channel's data should have been there at the last scan."""
    if archive.state == ArchiveState.ENDED:
        return archive.scanned
    if archive.delay_is_set:
        return archive.scanned - archive.delay
    return archive.scanned - archive.delay - delays.fill_time(rate)


def _cover(start: int, end: int, seen: int, gaps: list[Range]) -> Coverage:
    """Return a coverage that is measured up to `end`, and pending from there up to `seen`."""
    end = max(start, end)
    measured = (start, end)
    missing = spans.intersect(gaps, [measured]) if end > start else []
    if seen > end:
        return Coverage(measured, missing, (end, seen))
    return Coverage(measured, missing)


def pending_from(stations: QuerySet[Station]) -> dict[str, int]:
    """Return, for each irregular station by code, the time after which its data is yet to come.

    That is its newest sample on any channel, so a channel that stopped before the others is
    missing. State of health may be sent ahead of the rest, and doesn't count.
    """
    awaited = stations.exclude(reporting=Reporting.REGULAR).order_by()
    by_station = {
        code: spans.micros(until) if until else -FOREVER
        for code, until in awaited.values_list("code", "complete_until")
    }
    if by_station:
        counted = counted_epochs(awaited).order_by().values("channel__code")
        streams = Stream.objects.filter(rate__gt=0, code__in=counted).exclude(last=None).order_by()
        for code, last in streams.values_list("station").annotate(Max("last")):
            by_station[code] = max(by_station.get(code, last), last)
    return by_station


def begun_live(streams: QuerySet[Stream]) -> QuerySet[Stream]:
    """Return the streams whose oldest sample came live. Before it, no one was listening."""
    oldest = Segment.objects.filter(stream=OuterRef("pk"), start=OuterRef("first"), file=None)
    return streams.filter(Exists(oldest))


def recent_days(streams: QuerySet[Stream], count: int) -> Range:
    """Return `count` days up to today or, if all data is older, up to the last with any."""
    now = spans.micros(times.now())
    last = streams.aggregate(last=Max("last"))["last"]
    end = spans.whole_days(0, now if last is None or last > now - count * DAY else last)[1]
    return end - count * DAY, end
