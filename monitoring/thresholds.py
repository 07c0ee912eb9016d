"""Judging a series' readings against its limits, to find the spans of time in alarm."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

RANK = {"": 0, "warning": 1, "critical": 2}
# Stands for the count of readings outside, in `LimitState.runs` and in its stored text.
_IN_ALARM = -1


class Rule(NamedTuple):
    """One severity's limits. A value on a limit is inside, and a missing side is infinite."""

    severity: str
    low: float
    high: float
    hysteresis: float = 0.0
    samples: int = 1


class Sample(NamedTuple):
    """A reading's extremes, which are equal unless it stands for many."""

    time: datetime
    low: float
    high: float
    flag: bool = False

    @classmethod
    def from_reading(
        cls, time: datetime, number: float, text: str, low: float | None, high: float | None
    ) -> "Sample":
        """Return the sample for a stored reading's columns."""
        if low is None or high is None:
            low = high = number
        return cls(time, low, high, text in ("true", "false"))


@dataclass
class AlarmSpan:
    """A time in alarm. `value` and `rule` are those that last raised it to its worst.

    `eased` has those with which it has since fallen to a lesser severity.
    """

    opened: datetime
    severity: str
    worst: str
    value: float | None = None
    rule: Rule | None = None
    closed: datetime | None = None
    eased: tuple[float, Rule] | None = None


class LimitState:
    """The state of one series under its rules, carried from each reading to the next.

    For each severity, `runs` counts the readings in a row that were outside, or says that it is in
    alarm. `str()` gives the text to store and pass back as `saved`. It is empty while all is well.
    """

    def __init__(self, rules: Sequence[Rule], saved: str = "") -> None:
        self.rules = rules
        stored = dict(part.split("=") for part in saved.split())
        self.runs = {rule.severity: int(stored.get(rule.severity, 0)) for rule in rules}

    def __str__(self) -> str:
        return " ".join(f"{severity}={run}" for severity, run in self.runs.items() if run)

    @property
    def active(self) -> Rule | None:
        """Return the most severe rule that is in alarm, if any is."""
        raised = (rule for rule in self.rules if self.runs[rule.severity] == _IN_ALARM)
        return max(raised, key=lambda rule: RANK[rule.severity], default=None)

    def step(self, sample: Sample) -> None:
        """Take account of the next reading."""
        for rule in self.rules:
            run = self.runs[rule.severity]
            if run == _IN_ALARM:
                if _has_recovered(sample, rule):
                    run = 0
            elif rule.low <= sample.low and sample.high <= rule.high:
                run = 0
            elif run + 1 >= rule.samples:
                run = _IN_ALARM
            else:
                run += 1
            self.runs[rule.severity] = run

    def follow(self, samples: Iterable[Sample], spell: AlarmSpan | None = None) -> list[AlarmSpan]:
        """Step through samples in order of time, and return the spans of alarm among them.

        `spell` is a span that is open already. It is updated in place, and is returned first.
        """
        current = spell
        spans = [current] if current else []
        for sample in samples:
            self.step(sample)
            rule = self.active
            if rule is None:
                if current:
                    current.closed = sample.time
                    current.severity = current.worst
                current = None
                continue
            if current is None:
                current = AlarmSpan(sample.time, "", "")
                spans.append(current)
            if rule.severity != current.severity:
                _change_severity(current, rule, sample)
        return spans


def _has_recovered(sample: Sample, rule: Rule) -> bool:
    """Return whether a reading is back inside by the hysteresis, which a flag need not be."""
    low, high = rule.low, rule.high
    if rule.hysteresis and not sample.flag:
        # Rounded, because 11.1 + 0.2 is not 11.3 in binary.
        low = round(low + rule.hysteresis, 12)
        high = round(high - rule.hysteresis, 12)
    return low <= sample.low and sample.high <= high


def _change_severity(span: AlarmSpan, rule: Rule, sample: Sample) -> None:
    span.severity = rule.severity
    value = sample.low if sample.low < rule.low else sample.high
    if RANK[rule.severity] >= RANK[span.worst]:
        span.worst = rule.severity
        span.rule = rule
        span.value = value
        span.eased = None
    else:
        span.eased = value, rule
