"""From a channel's verdicts on one quantity to the spans in which it was defective."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, slots=True)
class Verdict:
    channel_id: int
    quantity: str
    time: datetime
    sound: bool
    value: float | None = None
    low: float | None = None
    high: float | None = None
    unit: str = ""
    # Given where a person decided.
    reason: str = ""


def defective_spans(verdicts: Iterable[Verdict]) -> list[tuple[Verdict, Verdict | None]]:
    """The verdict that opens each defect, and the one that closes it, if any has.

    The order of the input does not matter. At one instant a person's word comes after a
    measurement, and closing comes after opening.
    """
    spans: list[tuple[Verdict, Verdict | None]] = []
    opening = None
    for verdict in sorted(verdicts, key=lambda v: (v.time, bool(v.reason), v.sound)):
        if opening is None and not verdict.sound:
            opening = verdict
        elif opening and verdict.sound:
            spans.append((opening, verdict))
            opening = None
    return [*spans, (opening, None)] if opening else spans
