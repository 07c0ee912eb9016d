"""From a series' numbers and its limits to spells of alarm."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

RANK = {"": 0, "warning": 1, "critical": 2}
_ACTIVE = -1


class Rule(NamedTuple):
    """Limits are inclusive. A side without one is infinite."""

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
        if low is None or high is None:
            low = high = number
        return cls(time, low, high, text in ("true", "false"))


@dataclass
class AlarmSpan:
    """`value` and `rule` are those that last raised it to its worst.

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
    """Per severity, how many readings in a row were outside, or that it is in alarm.

    As text, it is empty while all is well.
    """

    def __init__(self, rules: Sequence[Rule], saved: str = "") -> None:
        self.rules = rules
        stored = dict(part.split("=") for part in saved.split())
        self.runs = {rule.severity: int(stored.get(rule.severity, 0)) for rule in rules}

    def __str__(self) -> str:
        return " ".join(f"{severity}={run}" for severity, run in self.runs.items() if run)

    @property
    def active(self) -> Rule | None:
        raised = (rule for rule in self.rules if self.runs[rule.severity] == _ACTIVE)
        return max(raised, key=lambda rule: RANK[rule.severity], default=None)

    def step(self, sample: Sample) -> None:
        for rule in self.rules:
            run = self.runs[rule.severity]
            if run == _ACTIVE:
                # Rounded, because 11.1 + 0.2 is not 11.3 in binary.
                margin = 0 if sample.flag else rule.hysteresis
                low = round(rule.low + margin, 12) if margin else rule.low
                high = round(rule.high - margin, 12) if margin else rule.high
                run = 0 if low <= sample.low and sample.high <= high else _ACTIVE
            elif rule.low <= sample.low and sample.high <= rule.high:
                run = 0
            else:
                run = _ACTIVE if run + 1 >= rule.samples else run + 1
            self.runs[rule.severity] = run

    def follow(self, samples: Iterable[Sample], spell: AlarmSpan | None = None) -> list[AlarmSpan]:
        """Step through samples in order. `spell` is the one that is open, and comes back first."""
        spells = [spell] if spell else []
        for sample in samples:
            self.step(sample)
            rule = self.active
            if rule is None:
                if spell:
                    spell.closed, spell.severity = sample.time, spell.worst
                spell = None
                continue
            if spell is None:
                spells.append(spell := AlarmSpan(sample.time, "", ""))
            if rule.severity != spell.severity:
                spell.severity = rule.severity
                value = sample.low if sample.low < rule.low else sample.high
                if RANK[rule.severity] >= RANK[spell.worst]:
                    spell.worst, spell.rule, spell.value = rule.severity, rule, value
                    spell.eased = None
                else:
                    spell.eased = value, rule
        return spells
