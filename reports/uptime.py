"""The arithmetic of availability, for one station at a time. Times are in seconds."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import fsum, inf
from typing import NamedTuple

from arraycenter.intervals import Span, apportion, intersect, length, subtract, union

UNEXPLAINED = "unexplained"
PENDING = "pending"
# Data that flows during these is there, but is not of the ground.
DISTURBING = frozenset({"maintenance", "testing", "calibration"})


class Waveforms(NamedTuple):
    """When a channel's waveforms are measured, and the gaps that they have then, in order."""

    measured: Span
    gaps: list[Span]


class Entry(NamedTuple):
    """A logged interruption: of one channel, else of one system, else of the station."""

    span: Span
    cause: str
    system: str = ""
    channel: str = ""


@dataclass(slots=True)
class Tally:
    """Channel time. `defective` has data that is outside a tolerance or disturbed by work.

    Of the time expected, the waveforms decide `measured` and the log decides `logged`.
    `pending` is time whose data is yet to be collected, and is no part of `expected`.
    """

    expected: float = 0.0
    lost: dict[str, float] = field(default_factory=dict)
    defective: float = 0.0
    measured: float = 0.0
    logged: float = 0.0
    pending: float = 0.0
    # The part of `measured` that has no samples.
    gaps: float = 0.0

    def add(self, other: "Tally") -> None:
        self.expected += other.expected
        self.defective += other.defective
        self.measured += other.measured
        self.logged += other.logged
        self.pending += other.pending
        self.gaps += other.gaps
        for cause, seconds in other.lost.items():
            self.lost[cause] = self.lost.get(cause, 0.0) + seconds

    @property
    def availability_pct(self) -> float | None:
        return share_left(sum(self.lost.values()), self.expected)

    @property
    def measured_pct(self) -> float | None:
        """The availability of only that time which the waveforms decide."""
        return share_left(self.gaps, self.measured)

    @property
    def basis(self) -> str:
        if self.pending and not self.expected:
            return PENDING
        if not self.measured:
            return "log"
        return "mixed" if self.logged else "waveforms"

    @property
    def usable_pct(self) -> float | None:
        return share_left(sum(self.lost.values()) + self.defective, self.expected)


@dataclass
class Downtime:
    """Station time, in which channels are not weighed."""

    expected: float = 0.0
    interrupted: float = 0.0

    @property
    def availability_pct(self) -> float | None:
        return share_left(self.interrupted, self.expected)


@dataclass
class StationUptime:
    total: Tally = field(default_factory=Tally)
    channels: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    systems: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    downtime: dict[str, Downtime] = field(default_factory=dict)
    link: Downtime = field(default_factory=Downtime)


def share_left(lost: float, expected: float) -> float | None:
    return max(100 * (1 - lost / expected), 0.0) if expected else None


def measure(
    period: Span,
    epochs: dict[str, list[tuple[Span, str]]],
    entries: list[Entry],
    defects: dict[str, list[Span]],
    lifetime: Span,
    waveforms: Mapping[str, Waveforms],
    pending_from: float = inf,
) -> StationUptime:
    """`epochs` gives each channel's spans with their system, and `defects` its defective spans.

    A station without channels is expected over its `lifetime`, which gives it a link availability.
    Channel time from `pending_from` on is neither available nor lost.
    """
    result = StationUptime()
    by_scope: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        by_scope["" if entry.channel else entry.system, entry.channel].append(entry)
    expected_by_system: dict[str, list[Span]] = defaultdict(list)
    # Most of a system's channels share their epochs and their interruptions.
    logs: dict[object, _Log] = {}
    for channel, own_epochs in epochs.items():
        for system, spans in apportion(own_epochs).items():
            if not (expected := intersect(union(spans), [period])):
                continue
            own = by_scope.get(("", channel), [])
            key = (system, *expected, channel if own else None)
            if key not in logs:
                affecting = [*by_scope["", ""], *by_scope[system, ""], *own]
                logs[key] = _Log(expected, affecting, pending_from)
                expected_by_system[system] += expected
            share = logs[key].tally(waveforms.get(channel), defects.get(channel, []))
            for tally in (result.total, result.channels[channel], result.systems[system]):
                tally.add(share)
                tally.pending += logs[key].pending
    for system, spans in expected_by_system.items():
        result.downtime[system] = _downtime(spans, [*by_scope["", ""], *by_scope[system, ""]])
    running = [span for spans in expected_by_system.values() for span in spans]
    telemetry = [entry for entry in entries if entry.cause == "telemetry"]
    whole = [entry for entry in telemetry if not (entry.system or entry.channel)]
    result.link = _downtime(running if epochs else intersect([lifetime], [period]), whole)
    if epochs and len(whole) < len(telemetry):
        # The link is up while any running channel is free of telemetry entries.
        up = union(span for log in logs.values() for span in log.linked())
        result.link.interrupted = length(subtract(union(running), up))
    return result


