"""Which defects are one fault. Several checks may find it, and it may spoil several channels."""

from datetime import datetime
from typing import NamedTuple

from stations import codes

# The quantities that one fault fails together, under the name of the one that says most of it.
_ALIKE = {
    "clock": ("clock", "time_flags", "timing"),
    "orientation": ("orientation", "relative_angle"),
    "polarity": ("polarity", "relative_polarity"),
    "gain": ("gain", "amplitude", "relative_gain"),
}
_KIND_OF = {quantity: kind for kind, quantities in _ALIKE.items() for quantity in quantities}


class FaultKey(NamedTuple):
    """What is at fault, which is a station, a sensor or a channel, and in what way."""

    subject: str
    kind: str


def fault_key(channel: str, quantity: str) -> FaultKey:
    """Return a key that is the same for all the defects that one fault would open."""
    kind = _KIND_OF.get(quantity, quantity)
    if kind == "clock":
        return FaultKey(_station(channel), kind)
    if kind == "orientation":
        return FaultKey(_sensor(channel), kind)
    return FaultKey(channel, kind)


def rank(quantity: str) -> int:
    """Return 0 for the quantity that says most about its fault, and more for the others."""
    return _ALIKE[_KIND_OF[quantity]].index(quantity) if quantity in _KIND_OF else 0


def dated_meaning(channel: str, quantity: str, opened: datetime, closed: datetime | None) -> str:
    """Return a sentence that says whose clock or which sensor is wrong, and since when.

    It is empty for a defect of any other quantity.
    """
    span = f"from {opened:%Y-%m-%d} to {closed:%Y-%m-%d}" if closed else f"since {opened:%Y-%m-%d}"
    if quantity == "clock":
        verb = "was" if closed else "has been"
        return (
            f"The clock of {_station(channel)} {verb} wrong {span}, "
            "so its samples carry the wrong times."
        )
    if quantity in _ALIKE["orientation"]:
        verb = "did not point" if closed else "has not pointed"
        return f"The {_sensor(channel)} {verb} where the metadata says {span}."
    return ""


def _station(channel: str) -> str:
    return channel.rsplit(".", 2)[0]


def _sensor(channel: str) -> str:
    """Return a name that a sensor's channels share, whatever their sample rates."""
    station, location, letters = channel.rsplit(".", 2)
    names = {"SM": "accelerometer", "SP": "short-period sensor"}
    name = names.get(codes.system_of(letters), "sensor")
    return " ".join(filter(None, [name, location, "of", station]))
