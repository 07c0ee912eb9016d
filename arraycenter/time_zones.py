"""The names that people write for time zones: NZDT, Mountain Standard Time, UTC+2."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

# Hours east of UTC, the abbreviations that mean it, and the full names without their "Time".
_FIXED: tuple[tuple[float, str, str], ...] = (
    (-10, "HST", "Hawaii Standard, Hawaiian Standard"),
    (-9, "AKST", "Alaska Standard, Alaskan Standard"),
    (-8, "AKDT", "Alaska Daylight, Pacific Standard"),
    (-7, "MST PDT", "Mountain Standard, Pacific Daylight"),
    (-6, "MDT", "Mountain Daylight, Central Standard"),
    (-5, "EST COT PET", "Central Daylight, Eastern Standard, Colombia, Peru"),
    (-4, "EDT CLT", "Eastern Daylight, Atlantic Standard, Chile Standard"),
    (-3.5, "NST", "Newfoundland Standard"),
    (-3, "ADT ART BRT CLST", "Atlantic Daylight, Argentina, Brasilia, Chile Summer"),
    (-2.5, "NDT", "Newfoundland Daylight"),
    (0, "UTC GMT UT WET ZULU", "Greenwich Mean, Universal, Coordinated Universal"),
    (1, "CET MEZ WEST WAT", "British Summer, Western European Summer, Central European Standard"),
    (2, "CEST MESZ EET SAST CAT", "Central European Summer, South Africa Standard"),
    (3, "EEST MSK EAT TRT", "Eastern European Summer, Moscow, East Africa, Arabia Standard"),
    (3.5, "IRST", "Iran Standard"),
    (5, "PKT", "Pakistan Standard"),
    (5.5, "", "India Standard, Indian Standard"),
    (5.75, "NPT", "Nepal"),
    (7, "WIB ICT", "Indochina, Western Indonesia"),
    (8, "AWST HKT SGT WITA PHT", "Australian Western Standard, China Standard, Beijing"),
    (9, "JST KST WIT", "Japan Standard, Japan, Korea Standard"),
    (9.5, "ACST", "Australian Central Standard"),
    (10, "AEST", "Australian Eastern Standard, AUS Eastern Standard"),
    (10.5, "ACDT", "Australian Central Daylight"),
    (11, "AEDT", "Australian Eastern Daylight"),
    (12, "NZST", "New Zealand Standard, NZ Standard"),
    (13, "NZDT", "New Zealand Daylight, NZ Daylight"),
)
# Names that follow the changes of the clocks.
_SEASONAL = {
    "alaska time": "America/Anchorage",
    "pacific time": "America/Los_Angeles",
    "mountain time": "America/Denver",
    "central time": "America/Chicago",
    "eastern time": "America/New_York",
    "atlantic time": "America/Halifax",
    "western european time": "Europe/Lisbon",
    "central european time": "Europe/Berlin",
    "eastern european time": "Europe/Athens",
    "australian eastern time": "Australia/Sydney",
    "australian central time": "Australia/Adelaide",
    "new zealand time": "Pacific/Auckland",
}
# Abbreviations that are in use for several zones, with the hours east of UTC of each.
AMBIGUOUS: dict[str, tuple[float, ...]] = {
    "AMT": (-4, 4),
    "AST": (-4, 3),
    "BST": (1, 6),
    "CDT": (-5, -4),
    "CST": (-6, -5, 8),
    "GST": (-2, 4),
    "IST": (1, 2, 5.5),
    "PST": (-8, 5, 8),
    "SST": (-11, 8),
}
# Abbreviations that are also words or station codes.
WORDS = {"ART", "CAT", "COT", "EAT", "PET", "UT", "WAT", "WEST", "WET", "WIT", "ZULU"}
ABBREVIATIONS = {name: hours for hours, names, _ in _FIXED for name in names.split()}
_FULL_NAMES = {
    f"{name.lower()} time": hours
    for hours, _, names in _FIXED
    for name in names.split(", ")
    if name
}
# The longest come first, so that a search finds the whole of "Australian Eastern Standard Time".
FULL_NAMES = sorted([*_FULL_NAMES, *_SEASONAL], key=len, reverse=True)
_OFFSET = re.compile(
    r"(?i)(?:utc|gmt)? ?([+\-−–]) ?(\d\d?)(?::?([0-5]\d)|(\.5|\.75))? ?h?", re.ASCII
)


class UnsettledZone(tzinfo):
    """Stands for a zone that a file speaks of unclearly. No time can be read in it."""

    def __init__(self, cause: str = "") -> None:
        self.cause = cause

    def utcoffset(self, dt: datetime | None, /) -> None:
        return None

    def dst(self, dt: datetime | None, /) -> None:
        return None

    def tzname(self, dt: datetime | None, /) -> None:
        return None


def find(name: str) -> tzinfo | None:
    """Return the one zone that a name, an abbreviation or an offset means, or else None.

    An abbreviation is a fixed offset, so CET is UTC+1 in summer too.
    """
    plain = " ".join(name.lower().split()).replace("daylight saving ", "daylight ")
    if plain.upper() in ABBREVIATIONS:
        return fixed(ABBREVIATIONS[plain.upper()])
    if plain in _FULL_NAMES:
        return fixed(_FULL_NAMES[plain])
    if plain in _SEASONAL:
        return ZoneInfo(_SEASONAL[plain])
    if match := _OFFSET.fullmatch(plain):
        hours = int(match[2]) + int(match[3] or 0) / 60 + float(match[4] or 0)
        sign = 1 if match[1] == "+" else -1
        return fixed(sign * hours) if hours <= 14 else None
    if "/" in plain and (key := _iana_names().get(plain.replace(" ", "_"))):
        return ZoneInfo(key)
    return None


def fixed(hours: float) -> tzinfo:
    """Return the zone that is always this many hours east of UTC."""
    return timezone(timedelta(hours=hours))


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}
