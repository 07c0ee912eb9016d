"""The periods of a regular report, and when each falls due for a subscriber."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from enum import StrEnum

from arraycenter import times
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.periods import Period

DAY = timedelta(days=1)
# After a stop, this many overdue issues are still sent. Of more, only the latest is.
CATCH_UP = 2


@dataclass(frozen=True)
class Slot:
    """A subscriber's choice of time. `weekday` counts from Monday as 1; `day` is of the month."""

    weekday: int = 1
    day: int = 1
    hour: int = 6
    zone: tzinfo = UTC


class Cadence(StrEnum):
    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"

    def period_at(self, time: datetime) -> Period:
        midnight = time.astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        if self is Cadence.DAILY:
            return Period(midnight, midnight + DAY)
        if self is Cadence.WEEKLY:
            return Period.week_of(midnight)
        months = 1 if self is Cadence.MONTHLY else 3
        start = midnight.replace(month=(midnight.month - 1) // months * months + 1, day=1)
        return Period(start, (start + 31 * months * DAY).replace(day=1))

    def before(self, time: datetime) -> Period:
        """Return the latest period that is over at this time."""
        return self.period_at(self.period_at(time).start - DAY)

    def label(self, period: Period) -> str:
        start = period.start
        return {
            Cadence.DAILY: f"{start:%Y-%m-%d}",
            Cadence.WEEKLY: period.week_label,
            Cadence.MONTHLY: f"{start:%Y-%m}",
            Cadence.QUARTERLY: f"{start.year}-Q{(start.month + 2) // 3}",
        }[self]

    def named(self, text: str) -> Period:
        """Return the period that has this label or holds this date, or refuse the text."""
        text = text.strip().upper()
        try:
            if "W" in text and self is Cadence.WEEKLY:
                return Period.week(text)
            if (match := re.fullmatch(r"(\d{4})-?Q([1-4])", text)) and self is Cadence.QUARTERLY:
                return self.period_at(times.parse_time(f"{match[1]}-{3 * int(match[2]):02}-01"))
            whole_month = self is Cadence.MONTHLY and re.fullmatch(r"\d{4}-\d\d", text)
            return self.period_at(times.parse_time(f"{text}-01" if whole_month else text))
        except Refusal:
            example = self.label(self.period_at(datetime(1973, 6, 25, tzinfo=UTC)))
            raise FieldRefusal(
                "period", f"{quoted(text)} is not a {self} period: write it like {example}."
            ) from None

    def due(self, period: Period, slot: Slot) -> datetime:
        """Return when a period's report is due, in UTC.

        That is the subscriber's slot in the following period, but never before this one ends. An
        hour that the clocks skip comes an hour later, and one that they repeat counts once.
        """
        day = {Cadence.DAILY: 1, Cadence.WEEKLY: slot.weekday}.get(self, slot.day)
        local = (period.end + (day - 1) * DAY).replace(hour=slot.hour, tzinfo=slot.zone)
        return max(local.astimezone(UTC), period.end)

    def latest_due(self, slot: Slot, now: datetime) -> Period:
        period = self.before(now)
        while self.due(period, slot) > now:
            period = self.before(period.start)
        return period

    def owed(self, slot: Slot, served: datetime | None, now: datetime) -> list[Period]:
        """Return the periods to send, oldest first, to someone who has had all up to `served`.

        Only the latest is returned to a new subscriber, or where more than `CATCH_UP` are overdue.
        """
        periods = [self.latest_due(slot, now)]
        if served is None:
            return periods
        for _ in range(CATCH_UP):
            periods.insert(0, self.before(periods[0].start))
        overdue = [period for period in periods if period.end > served]
        return overdue if len(overdue) <= CATCH_UP else overdue[-1:]
