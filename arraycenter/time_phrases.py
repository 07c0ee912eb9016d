"""Reading the times that people type on pages, such as `02:10`, `2026-03`, `-12h` or `last week`.

Everything is in UTC, and a week begins on Monday. Files, commands and JSON are read by `times`.
"""

import calendar
import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from arraycenter import times
from arraycenter.errors import Refusal, quoted

MAX_LENGTH = 80
# A time of day this far ahead is still today's, since the typist's watch may be fast.
WATCH_ERROR = timedelta(minutes=5)
EXAMPLES = "2026-03-05 14:00, 02:10, 2026-03, -12h or last week"

_DAY = timedelta(days=1)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_NAMED_DAYS = {"yesterday": -1, "today": 0, "tomorrow": 1}
_STEPS = {"last": -1, "previous": -1, "this": 0, "next": 1}
_SECONDS_IN = times.SECONDS | dict.fromkeys(("w", "wk", "week", "weeks"), 7 * 86400)
_MONTHS_IN = {
    **dict.fromkeys(("mo", "month", "months"), 1),
    **dict.fromkeys(("quarter", "quarters"), 3),
    **dict.fromkeys(("y", "yr", "year", "years"), 12),
}
_AMOUNT = r"(\d{1,9}(?:\.\d{1,9})?) ?([a-z]+) ?"
_LENGTH = rf"(?P<length>(?:{_AMOUNT})+|(?:an? )?[a-z]+)"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?: ?(?:z|utc))?"


class Meaning(NamedTuple):
    """The time that a phrase covers, as `[start, end)`. For a moment the two are equal."""

    start: datetime
    end: datetime


def read(text: str, now: datetime, after: datetime | None = None) -> Meaning:
    """Return the moment, or the day, week, month or other span, that a phrase means, or refuse it.

    A time of day, a weekday or a month's name alone means the latest one that has begun. With
    `after`, such as the start of the period that it ends, it means the first that ends later.
    """
    now = now.astimezone(UTC).replace(microsecond=0)
    try:
        meaning = _read(_tidy(text), now, after) if len(text) <= MAX_LENGTH else None
    except Refusal:
        raise
    except (ValueError, OverflowError):
        meaning = None
    if meaning is None:
        return _in_full(text)
    if not times.FIRST_YEAR <= meaning.start.year <= times.LAST_YEAR:
        raise Refusal(
            f"{quoted(text)} is not between the years {times.FIRST_YEAR} and {times.LAST_YEAR}"
        )
    return meaning


