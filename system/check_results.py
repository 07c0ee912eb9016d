"""The result of a check, and what several add up to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

State = Literal["critical", "warning", "good"]
WORST_FIRST: tuple[State, ...] = ("critical", "warning", "good")


@dataclass(frozen=True)
class CheckResult:
    """What one check found. `critical` means that data, alarms or mail are not getting through."""

    check: str
    state: State
    detail: str
    remedy: str = ""


def worst_first(findings: Iterable[CheckResult]) -> list[CheckResult]:
    return sorted(findings, key=lambda finding: WORST_FIRST.index(finding.state))


def overall(findings: Iterable[CheckResult]) -> State:
    return min((finding.state for finding in findings), key=WORST_FIRST.index, default="good")


def critical(findings: Iterable[CheckResult]) -> list[str]:
    """Return the names of the checks that found something critical, each once."""
    return list(dict.fromkeys(one.check for one in findings if one.state == "critical"))
