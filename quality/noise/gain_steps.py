"""Finding lasting steps in gain, from the ocean's microseism at stations far apart.

The microseism rises and falls together over hundreds of kilometres, so the difference between two
channels' levels stays the same while their gains do. Each pair keeps its own usual difference.
Units and sites therefore cancel, and it does not matter which stations have data on a day.

Days are taken in order. All levels and changes are in dB, and a day is a date's ordinal number.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any, NamedTuple

from quality.noise.limits import FEWEST_HISTORY_DAYS, HISTORY_DAYS

# A day within this of its usual level passes. A factor of 2 is 6 dB.
PASS_DB = 3.0
# A step is at least this large, and lasts this many days with data.
STEP_DB = 4.0
STEP_DAYS = 5
# No weather or season moves one station this far, a factor of 5, against those around it.
LARGE_DB = 14.0
LARGE_DAYS = 3
# A channel that scatters more has wider limits: these many standard deviations.
PASS_DEVIATIONS = 2.5
STEP_DEVIATIONS = 3.0
# A step's first days are failed once it has lasted, but none from further back than this.
REACH_DAYS = 15
# Across a longer break, a change of season would look like a step.
LONGEST_BREAK_DAYS = 30
FEWEST_WITNESSES = 2
_ONSET_DAYS = 3
_FACTOR_OF_2_DB = 6.0
# A level that stays this near its own past is the instrument's noise, and not the microseism.
_UNMOVED_DB = 1.5


class Level(NamedTuple):
    """A channel's day. Levels of different `era` can't be compared, as across a new epoch.

    `microseism` is at 4 to 8 s. `primary` is at 10 to 20 s, for a sensor that reaches so far.
    """

    microseism: float
    primary: float | None = None
    era: str = ""
    is_ground_motion: bool = False


class Verdict(NamedTuple):
    """A day's change against the witnesses, and the `limit` up to which it would pass."""

    state: str
    change: float
    limit: float
    words: str


class _Departure(NamedTuple):
    """A day beyond its limit, with the channel's own level."""

    day: int
    change: float
    primary_change: float | None
    level: float


@dataclass
class _Pair:
    """A channel's level less a witness's, on their latest ordinary days in the witness's era."""

    era: str
    microseism: list[float] = field(default_factory=list)
    primary: list[float] = field(default_factory=list)


@dataclass
class _History:
    era: str
    pairs: dict[str, _Pair] = field(default_factory=dict)
    # Its latest own levels and changes, without those of a fault.
    levels: list[float] = field(default_factory=list)
    changes: list[float] = field(default_factory=list)
    last_ordinary: int = 0
    # The first and the latest days of a departure that is not known to be a step.
    run: list[_Departure] = field(default_factory=list)
    # The size of the step that it has, or 0.
    step: float = 0

    @property
    def is_away(self) -> bool:
        return bool(self.run or self.step)

    @property
    def scatter(self) -> float:
        """The standard deviation of its days, from their 90th percentile, so that storms count."""
        sizes = sorted(min(abs(change), _FACTOR_OF_2_DB) for change in self.changes)
        return sizes[int(0.9 * (len(sizes) - 1))] / 1.645 if sizes else 0

    @property
    def limit(self) -> float:
        return max(PASS_DB, PASS_DEVIATIONS * self.scatter)

    @property
    def smallest_step(self) -> float:
        return max(STEP_DB, STEP_DEVIATIONS * self.scatter)


