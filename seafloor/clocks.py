"""A free-running clock: its drift, whether its syncs can be believed, and its correction.

An offset is instrument minus reference, so a fast clock has a positive one. A correction is what
is added to the instrument's time, and has the opposite sign.
"""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from arraycenter import leaps, times
from arraycenter.errors import Refusal
from arraycenter.leaps import Leap
from waveforms.spans import SECOND, micros

YEAR_S = 365.25 * 86400
LINEAR = "piecewise_linear"
MAX_SYNCS = 200
MAX_LEAPS = 50

# A drift is implausible beyond this many seconds a year, or so many times the clock's nominal
# rate if that is more, and the error of reading two clocks.
MOST_DRIFT = 10.0
TIMES_NOMINAL = 10
READING_ERROR_S = 0.01
MOST_FIRST_OFFSET_S = 1.0
# How far beyond its syncs a clock's drift is carried on.
REACH = timedelta(days=2)

GOOD, AT_SEA, MISSING, IMPLAUSIBLE = "good", "at sea", "missing", "implausible"
# The states that someone should look into.
FLAGGED = (IMPLAUSIBLE, MISSING)
WORST_FIRST = (*FLAGGED, AT_SEA, GOOD)


class Sync(NamedTuple):
    """One moment by both clocks. A reading that was not taken is None."""

    instrument: datetime | None
    reference: datetime | None

    @property
    def offset_s(self) -> float | None:
        if self.instrument is None or self.reference is None:
            return None
        return (self.instrument - self.reference).total_seconds()


class DriftPoint(NamedTuple):
    """A whole sync. `drift` is its offset in microseconds, without leap seconds."""

    time: datetime
    drift: int


class ClockAssessment(NamedTuple):
    state: str
    reason: str


