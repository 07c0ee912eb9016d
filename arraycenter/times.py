"""Reading and writing times and durations. Everything returned is in UTC."""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo

from arraycenter import time_zones
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import option_hints

DateOrder = Literal["day", "month"]

_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = (
    r"(?:(?:t|,?\s+|[,_.:-])(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?\s*(?P<half>[ap]m)?"
    r"|t(?P<compact>\d{4}|\d{6}))?"
    r"\s*(?P<zone>z|utc|gmt|(?:utc|gmt)?(?<![/.])[+-]\d\d(?::?\d\d)?)?"
)
_DATES = [
    re.compile(pattern + _CLOCK, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d{1,2})[-/.](?P<day>\d{1,2})",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})[-/.,: ](?P<ordinal>\d{3})",
        r"(?P<year>\d{4})(?P<ordinal>\d{3})",
        r"(?P<first>\d{1,2})[-/.](?P<then>\d{1,2})[-/.](?P<year>\d{4})",
        r"(?P<day>\d{1,2})(?:st|nd|rd|th)?[-/. ]+(?P<name>[a-z]{3,9})[-/., ]+(?P<year>\d{4})",
        r"(?P<name>[a-z]{3,9})[-/. ]+(?P<day>\d{1,2})(?:st|nd|rd|th)?[-/, ]+(?P<year>\d{4})",
        r"(?P<year>\d{4})[-/ ](?P<name>[a-z]{3,9})[-/ ]+(?P<day>\d{1,2})",
    )
]
_DATES.append(
    re.compile(r"(?P<year>19\d\d|20\d\d)(?P<month>\d\d)(?P<day>\d\d)_?(?P<compact>\d{4}|\d{6})")
)
_NAMED_ZONE = re.compile(
    r"(?i)(?P<time>.*\d(?: ?[ap]m\b)?) ?[(\[]?"
    r"(?P<name>(?:utc|gmt) ?[+-] ?[\d:.]{1,5}|[a-z][a-z_/ -]+)[)\]]?",
    re.ASCII,
)
# Seconds since 1970 have nine or ten digits from 1973 on. Finer units add three digits each.
_UNIX_TIME = re.compile(r"([1-9]\d{8,9})(?:(\d{3}|\d{6}|\d{9})|[.,](\d{1,9}))?", re.ASCII)
_DIGITS_OF_A_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d(\d\d)?|(19|20)\d{7}")
_PLAIN_UTC = re.compile(r"(?:19|20)\d\d-\d\d-\d\dT\d\d:\d\d:\d\dZ", re.ASCII)
FIRST_YEAR = 1850
LAST_YEAR = 9998
SECONDS = {
    **dict.fromkeys(("d", "day", "days"), 86400),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
}


class AmbiguousDate(Refusal):
    """A date such as 03/04/1973. `cause` leaves out the advice, for callers with no such option."""

    def __init__(self, text: str) -> None:
        self.cause = f"{quoted(text)} could be day first or month first"
        super().__init__(
            option_hints.compose(self.cause, ": say which with ", option_hints.DATE_ORDER)
        )


class AmbiguousZone(Refusal):
    """A time in a zone such as CST, which stands for several."""

    def __init__(self, abbreviation: str, meanings: list[tzinfo]) -> None:
        choices = " or ".join(map(str, meanings))
        cause = f"the time zone {abbreviation} could be {choices}: write the offset, or give "
        super().__init__(option_hints.compose(cause, option_hints.TIMEZONE))


def now() -> datetime:
    return datetime.now(UTC)


def iso(time: datetime) -> str:
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")


def zone_named(name: str) -> tzinfo:
    """Return the zone of a name such as `America/Denver` or `NZDT`, or of an offset: `-07:00`."""
    try:
        if re.fullmatch(r"(?i)z|utc|[+-]\d\d(:?\d\d)?", name):
            return _offset(name.lower())
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        if zone := time_zones.find(name):
            return zone
        is_ambiguous = name.upper() in time_zones.AMBIGUOUS
        fault = "stands for several time zones" if is_ambiguous else "is not a time zone"
        raise Refusal(
            f"{quoted(name)} {fault}: give a name such as America/Denver, or -07:00"
        ) from None


@lru_cache(maxsize=1024)
def parse_time(text: str, zone: tzinfo = UTC, order: DateOrder | None = None) -> datetime:
    """Return a written time in UTC, or refuse it.

    `zone` applies where the text names none, and `order` settles dates such as 03/04/1973.
    """
    # Most times are written this way, and are read ten times as fast without the other rules.
    if _PLAIN_UTC.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    fields = _fields(text)
    if fields is None:
        raise Refusal(f"{quoted(text)} is not a time: write it like 1973-06-25T15:00:00Z")
    try:
        local = datetime.combine(_date(fields, text, order), datetime.min.time()) + _clock(fields)
        if fields.get("zone_name", "").upper() in time_zones.AMBIGUOUS:
            return localise(local, _settled(fields["zone_name"].upper(), local, zone))
        return localise(local, _own_zone(fields) or zone)
    except Refusal:
        raise
    except (ValueError, OverflowError) as error:
        raise Refusal(f"{quoted(text)} is not a time: {error}") from None