class Network:
    """The histories of all channels. `verdicts` are by channel and day, where one was compared."""

    def __init__(self, saved: Mapping[str, Any] | None = None) -> None:
        self.verdicts: dict[tuple[str, int], Verdict] = {}
        self._histories = {code: _restore(fields) for code, fields in (saved or {}).items()}

    def save(self) -> dict[str, Any]:
        """Return a copy of the histories as JSON values, from which a `Network` can go on."""
        return {code: _save(history) for code, history in self._histories.items()}

    def add_day(
        self, day: int, levels: Mapping[str, Level], witnesses: Mapping[str, Sequence[str]]
    ) -> None:
        """Judge the next day. A channel's `witnesses` are at other stations, one at each."""
        for code, level in levels.items():
            if code not in self._histories or self._histories[code].era != level.era:
                self._histories[code] = _History(level.era, last_ordinary=day)
        changes = {code: self._changes(code, levels, witnesses[code]) for code in levels}
        compared = [code for code in levels if len(changes[code]) >= FEWEST_WITNESSES]
        # A channel that is away is no witness, whether it left today or earlier.
        away = {code for code in levels if self._histories[code].is_away}
        away |= {
            code
            for code in compared
            if _departs(_without(changes[code], away).values(), self._histories[code].limit)
        }
        for code in compared:
            trusted = _without(changes[code], away)
            self.verdicts[code, day] = self._judge(code, day, levels, trusted, changes[code])
        for code in levels:
            self._learn(code, day, levels, witnesses[code], changes[code])

    def _changes(
        self, code: str, levels: Mapping[str, Level], witnesses: Sequence[str]
    ) -> dict[str, float]:
        """Return the change against each witness with which it has a usual difference."""
        pairs = self._histories[code].pairs
        return {
            other: levels[code].microseism - levels[other].microseism - median(pair.microseism)
            for other in witnesses
            if (pair := pairs.get(other))
            and pair.era == levels[other].era
            and len(pair.microseism) >= FEWEST_HISTORY_DAYS
        }

    def _judge(
        self,
        code: str,
        day: int,
        levels: Mapping[str, Level],
        trusted: Mapping[str, float],
        changes: Mapping[str, float],
    ) -> Verdict:
        history = self._histories[code]
        limit = history.limit
        change = median((trusted or changes).values())
        if abs(change) <= limit:
            return _return_to_usual(history, day, change)
        if not _departs(trusted.values(), limit):
            words = "The stations disagree, and too few agree to tell whose gain has changed."
            return Verdict("unknown", change, limit, words)
        if history.step * change > 0:
            if abs(change) < history.smallest_step:
                return Verdict("unknown", change, limit, _UNDECIDED)
            return Verdict("failed", change, limit, _describe_step(change))
        history.step = 0
        primary_change = _primary_change(history, levels[code], {o: levels[o] for o in trusted})
        _extend_run(history, _Departure(day, change, primary_change, levels[code].microseism))
        if doubt := _doubt(history):
            return Verdict("unknown", change, limit, f"{_describe(change)} {doubt}")
        if _has_come_into_line(levels[code], [levels[other] for other in trusted], change):
            self._restart(code, day)
            words = "That brought it into line with them, as a repair would."
            return Verdict("unknown", change, limit, f"{_describe(change)} {words}")
        self._fail_run(code, day)
        return self.verdicts[code, day]

    def _fail_run(self, code: str, day: int) -> None:
        history = self._histories[code]
        for earlier in history.run:
            if day - earlier.day <= REACH_DAYS:
                words = _describe_step(earlier.change)
                verdict = Verdict("failed", earlier.change, history.limit, words)
                self.verdicts[code, earlier.day] = verdict
        history.step = history.run[-1].change
        history.run = []

    def _restart(self, code: str, day: int) -> None:
        self._histories[code] = _History(self._histories[code].era, last_ordinary=day)
        for history in self._histories.values():
            history.pairs.pop(code, None)

    def _learn(
        self,
        code: str,
        day: int,
        levels: Mapping[str, Level],
        witnesses: Sequence[str],
        changes: Mapping[str, float],
    ) -> None:
        """Add the day to the usual differences, unless it could draw them into a fault."""
        history, level = self._histories[code], levels[code]
        if history.is_away:
            return
        _remember(history.levels, level.microseism)
        if (code, day) not in self.verdicts:
            history.last_ordinary = day
        for other in witnesses:
            agree = abs(changes.get(other, 0)) <= PASS_DB
            both_passed = self._has_passed(code, day) and self._has_passed(other, day)
            if (agree or both_passed) and not self._histories[other].is_away:
                _add_differences(history, level, other, levels[other])

    def _has_passed(self, code: str, day: int) -> bool:
        verdict = self.verdicts.get((code, day))
        return verdict is not None and verdict.state == "passed"


_UNDECIDED = "It lies between its usual level and the step that was found."


def _without(changes: Mapping[str, float], away: set[str]) -> dict[str, float]:
    return {other: change for other, change in changes.items() if other not in away}


def _departs(changes: Collection[float], limit: float) -> bool:
    """Return whether three quarters of enough witnesses see it beyond the limit, on one side."""
    above = sum(change > limit for change in changes)
    below = sum(change < -limit for change in changes)
    return max(above, below) >= max(FEWEST_WITNESSES, 0.75 * len(changes))


def _return_to_usual(history: _History, day: int, change: float) -> Verdict:
    """Pass a day within its limit. To end a step, it must be well within."""
    limit = history.limit
    if history.step * change > 0 and abs(change) > limit / 2:
        return Verdict("unknown", change, limit, _UNDECIDED)
    # A departure that went away by itself was weather, and shows how far this site strays.
    for passing in (*(departure.change for departure in history.run), change):
        _remember(history.changes, passing)
    history.run, history.step, history.last_ordinary = [], 0, day
    return Verdict("passed", change, limit, "")