class _Log:
    """What the log says of the time in which a channel is expected."""

    def __init__(self, running: list[Span], entries: list[Entry], pending_from: float) -> None:
        self.running, self.entries = running, entries
        self.expected = intersect(running, [(-inf, pending_from)])
        self.pending = length(running) - length(self.expected)
        # Disjoint and in order: each moment belongs to the entry that began first.
        self.spans: list[Span] = []
        self.causes: list[str] = []
        reached = -inf
        for start, cause, end in sorted((e.span[0], e.cause, e.span[1]) for e in entries):
            if end > reached and end > start:
                self.spans.append((start if start > reached else reached, end))
                self.causes.append(cause)
                reached = end

    @cached_property
    def _alone(self) -> Tally:
        expected = length(self.expected)
        return Tally(expected, self._explain(self.expected), logged=expected)

    @cached_property
    def _disturbed(self) -> list[Span]:
        return union(entry.span for entry in self.entries if entry.cause in DISTURBING)

    def linked(self) -> list[Span]:
        cut = union(entry.span for entry in self.entries if entry.cause == "telemetry")
        return subtract(self.running, cut)

    def tally(self, waveforms: Waveforms | None, defects: list[Span]) -> Tally:
        measured = intersect(self.expected, [waveforms.measured]) if waveforms else []
        if not (waveforms and measured):
            if not defects:
                return self._alone
            spoilt = subtract(intersect(union(defects), self.expected), self.spans)
            return replace(self._alone, defective=length(spoilt))
        rest, gaps = subtract(self.expected, measured), intersect(waveforms.gaps, measured)
        lost = self._explain(gaps)
        # Sums of times that are equal on paper differ by less than a microsecond.
        if (unexplained := length(gaps) - fsum(lost.values())) > 5e-7:
            lost[UNEXPLAINED] = unexplained
        missing = union(gaps + intersect(self.spans, rest)) if rest else gaps
        spoilt = intersect(union(defects + self._disturbed), self.expected)
        defective = length(spoilt) - length(intersect(spoilt, missing))
        tally = Tally(length(self.expected), lost, defective, length(measured), length(rest))
        tally.add(Tally(lost=self._explain(rest), gaps=length(gaps)))
        return tally

    def _explain(self, spans: list[Span]) -> dict[str, float]:
        """The seconds of these spans, which are in order, that each cause accounts for."""
        seconds: dict[str, float] = {}
        n, count = 0, len(self.spans)
        for first, last in spans:
            while n < count:
                start, end = self.spans[n]
                if start >= last:
                    break
                if end > first:
                    shared = (end if end < last else last) - (start if start > first else first)
                    seconds[self.causes[n]] = seconds.get(self.causes[n], 0.0) + shared
                if end > last:
                    break
                n += 1
        return seconds


def _downtime(expected: list[Span], entries: list[Entry]) -> Downtime:
    spans = union(expected)
    return Downtime(length(spans), length(intersect(spans, union(entry.span for entry in entries))))
