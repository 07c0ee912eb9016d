"""Patterns that choose stations: `XX.A0`, `XX.B*`, `B?`, or nothing for all."""

import re
from fnmatch import fnmatchcase

from arraycenter.errors import FieldRefusal, quoted


def clean(text: str) -> str:
    """Return a pattern in capitals, with "" for one that matches all, or refuse it."""
    pattern = text.strip().upper()
    if not re.fullmatch(r"([A-Z0-9_*?-]{1,10}\.)?[A-Z0-9_*?-]{0,10}", pattern) or pattern.endswith(
        "."
    ):
        raise FieldRefusal("station", f"{quoted(text)} is not a station or a pattern such as XX.B*")
    return "" if pattern in ("*", "*.*") else pattern


def is_exact(pattern: str) -> bool:
    return bool(pattern) and "*" not in pattern and "?" not in pattern


def matches(pattern: str, code: str) -> bool:
    """Return whether a code fits a pattern. One without a dot may leave out the network."""
    return not pattern or fnmatchcase(code, pattern) or fnmatchcase(code.partition(".")[2], pattern)


def specificity(pattern: str) -> tuple[bool, int, int, str]:
    """Return a sort key that is greater for a narrower pattern.

    An exact code is the narrowest, and then the pattern with the most fixed characters.
    """
    return is_exact(pattern), len(re.sub(r"[*?]", "", pattern)), pattern.count("?"), pattern
