"""The arithmetic of availability, for one station at a time. Times are in seconds."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import fsum, inf
from typing import NamedTuple

from arraycenter.intervals import Span, apportion, intersect, length, subtract, union

UNEXPLAINED = "unexplained"
PENDING = "pending"
NO_BASIS = "none"
# Data that flows during these is there, but is not of the ground.
DISTURBING = frozenset({"maintenance", "testing", "calibration"})
ALWAYS: Span = (-inf, inf)
# A figure that rests on less of its time than this is held against no target or other figure.
ENOUGH_KNOWN_PCT = 50
# The time since the latest scan is never measured, and is not worth a remark.
NOTABLE_KNOWN_PCT = 95


class Waveforms(NamedTuple):
    """When a channel's waveforms are measured, and the gaps that they have then, in order.

    `pending` is the time after that which lies within its archive's usual delay.
    """

    measured: Span
    gaps: list[Span]
    pending: Span = (0, 0)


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
    Neither `pending` time, whose data is yet to come, nor `unknown` time is part of `expected`.
    """

    expected: float = 0.0
    lost: dict[str, float] = field(default_factory=dict)
    defective: float = 0.0
    measured: float = 0.0
    logged: float = 0.0
    pending: float = 0.0
    # The part of `measured` that has no samples.
    gaps: float = 0.0
    unknown: float = 0.0
    # The part of `unknown` for which an interruption is logged all the same.
    uncounted: float = 0.0

    def add(self, other: "Tally") -> None:
        self.expected += other.expected
        self.defective += other.defective
        self.measured += other.measured
        self.logged += other.logged
        self.pending += other.pending
        self.gaps += other.gaps
        self.unknown += other.unknown
        self.uncounted += other.uncounted
        for cause, seconds in other.lost.items():
            self.lost[cause] = self.lost.get(cause, 0.0) + seconds

    @property
    def running(self) -> float:
        """All the time in which the channels ran, whatever is known of it."""
        return self.expected + self.pending + self.unknown

    @property
    def known_pct(self) -> float | None:
        """The share of the running time that the percentages rest on."""
        return share_left(self.pending + self.unknown, self.running)

    @property
    def availability_pct(self) -> float | None:
        return share_left(sum(self.lost.values()), self.expected)

    @property
    def measured_pct(self) -> float | None:
        """The availability of only that time which the waveforms decide."""
        return share_left(self.gaps, self.measured)

    @property
    def basis(self) -> str:
        if self.measured and self.logged:
            return "mixed"
        if self.measured:
            return "waveforms"
        if self.expected:
            return "log"
        if self.pending and self.pending >= self.unknown:
            return PENDING
        return NO_BASIS

    @property
    def usable_pct(self) -> float | None:
        return share_left(sum(self.lost.values()) + self.defective, self.expected)


@dataclass
class Downtime:
    """Station time, in which channels are not weighed.

    `expected` and `interrupted` are of known time. `logged` is interrupted time, known or not.
    """

    expected: float = 0.0
    interrupted: float = 0.0
    logged: float = 0.0
    running: float = 0.0

    def add(self, other: "Downtime") -> None:
        self.expected += other.expected
        self.interrupted += other.interrupted
        self.logged += other.logged
        self.running += other.running

    @property
    def availability_pct(self) -> float | None:
        return share_left(self.interrupted, self.expected)

    @property
    def interrupted_pct(self) -> float | None:
        return 100 * self.interrupted / self.expected if self.expected else None

    @property
    def known_pct(self) -> float | None:
        return share_left(self.running - self.expected, self.running)


@dataclass
class StationUptime:
    total: Tally = field(default_factory=Tally)
    channels: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    systems: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    downtime: dict[str, Downtime] = field(default_factory=dict)
    link: Downtime = field(default_factory=Downtime)


def share_left(lost: float, expected: float) -> float | None:
    return max(100 * (1 - lost / expected), 0.0) if expected else None


def rests_on(known_pct: float | None) -> str:
    """Return words such as "on 17 % of the time", or none where nearly all of it is known."""
    if not known_pct or known_pct >= NOTABLE_KNOWN_PCT:
        return ""
    if known_pct < 1:
        return "on under 1 % of the time"
    return f"on {known_pct:.0f} % of the time"


def is_enough(known_pct: float | None) -> bool:
    """Return whether a figure rests on enough of its time to be judged or compared."""
    return known_pct is not None and known_pct >= ENOUGH_KNOWN_PCT


class _Evidence(NamedTuple):
    """A channel's running time, divided by what can speak for it."""

    measured: list[Span]
    pending: list[Span]
    logged: list[Span]
    unknown: list[Span]


