"""Channels that an operator expects, and of which no data has ever been seen."""

from typing import NamedTuple

from django.db.models import Exists, Min, OuterRef, QuerySet

from stations.models import Channel, Expectation, Station
from waveforms.archive.progress import Progress
from waveforms.models import Holding, Stream
from waveforms.spans import DAY


class Awaited(NamedTuple):
    """The archive in which a channel should be, and the first day on which it could have been."""

    station: str
    since: int
    progress: Progress


def expected_channels(
    stations: QuerySet[Station], archives: dict[int, Progress]
) -> dict[str, Awaited]:
    """Return the awaited channels by code, each with its station's archive or its network's.

    A channel is left out if no archive holds its network, for nothing could have shown its data.
    """
    if not archives:
        return {}
    seen = Stream.objects.filter(code=OuterRef("code"), last__isnull=False)
    channels = Channel.objects.filter(
        ~Exists(seen), station__in=stations, expectation=Expectation.EXPECTED
    )
    wanted = list(channels.values_list("code", "station__code"))
    if not wanted:
        return {}
    places = _places(archives)
    awaited = {}
    for code, station in wanted:
        if place := places.get(station) or places.get(station.partition(".")[0]):
            awaited[code] = Awaited(station, *place)
    return awaited


def _places(archives: dict[int, Progress]) -> dict[str, tuple[int, Progress]]:
    """Return, by station and by network, its first day of data and its most advanced archive."""
    holdings = Holding.objects.filter(archive__in=archives, stream__first__isnull=False)
    rows = holdings.values_list("stream__station", "archive")
    places: dict[str, tuple[int, Progress]] = {}
    for station, archive, first in rows.annotate(Min("stream__first")).order_by("archive"):
        day, progress = first // DAY * DAY, archives[archive]
        for name in (station, station.partition(".")[0]):
            since, best = places.get(name, (day, progress))
            if progress.front > best.front:
                best = progress
            places[name] = min(since, day), best
    return places
