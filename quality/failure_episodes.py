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
    """One check of one quantity. An `excused` one could not have shown a fault, and ends none."""

    time: datetime
    sound: bool  # True for an excused check too. Read `passed` or `failed` instead.
    value: float | None = None
    low: float | None = None
    high: float | None = None
    unit: str = ""
    words: str = ""
    link: str = ""
    excused: bool = False
    # A failure that may be another channel's fault makes no defect, however often it repeats.
    conclusive: bool = True

    @property
    def passed(self) -> bool:
        return self.sound and not self.excused

    @property
    def failed(self) -> bool:
        return not self.sound

    @property
    def side(self) -> int:
        """1 if its value is at or above the upper limit, -1 at or below the lower, and else 0."""
        if self.value is None or self.low is None or self.high is None:
            return 0
        return (self.value >= self.high) - (self.value <= self.low)

    @property
    def state(self) -> str:
        if self.excused:
            return "unknown"
        return "passed" if self.passed else "failed"


class Decided(Protocol):
    """The fields of `quality.models.Decision` that these rules read."""

    first: datetime
    last: datetime
    confirmed: bool
    lasting: bool
    reason: str


@dataclass
class Episode:
    """A run of failures with no pass between them."""

    dismissed: bool
    last_good: datetime | None
    failures: list[Observation] = field(default_factory=list)
    ended: datetime | None = None
    # The reason that an operator gave for confirming it.
    confirmation: str = ""

    @property
    def repeated(self) -> bool:
        """Whether its failures agree, and lie far enough apart to be more than one event."""
        return first_repeat(self.failures) is not None

    @property
    def is_defect(self) -> bool:
        return not self.dismissed and (self.repeated or bool(self.confirmation))


def first_repeat(failures: Iterable[Observation]) -> datetime | None:
    """Return when a failure first bore out an earlier one, or None. They are in order of time.

    One that is too high after one that was too low starts the count again, since no one fault
    explains both.
    """
    since, side = None, 0
    for failure in failures:
        if not failure.conclusive:
            continue
        if since is None or failure.side * side < 0:
            since = failure.time
        side = failure.side or side
        if failure.time - since >= APART:
            return failure.time
    return None


def episodes(
    observations: Iterable[Observation],
    decisions: Sequence[Decided] = (),
    stops: Collection[datetime] = (),
) -> list[Episode]:
    """Return the episodes of one quantity of one channel, in order of time.

    `decisions` are in the order they were made, and the later one holds. No episode goes on past
    one of the `stops`, though nothing passed there.
    """
    all_episodes: list[Episode] = []
    # By whether they are dismissed. Dismissed failures make an episode beside that of the others.
    open_episodes: dict[bool, Episode] = {}
    last_good = None
    lasting_decision: Decided | None = None
    stop_marks = [Observation(time, True) for time in stops]
    for check in sorted([*observations, *stop_marks], key=_order):
        if check.passed:
            for episode in open_episodes.values():
                episode.ended = check.time
            open_episodes = {}
            lasting_decision = None
            if check not in stop_marks:
                last_good = check.time
        elif check.failed:
            decision = _latest_covering(decisions, check.time) or lasting_decision
            lasting_decision = decision if decision and decision.lasting else None
            _add_failure(check, decision, last_good, open_episodes, all_episodes)
    return all_episodes


def _order(check: Observation) -> tuple[datetime, bool, str]:
    """At one instant a pass comes after a failure, and so ends it. The link breaks other ties."""
    return check.time, not check.failed, check.link


def _latest_covering(decisions: Sequence[Decided], time: datetime) -> Decided | None:
    for decision in reversed(decisions):
        if covers(decision, time):
            return decision
    return None


def _add_failure(
    failure: Observation,
    decision: Decided | None,
    last_good: datetime | None,
    open_episodes: dict[bool, Episode],
    all_episodes: list[Episode],
) -> None:
    """Add a failure to the open episode that it belongs to, which is begun if there is none."""
    dismissed = decision is not None and not decision.confirmed
    if dismissed not in open_episodes:
        open_episodes[dismissed] = Episode(dismissed, last_good)
        all_episodes.append(open_episodes[dismissed])
    episode = open_episodes[dismissed]
    episode.failures.append(failure)
    if decision and decision.confirmed:
        episode.confirmation = decision.reason


def covers(decision: Decided, time: datetime) -> bool:
    """Return whether a decision is about a failure at this time."""
    return decision.first - SLACK <= time <= decision.last + SLACK
