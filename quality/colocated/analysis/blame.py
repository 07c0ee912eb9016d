"""Which of two sensors that disagree is at fault, as far as anything shows it.

A comparison alone can't tell. A third sensor can, or another check, or the channels' own history.
Failing those, both channels get a failure that is not conclusive, which makes no defect.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from statistics import median

from quality.colocated.analysis import comparison
from quality.colocated.analysis.comparison import ANGLE, COHERENCE, GAIN, POLARITY, Comparison
from quality.orientation.analysis.verdicts import FAILED, PASSED, UNKNOWN

# The other checks' latest verdict on a channel and a like quantity, from one date to another.
OtherChecks = Callable[[str, str, date, date], str]

# The other checks are coarser, so their pass clears a channel only of a fault this large.
_GAIN_THEY_SEE, _ANGLE_THEY_SEE = 9, 30
# If the sensors have never agreed, the other checks count from this long before the first day.
_LOOK_BACK = timedelta(days=30)
# A channel's usual microseism is that of its last days in agreement, and soon goes out of date.
_USUAL_DAYS, _MIN_USUAL_DAYS, _USUAL_LASTS = 10, 3, timedelta(days=3)
# The factor by which a sound channel's microseism may change: against the channels at the site
# that still agree, or with the weather if there are none.
_AGAINST_OTHERS, _WITH_WEATHER = 1.15, 2.0


@dataclass(frozen=True)
class Ruling:
    """The verdict on one channel and quantity on one day, and the comparison that it rests on."""

    day: date
    quantity: str
    comparison: Comparison
    verdict: str
    conclusive: bool = True
    reason: str = ""


@dataclass
class _Memory:
    """What the days so far have shown. Keys are a channel, or a channel and a quantity."""

    agreed: set[tuple[str, str]] = field(default_factory=set)
    failing_since: dict[tuple[str, str], date] = field(default_factory=dict)
    levels: dict[str, list[tuple[date, float]]] = field(default_factory=lambda: defaultdict(list))
    # The channels whose own level jumped when the gains parted.
    jumped: set[str] = field(default_factory=set)


def rule(
    days: Iterable[tuple[date, Sequence[Comparison]]], other_checks: OtherChecks
) -> list[Ruling]:
    """Return the rulings on a site's channels, for its days in any order."""
    memory = _Memory()
    rulings: list[Ruling] = []
    for day, comparisons in sorted(days, key=lambda pair: pair[0]):
        _follow_levels(day, comparisons, memory)
        for quantity in comparison.QUANTITIES:
            rulings += _rule_day(day, quantity, comparisons, memory, other_checks)
    return rulings


def _rule_day(
    day: date,
    quantity: str,
    comparisons: Sequence[Comparison],
    memory: _Memory,
    other_checks: OtherChecks,
) -> Iterator[Ruling]:
    passes = {each.channel: each for each in comparisons if each.verdicts[quantity] == PASSED}
    failures: dict[str, list[Comparison]] = defaultdict(list)
    for each in comparisons:
        if each.verdicts[quantity] == FAILED and each.channel not in passes:
            failures[each.channel].append(each)
    for channel, found in passes.items():
        memory.agreed.add((channel, quantity))
        memory.failing_since.pop((channel, quantity), None)
        yield Ruling(day, quantity, found, PASSED)
    for channel, against in failures.items():
        since = memory.failing_since.setdefault((channel, quantity), day)
        # What another check said before the sensors parted says nothing of this fault.
        since += timedelta(days=1) if (channel, quantity) in memory.agreed else -_LOOK_BACK
        opinions = {
            code: other_checks(code, quantity, since, day)
            for code in (channel, *against[0].references)
        }
        yield (
            _by_third_sensor(day, quantity, against, comparisons)
            or _as_side_effect(day, quantity, against[0], comparisons)
            or _by_other_checks(day, quantity, against[0], opinions)
            or _by_history(day, quantity, against[0], memory)
            or Ruling(day, quantity, against[0], FAILED, False, "Either may be at fault.")
        )


def _by_third_sensor(
    day: date, quantity: str, against: list[Comparison], comparisons: Sequence[Comparison]
) -> Ruling | None:
    """Blame a channel that disagrees with channels which a third sensor bears out."""
    for found in against:
        borne_out = {
            each.channel
            for each in comparisons
            if each.verdicts[quantity] == PASSED and found.channel not in each.references
        }
        if borne_out.issuperset(found.references):
            return Ruling(day, quantity, found, FAILED, True, "A third sensor bears the other out.")
    return None


