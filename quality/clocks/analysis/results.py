"""What is known of a station's clock on a day, the verdict on that, and the words for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from quality.clocks.analysis.limits import FARTHEST_KM, FEWEST_DAYS, LIMIT_S

PASSED, FAILED, UNKNOWN = "passed", "failed", "unknown"

NO_POSITION = "The inventory gives it no position, so its neighbours are not known."
NO_CHANNEL = "It needs a vertical or hydrophone channel with at least one sample a second."
NO_DATA = "It has no data on that day."
NO_SIGNAL = "It has under three hours of data that is not flat."
NO_NEIGHBOUR = f"No station within {FARTHEST_KM} km recorded at the same time."
NO_MATCH = (
    "Its noise did not clearly match what it usually shares with its neighbours. "
    f"A match takes at least {FEWEST_DAYS} days of data, and a clock within a quarter of an hour."
)
_NO_MAJORITY = "Too few of the stations agree with each other to tell the true time."


@dataclass(frozen=True)
class Estimate:
    """A station's clock on one day. The error is its stamp minus the true time, or None."""

    error_s: float | None = None
    # One standard deviation.
    uncertainty_s: float | None = None
    # How many stations it was measured against.
    neighbours: int = 0
    # By station, the seconds between the two clocks, where it is not known which one is wrong.
    disputes: Mapping[str, float] = field(default_factory=dict)
    # Why it could not be compared with any neighbour.
    obstacle: str = ""

    @property
    def verdict(self) -> str:
        """Return passed or failed if the error is clearly on that side of the limit, or unknown."""
        if self.error_s is None or self.uncertainty_s is None:
            return UNKNOWN
        size = abs(self.error_s)
        if size + self.uncertainty_s <= LIMIT_S:
            return PASSED
        if size - self.uncertainty_s > LIMIT_S and size > 4 * self.uncertainty_s:
            return FAILED
        return UNKNOWN

    @property
    def significant_error_s(self) -> float:
        """Return the error, or zero if it may well be one day's scatter."""
        if self.error_s is None or abs(self.error_s) <= 3 * (self.uncertainty_s or 0):
            return 0.0
        return self.error_s

    @property
    def words(self) -> str:
        if self.disputes:
            others = " and ".join(f"{gap:.1f} s from {x}'s" for x, gap in self.disputes.items())
            return (
                f"Its clock has moved {others}. It takes one more station to tell which is wrong."
            )
        if self.error_s is None:
            return self.obstacle or (_NO_MAJORITY if self.neighbours else NO_MATCH)
        if self.verdict == PASSED:
            return f"Its clock agrees with its neighbours' to within {LIMIT_S} s."
        direction = "late" if self.error_s > 0 else "early"
        found = f"Its stamps are {abs(self.error_s):.2f} ± {self.uncertainty_s:.2f} s {direction}"
        if self.verdict == FAILED:
            return f"{found}, by the noise that it shares with its neighbours."
        return f"{found}, which may be on either side of the limit of {LIMIT_S} s."


@dataclass(frozen=True)
class Summary:
    """A station's clock over a period. `since` and `until` are the days of its latest fault."""

    verdict: str
    words: str
    since: date | None = None
    until: date | None = None

    @property
    def suspect(self) -> bool:
        return self.verdict == FAILED


def summarise(estimates: Mapping[date, Estimate]) -> Summary:
    """Return the verdict on a station's days. It fails if any day did, whatever came after."""
    days = sorted(estimates)
    failed = [day for day in days if estimates[day].verdict == FAILED]
    passed = [day for day in days if estimates[day].verdict == PASSED]
    if failed:
        return _summarise_fault(estimates, failed, passed)
    if disputed := [day for day in days if estimates[day].disputes]:
        return Summary(UNKNOWN, f"From {disputed[0]}: {estimates[disputed[-1]].words}")
    if not passed:
        return Summary(UNKNOWN, estimates[days[-1]].words)
    if len(unjudged := [day for day in days if day > passed[-1]]) >= FEWEST_DAYS:
        return Summary(UNKNOWN, f"Not known from {unjudged[0]}. {estimates[days[-1]].words}")
    held = f"Its clock held to {LIMIT_S} s on the {len(passed)} of {len(days)} days that can tell."
    return Summary(PASSED, held)


def _summarise_fault(
    estimates: Mapping[date, Estimate], failed: list[date], passed: list[date]
) -> Summary:
    until = failed[-1]
    last_good = max((day for day in passed if day < until), default=date.min)
    since = next(day for day in failed if day > last_good)
    words = f"Wrong since {since}, by {estimates[since].error_s:+.1f} s."
    if until > since:
        words += f" On {until} it was {estimates[until].error_s:+.1f} s out."
    if right_again := next((day for day in passed if day > until), None):
        words += f" It was right again on {right_again}."
    if failed[0] < since:
        words += f" It was also wrong before, first on {failed[0]}."
    return Summary(FAILED, words, since, until)
