"""YAML and JSON as a tree of text that knows its lines.

It is built from the parser's events, so no tag makes an object, and nothing is guessed: the serial
number 007 keeps its zeros, and the station NO is not false.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from typing import Any, TypeVar

from arraycenter import times
from arraycenter.errors import Refusal, quoted
from arraycenter.intake.columns import Notation, Parser
from arraycenter.intake.raw_rows import LineRefusal

MAX_CHARACTERS = 5_000_000
# Both count an alias or a reference as all that it stands for.
MAX_VALUES = 500_000
MAX_DEPTH = 60
TOO_DEEP = f"it is nested more than {MAX_DEPTH} deep"

_NULLS = ("", "~", "null", "Null", "NULL")
Value = TypeVar("Value")


@dataclass(slots=True)
class Node:
    """A value with its line. Asking for what is not there gives an empty node, which is false."""

    value: "dict[str, Node] | list[Node] | str | None"
    line: int
    size: int = field(init=False, default=1)
    depth: int = field(init=False, default=1)

    def __post_init__(self) -> None:
        for child in self.children:
            self.size += child.size
            self.depth = max(self.depth, child.depth + 1)
        if self.size > MAX_VALUES:
            raise LineRefusal(
                self.line, f"with its aliases written out, it has over {MAX_VALUES:,} values"
            )
        if self.depth > MAX_DEPTH:
            raise LineRefusal(self.line, TOO_DEEP)

    def __bool__(self) -> bool:
        return self.value is not None

    def __contains__(self, key: str) -> bool:
        return key in self.fields

    def get(self, *keys: str) -> "Node":
        """Return the child under the first of these keys that has a value, or an empty node."""
        fields = self.fields
        return next((fields[key] for key in keys if fields.get(key)), Node(None, self.line))

    @property
    def fields(self) -> "dict[str, Node]":
        return self.value if isinstance(self.value, dict) else {}

    @property
    def children(self) -> "list[Node]":
        return self.value if isinstance(self.value, list) else list(self.fields.values())

    @property
    def each(self) -> "list[Node]":
        """Return a list's items, or the one value that stands in place of a list."""
        if isinstance(self.value, list):
            return self.value
        return [self] if self else []

    @property
    def text(self) -> str:
        return self.value.strip() if isinstance(self.value, str) else ""

    def mappings(self, name: str = "") -> "Iterator[tuple[str, Node]]":
        """Yield every mapping in the node with the key that it is under, apart from remarks."""
        if isinstance(self.value, list):
            for item in self.value:
                yield from item.mappings(name)
        elif isinstance(self.value, dict):
            yield name, self
            for key, child in self.value.items():
                if key not in ("notes", "comments", "extras", "yaml_anchors"):
                    yield from child.mappings(key)

    def convert(self, convert: Callable[[str], Value]) -> Value | None:
        """Return the node's text as a value, or None if it has none. A refusal names the line."""
        try:
            if isinstance(self.value, dict | list):
                raise Refusal("one value is expected here, not a list or a mapping")
            return convert(self.text) if self.text else None
        except Refusal as error:
            raise LineRefusal(self.line, str(error)) from None

    def read(self, parser: Parser) -> Any:
        return self.convert(lambda text: parser(text, Notation()))

    def time(self, zone: tzinfo = UTC) -> datetime | None:
        return self.convert(lambda text: _parse_time(text, zone))


def _parse_time(text: str, zone: tzinfo) -> datetime:
    try:
        return times.parse_time(text, zone)
    except times.AmbiguousDate as error:
        # The option for the order of dates does not apply to obsinfo, so it must not be advised.
        raise Refusal(f"{error.cause}: write it as YYYY-MM-DD") from None


@dataclass
class Document:
    root: Node
    warnings: list[str]


def parse(text: str, line: int | None = None) -> Document:
    """Return YAML or JSON as a tree, with any warnings.

    With `line`, all of it is taken to be on that line, as of another file that holds it.
    """
    import yaml

    if len(text) > MAX_CHARACTERS:
        raise Refusal(f"the file has more than {MAX_CHARACTERS:,} characters: split it")
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    builder = _Builder(line)
    try:
        for event in yaml.parse(text, loader):
            builder.add_event(type(event).__name__.removesuffix("Event"), event)
    except yaml.MarkedYAMLError as error:
        place = error.problem_mark.line + 1 if error.problem_mark else 1
        raise LineRefusal(line or place, f"the YAML is damaged: {error.problem}") from None
    except (yaml.YAMLError, UnicodeError):
        place = _line_of_control_character(text)
        raise LineRefusal(line or place, "the YAML holds a character that is not text") from None
    if re.search(r"[:-] +[-+\d][-+\w.:]*\Z", text[-200:]):
        builder.warnings.append("the file ends within a line: see that its last value is whole")
    return Document(builder.root or Node(None, line or 1), builder.warnings)


def _line_of_control_character(text: str) -> int:
    """Return the line of the first character that YAML forbids, or else 1."""
    odd = re.search("[\0-\b\v\f\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]", text)
    return text.count("\n", 0, odd.start()) + 1 if odd else 1


class _Builder:
    def __init__(self, line: int | None) -> None:
        self.root: Node | None = None
        self.warnings: list[str] = []
        self._line, self._count = line, 0
        self._anchors: dict[str, Node] = {}
        self._open: list[tuple[str | None, int, list[Node]]] = []

    def add_event(self, kind: str, event: Any) -> None:
        line = self._line or event.start_mark.line + 1
        self._count += 1
        if self._count > 3 * MAX_VALUES:
            raise LineRefusal(line, f"the file has over {MAX_VALUES:,} values: split it")
        if kind == "Scalar":
            absent = not event.style and event.value in _NULLS
            self._add(Node(None if absent else event.value, line), event.anchor)
        elif kind == "Alias":
            if event.anchor not in self._anchors:
                raise LineRefusal(line, f"the alias {quoted(event.anchor)} has no anchor before it")
            self._add(self._anchors[event.anchor], None)
        elif kind in ("MappingStart", "SequenceStart"):
            if len(self._open) >= MAX_DEPTH:
                raise LineRefusal(line, TOO_DEEP)
            self._open.append((event.anchor, line, []))
        elif kind in ("MappingEnd", "SequenceEnd"):
            anchor, line, items = self._open.pop()
            self._add(Node(self._paired(items) if kind == "MappingEnd" else items, line), anchor)

    def _add(self, node: Node, anchor: str | None) -> None:
        if anchor:
            self._anchors[anchor] = node
        if self._open:
            self._open[-1][2].append(node)
        elif not self.root:
            self.root = node
        elif node:
            raise LineRefusal(node.line, "a second document begins: give each a file of its own")

    def _paired(self, items: list[Node]) -> dict[str, Node]:
        explicit: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, value in zip(items[::2], items[1::2], strict=True):
            if key.value == "<<":
                for source in reversed(value.each):
                    # Merging copies, so it counts before the mapping is whole.
                    self._count += 1 + len(source.fields)
                    if self._count <= 3 * MAX_VALUES:
                        merged.update(source.fields)
                continue
            if key.text in explicit:
                self.warnings.append(f"line {key.line}: the second {quoted(key.text)} is used")
            explicit[key.text] = value
        return merged | explicit
