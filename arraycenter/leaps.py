"""The one table of leap seconds, which comes from the time zone database."""

from datetime import UTC, datetime, timedelta
from functools import cache
from importlib import resources
from typing import NamedTuple

from arraycenter import times
from arraycenter.errors import Refusal

# leap-seconds.list counts from here.
NTP_EPOCH = datetime(1900, 1, 1, tzinfo=UTC)


class Leap(NamedTuple):
    """A leap second.

    `time` is the midnight that follows it. `sign` is 1 for a second added, and -1 for one left out.
    """

    time: datetime
    sign: int = 1

    def __str__(self) -> str:
        return f"{self.time - timedelta(days=1):%Y-%m-%d}"


def leap_second_at(time: datetime, sign: int = 1) -> Leap:
    """Return the leap second that is named by its day, its own second or the midnight after it."""
    if not 1972 <= time.year <= 2200:
        raise Refusal(f"there is no leap second in {time.year}")
    midnight = time.replace(hour=0, minute=0, second=0, microsecond=0)
    if time.day == 1 and time == midnight:
        return Leap(midnight, sign)
    if (following := midnight + timedelta(days=1)).day == 1:
        return Leap(following, sign)
    raise Refusal(f"a leap second ends a month, and {time:%Y-%m-%d} does not")


@cache
def announced() -> tuple[Leap, ...]:
    """Return every leap second that the installed `tzdata` package knows, in order."""
    text = resources.files("tzdata").joinpath("zoneinfo/leapseconds").read_text("utf-8")
    lines = [line.split() for line in text.splitlines() if line.startswith("Leap")]
    return tuple(
        leap_second_at(times.parse_time(" ".join(words[1:4])), 1 if words[5] == "+" else -1)
        for words in lines
    )
