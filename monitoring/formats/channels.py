"""The channel that a status message or a row may name, such as the one whose latency it gives."""

from arraycenter.errors import FieldRefusal, Refusal, quoted
from stations import codes


def is_code(given: object) -> bool:
    """Return whether this is meant as a channel's code. A radio's channel 6 is not."""
    return isinstance(given, str) and any(character.isalpha() for character in given)


def split(station: str, channel: str = "", location: str = "") -> tuple[str, str]:
    """Return the station, and the channel as LOC.CHA or else "".

    Either text may be a full NET.STA.LOC.CHA. A channel without a location has `location`. The
    channel need not be in the inventory, so that the outcome doesn't depend on what came first.
    """
    own = ""
    if station.count(".") >= 2:
        station, own = _parse(station, "station", location)
    if not channel:
        return station, own
    owner, named = _parse(channel, "channel", own.partition(".")[0] or location)
    if own and named != own:
        raise FieldRefusal("channel", f"{quoted(channel)} is not the channel {station}.{own}")
    if not (station and owner):
        return station or owner, named
    shorter, longer = sorted((station.upper(), owner), key=len)
    if shorter not in (longer, longer.partition(".")[2]):
        raise FieldRefusal("channel", f"{quoted(channel)} is not a channel of {station}")
    return longer, named


def _parse(text: str, field: str, location: str) -> tuple[str, str]:
    """Return the station that a channel's code names, which may be none, and its LOC.CHA."""
    *before, channel = (part.strip() for part in text.split("."))
    try:
        if len(before) > 3:
            raise Refusal("too many parts")
        location = before.pop() if before else codes.typed_location(location)
        station = ".".join(map(codes.code, before))
        return station, f"{codes.location(location)}.{codes.code(channel)}"
    except Refusal:
        raise FieldRefusal(
            field, f"{quoted(text)} is not a channel: write CHA, LOC.CHA or NET.STA.LOC.CHA"
        ) from None


def full_code(station: str, channel: str) -> str:
    """Return NET.STA.LOC.CHA for a LOC.CHA, or "" for none."""
    return f"{station}.{channel}" if channel else ""


def within_station(code: str) -> str:
    """Return the LOC.CHA of a full code, or "" for none."""
    return ".".join(code.split(".")[2:])


def short_name(code: str) -> str:
    """Return a full code as it is called within its station: "HHN" or "10.HHN"."""
    return within_station(code).removeprefix(".")


def name_metric(metric: str, code: str) -> str:
    """Return a metric in words, with the channel of a full code: "latency of 10.HHN"."""
    words = metric.replace("_", " ")
    return f"{words} of {short_name(code)}" if code else words
