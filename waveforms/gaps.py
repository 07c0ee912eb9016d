"""Holding gaps against the interruption log. What no entry explains is the queue."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from django.db.models import Q, QuerySet

from monitoring.models import Interruption
from stations.models import Station
from waveforms import coverage, expectation, spans
from waveforms.spans import SECOND, Range

# A channel's newest data is always a little old. Less than this is not yet a gap to explain.
USUAL_DELAY = 15 * 60 * SECOND
# An epoch often ends at 23:59:59 or 23:59, for the next to begin at midnight. That splits no gap.
SEAM = 60 * SECOND


class Piece(NamedTuple):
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
    pieces: list[Piece] = field(default_factory=list)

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
    """By channel and system, when data is expected."""
    found: dict[str, dict[str, list[Range]]] = defaultdict(dict)
    epochs = expectation.counted_epochs(stations).values_list(
        "channel__code", "system", expectation.EXPECTED_START, expectation.EXPECTED_END
    )
    reached: dict[str, int] = {}
    for code, system, start, end in epochs:
        first, last = spans.between(start, end)
        # Where epochs overlap, the one that began first holds.
        own = (max(first, reached.get(code, first)), last)
        found[code][system] = spans.union([*found[code].get(system, []), own])
        reached[code] = max(last, reached.get(code, last))
    return found


def entries(stations: QuerySet[Station], period: Range) -> QuerySet[Interruption]:
    start, end = (spans.moment(edge) for edge in period)
    return Interruption.objects.filter(
        Q(end=None) | Q(end__gt=start), start__lt=end, station__in=stations
    )


def unexplained(stations: QuerySet[Station], period: Range) -> dict[str, list[Piece]]:
    """By station, the pieces that reach into the period, at their full length."""
    streams = coverage.streams_of(stations)
    covered = coverage.of_stations(stations, period)
    edges = [
        edge for own in covered.values() for gap in own.gaps[:1] + own.gaps[-1:] for edge in gap
    ]
    if not edges:
        return {}
    logged: dict[tuple[str, str], list[Range]] = defaultdict(list)
    for station, system, channel, start, end in (
        entries(stations, (min(edges), max(edges)))
        .order_by()
        .values_list("station__code", "system", "channel__code", "start", "end")
    ):
        logged[(channel, "") if channel else (station, system)].append(spans.between(start, end))
    followed_from = dict(coverage.begun_live(streams).values_list("code", "first"))
    found: dict[str, list[Piece]] = defaultdict(list)
    for code, systems in expected(stations).items():
        if code not in covered or not covered[code].gaps:
            continue
        station, (measured, gaps, _) = code.rsplit(".", 2)[0], covered[code]
        if gaps[-1][1] == measured[1] and gaps[-1][1] - gaps[-1][0] < USUAL_DELAY:
            gaps = gaps[:-1]
        if gaps and gaps[0][1] == followed_from.get(code):
            gaps = gaps[1:]
        for system, ranges in systems.items():
            known = spans.union(logged[station, ""] + logged[station, system] + logged[code, ""])
            found[station] += [
                Piece(start, end, code, system, end == measured[1])
                for start, end in spans.subtract(spans.intersect(gaps, _bridged(ranges)), known)
                if start < period[1] and end > period[0]
            ]
    return found


def _bridged(epochs: list[Range]) -> list[Range]:
    joined = epochs[:1]
    for start, end in epochs[1:]:
        if start - joined[-1][1] <= SEAM:
            joined[-1] = joined[-1][0], end
        else:
            joined.append((start, end))
    return joined


def merge(station: str, pieces: list[Piece]) -> list[Outage]:
    """Pieces of different channels are one outage if they share half of the time they span."""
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
    """The costliest first."""
    outages = [
        outage
        for station, pieces in unexplained(stations, period).items()
        for outage in merge(station, pieces)
        if not longer_than_s or outage.duration_s > longer_than_s
    ]
    return sorted(outages, key=lambda outage: (-outage.lost_s, outage.station, outage.pieces[0]))
