"""A channel's system: from its declared types and input unit first, and else from its code."""

import re

from arraycenter.errors import Refusal, quoted
from stations import codes

# The values of StationXML's `Type`, in the order in which they are stored.
TYPES = (
    *("TRIGGERED", "CONTINUOUS", "HEALTH", "GEOPHYSICAL", "WEATHER", "FLAG"),
    *("SYNTHESIZED", "INPUT", "EXPERIMENTAL", "MAINTENANCE", "BEAM"),
)
_ABOUT_THE_STATION = {"HEALTH", "FLAG", "MAINTENANCE", "INPUT"}
_ABOUT_THE_EARTH = {"GEOPHYSICAL", "WEATHER"}
_ACCELERATION = re.compile(r"[ncmuµ]?m/(s|sec)(\*\*2|\^2|2|²|/s|/sec)|g|gal")
_VELOCITY = re.compile(r"[ncmuµ]?m/(s|sec)")


def parse_types(text: str) -> str:
    """Return the listed types as they are stored: in capitals, in one order, with spaces."""
    words = set(re.findall(r"[^\s,;]+", text.upper()))
    if unknown := words.difference(TYPES):
        raise Refusal(f"{quoted(min(unknown))} is not a channel type: use {', '.join(TYPES)}")
    return " ".join(name for name in TYPES if name in words)


def is_triggered(types: str) -> bool:
    """Return whether these types promise no continuous data."""
    return "TRIGGERED" in types and "CONTINUOUS" not in types


def default_system(channel: str, types: str = "", input_unit: str = "") -> str:
    """Return the system of a channel, such as HHZ, for which nobody has chosen one."""
    by_code = _by_code_and_unit(channel, input_unit)
    declared = set(types.split())
    if channel in codes.TEXT_CHANNELS:
        return by_code
    if declared & _ABOUT_THE_STATION:
        # Types that contradict each other leave it to the code.
        return by_code if declared & _ABOUT_THE_EARTH else "SOH"
    if "WEATHER" in declared and ("GEOPHYSICAL" not in declared or by_code == "SOH"):
        return "MET"
    if "GEOPHYSICAL" in declared and by_code == "SOH":
        return "OTHER"
    return by_code


def _by_code_and_unit(channel: str, input_unit: str) -> str:
    """Accelerometers were coded L or G before they had N, so there the unit tells them apart."""
    by_code = codes.system_of(channel)
    if len(channel) != 3 or by_code == "SOH":
        return by_code
    band, instrument = channel[0], channel[1]
    unit = input_unit.lower().replace(" ", "")
    # At long periods, G is what SEED means by it: a gravimeter.
    may_be_accelerometer = instrument == "L" or (instrument == "G" and band in "FCHBGDES")
    if may_be_accelerometer and _ACCELERATION.fullmatch(unit):
        return "SM"
    if instrument == "L" and _VELOCITY.fullmatch(unit):
        return codes.system_of(f"{band}HZ")
    return by_code