def _as_side_effect(
    day: date, quantity: str, found: Comparison, comparisons: Sequence[Comparison]
) -> Ruling | None:
    """Excuse an angle that is wrong only because a reference has another fault.

    A true turn shows from both sides. A wrong gain or sign of one reference bends the angles that
    are measured against it, while its own angle stays right.
    """
    failed_back = {
        name
        for each in comparisons
        if each.channel in found.references and found.channel in each.references
        for name, verdict in each.verdicts.items()
        if verdict == FAILED
    }
    if quantity == ANGLE and failed_back and ANGLE not in failed_back:
        return Ruling(day, quantity, found, UNKNOWN, True, "The other has another fault.")
    return None


def _by_other_checks(
    day: date, quantity: str, found: Comparison, opinions: dict[str, str]
) -> Ruling | None:
    own = opinions[found.channel]
    theirs = {opinions[code] for code in found.references}
    if own == FAILED and FAILED not in theirs:
        return Ruling(day, quantity, found, FAILED, True, "It has failed another check too.")
    if own != FAILED and FAILED in theirs:
        return Ruling(day, quantity, found, UNKNOWN, True, "The other has failed another check.")
    if not _others_would_see(quantity, found):
        return None
    if own == UNKNOWN and theirs == {PASSED}:
        return Ruling(day, quantity, found, FAILED, True, "The other has passed another check.")
    if own == PASSED and theirs == {UNKNOWN}:
        return Ruling(day, quantity, found, UNKNOWN, True, "It has passed another check.")
    return None


def _others_would_see(quantity: str, found: Comparison) -> bool:
    if quantity == GAIN:
        return abs(math.log(found.gain or 1)) >= math.log(_GAIN_THEY_SEE)
    if quantity == ANGLE:
        return abs(found.angle or 0) >= _ANGLE_THEY_SEE
    return quantity == POLARITY


def _by_history(day: date, quantity: str, found: Comparison, memory: _Memory) -> Ruling | None:
    if quantity != GAIN:
        return None
    own, theirs = found.channel in memory.jumped, memory.jumped.intersection(found.references)
    if own and not theirs:
        return Ruling(day, quantity, found, FAILED, True, "Its own level jumped when they parted.")
    if theirs and not own:
        return Ruling(day, quantity, found, UNKNOWN, True, "The other's level jumped.")
    return None


def _follow_levels(day: date, comparisons: Sequence[Comparison], memory: _Memory) -> None:
    """Note the levels of the channels that agree, and which of the others have jumped."""
    levels = {each.channel: each.level for each in comparisons if each.level}
    agreeing = {each.channel for each in comparisons if each.verdicts[GAIN] == PASSED}
    changes = {
        channel: math.log(level / usual)
        for channel, level in levels.items()
        if (usual := _usual_level(memory.levels[channel], day))
    }
    steady = [change for channel, change in changes.items() if channel in agreeing]
    weather = median(steady) if steady else 0.0
    allowed = math.log(_AGAINST_OTHERS if steady else _WITH_WEATHER)
    moved = {channel: abs(change - weather) for channel, change in changes.items()}
    for each in comparisons:
        others_held = all(moved.get(code, math.inf) < allowed for code in each.references)
        if (
            each.verdicts[GAIN] == FAILED
            and others_held
            and moved.get(each.channel, 0) > 2 * allowed
        ):
            memory.jumped.add(each.channel)
    memory.jumped -= agreeing
    for channel in agreeing.intersection(levels):
        memory.levels[channel].append((day, levels[channel]))


def _usual_level(history: list[tuple[date, float]], day: date) -> float | None:
    if len(history) < _MIN_USUAL_DAYS or day - history[-1][0] > _USUAL_LASTS:
        return None
    return median(level for _, level in history[-_USUAL_DAYS:])


def describe(ruling: Ruling) -> str:
    """Return what a ruling found, in a sentence or two that name both sensors."""
    found = ruling.comparison
    other = " and ".join(found.references)
    if ruling.quantity == GAIN:
        words = f"{found.channel} reads {found.gain:.3g} times {other}"
    elif ruling.quantity == ANGLE:
        words = f"{found.channel} lies {found.angle:+.0f}° from its stated azimuth, by {other}"
    elif ruling.quantity == COHERENCE:
        words = f"{found.channel} has a correlation of {found.coherence:.2f} with {other}"
    else:
        sense = "upright" if ruling.verdict == PASSED else "reversed"
        words = f"{found.channel} is {sense} against {other}"
    return f"{words}, at {found.band}. {ruling.reason}".strip()
