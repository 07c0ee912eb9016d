"""Numbers with units, and positions, as instruments write them in a report."""

import re

from arraycenter import units

NUMBER = r"[-+−]?(?:\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d\d?)?"
# After an amount of storage, these letters are not kelvins, metres and gravity.
_SHORT_FOR_BYTES = {"k": "kB", "m": "MB", "g": "GB"}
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
    if not units.is_known(unit):
        return None
    if units.convertible(unit, "B"):
        written = _SHORT_FOR_BYTES.get(given, written)
    # Instruments write reports in capitals as often as not.
    written = units.normalise(written, any_case=True)
    return units.convert(value, written, unit) if units.convertible(written, unit) else None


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
