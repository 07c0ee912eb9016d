"""Telling miniSEED from other files by its first bytes, without loading NumPy or libmseed."""

import re

# A sequence number, a quality letter and the codes, then a year in either byte order.
_VERSION_2 = re.compile(rb"[0-9 \0]{6}[DRQM][ \0][ -~]{12}(?:[\0-\x0b]|.[\x07\x08])", re.DOTALL)


def recognises(content: bytes) -> bool:
    """Return whether the content begins with the header of a miniSEED 2 or 3 record."""
    return content.startswith(b"MS\x03") or bool(_VERSION_2.match(content))
