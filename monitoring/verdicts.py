"""From a channel's verdicts on one quantity to the spans in which it was defective."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, slots=True)
class Verdict:
    """What a calibration, a check or a person said of one quantity of a channel at one time."""

    channel_id: int
    quantity: str
    time: datetime
    sound: bool  # Read it as `passed`.
    value: float | None = None
    low: float | None = None
    high: float | None = None
    unit: str = ""
    # Given where a person decided.
    reason: str = ""

    @property
    def passed(self) -> bool:
        return self.sound


def defective_spans(verdicts: Iterable[Verdict]) -> list[tuple[Verdict, Verdict | None]]:
    """Return the verdict that opens each defect, with the one that closes it or None.

    The order of the input does not matter.
    """
    spans: list[tuple[Verdict, Verdict | None]] = []
    opening = None
    for verdict in sorted(verdicts, key=_order):
        if opening is None and not verdict.passed:
            opening = verdict
        elif opening and verdict.passed:
            spans.append((opening, verdict))
            opening = None
    if opening:
        spans.append((opening, None))
    return spans


def _order(verdict: Verdict) -> tuple[datetime, bool, bool]:
    """Return a sort key by time.

    At one instant a person's ruling comes after a measurement, and then a pass after a failure.
    """
    by_a_person = bool(verdict.reason)
    return verdict.time, by_a_person, verdict.passed
