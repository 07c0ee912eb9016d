"""Naming many stations at once."""

import re

from arraycenter.errors import FieldRefusal, quoted
from monitoring import station_patterns
from stations.directory import Directory
from stations.models import Station

MOST_PATTERNS = 50


def choose(stations: str = "", group: str = "", link: str = "") -> list[Station]:
    """Return the stations that meet all that is given. `stations` holds codes or patterns."""
    names = set(re.findall(r"[^\s,;]+", stations.upper()))
    if not (names or group or link):
        raise FieldRefusal("stations", "name the stations, a group or a link; * is every station")
    chosen = list(Station.objects.all())
    if names:
        chosen = _named(names, chosen)
    which = "none of these stations" if names else "no station"
    for field, name in (("group", group), ("link", link)):
        if name:
            chosen = _having(chosen, field, name)
            if not chosen:
                raise FieldRefusal(field, f"{which} has the {field} {quoted(name)}")
    return chosen


def _having(stations: list[Station], field: str, name: str) -> list[Station]:
    return [s for s in stations if getattr(s, field).casefold() == name.casefold()]


def _named(names: set[str], known: list[Station]) -> list[Station]:
    codes = _codes(names, known)
    return [station for station in known if station.code in codes]


def _codes(names: set[str], known: list[Station]) -> set[str]:
    patterns = {name for name in names if not station_patterns.is_exact(name)}
    if len(patterns) > MOST_PATTERNS:
        raise FieldRefusal("stations", f"give up to {MOST_PATTERNS} patterns")
    directory = Directory()
    codes = {directory.station(name, "stations").code for name in sorted(names - patterns)}
    for pattern in sorted(patterns):
        matching = {
            station.code for station in known if station_patterns.matches(pattern, station.code)
        }
        if not matching:
            raise FieldRefusal("stations", f"no station matches {quoted(pattern)}")
        codes |= matching
    return codes
