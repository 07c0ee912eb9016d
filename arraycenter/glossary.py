"""The abbreviations that ArrayCenter takes from LASA and SEED, explained where they appear."""

from collections.abc import Iterable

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