def _own_zone(fields: dict[str, str]) -> tzinfo | None:
    if "zone" in fields:
        return _offset(fields["zone"])
    return time_zones.find(fields["zone_name"]) if "zone_name" in fields else None


def _settled(abbreviation: str, local: datetime, zone: tzinfo) -> tzinfo:
    """Return the meaning of an ambiguous abbreviation that agrees with the file's zone."""
    meanings = [time_zones.fixed(hours) for hours in time_zones.AMBIGUOUS[abbreviation]]
    offsets = {local.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1)}
    agreeing = [meaning for meaning in meanings if meaning.utcoffset(None) in offsets]
    if not agreeing:
        raise AmbiguousZone(abbreviation, meanings)
    # In the hour that is repeated, daylight time is the one further east.
    return agreeing[-1] if abbreviation.endswith("DT") else agreeing[0]


def zone_in(text: str) -> tzinfo | None:
    """Return the zone that a time which has been parsed names itself, if it names one."""
    return _own_zone(_fields(text) or {})


def is_date(text: str) -> bool:
    """Return whether the text is a date without a time of day."""
    fields = _fields(text) if ":" not in text else None
    return fields is not None and "compact" not in fields


def unix_time(text: str) -> datetime | None:
    """Return the time of a count of s, ms, µs or ns since 1970, or None if the text is not one.

    Digits that could as well be a date, such as 2025010609, are not taken as a count.
    """
    match = _UNIX_TIME.fullmatch(text)
    if not match or _DIGITS_OF_A_DATE.fullmatch(text):
        return None
    microseconds = int((match[2] or match[3] or "")[:6].ljust(6, "0"))
    return datetime.fromtimestamp(int(match[1]), UTC) + timedelta(microseconds=microseconds)


def localise(local: datetime, zone: tzinfo) -> datetime:
    """Return a local time in UTC, or refuse one that a change of clocks skips or repeats."""
    if isinstance(zone, time_zones.UnsettledZone):
        raise Refusal(zone.cause)
    if not FIRST_YEAR <= local.year <= LAST_YEAR:
        raise Refusal(f"the year {local.year} is not between {FIRST_YEAR} and {LAST_YEAR}")
    time = local.replace(tzinfo=zone)
    if time.utcoffset() != time.replace(fold=1).utcoffset():
        raise Refusal(
            f"{local:%Y-%m-%d %H:%M} is skipped or repeated when the clocks change in {zone}: "
            "add its UTC offset"
        )
    return time.astimezone(UTC)


def means_never(text: str) -> bool:
    """Return whether a written time is in the year 9999, which operators use for an open end."""
    return "9999" in text and (_fields(text) or {}).get("year") == "9999"


def date_order(texts: Iterable[str]) -> DateOrder | None:
    """Return the order that a set of dates proves, if any: 25/06/1973 can only be day first."""
    proven: set[DateOrder] = set()
    for text in texts:
        if match := re.match(r"(\d{1,2})[-/.](\d{1,2})[-/.]\d{4}", text):
            first, then = int(match[1]), int(match[2])
            if min(first, then) <= 12 < max(first, then) <= 31:
                proven.add("day" if first > 12 else "month")
    if len(proven) > 1:
        raise Refusal("some dates are day first and others month first: write them all one way")
    return proven.pop() if proven else None


def parse_duration(text: str, unit: str = "") -> timedelta:
    """Return a written duration, or refuse it.

    It may be `67:12` (h:min), `1:30:00`, `1h 30m`, `2 days 19:12`, `PT90M`, or a number of
    `unit`.
    """
    plain = text.strip().lower()
    if match := re.fullmatch(r"(\d{1,5}) ?(?:d|days?),? +(\d\d?:[\d:.]+)", plain, re.ASCII):
        return parse_duration(f"{match[1]} d") + parse_duration(match[2])
    if plain.count(":") == 1 and SECONDS.get(unit.lower(), 3600) != 3600:
        raise Refusal(f"{quoted(text)} reads as hours and minutes, but its column is in {unit}")
    if match := re.fullmatch(r"(\d{1,7}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", plain, re.ASCII):
        return timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=float(match[3] or 0))
    if re.fullmatch(r"p(\d+d)?(t[\d.hms]+)?", plain):
        plain = plain[1:].replace("t", "")
    elif re.fullmatch(r"[\d.]+", plain):
        if unit.lower() not in SECONDS:
            raise Refusal(
                f"{quoted(text)} has no unit: write '{plain[:12]} h' or '{plain[:12]} min', "
                "or head the column 'duration (h)', or 'duration (d)' for a spreadsheet's days"
            )
        plain += unit.lower()
    return _add_up_parts(plain, text)