def _extend_run(history: _History, departure: _Departure) -> None:
    if history.run and history.run[-1].change * departure.change < 0:
        history.run = []
    history.run.append(departure)
    if len(history.run) > _ONSET_DAYS + REACH_DAYS:
        del history.run[_ONSET_DAYS]


def _doubt(history: _History) -> str:
    """Return why the channel's departure may not be a step in gain, or "" if it is one."""
    days = history.run[-LARGE_DAYS:]
    is_large = all(abs(day.change) >= LARGE_DB for day in days)
    if not is_large:
        days = history.run[-STEP_DAYS:]
    if len(days) < (LARGE_DAYS if is_large else STEP_DAYS):
        return "It has not lasted long enough to be told from weather."
    size = median(day.change for day in days)
    own_usual = median(history.levels)
    if all(abs(day.level - own_usual) < _UNMOVED_DB for day in days):
        return "But its own level stayed as it was, so it may not record the microseism."
    # After a large fall, the longer periods may be lost in the digitiser's noise.
    if not (is_large and size < 0) and not _shows_at_longer_periods(days, size):
        return "But 10 to 20 s did not change with it, as it would with the gain."
    return "" if is_large else _doubt_of_small_step(history, days, size)


def _doubt_of_small_step(history: _History, days: Sequence[_Departure], size: float) -> str:
    if abs(size) < history.smallest_step:
        return "That is too little to be told from weather."
    if any(abs(day.change - size) > max(2, 2 * history.scatter) for day in days):
        return "But it varies from day to day, as weather does."
    if history.run[0].day - history.last_ordinary > LONGEST_BREAK_DAYS:
        return "But it follows a long break, in which the season may have changed."
    before = median(history.changes[-STEP_DAYS:] or [0])
    onset = median(day.change for day in history.run[:_ONSET_DAYS])
    if abs(onset - before) < PASS_DB:
        return "But it came gradually, as a season does."
    return ""


def _shows_at_longer_periods(days: Sequence[_Departure], size: float) -> bool:
    """Return whether the primary microseism changed alike, or else was not measured."""
    changes = [day.primary_change for day in days if day.primary_change is not None]
    return not changes or median(changes) / size >= 0.5


def _primary_change(history: _History, own: Level, others: Mapping[str, Level]) -> float | None:
    changes = [
        own.primary - level.primary - median(usual)
        for other, level in others.items()
        if own.primary is not None
        and level.primary is not None
        and len(usual := history.pairs[other].primary) >= FEWEST_HISTORY_DAYS
    ]
    return median(changes) if changes else None


def _has_come_into_line(own: Level, others: Sequence[Level], change: float) -> bool:
    """Return whether a channel that was far from the others' ground motion is now near it."""
    levels = [other.microseism for other in others if other.is_ground_motion]
    if not own.is_ground_motion or len(levels) < FEWEST_WITNESSES:
        return False
    difference = own.microseism - median(levels)
    return abs(difference) < _FACTOR_OF_2_DB and abs(difference - change) >= LARGE_DB


def _add_differences(history: _History, own: Level, other: str, theirs: Level) -> None:
    if other not in history.pairs or history.pairs[other].era != theirs.era:
        history.pairs[other] = _Pair(theirs.era)
    pair = history.pairs[other]
    _remember(pair.microseism, own.microseism - theirs.microseism)
    if own.primary is not None and theirs.primary is not None:
        _remember(pair.primary, own.primary - theirs.primary)


def _remember(values: list[float], value: float) -> None:
    values.append(round(value, 1))
    del values[:-HISTORY_DAYS]


def factor(decibels: float) -> float:
    """Return a change in dB as a factor of amplitude, to three digits."""
    return float(f"{10 ** (decibels / 20):.3g}")


def _describe(change: float) -> str:
    return f"The microseism was {factor(change):g} times its usual size, against other stations."


def _describe_step(change: float) -> str:
    return f"{_describe(change)} The change has lasted, as one of gain does."


def _save(history: _History) -> dict[str, Any]:
    return vars(history) | {
        "pairs": {
            other: [pair.era, list(pair.microseism), list(pair.primary)]
            for other, pair in history.pairs.items()
        },
        "levels": list(history.levels),
        "changes": list(history.changes),
        "run": [list(departure) for departure in history.run],
    }


def _restore(fields: Mapping[str, Any]) -> _History:
    history = _History(**fields)
    history.pairs = {other: _Pair(*pair) for other, pair in fields["pairs"].items()}
    history.run = [_Departure(*departure) for departure in fields["run"]]
    return history
