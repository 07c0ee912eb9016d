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
    """One moment as both clocks gave it. A reading that was not taken is None."""

    instrument: datetime | None
    reference: datetime | None

    @property
    def offset_s(self) -> float | None:
        if self.instrument is None or self.reference is None:
            return None
        return (self.instrument - self.reference).total_seconds()


class DriftPoint(NamedTuple):
    """A sync that has both readings. `drift` is its offset in microseconds, less leap seconds."""

    time: datetime
    drift: int


class ClockAssessment(NamedTuple):
    state: str
    reason: str


@dataclass(frozen=True)
class Clock:
    """An instrument's clock, as its syncs and the stated leap seconds describe it.

    `leap_in_syncs` and `leap_in_data` say where the leap seconds are allowed for already.
    """

    syncs: tuple[Sync, ...] = ()
    leap_seconds: tuple[Leap, ...] = ()
    leap_in_syncs: bool = False
    leap_in_data: bool = False
    time_base: str = ""
    reference: str = ""
    nominal_drift: float | None = None
    fit: str = LINEAR

    @cached_property
    def _complete_syncs(self) -> list[tuple[datetime, datetime]]:
        return [
            (instrument, reference_time)
            for instrument, reference_time in self.syncs
            if instrument and reference_time
        ]

    @cached_property
    def passed_leaps(self) -> list[Leap]:
        """Return the stated leap seconds that came after the clock was set, in order."""
        first = self._complete_syncs[0][1] if self._complete_syncs else None
        return sorted(leap for leap in set(self.leap_seconds) if first and leap.time > first)

    @cached_property
    def points(self) -> list[DriftPoint]:
        return [
            DriftPoint(
                reference_time,
                micros(instrument)
                - micros(reference_time)
                - (0 if self.leap_in_syncs else self._leap_microseconds_until(reference_time)),
            )
            for instrument, reference_time in self._complete_syncs
        ]

    def _leap_microseconds_until(self, time: datetime) -> int:
        return SECOND * sum(leap.sign for leap in self.passed_leaps if leap.time <= time)

    @cached_property
    def in_order(self) -> bool:
        both = zip(self._complete_syncs, self._sync_times_in_data, strict=True)
        return all(a[1] < b[1] and x < y for (a, x), (b, y) in pairwise(both))

    @property
    def usable(self) -> bool:
        """Return whether there are two complete syncs or more, and all are in order."""
        return len(self.points) > 1 and self.in_order

    @property
    def offset_s(self) -> float | None:
        """Return the offset at the last sync as it was read, or None without a second sync."""
        return self.syncs[-1].offset_s if len(self.syncs) > 1 else None

    @property
    def drift_rate(self) -> float | None:
        """Return the seconds gained a second from the first sync to the last, if it is usable."""
        if not self.usable:
            return None
        first, last = self.points[0], self.points[-1]
        return (last.drift - first.drift) / (micros(last.time) - micros(first.time))

    @property
    def drift_s_per_year(self) -> float | None:
        return None if self.drift_rate is None else self.drift_rate * YEAR_S

    @cached_property
    def doubts(self) -> list[str]:
        """Return up to three reasons why the syncs can't be believed."""
        if not self.in_order:
            return ["a sync is not later than the one before it"]
        sentences = []
        if self.syncs and abs(first := self.syncs[0].offset_s or 0) > MOST_FIRST_OFFSET_S:
            sentences.append(f"the clock was {first:+,.4f} s off at the first sync")
        limit = max(MOST_DRIFT, TIMES_NOMINAL * abs(self.nominal_drift or 0) * YEAR_S)
        for before, after in pairwise(self.points):
            years = (after.time - before.time).total_seconds() / YEAR_S
            gained = (after.drift - before.drift) / SECOND
            if abs(gained) > limit * years + READING_ERROR_S:
                sentences.append(
                    f"it drifted {gained / years:+,.1f} s a year up to {after.time:%Y-%m-%d}, "
                    f"and the limit is {limit:,.3g}"
                )
        return sentences[:3]

    def assess(self, start: datetime, end: datetime | None, now: datetime) -> ClockAssessment:
        """Return the state of the syncs of a deployment with these dates, and the reason for it."""
        if self.doubts:
            return ClockAssessment(IMPLAUSIBLE, "; ".join(self.doubts))
        if not self.points:
            return ClockAssessment(MISSING, "no sync has both its times")
        first, last = self.points[0].time, self.points[-1].time
        if self.usable and (last < start or (end and first > end)):
            return ClockAssessment(IMPLAUSIBLE, "the syncs lie outside the deployment")
        if first > start + REACH or self.syncs[0].offset_s is None:
            return ClockAssessment(MISSING, "no sync at deployment")
        return self._assess_recovery(end, now)

    def _assess_recovery(self, end: datetime | None, now: datetime) -> ClockAssessment:
        missing = ClockAssessment(MISSING, "no sync at recovery")
        last_sync = self.syncs[-1]
        # A sync with only one reading, in the past, was tried and failed.
        if last_sync.offset_s is None and any(time and time < now for time in last_sync):
            return missing
        if not self.usable:
            if end is None or end > now:
                return ClockAssessment(AT_SEA, "the sync at recovery is still to come")
            return missing
        if end and self.points[-1].time < min(end, now) - REACH:
            return missing
        return ClockAssessment(GOOD, "")

    @cached_property
    def notes(self) -> list[str]:
        """Return what is done about leap seconds, and about a fit that is not linear."""
        if not self.usable:
            return []
        first, last = self.points[0].time, self.points[-1].time
        sentences = [
            self._describe_handling(leap) for leap in self.passed_leaps if leap.time <= last + REACH
        ]
        stated = {leap.time for leap in self.leap_seconds}
        sentences += [
            f"the leap second of {leap} is not stated, so it counts as drift"
            for leap in leaps.announced()
            if first < leap.time <= last and leap.time not in stated
        ]
        if self.fit != LINEAR:
            sentences.append(f"the fit is given as {self.fit}, but the correction is linear")
        return sentences

    def _describe_handling(self, leap: Leap) -> str:
        syncs = "the syncs allow for it" if self.leap_in_syncs else "it is taken out of the drift"
        shift = f"later records move {'back' if leap.sign > 0 else 'forward'} 1 s"
        data = "the data has it already" if self.leap_in_data else shift
        return f"leap second of {leap}: {syncs}, and {data}"

    @cached_property
    def _sync_times_in_data(self) -> list[int]:
        """Return the time that the data gives to each sync, in microseconds since 1970."""
        return [
            micros(time) + drift + (0 if self.leap_in_data else self._leap_microseconds_until(time))
            for time, drift in self.points
        ]

    def outside_syncs_by(self, time: int) -> int:
        """Return by how many microseconds an instrument's time lies outside the syncs."""
        return max(self._sync_times_in_data[0] - time, time - self._sync_times_in_data[-1], 0)

    def correction(self, time: int, length: int = 0) -> tuple[float, int]:
        """Return the microseconds to add to an instrument's time, and a leap second's sign.

        The sign is 0 unless one falls within `length` microseconds of the time. The clock must be
        usable.
        """
        knots = self._sync_times_in_data
        n = min(max(bisect_right(knots, time), 1), len(knots) - 1)
        before, after = self.points[n - 1].drift, self.points[n].drift
        shift = -before - (after - before) * (time - knots[n - 1]) / (knots[n] - knots[n - 1])
        leap_sign = 0
        for leap in () if self.leap_in_data else self.passed_leaps:
            ahead = micros(leap.time) + min(leap.sign, 0) * SECOND - time - shift
            if ahead <= 0:
                shift -= leap.sign * SECOND
            elif ahead < length:
                leap_sign = leap.sign
        return shift, leap_sign


def check_size(syncs: int, leap_seconds: int) -> None:
    """Refuse a clock with more than `MAX_SYNCS` syncs or `MAX_LEAPS` leap seconds."""
    if syncs > MAX_SYNCS or leap_seconds > MAX_LEAPS:
        raise Refusal(f"a clock has up to {MAX_SYNCS} syncs and {MAX_LEAPS} leap seconds")


def iso_or_none(time: datetime | None) -> str | None:
    return times.iso(time) if time else None