def _add_up_parts(plain: str, text: str) -> timedelta:
    """Return the sum of numbers with units, such as `1h 30m`. `text` is quoted in refusals."""
    part = r"(\d{1,8}(?:\.\d{1,20})?) *([a-z]+) *"
    parts = re.findall(part, plain, re.ASCII)
    if not re.fullmatch(f"(?:{part})+", plain, re.ASCII) or any(u not in SECONDS for _, u in parts):
        raise Refusal(f"{quoted(text)} is not a duration: write it like 1:30, 90 min or 1.5 h")
    seconds = sum(float(number) * SECONDS[name] for number, name in parts)
    if seconds > 200 * 365 * 86400:
        raise Refusal(f"{quoted(text)} is longer than 200 years")
    return timedelta(seconds=seconds)


def describe(length: timedelta) -> str:
    """Return a duration, rounded, in its one most telling unit: `40 s`, `12 min`, `3 days`.

    A unit gives way to the next at two of those, so that nothing reads `120 min` or `48 h`.
    """
    seconds = abs(length.total_seconds())
    units = (("s", 1, 120), ("min", 60, 120), ("h", 3600, 48), ("days", 86400, 730))
    for unit, size, limit in units:
        if (count := int(seconds / size + 0.5)) < limit:
            return f"{count} {unit}"
    return f"{int(seconds / (365.25 * 86400) + 0.5)} years"


def _fields(text: str) -> dict[str, str] | None:
    plain = _WEEKDAY.sub("", " ".join(text[:80].lower().split()))
    if fields := _fields_of_date(plain):
        return fields
    if (match := _NAMED_ZONE.fullmatch(plain)) and (fields := _fields_of_date(match["time"])):
        name = match["name"]
        if name.upper() in time_zones.AMBIGUOUS or time_zones.find(name):
            return fields | {"zone_name": name}
    return None


def _fields_of_date(plain: str) -> dict[str, str] | None:
    for pattern in _DATES:
        if match := pattern.fullmatch(plain):
            return {name: value for name, value in match.groupdict().items() if value}
    return None


def _date(fields: dict[str, str], text: str, order: DateOrder | None) -> date:
    year = int(fields["year"])
    if "ordinal" in fields:
        if not 1 <= int(fields["ordinal"]) <= 365 + calendar.isleap(year):
            raise ValueError(f"{year} has no day {fields['ordinal']}")
        return date(year, 1, 1) + timedelta(int(fields["ordinal"]) - 1)
    if "name" in fields:
        months = [n for n, name in enumerate(_MONTHS, 1) if name.startswith(fields["name"])]
        if not months:
            raise ValueError(f"'{fields['name']}' is not a month")
        return date(year, months[0], int(fields["day"]))
    if "first" not in fields:
        return date(year, int(fields["month"]), int(fields["day"]))
    return _numeric_date(year, int(fields["first"]), int(fields["then"]), text, order)


def _numeric_date(year: int, first: int, second: int, text: str, order: DateOrder | None) -> date:
    """Return the date of two numbers before a year, of which either may be the day."""
    if order is None:
        if first != second and max(first, second) <= 12:
            raise AmbiguousDate(text)
        order = "day" if first > 12 else "month"
    if order == "day":
        return date(year, second, first)
    return date(year, first, second)


def _clock(fields: dict[str, str]) -> timedelta:
    compact = fields.get("compact", "").ljust(6, "0")
    hour = int(fields.get("hour", compact[:2]))
    minute = int(fields.get("minute", compact[2:4]))
    second = int(fields.get("second", compact[4:]))
    micro = int(fields.get("fraction", "")[:6].ljust(6, "0"))
    if "half" in fields:
        if not 1 <= hour <= 12:
            raise ValueError(f"there is no hour {hour} on a 12-hour clock")
        hour = hour % 12 + (12 if fields["half"] == "pm" else 0)
    # 24:00 and a leap second both become the first moment of what follows.
    midnight = (hour, minute, second, micro) == (24, 0, 0, 0)
    if (hour > 23 and not midnight) or minute > 59 or second > (60 if minute == 59 else 59):
        raise ValueError("no such time of day")
    return timedelta(hours=hour, minutes=minute, seconds=second, microseconds=micro)


def _offset(text: str) -> tzinfo:
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    if int(digits[:2]) > 14 or int(digits[2:]) > 59:
        raise ValueError("no such UTC offset")
    shift = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return timezone(-shift if "-" in text else shift)
