"""Which streams to ask a server for."""

import re
from fnmatch import fnmatchcase

from arraycenter.errors import FieldRefusal, quoted

_STATION = re.compile(r"\*|[A-Z0-9*?-]{1,8}_[A-Z0-9*?-]{1,8}")
_SELECTOR = re.compile(r"!?[A-Z0-9*?_.-]{1,30}")


def parse(text: str) -> dict[str, list[str]]:
    """`XX_*, YY.ABC:HH? LH?` as selectors by station pattern. No text asks for everything."""
    wanted: dict[str, list[str]] = {}
    for entry in filter(str.strip, re.split(r"[,\n]", text.upper())):
        station, _, selectors = entry.partition(":")
        station = station.strip().replace(".", "_")
        if not _STATION.fullmatch(station) or not all(map(_SELECTOR.fullmatch, selectors.split())):
            raise FieldRefusal(
                "streams", f"write {quoted(entry.strip())} like XX_ABC, XX_* or XX_ABC:HH? LH?"
            )
        wanted.setdefault(station, []).extend(selectors.split())
    return wanted or {"*": []}


def is_pattern(station: str) -> bool:
    return "*" in station or "?" in station


def spell_out(wanted: dict[str, list[str]], stations: list[str]) -> dict[str, list[str]]:
    """The stations that are wanted, each by name, with the selectors of its first match."""
    named = {station: own for station, own in wanted.items() if not is_pattern(station)}
    for station in stations:
        matches = [own for pattern, own in wanted.items() if fnmatchcase(station, pattern)]
        if matches and _STATION.fullmatch(station) and not is_pattern(station):
            named.setdefault(station, matches[0])
    return named
