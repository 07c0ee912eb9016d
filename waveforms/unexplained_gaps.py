"""Holding gaps against the interruption log. What no entry explains is the queue."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, cast

from django.db.models import Q, QuerySet

from arraycenter import intervals
from monitoring.models import Interruption
from stations.models import Station
from waveforms import expected_epochs, measured_time, spans
from waveforms.spans import SECOND, Range

# A channel's newest data is always a little old. Less than this is not yet a gap to explain.
USUAL_DELAY = 15 * 60 * SECOND
# An epoch often ends at 23:59:59 or 23:59, for the next to begin at midnight. That splits no gap.
SEAM = 60 * SECOND


class ChannelGap(NamedTuple):
    """Time that one channel lacks and no entry explains."""

    start: int
    end: int
    channel: str
    system: str
    ongoing: bool = False


@dataclass
class Outage:
    """The pieces of a station's channels that are one event."""

    station: str
    pieces: list[ChannelGap] = field(default_factory=list)

    @property
    def start(self) -> datetime:
        return spans.moment(min(piece.start for piece in self.pieces))

    @property
    def end(self) -> datetime:
        return spans.moment(max(piece.end for piece in self.pieces))

    @property
    def ongoing(self) -> bool:
        return all(piece.ongoing for piece in self.pieces)

    @property
    def channels(self) -> list[str]:
        return sorted(piece.channel for piece in self.pieces)

    @property
    def duration_s(self) -> float:
        return (self.end - self.start).total_seconds()

    @property
    def lost_s(self) -> float:
        return sum(piece.end - piece.start for piece in self.pieces) / SECOND


def expected(stations: QuerySet[Station]) -> dict[str, dict[str, list[Range]]]:
    """Return, by channel and system, the time in which data is expected."""
    rows = expected_epochs.counted_epochs(stations).values_list(
        "channel__code", "system", expected_epochs.EXPECTED_START, expected_epochs.EXPECTED_END
    )
    epochs: dict[str, list[tuple[Range, str]]] = defaultdict(list)
    for code, system, start, end in rows:
        epochs[code].append((spans.between(start, end), system))
    by_channel: dict[str, dict[str, list[Range]]] = defaultdict(dict)
    for code, channel_epochs in epochs.items():
        # Where epochs overlap, the one that began first holds.
        for system, ranges in intervals.apportion(channel_epochs).items():
            by_channel[code][system] = spans.union(cast(list[Range], ranges))
    return by_channel


def entries(stations: QuerySet[Station], period: Range) -> QuerySet[Interruption]:
    """Return the stations' interruptions that reach into the period."""
    start, end = (spans.moment(edge) for edge in period)
    return Interruption.objects.filter(
        Q(end=None) | Q(end__gt=start), start__lt=end, station__in=stations
    )


def unexplained(stations: QuerySet[Station], period: Range) -> dict[str, list[ChannelGap]]:
    """Return, by station, the unexplained gaps that reach into the period, at full length."""
    covered = measured_time.of_stations(stations, period)
    with_gaps = {code: channel for code, channel in covered.items() if channel.gaps}
    if not with_gaps:
        return {}
    logged = _logged_time(stations, with_gaps.values())
    begun_live = measured_time.begun_live(measured_time.streams_of(stations))
    followed_from = dict(begun_live.values_list("code", "first"))
    by_station: dict[str, list[ChannelGap]] = defaultdict(list)
    for code, systems in expected(stations).items():
        if code not in with_gaps:
            continue
        station = code.rsplit(".", 2)[0]
        gaps = _gaps_to_explain(covered[code], followed_from.get(code))
        measured_until = covered[code].measured[1]
        for system, ranges in systems.items():
            known = spans.union(logged[station, ""] + logged[station, system] + logged[code, ""])
            by_station[station] += [
                ChannelGap(start, end, code, system, ongoing=end == measured_until)
                for start, end in spans.subtract(spans.intersect(gaps, _bridged(ranges)), known)
                if start < period[1] and end > period[0]
            ]
    return by_station


def _logged_time(
    stations: QuerySet[Station], channels: Collection[measured_time.Coverage]
) -> dict[tuple[str, str], list[Range]]:
    """Return the entries around these channels' gaps, by (station, system) or (channel, "")."""
    first = min(channel.gaps[0][0] for channel in channels)
    last = max(channel.gaps[-1][1] for channel in channels)
    fields = ("station__code", "system", "channel__code", "start", "end")
    rows = entries(stations, (first, last)).order_by().values_list(*fields)
    logged: dict[tuple[str, str], list[Range]] = defaultdict(list)
    for station, system, channel, start, end in rows:
        scope = (channel, "") if channel else (station, system)
        logged[scope].append(spans.between(start, end))
    return logged


def _gaps_to_explain(channel: measured_time.Coverage, followed_from: int | None) -> list[Range]:
    """Return a channel's gaps, less the wait for its newest data and the time before it came."""
    gaps = channel.gaps
    start, end = gaps[-1]
    if end == channel.measured[1] and end - start < USUAL_DELAY:
        gaps = gaps[:-1]
    if gaps and gaps[0][1] == followed_from:
        gaps = gaps[1:]
    return gaps


def _bridged(epochs: list[Range]) -> list[Range]:
    """Return the epochs, joined where no more than `SEAM` lies between them."""
    lengthened = spans.union((start, end + SEAM) for start, end in epochs)
    return [(start, end - SEAM) for start, end in lengthened]


def merge(station: str, pieces: list[ChannelGap]) -> list[Outage]:
    """Group gaps of different channels into outages, where they share half of their time."""
    outages: list[Outage] = []
    current: list[Outage] = []
    for piece in sorted(pieces):
        current = [outage for outage in current if outage.pieces[0].end > piece.start]
        for outage in reversed(current):
            first = outage.pieces[0]
            shared = min(first.end, piece.end) - piece.start
            if 2 * shared >= max(first.end, piece.end) - first.start and all(
                other.channel != piece.channel for other in outage.pieces
            ):
                outage.pieces.append(piece)
                break
        else:
            outages.append(Outage(station, [piece]))
            current.append(outages[-1])
    return outages


def queue(stations: QuerySet[Station], period: Range, longer_than_s: float = 0) -> list[Outage]:
    """Return the unexplained outages that reach into the period, the costliest first."""
    outages = [
        outage
        for station, pieces in unexplained(stations, period).items()
        for outage in merge(station, pieces)
        if not longer_than_s or outage.duration_s > longer_than_s
    ]
    return sorted(outages, key=lambda outage: (-outage.lost_s, outage.station, outage.pieces[0]))
