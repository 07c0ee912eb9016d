"""When two records are about the same unit."""

import hashlib
import re
import secrets

_UNKNOWN = re.compile(
    r"[(\[]?(unk(nown)?|n/?a|n\.a|none|null|nil|tb[acd]|missing|illegible|unreadable"
    r"|(no|unknown)[ _-](s/?n|serial( number)?)|not[ _-](known|recorded|available))[.)\]]?"
    r"|[\W_]*|0+|.*(xxx|\?).*"
)


def fold(*names: str) -> str:
    """Return the names joined, in lower case and with single spaces, for comparison."""
    return " ".join(" ".join(names).casefold().split())


def is_unknown(serial: str) -> bool:
    """Return whether this stands in for a serial number, as `n/a` and `22-xxxx` do."""
    return bool(_UNKNOWN.fullmatch(fold(serial)))


def unit_key(make: str, model: str, serial: str) -> str:
    """Return a unit's identity, which is the same in any case and spacing.

    A unit of unknown serial number gets a random one, so that no two are taken for one.
    """
    if is_unknown(serial):
        return secrets.token_hex(32)
    return hashlib.sha256(f"{fold(make, model)}\n{fold(serial)}".encode()).hexdigest()
