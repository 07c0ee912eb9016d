"""Which streams to ask a server for."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase

from arraycenter.errors import FieldRefusal, Refusal, quoted
from waveforms.live import selector_syntax
from waveforms.live.selector_syntax import Selector

_STATION = re.compile(r"\*|[A-Z0-9*?-]{1,8}_[A-Z0-9*?-]{1,8}")


class Selection:
    """A server's saved streams, read for use.

    An earlier release may have saved a selector that has no meaning. It is named in `unreadable`,
    and too much is then taken for its station rather than too little.
    """

    def __init__(self, text: str) -> None:
        self.wanted = _by_station(text)
        self.unreadable: list[str] = []
        self._selectors = {name: self._read(name, texts) for name, texts in self.wanted.items()}

    def selectors_for(self, station: str) -> list[Selector] | None:
        """Return the selectors of the entry that holds for a station, or None if none does."""
        if station in self._selectors:
            return self._selectors[station]
        matches = (
            selectors for name, selectors in self._selectors.items() if fnmatchcase(station, name)
        )
        return next(matches, None)

    def _read(self, station: str, texts: list[str]) -> list[Selector]:
        selectors = []
        for word in texts:
            try:
                selectors.append(selector_syntax.read(word))
            except Refusal as error:
                self.unreadable.append(f"The selector {word} of {station} is not used: {error}")
                if not word.startswith("!"):
                    selectors.append(selector_syntax.read("*"))
        return selectors


def parse(text: str) -> dict[str, list[str]]:
    """Return `XX_*, YY.ABC:HH? LH?` as selectors by station pattern, or raise a `FieldRefusal`.

    No text asks for everything.
    """
    for entry, station, selectors in _entries(text):
        if not _STATION.fullmatch(station):
            raise FieldRefusal(
                "streams", f"write {quoted(entry)} like XX_ABC, XX_* or XX_ABC:HH? LH?"
            )
        for word in selectors:
            try:
                selector_syntax.read(word)
            except Refusal as error:
                cause = f"{quoted(word)} in {quoted(entry)} is no selector: {error}"
                raise FieldRefusal("streams", cause) from None
    return _by_station(text)


def is_pattern(station: str) -> bool:
    return "*" in station or "?" in station


def spell_out(wanted: dict[str, list[str]], stations: list[str]) -> dict[str, list[str]]:
    """Return the stations that are wanted, each by name, with the selectors of its first match."""
    named = {station: selectors for station, selectors in wanted.items() if not is_pattern(station)}
    for station in stations:
        matches = [
            selectors for pattern, selectors in wanted.items() if fnmatchcase(station, pattern)
        ]
        if matches and _STATION.fullmatch(station) and not is_pattern(station):
            named.setdefault(station, matches[0])
    return named


def _entries(text: str) -> Iterator[tuple[str, str, list[str]]]:
    """Yield each entry as it was typed, with its station and its selectors."""
    for entry in filter(str.strip, re.split(r"[,\n]", text.upper())):
        station, _, selectors = entry.partition(":")
        yield entry.strip(), station.strip().replace(".", "_"), selectors.split()


def _by_station(text: str) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for _, station, selectors in _entries(text):
        wanted.setdefault(station, []).extend(selectors)
    return wanted or {"*": []}
