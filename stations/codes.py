"""FDSN codes, and the system that a SEED channel code implies."""

import re

from arraycenter.errors import Refusal, quoted

SYSTEMS = {
    "SP": "short period",
    "LP": "long period",
    "BB": "broadband",
    "SM": "strong motion",
    "MET": "weather",
    "SOH": "state of health",
    "INF": "infrasound",
    "HYD": "hydrophone",
    "OTHER": "other",
}
MAX_LISTED = 100
TEXT_CHANNELS = {"LOG", "ACE", "OCF"}
# Housekeeping channels whose letters would pass for a sensor's.
_HOUSEKEEPING = {
    *("GAN", "GEL", "GLA", "GLO", "GNS", "GPL", "GST", "SOH", "VDT", "VPB", "VFP"),
    *("EX1", "EX2", "EX3"),
}
_BANDS = (
    dict.fromkeys("GDES", "SP") | dict.fromkeys("JFCHBM", "BB") | dict.fromkeys("LVUWRPTQ", "LP")
)


def code(text: str) -> str:
    """Return a network, station or channel code in capitals, or refuse it."""
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,8}", text):
        raise Refusal(f"{quoted(text)} is not a code: use up to 8 letters and digits")
    return text.upper()


def location(text: str) -> str:
    """Return a location code in capitals, or "" for the blank one, or refuse it."""
    return "" if text.strip() in ("", "--") else code(text.strip())


def typed_location(text: str) -> str:
    """Return the location that a person meant: `--` is blank, and a spreadsheet makes 0 of 00."""
    if number := re.fullmatch(r"([0-9]{1,2})([.,]0+)?", text):
        return number[1].zfill(2)
    return "" if text == "--" else text.removeprefix("'")


def written_location(location: str) -> str:
    """Return a location so that `typed_location` gives it back: `'1` doesn't become 01."""
    return location if typed_location(location) == location else f"'{location}"


def listed_channels(text: str, station: str = "") -> list[tuple[str, str]]:
    """Return the location and code of each channel in a list such as `HHZ, HHN 00.BHZ`."""
    words = [word for word in re.split(r"[\s,;]+", text.upper()) if word]
    if len(words) > MAX_LISTED:
        raise Refusal(f"add up to {MAX_LISTED} channels at a time, or give each a row in a file")
    channels = []
    for word in words:
        place, _, channel = word.removeprefix(f"{station}.").rpartition(".")
        if "." in place:
            whose = station or "every station"
            raise Refusal(f"{quoted(word)} is not a channel of {whose}: write CHA or LOC.CHA")
        channels.append((location(typed_location(place)), code(channel)))
    return list(dict.fromkeys(channels))


def system_of(channel: str) -> str:
    """Return the system that the code alone suggests. `systems.default_system` knows more."""
    if channel in TEXT_CHANNELS or channel in _HOUSEKEEPING:
        return "SOH"
    if len(channel) != 3:
        return "OTHER"
    band, instrument, place = tuple(channel)
    if band in "AO" or instrument in "ECM":
        return "SOH"
    # HL is the older code of an accelerometer. In other bands, L is as often a seismometer.
    if (band, instrument) == ("H", "L"):
        return "SM"
    if instrument in "HLP":
        return "SP" if instrument == "P" else _BANDS.get(band, "OTHER")
    if instrument == "N":
        return "SM"
    if instrument == "D":
        return {"F": "INF", "H": "HYD", "G": "HYD"}.get(place, "MET")
    if instrument in "KI":
        return "MET" if place == "O" else "SOH"
    return "MET" if instrument in "RW" else "OTHER"
