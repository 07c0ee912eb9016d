"""The abbreviations of LASA and SEED, explained, and stored names as people read them."""

from collections.abc import Iterable

from arraycenter import units

SYSTEMS = {
    "SP": "short-period seismometers, such as SHZ and EHZ",
    "LP": "long-period channels, such as LHZ and VHZ",
    "BB": "broadband channels, such as HHZ and BHZ",
    "SM": "strong-motion accelerometers, such as HNZ",
    "MET": "weather sensors",
    "SOH": "state of health",
    "INF": "infrasound sensors",
    "HYD": "hydrophones and pressure gauges",
}
PROGRAMS = {
    "TESP": "the sine calibration of short-period channels, at 1 s",
    "TELP": "the sine calibration of long-period channels, at 25 s",
    "PRBS": "a calibration of the whole band with a pseudo-random drive",
}
FAILURE_TYPES = {
    "1": "no output",
    "2": "no output in one mode of operation",
    "3": "output outside tolerance",
    "4": "output changed, but still within tolerance",
    "5": "a passing fault that left no damage",
}
# By the key of the column that holds them. A tolerance profile is named after its system at first.
TERMS = {
    "system": SYSTEMS,
    "profile": SYSTEMS,
    "tolerance_profile": SYSTEMS,
    "program": PROGRAMS,
    "failure_type": FAILURE_TYPES,
}
_CAPITALS = {"ac", "dc", "gnss", "gps", "ntp", "pll", "rms", "rssi", "sd", "snr", "ups"}
_PREFIXES = {"failure_type": "Failure type "}


def meaning(key: str, term: object) -> str:
    """Return what a value of the column with this key stands for, or nothing if it is no term."""
    return TERMS.get(key, {}).get(str(term), "")


def explain(key: str, values: Iterable[object]) -> list[str]:
    """Return a sentence for each term among a column's values, in the glossary's order."""
    if key not in TERMS:
        return []
    present = {str(value) for value in values}
    prefix = _PREFIXES.get(key, "")
    return [f"{prefix}{term}: {words}." for term, words in TERMS[key].items() if term in present]


def state_word(state: str) -> str:
    """Return a stored state as people read it. JSON and CSV keep the stored word."""
    return "unconfirmed" if state == "suspicion" else state


def quantity_name(name: str) -> str:
    """Return a quantity or a metric as people read it: `mass_position` is "Mass position".

    A word that has capitals of its own, such as `vBatt`, stays as it is.
    """
    words = name.replace("_", " ").split()
    shown = [word.upper() if word in _CAPITALS else word for word in words]
    if shown and shown[0].islower():
        shown[0] = shown[0].capitalize()
    if len(shown) > 1 and shown[-1] in ("u", "v", "w", "z", "n", "e"):
        # The letter of a component, or of volts.
        shown[-1] = shown[-1].upper()
    return " ".join(shown) or name


def unit_name(unit: str) -> str:
    """Return a unit with its signs, so that "mV/um" is "mV/µm". A word such as "days" stays."""
    spelling = units.normalise(unit)
    return spelling if not spelling.isascii() else unit


def cell_text(key: str, stored: str) -> str:
    """Return the text of a column with this key as people read it. JSON and CSV keep `stored`."""
    if key in ("quantity", "metric"):
        return quantity_name(stored)
    return unit_name(stored) if key == "unit" or key.endswith("_unit") else stored
