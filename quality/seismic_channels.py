"""Which channels are worth checking."""

from stations import codes

NOT_SEISMIC = ("SOH", "MET")


def may_be_seismic(code: str) -> bool:
    """Return whether a channel may record the ground, by its NET.STA.LOC.CHA code alone.

    So it serves for channels that the inventory lacks.
    """
    return codes.system_of(code.rpartition(".")[2]) not in NOT_SEISMIC
