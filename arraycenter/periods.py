"""The periods that reports cover: `[start, end)` in UTC, stopping at the present."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from arraycenter import times
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.intervals import Span

WEEK = timedelta(days=7)


@dataclass(frozen=True)
class Period:
    start: datetime
    end: datetime

    @classmethod
    def parse(cls, start: str | None, end: str | None, default: timedelta) -> "Period":
        """Return the period between two written times, cut off at the present.

        Without an end it runs to now. Without a start it is `default` long.
        """
        now = times.now().replace(microsecond=0) + timedelta(seconds=1)
        last = min(_edge("to", end), now) if end else now
        first = _edge("from", start) if start else last - default
        if first >= now:
            raise FieldRefusal("from", f"The period begins in the future, at {times.iso(first)}.")
        if first >= last:
            raise FieldRefusal(
                "to",
                f"The period must end after it begins; {times.iso(first)} to {times.iso(last)} "
                "does not. Its end is not included, so one day runs to the next day's date.",
            )
        return cls(first, last)

    @classmethod
    def week(cls, label: str) -> "Period":
        """Return an ISO week such as `1973-W26`, from Monday to Monday."""
        match = re.fullmatch(r"(\d{4})-?W(\d\d?)", label.strip().upper())
        try:
            if not match or not times.FIRST_YEAR <= int(match[1]) <= times.LAST_YEAR:
                raise ValueError
            monday = datetime.fromisocalendar(int(match[1]), int(match[2]), 1).replace(tzinfo=UTC)
        except ValueError:
            raise Refusal(f"{quoted(label)} is not an ISO week: write it like 1973-W26.") from None
        return cls(monday, monday + WEEK)

    @classmethod
    def week_of(cls, time: datetime) -> "Period":
        return cls.week(f"{time.astimezone(UTC):%G-W%V}")

    @property
    def week_label(self) -> str:
        return f"{self.start:%G-W%V}"

    @property
    def span(self) -> Span:
        return self.start.timestamp(), self.end.timestamp()

    @property
    def hours(self) -> float:
        return (self.end - self.start).total_seconds() / 3600

    @property
    def query(self) -> dict[str, str]:
        return {"from": times.iso(self.start), "to": times.iso(self.end)}

    def __str__(self) -> str:
        edges = (f"{t:%Y-%m-%d %H:%M}".removesuffix(" 00:00") for t in (self.start, self.end))
        return " to ".join(edges) + " UTC"


def _edge(name: str, text: str) -> datetime:
    try:
        return times.parse_time(text)
    except Refusal as error:
        raise FieldRefusal(name, f"In '{name}', {error}.") from None