class _Log:
    """The entries that affect a channel, arranged for the arithmetic."""

    def __init__(self, entries: list[Entry]) -> None:
        # Of two entries that began together, the cause first in the alphabet gets the time.
        ordered = sorted(entries, key=lambda entry: entry.cause)
        self.by_cause = apportion((entry.span, entry.cause) for entry in ordered)
        self.interrupted = union(entry.span for entry in entries)
        self.disturbed = union(entry.span for entry in entries if entry.cause in DISTURBING)
        self.cut_off = union(entry.span for entry in entries if entry.cause == "telemetry")

    def explain(self, missing: list[Span]) -> dict[str, float]:
        """Return the seconds of the missing time that each cause accounts for."""
        seconds = {}
        explained = intersect(missing, self.interrupted)
        for cause, spans in self.by_cause.items():
            if shared := intersect(spans, explained):
                seconds[cause] = length(shared)
        # Sums of times that are equal on paper differ by less than a microsecond.
        unexplained = length(missing) - fsum(seconds.values())
        if unexplained > 5e-7:
            seconds[UNEXPLAINED] = unexplained
        return seconds


def measure(
    period: Span,
    epochs: dict[str, list[tuple[Span, str]]],
    entries: list[Entry],
    defects: dict[str, list[Span]],
    lifetime: Span,
    waveforms: Mapping[str, Waveforms],
    pending_from: float = inf,
    log_kept: Sequence[Span] = (ALWAYS,),
) -> StationUptime:
    """Return a station's figures for the period.

    `epochs` gives each channel's spans with their system, and `defects` its defective spans.
    Channel time from `pending_from` on is neither available nor lost. `log_kept` is the time in
    which an interruption would have been logged. A station without channels is expected over its
    `lifetime`, which gives it a link availability.
    """
    result = StationUptime()
    kept = union(log_kept)
    by_scope: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        by_scope["" if entry.channel else entry.system, entry.channel].append(entry)

    running_by_system: dict[str, list[Span]] = defaultdict(list)
    measured_by_system: dict[str, list[Span]] = defaultdict(list)
    linked: list[Span] = []
    # Most of a system's channels share their epochs and their interruptions.
    logs: dict[object, _Log] = {}
    tallies: dict[object, Tally] = {}
    for channel, own_epochs in epochs.items():
        for system, spans in apportion(own_epochs).items():
            running = intersect(union(spans), [period])
            if not running:
                continue
            own_entries = by_scope.get(("", channel), [])
            log_key = (system, *running, channel if own_entries else None)
            if log_key not in logs:
                logs[log_key] = _Log([*by_scope["", ""], *by_scope[system, ""], *own_entries])
                running_by_system[system] += running
                linked += subtract(running, logs[log_key].cut_off)
            stands_alone = channel in waveforms or channel in defects
            key = (log_key, channel if stands_alone else None)
            if key not in tallies:
                own = waveforms.get(channel)
                evidence = _divide(running, own, pending_from, kept)
                gaps = own.gaps if own else []
                tallies[key] = _tally(evidence, gaps, logs[log_key], defects.get(channel, []))
                measured_by_system[system] += evidence.measured
            for tally in (result.total, result.channels[channel], result.systems[system]):
                tally.add(tallies[key])

    for system, spans in running_by_system.items():
        down = union(entry.span for entry in [*by_scope["", ""], *by_scope[system, ""]])
        known = union([*kept, *measured_by_system[system]])
        result.downtime[system] = _downtime(union(spans), known, down)

    if epochs:
        running = union(span for spans in running_by_system.values() for span in spans)
        # The link is up while any running channel is free of telemetry entries.
        down = subtract(running, union(linked))
    else:
        running = intersect([lifetime], [period])
        down = _Log(by_scope["", ""]).cut_off
    measured = [span for spans in measured_by_system.values() for span in spans]
    result.link = _downtime(running, union([*kept, *measured]), down)
    return result


def _divide(
    running: list[Span], waveforms: Waveforms | None, pending_from: float, log_kept: list[Span]
) -> _Evidence:
    """Give each moment to the first that holds of: measured, pending, logged and unknown."""
    measured: list[Span] = []
    awaited = [(pending_from, inf)]
    if waveforms:
        first, last = waveforms.measured
        measured = intersect(running, [(first, min(last, pending_from))])
        awaited.append(waveforms.pending)
    unmeasured = subtract(running, measured)
    if not unmeasured:
        return _Evidence(measured, [], [], [])
    pending = intersect(unmeasured, union(awaited))
    rest = subtract(unmeasured, pending)
    return _Evidence(measured, pending, intersect(rest, log_kept), subtract(rest, log_kept))


def _tally(evidence: _Evidence, gaps: list[Span], log: _Log, defects: list[Span]) -> Tally:
    known = union(evidence.measured + evidence.logged)
    measured_gaps = intersect(gaps, evidence.measured)
    missing = union(measured_gaps + intersect(log.interrupted, evidence.logged))
    spoilt = intersect(union(defects + log.disturbed), known)
    return Tally(
        expected=length(known),
        lost=log.explain(missing),
        defective=length(subtract(spoilt, missing)),
        measured=length(evidence.measured),
        logged=length(evidence.logged),
        pending=length(evidence.pending),
        gaps=length(measured_gaps),
        unknown=length(evidence.unknown),
        uncounted=length(intersect(evidence.unknown, log.interrupted)),
    )


def _downtime(running: list[Span], known: list[Span], down: list[Span]) -> Downtime:
    expected = intersect(running, known)
    return Downtime(
        expected=length(expected),
        interrupted=length(intersect(expected, down)),
        logged=length(intersect(running, down)),
        running=length(running),
    )
