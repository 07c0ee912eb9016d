"""The items of a JSON or JSON Lines file, decoded one at a time."""

import json
import re
from collections.abc import Iterator
from typing import Any

from arraycenter.intake.rows import LineRefusal
from arraycenter.intake.text_files import MAX_RECORD, TOO_LONG, Text

_SPACE = re.compile(r"[ \t\r\n]*")
_DECODER = json.JSONDecoder()
_TOO_DEEP = "the JSON is nested too deeply, or a number is too long"


def items(text: Text) -> Iterator[tuple[int, Any]]:
    """Yield each item after the line on which it begins.

    The file has one item, a list of them, or one a line. A line of JSON Lines that is not JSON is
    yielded as a `LineRefusal`, since the others can still be read. Any other damage raises one.
    """
    document = _Document(text)
    if document.take("["):
        yield from _listed(document)
    elif _is_json_lines(text):
        yield from _one_a_line(text)
        return
    else:
        yield 1, document.decode()
    document.expect_end()


def count_key(text: Text, key: str) -> int:
    """Return how often a key occurs, without parsing."""
    quoted, count, rest = f'"{key}"', 0, ""
    for piece in text.pieces():
        joined = rest + piece
        count += joined.count(quoted)
        rest = joined[1 - len(quoted) :]
    return count


def _listed(document: "_Document") -> Iterator[tuple[int, Any]]:
    if document.take("]"):
        return
    while True:
        yield document.line, document.decode()
        if document.take("]"):
            return
        if not document.take(","):
            raise LineRefusal(document.line, "this is not JSON: Expecting ',' delimiter")


def _lines(text: Text) -> Iterator[tuple[int, str]]:
    """Yield the lines that aren't blank, each after its number."""
    number = 0
    for block in text.blocks():
        for line in block.removesuffix("\n").split("\n"):
            number += 1
            if stripped := line.strip():
                yield number, stripped


def _is_json_lines(text: Text) -> bool:
    """Return whether at least half the lines are whole objects."""
    lines = objects = 0
    for _, line in _lines(text):
        lines += 1
        objects += line[0] == "{" and line[-1] == "}"
    return lines > 1 and objects * 2 >= lines


def _one_a_line(text: Text) -> Iterator[tuple[int, Any]]:
    for number, line in _lines(text):
        try:
            yield number, json.loads(line)
        except json.JSONDecodeError as error:
            yield number, LineRefusal(number, f"this is not JSON: {error.msg}")
        except (RecursionError, ValueError):
            yield number, LineRefusal(number, _TOO_DEEP)


class _Document:
    """A place in a JSON text, never on white space, with room for a whole item ahead in memory."""

    def __init__(self, text: Text) -> None:
        self._pieces = text.pieces()
        self._ahead = ""
        self._position = 0
        self._is_complete = False
        self.line = 1
        self._move_to(0)

    def take(self, mark: str) -> bool:
        """Step past this mark if it comes next, and return whether it did."""
        found = self._ahead.startswith(mark, self._position)
        if found:
            self._move_to(self._position + 1)
        return found

    def decode(self) -> Any:
        try:
            item, end = _DECODER.raw_decode(self._ahead, self._position)
        except json.JSONDecodeError as error:
            raise self._refusal(error) from None
        except (RecursionError, ValueError):
            raise LineRefusal(self.line, _TOO_DEEP) from None
        self._move_to(end)
        return item

    def expect_end(self) -> None:
        if self._position < len(self._ahead):
            raise LineRefusal(self.line, "this is not JSON: Extra data")

    def _refusal(self, error: json.JSONDecodeError) -> LineRefusal:
        ran_out = error.pos - self._position >= MAX_RECORD - 10 or "Unterminated" in error.msg
        if ran_out and not self._is_complete:
            return LineRefusal(self.line, TOO_LONG)
        line = self.line + self._ahead.count("\n", self._position, error.pos)
        return LineRefusal(line, f"this is not JSON: {error.msg}")

    def _move_to(self, position: int) -> None:
        while True:
            position = _SPACE.match(self._ahead, position).end()  # type: ignore[union-attr]
            self.line += self._ahead.count("\n", self._position, position)
            self._position = position
            if self._is_complete or len(self._ahead) - position >= MAX_RECORD:
                return
            piece = next(self._pieces, None)
            self._is_complete = piece is None
            self._ahead = self._ahead[position:] + (piece or "")
            self._position = position = 0
