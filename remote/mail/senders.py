"""The list of accepted senders: one a line, each with any stations that it is tied to."""

import re
from collections.abc import Mapping

from arraycenter.errors import FieldRefusal, quoted

Senders = dict[str, tuple[str, ...]]

_ADDRESS = re.compile(r"[\w.!#$%&'+/=^`{|}~-]{0,64}@[\w-]+(\.[\w-]+)*")


def parse(text: str) -> Senders:
    """Return each address with its stations. An address on two lines has the stations of both."""
    senders: Senders = {}
    for number, line in enumerate(text.splitlines(), 1):
        addresses, stations = _parse_line(line, number)
        for address in addresses:
            senders[address] = tuple(dict.fromkeys([*senders.get(address, ()), *stations]))
    return senders


def _parse_line(line: str, number: int) -> tuple[list[str], list[str]]:
    """Return the addresses and the stations on a line, or refuse it."""
    addresses = []
    stations = []
    words = re.findall(r"[^\s,;<>]+", line)
    for word in words:
        if "@" in word:
            addresses.append(word.lower().removeprefix("*"))
        else:
            stations.append(word.upper())
    wrong = [word for word in addresses if len(word) > 320 or not _ADDRESS.fullmatch(word)]
    if wrong or (stations and not addresses):
        cause = "is neither an address nor @domain"
        raise FieldRefusal("senders", f"line {number}: {quoted((wrong or words)[0])} {cause}")
    return addresses, stations


def write(senders: Senders) -> str:
    return "\n".join(" ".join([address, *stations]) for address, stations in senders.items())


def stations_of(senders: Mapping[str, tuple[str, ...]], address: str) -> tuple[str, ...] | None:
    """Return the stations that a sender is tied to, or None if it is not accepted.

    An address's own line goes before that of its domain.
    """
    name, _, domain = address.lower().rpartition("@")
    return senders.get(f"{name}@{domain}", senders.get(f"@{domain}")) if name else None
