"""The dates of a calendar that repeats. Each is counted from the first, so none drifts."""

import calendar
from dataclasses import dataclass
from datetime import date, timedelta

_DAYS = {"days": 1, "weeks": 7}
_MONTHS = {"months": 1, "years": 12}


@dataclass(frozen=True)
class Recurrence:
    first: date
    every: int
    interval: str

    def nth(self, number: int) -> date:
        """Return a date by its number, from 0. A day that a month lacks becomes its last."""
        steps = number * self.every
        if self.interval in _DAYS:
            room = (date.max - self.first).days
            return self.first + timedelta(min(steps * _DAYS[self.interval], room))
        years, month = divmod(self.first.month - 1 + steps * _MONTHS[self.interval], 12)
        year = self.first.year + years
        if year > date.max.year:
            return date.max
        return date(year, month + 1, min(self.first.day, calendar.monthrange(year, month + 1)[1]))

    def latest(self, day: date) -> date | None:
        """Return the last date up to and including this day, if there is one."""
        count = self._count(day)
        return self.nth(count - 1) if count else None

    def after(self, day: date) -> date:
        return self.nth(self._count(day))

    def _count(self, day: date) -> int:
        """Return how many of the dates fall on or before this day."""
        if day < self.first:
            return 0
        if self.interval in _DAYS:
            return (day - self.first).days // (self.every * _DAYS[self.interval]) + 1
        months = (day.year - self.first.year) * 12 + day.month - self.first.month
        number = months // (self.every * _MONTHS[self.interval])
        return number + (self.nth(number) <= day)
