"""Following `$ref` within a file, and into files that were given too. Nothing is ever opened."""

import re
from collections.abc import Callable

from arraycenter.errors import Refusal, quoted
from seafloor.obsinfo import tree
from seafloor.obsinfo.tree import Node

# Gives the text of the file of this name, if it has been taken in.
Library = Callable[[str], str | None]

MAX_FILES = 100


def file_name(reference: str) -> str:
    return re.split(r"[/\\]", reference.partition("#")[0])[-1]


class Resolver:
    """Replaces each `$ref` by what it refers to.

    A reference that can't be followed stays as it is, and is listed in `unresolved`.
    """

    def __init__(self, root: Node, library: Library) -> None:
        self.unresolved: dict[str, int] = {}
        self._library, self._room = library, tree.MAX_CHARACTERS
        self._files: dict[str, Node | None] = {"": root}
        self._done: dict[int, Node] = {}
        self._following: set[int] = set()

    def resolve(self, node: Node, file: str = "") -> Node:
        if not node.children or id(node) in self._following:
            return node
        if id(node) not in self._done:
            if len(self._following) > 2 * tree.MAX_DEPTH:
                raise Refusal("its references lead on from one to another too many times")
            self._following.add(id(node))
            self._done[id(node)] = self._rebuilt(node, file)
            self._following.remove(id(node))
        return self._done[id(node)]

    def _rebuilt(self, node: Node, file: str) -> Node:
        if isinstance(node.value, list):
            return Node([self.resolve(item, file) for item in node.value], node.line)
        fields = {key: self.resolve(child, file) for key, child in node.fields.items()}
        if reference := node.get("$ref").text:
            name = file_name(reference) if not reference.startswith("#") else file
            target = self._target(name, reference.partition("#")[2], node.line)
            if target and id(target) not in self._following and (name or reference[0] == "#"):
                resolved = self.resolve(target, name)
                if len(fields) == 1:
                    return resolved
                del fields["$ref"]
                return Node(resolved.fields | fields, node.line)
            self.unresolved.setdefault(reference, node.line)
        return Node(fields, node.line)

    def _target(self, name: str, pointer: str, line: int) -> Node | None:
        if name not in self._files and len(self._files) <= MAX_FILES:
            self._files[name] = self._parsed(name, line)
        if (node := self._files.get(name)) is None:
            return None
        # NAME.timing_base.yaml stands for its element timing_base.
        for step in filter(None, pointer.split("/") if pointer else name.split(".")[-2:-1]):
            node = node.get(step.replace("~1", "/").replace("~0", "~"))
        return node

    def _parsed(self, name: str, line: int) -> Node | None:
        text = self._library(name)
        if text is None or len(text) > self._room:
            return None
        self._room -= len(text)
        try:
            return tree.parse(text, line).root
        except Refusal:
            return None

    @property
    def warnings(self) -> list[str]:
        return [
            f"line {line}: the reference {quoted(reference, 200)} is not resolved"
            for reference, line in sorted(self.unresolved.items(), key=lambda item: item[1])
        ]
