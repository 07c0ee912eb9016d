"""Numbers with units, and positions, as instruments write them in a report."""

import re

NUMBER = r"[-+−]?(?:\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d\d?)?"
_G = 9.80665
# Each family's spellings, in lower case and without spaces, with their size in its first unit.
_FAMILIES: tuple[dict[str, float], ...] = (
    {"v volt volts vdc": 1, "mv": 1e-3},
    {"a amp amps": 1, "ma": 1e-3},
    {"°c c ℃ ºc 'c oc degc deg.c degreesc celsius degreescelsius": 1},
    {
        "mb m mbyte mbytes megabytes": 1,
        "b byte bytes": 1e-6,
        "kb k kbyte kbytes kilobytes": 1e-3,
        "gb g gbyte gbytes gigabytes": 1e3,
        "tb": 1e6,
        "kib": 2**10 / 1e6,
        "mib": 2**20 / 1e6,
        "gib": 2**30 / 1e6,
    },
    {"g": 1, "mg": 1e-3, "%g": 0.01, "m/s² m/s2 m/s^2 m/s/s": 1 / _G}
    | {"gal cm/s² cm/s2 cm/s^2 cm/s/s": 0.01 / _G, "mm/s² mm/s2 mm/s^2 mm/s/s": 0.001 / _G},
    {"s sec secs second seconds": 1, "ms": 1e-3, "µs μs us": 1e-6, "min mins minutes": 60}
    | {"h hr hrs hour hours": 3600, "d day days": 86400},
    {"m metres meters": 1, "km": 1e3, "ft": 0.3048},
    {"% percent pct %rh": 1},
    {"° deg degrees": 1},
)
_SIZES = [
    {name: size for names, size in family.items() for name in names.split()} for family in _FAMILIES
]
_FAHRENHEIT = ("°f", "f", "degf", "fahrenheit")
_ANGLE = (
    r"(?:([NSEW]) ?)?([-+]?\d{1,3}(?:\.\d+)?)"
    r"(?:(?: ?[°d:] ?| )(\d\d?(?:\.\d+)?)(?:(?: ?['′m:] ?| )(\d\d?(?:\.\d+)?))?)?"
    r" ?(?:[°'′\"″]|deg)? ?([NSEW])?"
)


def number(text: str) -> float:
    """Return the value of text that matches NUMBER. A comma before three digits marks thousands."""
    grouped = re.match(r"[-+−]?[1-9]\d{0,2}(,\d{3})+(?!\d)", text)
    return float(text.replace("−", "-").replace(",", "" if grouped else "."))


def convert(value: float, written: str, unit: str) -> float | None:
    """Return a value in `unit`, or None if what was `written` after it is no unit of that kind."""
    given, wanted = (text.lower().replace(" ", "") for text in (written, unit))
    if given in ("", wanted):
        return value
    if wanted == "°c" and given in _FAHRENHEIT:
        return (value - 32) / 1.8
    # "m" and "g" are metres and gravity before they are short for megabytes and gigabytes.
    sizes = next((sizes for sizes in reversed(_SIZES) if wanted in sizes), {})
    return value * sizes[given] / sizes[wanted] if given in sizes else None


def angle(text: str, sides: str) -> float | None:
    """Return degrees of latitude (`sides` is "NS") or longitude ("EW"), or None if it is neither.

    The text may be written as -43.5, 43.5 S or 43°30'00"S.
    """
    if not (match := re.fullmatch(_ANGLE, text.strip(), re.ASCII)):
        return None
    before, degrees, minutes, seconds, after = match.groups("")
    side = before + after
    if side not in ("", *sides) or ("." in degrees and minutes) or (side and degrees[0] == "-"):
        return None
    size = _unsigned_degrees(degrees, minutes, seconds, largest=90 if sides == "NS" else 180)
    if size is None:
        return None
    is_south_or_west = degrees[0] == "-" or side == sides[1]
    return -size if is_south_or_west else size


def _unsigned_degrees(degrees: str, minutes: str, seconds: str, largest: int) -> float | None:
    arc_minutes, arc_seconds = float(minutes or 0), float(seconds or 0)
    size = abs(float(degrees)) + arc_minutes / 60 + arc_seconds / 3600
    if max(arc_minutes, arc_seconds) >= 60 or size > largest:
        return None
    return round(size, 7)


def position(text: str) -> dict[str, float]:
    """Return latitude, longitude and any elevation in metres, if the text reads one way only."""
    elevation = {}
    if height := re.fullmatch(r"(.*[^ ,;])[ ,;]+(?:alt\w*[ :=]*)?(-?\d{1,5}(?:\.\d+)?) ?m", text):
        text, elevation = height[1], {"elevation": float(height[2])}
    text = re.sub(r"(?i)\b(?:lat|lon)[a-z]*[ :=]*", "", text[:100])
    ways = {
        (angle(text[: gap.start()], "NS"), angle(text[gap.end() :], "EW"))
        for gap in re.finditer(r"[ ,;/]+", text)
    }
    whole = [(north, east) for north, east in ways if north is not None and east is not None]
    return (
        {"latitude": whole[0][0], "longitude": whole[0][1], **elevation} if len(whole) == 1 else {}
    )
