"""What a selector such as `00.HH?` means, and how each version of SeedLink spells it.

Servers disagree about selectors, and some things can't be said in version 3 at all. So a server is
only sent forms that all of them read alike. Those may bring too much, but never too little, and
`selects` has the last word on each packet.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from arraycenter.errors import Refusal

ANY_LOCATION = "??"
_CODES = re.compile(r"[A-Z0-9?]*\*?[A-Z0-9?]*")
_HINT = "write it like HHZ, HH?, H*, 00.HHZ, --HHZ or !LOG"


@dataclass(frozen=True)
class Selector:
    """A location of two characters and a channel of three. `?` is any character, or a blank."""

    location: str
    channel: str
    excludes: bool = False
    samples_only: bool = False

    def matches(self, location: str, channel: str, has_samples: bool) -> bool:
        if self.samples_only and not has_samples:
            return False
        same_place = self.location == ANY_LOCATION or fnmatchcase(location.ljust(2), self.location)
        return same_place and (self.channel == "???" or fnmatchcase(channel, self.channel))

    def command_word(self, protocol: str) -> str:
        """Return the narrowest spelling that every server takes to cover this selector."""
        sign = "!" if self.excludes else ""
        location = self.location if self.location.isalnum() else ""
        if protocol == "3":
            return f"{sign}{location}{self.channel}"
        return sign + "_".join([location or "*", *self.channel])

    @property
    def is_spelt_exactly(self) -> bool:
        plain_location = self.location == ANY_LOCATION or self.location.isalnum()
        return plain_location and not self.samples_only


def read(text: str) -> Selector:
    """Return the meaning of a selector in the style of either version, or raise a `Refusal`."""
    body = text.removeprefix("!")
    if re.search(r"\.[A-CE-Z]$", body):
        raise Refusal("of the packet types only .D can be selected; name the channel instead")
    location, channel = _split(body.removesuffix(".D"))
    if location == "--":
        location = ""
    location = _fill(location, 2).ljust(2)
    channel = _fill(channel, 3)
    if len(location) != 2 or len(channel) != 3 or channel[0].isdigit():
        raise Refusal(_HINT)
    return Selector(location, channel, text.startswith("!"), body.endswith(".D"))


def selects(selectors: Sequence[Selector], location: str, channel: str, has_samples: bool) -> bool:
    """Return whether a packet is wanted. With only exclusions, or nothing, all else is."""
    matching = [s for s in selectors if s.matches(location, channel, has_samples)]
    if any(selector.excludes for selector in matching):
        return False
    return bool(matching) or all(selector.excludes for selector in selectors)


def command_words(selectors: Sequence[Selector], protocol: str) -> list[str]:
    """Return what to send with SELECT. An exclusion that would exclude too much is left out."""
    safe = [s for s in selectors if not s.excludes or s.is_spelt_exactly]
    # ringserver takes an exclusion that comes first to include everything else.
    safe.sort(key=lambda selector: selector.excludes)
    return list(dict.fromkeys(selector.command_word(protocol) for selector in safe))


def _split(body: str) -> tuple[str, str]:
    """Return the location and the channel, as they were typed."""
    if "_" in body:
        parts = body.split("_")
        if len(parts) == 3:
            parts.insert(0, "*")
        if len(parts) != 4 or any(len(part) != 1 for part in parts[1:]):
            raise Refusal(_HINT)
        return parts[0], "".join(parts[1:]).replace("*", "?")
    if "." in body:
        location, _, channel = body.partition(".")
        return location, channel
    if re.match(r"--|\d[\d?]", body) or (len(body) == 5 and "*" not in body[:2]):
        return body[:2], body[2:]
    return "*", body


def _fill(code: str, length: int) -> str:
    """Return the code with its one `*` written out as question marks."""
    if not _CODES.fullmatch(code):
        raise Refusal(_HINT)
    return code.replace("*", "?" * (length - len(code) + 1))
