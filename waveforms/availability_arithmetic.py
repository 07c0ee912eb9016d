"""The arithmetic of availability, for one station at a time. Times are in seconds."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from math import inf
from operator import attrgetter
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
        """What the figures rest on: "waveforms", "log", "mixed", `PENDING` or `NO_BASIS`."""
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
    """Return the percentage of `expected` that was not lost, or None if nothing was expected."""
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


class _Interruptions:
    """The log entries that affect a channel, as spans for the interval algebra."""

    def __init__(self, entries: list[Entry]) -> None:
        self.entries = entries
        # Of two entries that began together, the cause first in the alphabet gets the time.
        ordered = sorted(entries, key=attrgetter("cause"))
        self.by_cause = apportion([(entry.span, entry.cause) for entry in ordered])
        self.cut_off = union([entry.span for entry in entries if entry.cause == "telemetry"])

    @cached_property
    def interrupted(self) -> list[Span]:
        return union([entry.span for entry in self.entries])

    @cached_property
    def disturbed(self) -> list[Span]:
        return union([entry.span for entry in self.entries if entry.cause in DISTURBING])

    def causes_in(self, spans: list[Span]) -> dict[str, float]:
        """Return the seconds of these spans that each cause accounts for."""
        seconds = {}
        for cause, cause_spans in self.by_cause.items():
            if shared := intersect(cause_spans, spans):
                seconds[cause] = length(shared)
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
    by_scope = _by_scope(entries)

    running_by_system: dict[str, list[Span]] = defaultdict(list)
    measured_by_system: dict[str, list[Span]] = defaultdict(list)
    linked: list[Span] = []
    # Most of a system's channels share their epochs and their interruptions.
    logs: dict[object, _Interruptions] = {}
    tallies: dict[object, Tally] = {}
    for channel, channel_epochs in epochs.items():
        for system, spans in apportion(channel_epochs).items():
            running = intersect(union(spans), [period])
            if not running:
                continue
            channel_entries = by_scope.get(("", channel), [])
            log_key = (system, *running, channel if channel_entries else None)
            if log_key not in logs:
                logs[log_key] = _Interruptions(
                    [*by_scope["", ""], *by_scope[system, ""], *channel_entries]
                )
                running_by_system[system] += running
                linked += subtract(running, logs[log_key].cut_off)
            stands_alone = channel in waveforms or channel in defects
            key = (log_key, channel if stands_alone else None)
            if key not in tallies:
                channel_waveforms = waveforms.get(channel)
                evidence = _divide_by_evidence(running, channel_waveforms, pending_from, kept)
                gaps = channel_waveforms.gaps if channel_waveforms else []
                tallies[key] = _tally(evidence, gaps, logs[log_key], defects.get(channel, []))
                measured_by_system[system] += evidence.measured
            for tally in (result.total, result.channels[channel], result.systems[system]):
                tally.add(tallies[key])

    _add_system_downtime(result, running_by_system, measured_by_system, by_scope, kept)

    if epochs:
        running = union(chain.from_iterable(running_by_system.values()))
        # The link is up while any running channel is free of telemetry entries.
        down = subtract(running, union(linked))
    else:
        running = intersect([lifetime], [period])
        down = _Interruptions(by_scope["", ""]).cut_off
    measured = chain.from_iterable(measured_by_system.values())
    result.link = _downtime(running, union([*kept, *measured]), down)
    return result


def _by_scope(entries: list[Entry]) -> dict[tuple[str, str], list[Entry]]:
    """Group entries by (system, ""), by ("", channel), or under ("", "") for the station."""
    by_scope: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        system = "" if entry.channel else entry.system
        by_scope[system, entry.channel].append(entry)
    return by_scope


def _add_system_downtime(
    result: StationUptime,
    running: dict[str, list[Span]],
    measured: dict[str, list[Span]],
    by_scope: dict[tuple[str, str], list[Entry]],
    log_kept: list[Span],
) -> None:
    """Add each system's downtime, which comes from its own entries and the whole station's."""
    for system, spans in running.items():
        down = union(entry.span for entry in [*by_scope["", ""], *by_scope[system, ""]])
        known = union([*log_kept, *measured[system]])
        result.downtime[system] = _downtime(union(spans), known, down)


def _divide_by_evidence(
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


def _tally(
    evidence: _Evidence, gaps: list[Span], log: _Interruptions, defects: list[Span]
) -> Tally:
    """Return one channel's figures. Steps that can't apply to it are skipped, for speed."""
    tally = Tally(
        measured=length(evidence.measured),
        logged=length(evidence.logged),
        pending=length(evidence.pending),
        unknown=length(evidence.unknown),
    )
    tally.expected = tally.measured + tally.logged
    if evidence.logged:
        tally.lost = log.causes_in(evidence.logged)
    if evidence.logged and defects:
        defective = intersect(union(defects), evidence.logged)
        tally.defective = length(subtract(defective, log.interrupted))
    if evidence.measured:
        tally.add(_measured_losses(evidence.measured, gaps, log, defects))
    if evidence.unknown:
        tally.uncounted = length(intersect(evidence.unknown, log.interrupted))
    return tally


def _measured_losses(
    measured: list[Span], gaps: list[Span], log: _Interruptions, defects: list[Span]
) -> Tally:
    """Return what the waveforms lack, by cause, and the time whose data is there but spoilt."""
    missing = intersect(gaps, measured)
    losses = Tally(gaps=length(missing))
    if explained := intersect(missing, log.interrupted):
        losses.lost = log.causes_in(explained)
    # Sums of times that are equal on paper differ by less than a microsecond.
    unexplained = losses.gaps - length(explained)
    if unexplained > 5e-7:
        losses.lost[UNEXPLAINED] = unexplained
    spoilt = union(defects + log.disturbed) if defects else log.disturbed
    losses.defective = length(intersect(spoilt, subtract(measured, missing)))
    return losses


def _downtime(running: list[Span], known: list[Span], down: list[Span]) -> Downtime:
    expected = intersect(running, known)
    logged = length(intersect(running, down))
    return Downtime(
        expected=length(expected),
        interrupted=logged if expected == running else length(intersect(expected, down)),
        logged=logged,
        running=length(running),
    )
