"""Which of a station's channels its clock is checked on."""

from collections.abc import Mapping

from quality.clocks.analysis.limits import LOWEST_RATE

# By the last two letters of the code, the best first: seismometers, geophones, hydrophones and
# accelerometers. Ocean-bottom instruments often call their vertical 3.
_KINDS = ("HZ", "H3", "LZ", "L3", "PZ", "P3", "DH", "NZ", "N3", "GZ")


def is_suitable(code: str, rate: float) -> bool:
    """Return whether the channel NET.STA.LOC.CHA, at this rate in Hz, records the microseism."""
    return rate >= LOWEST_RATE and code[-2:] in _KINDS and len(code.rpartition(".")[2]) == 3


def best_first(rates: Mapping[str, float]) -> list[str]:
    """Return the suitable ones of a station's channels, in the order in which to try them.

    The lowest location comes before the lowest rate, so that one datalogger is followed throughout.
    """

    def rank(code: str) -> tuple[int, str, float, str]:
        return _KINDS.index(code[-2:]), code.split(".")[2], rates[code], code

    return sorted((code for code, rate in rates.items() if is_suitable(code, rate)), key=rank)