def _tidy(text: str) -> str:
    plain = " ".join(text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-").split())
    # Grafana's users write months with a capital, as in now-6M. Any other m is minutes.
    return re.sub(r"^((?:now)?[-+]\d+)M$", r"\1mo", plain).lower()


def _read(phrase: str, now: datetime, after: datetime | None) -> Meaning | None:
    return (
        _time_of_day(phrase, now, after)
        or _named_span(phrase, now, after)
        or _numbered_span(phrase)
        or _from_now(phrase, now)
    )


def _in_full(text: str) -> Meaning:
    """Return a date with its time as a moment, and a date alone as the whole day."""
    try:
        time = times.parse_time(text.strip())
    except Refusal as error:
        if "write it like" in str(error):
            raise Refusal(f"{quoted(text)} is not a time: write it like {EXAMPLES}") from None
        if isinstance(error, times.AmbiguousDate):
            raise Refusal(f"{error.cause}: write it like 2026-03-05 or 5 March 2026") from None
        raise
    has_clock = re.search(r"(?i)\d:\d\d(?!\d)|\dt\d\d", text)
    if has_clock or time != _whole("day", time).start:
        return Meaning(time, time)
    return _whole("day", time)


def _time_of_day(phrase: str, now: datetime, after: datetime | None) -> Meaning | None:
    """Read `02:10`, alone or after a day such as `yesterday`."""
    match = re.fullmatch(rf"(?:(?P<day>[a-z ]+?),? (?:at )?)?(?P<clock>{_CLOCK})", phrase)
    if not match:
        return None
    try:
        clock = times.parse_time(f"2000-01-01 {match['clock']}") - datetime(2000, 1, 1, tzinfo=UTC)
    except Refusal:
        raise Refusal(f"{quoted(phrase)} is not a time: there is no such time of day") from None
    if match["day"]:
        day = _named_span(match["day"], now, after)
        if day is None or day.end - day.start != _DAY:
            return None
        time = day.start + clock
    elif after:
        time = after + _DAY - (after - _whole("day", after).start - clock) % _DAY
    else:
        latest = now + WATCH_ERROR
        time = latest - (latest - _whole("day", latest).start - clock) % _DAY
    return Meaning(time, time)


def _named_span(phrase: str, now: datetime, after: datetime | None) -> Meaning | None:
    """Read `yesterday`, `last week`, `monday`, `last friday` or `march`."""
    if phrase in _NAMED_DAYS:
        return _whole("day", now, _NAMED_DAYS[phrase])
    step, _, name = phrase.rpartition(" ")
    if step in _STEPS and name in ("week", "month", "quarter", "year"):
        return _whole(name, now, _STEPS[step])
    if step and step not in _STEPS:
        return None
    origin = after if after and not step else now
    if (weekday := _number_of(name, _WEEKDAYS)) is not None:
        return _whole("day", origin, _distance(weekday - origin.weekday(), 7, step, bool(after)))
    if (month := _number_of(name, _MONTHS)) is not None:
        return _whole("month", origin, _distance(month + 1 - origin.month, 12, step, bool(after)))
    return None


def _distance(offset: int, cycle: int, step: str, forwards: bool) -> int:
    """Return how many days or months away a named one is. `offset` is to that of this cycle."""
    ahead, behind = offset % cycle, -offset % cycle
    if not step:
        return ahead if forwards else -behind
    if step == "this":
        return offset
    if step == "next":
        return ahead or cycle
    return -(behind or cycle)


def _numbered_span(phrase: str) -> Meaning | None:
    """Read `2026`, `2026-03`, `March 2026`, `2026-Q1` or `1973-W26`."""
    if re.fullmatch(r"\d{4}", phrase):
        return _whole("year", datetime(int(phrase), 1, 1, tzinfo=UTC))
    if match := re.fullmatch(r"(\d{4})[-/.](\d\d?)", phrase):
        return _whole("month", datetime(int(match[1]), int(match[2]), 1, tzinfo=UTC))
    if match := re.fullmatch(r"(\d{4})[- ]?q([1-4])", phrase):
        return _whole("quarter", datetime(int(match[1]), 3 * int(match[2]), 1, tzinfo=UTC))
    if match := re.fullmatch(r"(\d{4})[- ]?w(\d\d?)", phrase):
        monday = datetime.fromisocalendar(int(match[1]), int(match[2]), 1)
        return _whole("week", monday.replace(tzinfo=UTC))
    match = re.fullmatch(r"([a-z]+),? (\d{4})", phrase)
    if match and (month := _number_of(match[1], _MONTHS)) is not None:
        return _whole("month", datetime(int(match[2]), month + 1, 1, tzinfo=UTC))
    return None


def _from_now(phrase: str, now: datetime) -> Meaning | None:
    """Read `now`, `-12h`, `now-12h`, `3 days ago`, `+2h`, `in 2 h` or `last 7 days`."""
    if phrase == "now":
        return Meaning(now, now)
    if match := re.fullmatch(rf"(?:last|past) {_LENGTH}", phrase):
        return Meaning(_moved(now, match["length"], -1), now)
    forms = {rf"(?:now ?)?- ?{_LENGTH}": -1, rf"{_LENGTH} ago": -1}
    forms |= {rf"(?:now ?)?\+ ?{_LENGTH}": 1, rf"in {_LENGTH}": 1}
    for pattern, sign in forms.items():
        if match := re.fullmatch(pattern, phrase):
            time = _moved(now, match["length"], sign)
            return Meaning(time, time)
    return None


def _moved(time: datetime, length: str, sign: int) -> datetime:
    """Return a time moved by a length such as `1h 30m` or `an hour`. Raise ValueError if none."""
    for amount, unit in re.findall(_AMOUNT, length) or [("1", length.split()[-1])]:
        if unit in _MONTHS_IN:
            time = _add_months(time, sign * int(amount) * _MONTHS_IN[unit])
        elif unit in _SECONDS_IN:
            time += timedelta(seconds=sign * round(float(amount) * _SECONDS_IN[unit]))
        else:
            raise ValueError(unit)
    return time


def _add_months(time: datetime, months: int) -> datetime:
    year, month = divmod(12 * time.year + time.month - 1 + months, 12)
    day = min(time.day, calendar.monthrange(year, month + 1)[1])
    return time.replace(year=year, month=month + 1, day=day)


def _whole(unit: str, time: datetime, steps: int = 0) -> Meaning:
    """Return the day, week, month, quarter or year that is `steps` after the one holding `time`."""
    midnight = time.replace(hour=0, minute=0, second=0, microsecond=0)
    if unit == "day":
        return Meaning(midnight + steps * _DAY, midnight + (steps + 1) * _DAY)
    if unit == "week":
        monday = midnight + (7 * steps - time.weekday()) * _DAY
        return Meaning(monday, monday + 7 * _DAY)
    months = _MONTHS_IN[unit]
    start = _add_months(midnight.replace(day=1), steps * months - (time.month - 1) % months)
    return Meaning(start, _add_months(start, months))


def _number_of(word: str, names: tuple[str, ...]) -> int | None:
    """Return the index of the name that begins with this word of three letters or more."""
    matching = (n for n, name in enumerate(names) if len(word) >= 3 and name.startswith(word))
    return next(matching, None)
