"""One spelling for each name that people choose themselves."""

import unicodedata
from collections.abc import Iterable


class Spellings:
    """Keeps `power` and `Power` from becoming two systems: the first spelling met is used."""

    def __init__(self, *known: Iterable[str]) -> None:
        self._first: dict[str, str] = {}
        for names in known:
            for name in names:
                self(name)

    def __call__(self, name: str) -> str:
        return self._first.setdefault(
            unicodedata.normalize("NFKC", name).casefold().rstrip("."), name
        )