@dataclass(frozen=True)
class Clock:
    """`leap_in_syncs` and `leap_in_data` say where the leap seconds are allowed for already."""

    syncs: tuple[Sync, ...] = ()
    leap_seconds: tuple[Leap, ...] = ()
    leap_in_syncs: bool = False
    leap_in_data: bool = False
    time_base: str = ""
    reference: str = ""
    nominal_drift: float | None = None
    fit: str = LINEAR

    @cached_property
    def _whole(self) -> list[tuple[datetime, datetime]]:
        return [(own, true) for own, true in self.syncs if own and true]

    @cached_property
    def passed_leaps(self) -> list[Leap]:
        """Those stated that came after the clock was set."""
        first = self._whole[0][1] if self._whole else None
        return sorted(leap for leap in set(self.leap_seconds) if first and leap.time > first)

    @cached_property
    def points(self) -> list[DriftPoint]:
        return [
            DriftPoint(
                true, micros(own) - micros(true) - (0 if self.leap_in_syncs else self._leapt(true))
            )
            for own, true in self._whole
        ]

    def _leapt(self, time: datetime) -> int:
        return SECOND * sum(leap.sign for leap in self.passed_leaps if leap.time <= time)

    @cached_property
    def in_order(self) -> bool:
        both = zip(self._whole, self._knots, strict=True)
        return all(a[1] < b[1] and x < y for (a, x), (b, y) in pairwise(both))

    @property
    def usable(self) -> bool:
        return len(self.points) > 1 and self.in_order

    @property
    def offset_s(self) -> float | None:
        """At the last sync, as it was read."""
        return self.syncs[-1].offset_s if len(self.syncs) > 1 else None

    @property
    def drift_rate(self) -> float | None:
        """Seconds gained a second, from the first sync to the last."""
        if not self.usable:
            return None
        first, last = self.points[0], self.points[-1]
        return (last.drift - first.drift) / (micros(last.time) - micros(first.time))

    @property
    def drift_s_per_year(self) -> float | None:
        return None if self.drift_rate is None else self.drift_rate * YEAR_S

    @cached_property
    def doubts(self) -> list[str]:
        """Why the syncs can't be believed."""
        if not self.in_order:
            return ["a sync is not later than the one before it"]
        found = []
        if self.syncs and abs(first := self.syncs[0].offset_s or 0) > MOST_FIRST_OFFSET_S:
            found.append(f"the clock was {first:+,.4f} s off at the first sync")
        most = max(MOST_DRIFT, TIMES_NOMINAL * abs(self.nominal_drift or 0) * YEAR_S)
        for before, after in pairwise(self.points):
            years = (after.time - before.time).total_seconds() / YEAR_S
            gained = (after.drift - before.drift) / SECOND
            if abs(gained) > most * years + READING_ERROR_S:
                found.append(
                    f"it drifted {gained / years:+,.1f} s a year up to {after.time:%Y-%m-%d}, "
                    f"and the limit is {most:,.3g}"
                )
        return found[:3]

    def assess(self, start: datetime, end: datetime | None, now: datetime) -> ClockAssessment:
        """The state of the syncs of a deployment with these dates."""
        if self.doubts:
            return ClockAssessment(IMPLAUSIBLE, "; ".join(self.doubts))
        if not self.points:
            return ClockAssessment(MISSING, "no sync has both its times")
        first, last = self.points[0].time, self.points[-1].time
        if self.usable and (last < start or (end and first > end)):
            return ClockAssessment(IMPLAUSIBLE, "the syncs lie outside the deployment")
        if first > start + REACH or self.syncs[0].offset_s is None:
            return ClockAssessment(MISSING, "no sync at deployment")
        attempted = self.syncs[-1].offset_s is None and any(t and t < now for t in self.syncs[-1])
        if (end is None or end > now) and not attempted and not self.usable:
            return ClockAssessment(AT_SEA, "the sync at recovery is still to come")
        if attempted or not self.usable or (end and last < min(end, now) - REACH):
            return ClockAssessment(MISSING, "no sync at recovery")
        return ClockAssessment(GOOD, "")

    @cached_property
    def notes(self) -> list[str]:
        """What is done about leap seconds, and about a fit that is not linear."""
        if not self.usable:
            return []
        first, last = self.points[0].time, self.points[-1].time
        found = [self._handling(leap) for leap in self.passed_leaps if leap.time <= last + REACH]
        stated = {leap.time for leap in self.leap_seconds}
        found += [
            f"the leap second of {leap} is not stated, so it counts as drift"
            for leap in leaps.announced()
            if first < leap.time <= last and leap.time not in stated
        ]
        if self.fit != LINEAR:
            found.append(f"the fit is given as {self.fit}, but the correction is linear")
        return found

    def _handling(self, leap: Leap) -> str:
        syncs = "the syncs allow for it" if self.leap_in_syncs else "it is taken out of the drift"
        moved = f"later records move {'back' if leap.sign > 0 else 'forward'} 1 s"
        data = "the data has it already" if self.leap_in_data else moved
        return f"leap second of {leap}: {syncs}, and {data}"

    @cached_property
    def _knots(self) -> list[int]:
        """The time that the data gives to the moment of each sync."""
        return [
            micros(time) + drift + (0 if self.leap_in_data else self._leapt(time))
            for time, drift in self.points
        ]

    def outside_syncs_by(self, time: int) -> int:
        """By how many microseconds an instrument's time lies outside the syncs."""
        return max(self._knots[0] - time, time - self._knots[-1], 0)

    def correction(self, time: int, length: int = 0) -> tuple[float, int]:
        """Microseconds to add to an instrument's time, and the sign of a leap second that falls
        within `length` microseconds from it. The clock must be usable."""
        knots = self._knots
        n = min(max(bisect_right(knots, time), 1), len(knots) - 1)
        before, after = self.points[n - 1].drift, self.points[n].drift
        shift = -before - (after - before) * (time - knots[n - 1]) / (knots[n] - knots[n - 1])
        within = 0
        for leap in () if self.leap_in_data else self.passed_leaps:
            ahead = micros(leap.time) + min(leap.sign, 0) * SECOND - time - shift
            if ahead <= 0:
                shift -= leap.sign * SECOND
            elif ahead < length:
                within = leap.sign
        return shift, within


def check_size(syncs: int, leap_seconds: int) -> None:
    if syncs > MAX_SYNCS or leap_seconds > MAX_LEAPS:
        raise Refusal(f"a clock has up to {MAX_SYNCS} syncs and {MAX_LEAPS} leap seconds")


def iso_or_none(time: datetime | None) -> str | None:
    return times.iso(time) if time else None
