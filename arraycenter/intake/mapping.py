"""Saying by hand which column each of a file's headings is."""

import hashlib
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from arraycenter.errors import FieldRefusal, quoted
from arraycenter.wording import printable

MAX_PAIRS = 200
MAX_HEADING = 300
MAX_TARGET = 120

# A heading, and the column to read it as, perhaps with a unit in brackets. Empty ignores it.
Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Heading:
    label: str
    example: str
    # The column that its name alone makes it, and the one it was read as. Empty for none.
    usual: str
    column: str


@dataclass
class Layout:
    """A table's headings, and how each was read."""

    signature: str
    headings: list[Heading] = field(default_factory=list)
    by_hand: Pairs = ()
    remembered: bool = False

    @property
    def description(self) -> str:
        """The pairs, in words, that depart from what the headings alone would have given."""
        usual = {heading.label: heading.usual for heading in self.headings}
        return describe(pair for pair in self.by_hand if usual.get(pair[0]) != pair[1])

    @property
    def has_doubts(self) -> bool:
        return bool(self.by_hand) or not all(heading.column for heading in self.headings)

    def as_json(self) -> list[dict[str, str]]:
        return [{"heading": heading.label, "column": heading.column} for heading in self.headings]


def describe(pairs: Iterable[Sequence[str]]) -> str:
    return ", ".join(f"{quoted(h)} as {c}" if c else f"{quoted(h)} ignored" for h, c in pairs)


def parse_pairs(written: Sequence[str], none: bool = False) -> Pairs | None:
    """Return the pairs written as `HEADING=COLUMN`.

    The result is empty if `none` asks for no mapping, and None if nothing was asked.
    """
    if written and none:
        raise FieldRefusal("map", "give a mapping or ask for none, not both")
    if len(written) > MAX_PAIRS:
        raise FieldRefusal("map", f"up to {MAX_PAIRS} columns can be mapped")
    pairs = []
    for text in written:
        heading, _, column = (part.strip() for part in text.rpartition("="))
        if not heading or len(column) > MAX_TARGET or not column.isprintable():
            raise FieldRefusal(
                "map", f"write {quoted(text)} as HEADING=COLUMN, or as HEADING= to ignore it"
            )
        pairs.append((heading, column))
    return tuple(pairs) if written or none else None


def labels(cells: Sequence[str]) -> list[str]:
    """Return a unique name for each heading: `Time #2` for a second, `#4` for a blank."""
    seen: Counter[str] = Counter()
    unique = []
    for position, cell in enumerate(cells, 1):
        label = " ".join(printable(cell[:MAX_HEADING], " ").split())
        seen[fold(label)] += 1
        count = seen[fold(label)]
        if not label:
            label = f"#{position}"
        elif count > 1:
            label = f"{label} #{count}"
        unique.append(label)
    return unique


def signature(cells: Sequence[str]) -> str:
    """Return a digest that is the same for the same headings, in any order, case and spacing."""
    names = sorted(filter(None, (fold(cell[:MAX_HEADING]) for cell in cells)))
    return hashlib.sha256("\n".join(names).encode(errors="replace")).hexdigest()


def fold(heading: str) -> str:
    """Return a heading in one case and spacing, for comparing."""
    return " ".join(unicodedata.normalize("NFKC", heading).casefold().split())
