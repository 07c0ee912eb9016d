"""When failed checks are a suspicion, and when a defect. Only the evidence counts, in any order."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Protocol

# Failures closer than this may be two phases of one earthquake.
APART = timedelta(hours=1)
# An arrival's time can move a little when it is found again.
SLACK = timedelta(minutes=2)


@dataclass(frozen=True)
class Observation:
    """One check of one quantity. An `excused` pass was had in a disturbance, and ends nothing."""

    time: datetime
    sound: bool
    value: float | None = None
    low: float | None = None
    high: float | None = None
    unit: str = ""
    words: str = ""
    link: str = ""
    excused: bool = False

    @property
    def state(self) -> str:
        if self.excused:
            return "unknown"
        return "passed" if self.sound else "failed"


class Decided(Protocol):
    """See `Decision`."""

    first: datetime
    last: datetime
    confirmed: bool
    lasting: bool
    reason: str


@dataclass
class Episode:
    """Failures with no pass between them."""

    dismissed: bool
    last_good: datetime | None
    failures: list[Observation] = field(default_factory=list)
    ended: datetime | None = None
    # The reason that an operator gave for confirming it.
    confirmation: str = ""

    @property
    def repeated(self) -> bool:
        return self.failures[-1].time - self.failures[0].time >= APART

    @property
    def is_defect(self) -> bool:
        return not self.dismissed and (self.repeated or bool(self.confirmation))


def episodes(
    observations: Iterable[Observation],
    decisions: Sequence[Decided] = (),
    stops: Collection[datetime] = (),
) -> list[Episode]:
    """In order of time. `decisions` are in the order they were made, and the later one holds.

    No episode goes on past one of the `stops`, though nothing passed there.
    """
    found: list[Episode] = []
    going_on: dict[bool, Episode] = {}
    last_good = None
    standing: Decided | None = None
    breaks = [Observation(time, True) for time in stops]
    for seen in sorted([*observations, *breaks], key=lambda o: (o.time, o.sound, o.link)):
        if seen.sound:
            if not seen.excused:
                for episode in going_on.values():
                    episode.ended = seen.time
                going_on, standing = {}, None
                last_good = last_good if seen in breaks else seen.time
            continue
        decision = next((d for d in reversed(decisions) if covers(d, seen.time)), standing)
        standing = decision if decision and decision.lasting else None
        dismissed = decision is not None and not decision.confirmed
        if dismissed not in going_on:
            going_on[dismissed] = Episode(dismissed, last_good)
            found.append(going_on[dismissed])
        going_on[dismissed].failures.append(seen)
        if decision and decision.confirmed:
            going_on[dismissed].confirmation = decision.reason
    return found


def covers(decision: Decided, time: datetime) -> bool:
    return decision.first - SLACK <= time <= decision.last + SLACK
