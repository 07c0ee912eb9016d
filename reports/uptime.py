"""The arithmetic of availability, for one station at a time. Times are in seconds."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from arraycenter.intervals import Span, apportion, intersect, length, subtract, union


class Entry(NamedTuple):
    """A logged interruption: of one channel, else of one system, else of the station."""

    span: Span
    cause: str
    system: str = ""
    channel: str = ""


@dataclass
class Tally:
    """Channel time. `defective` is time with data that was outside a tolerance."""

    expected: float = 0.0
    lost: dict[str, float] = field(default_factory=dict)
    defective: float = 0.0

    def add(self, other: "Tally") -> None:
        self.expected += other.expected
        self.defective += other.defective
        for cause, seconds in other.lost.items():
            self.lost[cause] = self.lost.get(cause, 0.0) + seconds

    @property
    def availability_pct(self) -> float | None:
        return share_left(sum(self.lost.values()), self.expected)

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
) -> StationUptime:
    """`epochs` gives each channel's spans with their system, and `defects` its defective spans.

    A station without channels is expected over its `lifetime`, which gives it a link availability.
    """
    result = StationUptime()
    by_scope: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in entries:
        by_scope["" if entry.channel else entry.system, entry.channel].append(entry)
    expected_by_system: dict[str, list[Span]] = defaultdict(list)
    # Most of a system's channels share their epochs and their interruptions.
    solved: dict[object, tuple[dict[str, float], list[Span]]] = {}
    for channel, own_epochs in epochs.items():
        for system, spans in apportion(own_epochs).items():
            if not (expected := intersect(union(spans), [period])):
                continue
            own = by_scope.get(("", channel), [])
            key = (system, *expected, channel if own else None)
            if key not in solved:
                solved[key] = _losses(expected, [*by_scope["", ""], *by_scope[system, ""], *own])
                expected_by_system[system] += expected
            lost, with_data = solved[key]
            defective = length(intersect(with_data, union(defects.get(channel, ()))))
            for tally in (result.total, result.channels[channel], result.systems[system]):
                tally.add(Tally(length(expected), lost, defective))
    for system, spans in expected_by_system.items():
        result.downtime[system] = _downtime(spans, [*by_scope["", ""], *by_scope[system, ""]])
    running = [span for spans in expected_by_system.values() for span in spans]
    telemetry = [entry for entry in by_scope["", ""] if entry.cause == "telemetry"]
    result.link = _downtime(running if epochs else intersect([lifetime], [period]), telemetry)
    return result


def _losses(expected: list[Span], entries: list[Entry]) -> tuple[dict[str, float], list[Span]]:
    """The seconds lost to each cause, and the spans that have data."""
    shares = apportion(
        (entry.span, entry.cause) for entry in sorted(entries, key=lambda e: e.cause)
    )
    lost = {cause: length(intersect(spans, expected)) for cause, spans in shares.items()}
    missing = union(entry.span for entry in entries)
    return {cause: seconds for cause, seconds in lost.items() if seconds}, subtract(
        expected, missing
    )


def _downtime(expected: list[Span], entries: list[Entry]) -> Downtime:
    spans = union(expected)
    return Downtime(length(spans), length(intersect(spans, union(entry.span for entry in entries))))
