"""Naming many stations at once."""

import re

from arraycenter.errors import FieldRefusal, quoted
from monitoring import station_patterns
from stations.directory import Directory
from stations.models import Station

MOST_PATTERNS = 50


def choose(stations: str = "", group: str = "", link: str = "") -> list[Station]:
    """The stations that meet all that is given. `stations` holds codes, and patterns as `B*`."""
    names = set(re.findall(r"[^\s,;]+", stations.upper()))
    if not (names or group or link):
        raise FieldRefusal("stations", "name the stations, a group or a link; * is every station")
    found = list(Station.objects.all())
    if names:
        codes = _codes(names, found)
        found = [station for station in found if station.code in codes]
    for field, name in (("group", group), ("link", link)):
        if name:
            found = [s for s in found if getattr(s, field).casefold() == name.casefold()]
            if not found:
                which = "none of these stations" if names else "no station"
                raise FieldRefusal(field, f"{which} has the {field} {quoted(name)}")
    return found


def _codes(names: set[str], known: list[Station]) -> set[str]:
    wide = {name for name in names if not station_patterns.is_exact(name)}
    if len(wide) > MOST_PATTERNS:
        raise FieldRefusal("stations", f"give up to {MOST_PATTERNS} patterns")
    directory = Directory()
    codes = {directory.station(name, "stations").code for name in sorted(names - wide)}
    for pattern in sorted(wide):
        matching = {
            station.code for station in known if station_patterns.matches(pattern, station.code)
        }
        if not matching:
            raise FieldRefusal("stations", f"no station matches {quoted(pattern)}")
        codes |= matching
    return codes
