"""A file's text, decoded a piece at a time, since the whole can take four times the file's size."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial

from arraycenter.errors import Refusal, quoted
from arraycenter.intake import option_hints
from arraycenter.intake.rows import LineRefusal

PIECE = 2**18
# In characters, of a table's row or of a JSON message.
MAX_RECORD = 1_000_000
TOO_LONG = f"this is longer than {MAX_RECORD:,} characters"

_NOT_A_TABLE = "this is neither a text table nor a workbook, but a binary file of an unknown format"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# A logger that lost power may leave its file padded with zeros, and DOS ends one with Ctrl-Z.
_PADDING = "\0\x1a"


class _Undecodable(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


class Text:
    """The text in a file's bytes. Making one refuses a file that is not text.

    `warnings` says so if the encoding had to be assumed.
    """

    def __init__(self, content: bytes, encoding: str = "") -> None:
        chosen = _unicode_encoding(content) or encoding
        self._content = content
        self._encoding, self._errors = chosen or "utf-8", "strict"
        self.warnings: list[str] = []
        # In characters, without the padding at the end.
        self.length = 0
        self.ends_in_newline = False
        try:
            self._measure()
        except LookupError:
            cause = f"{quoted(encoding)} is not an encoding: give one such as cp1252"
            raise Refusal(cause) from None
        except _Undecodable as error:
            if _is_binary(content):
                raise Refusal(_NOT_A_TABLE) from None
            if chosen:
                raise LineRefusal(error.line, f"this is not {chosen} text") from None
            self._assume_western(error.line)

    def pieces(self) -> Iterator[str]:
        """Yield the text in pieces, which may end anywhere."""
        done = 0
        for piece in self._decoded():
            wanted = piece[: self.length - done]
            yield wanted if done else wanted.lstrip("\ufeff")
            done += len(wanted)
            if done == self.length:
                return

    def blocks(self) -> Iterator[str]:
        """Yield the text in pieces that end with a line, or refuse a line that is too long."""
        rest, line = "", 1
        for piece in self.pieces():
            rest += piece
            # A carriage return at the very end may be half of a line break.
            end = rest.rfind("\n") + 1 or rest.rfind("\r", 0, -1) + 1
            if end:
                line += rest.count(rest[end - 1])
                yield rest[:end]
                rest = rest[end:]
            elif len(rest) > MAX_RECORD:
                raise LineRefusal(line, TOO_LONG)
        if rest:
            yield rest

    def count(self, characters: str) -> dict[str, int]:
        """Return how often each of these characters occurs."""
        counts = dict.fromkeys(characters, 0)
        for piece in self.pieces():
            for character in characters:
                # Looking for a character is many times quicker than counting it.
                counts[character] += piece.count(character) if character in piece else 0
        return counts

    def _decoded(self) -> Iterator[str]:
        source = io.BytesIO(self._content)
        with io.TextIOWrapper(source, self._encoding, self._errors, newline="") as text:
            try:
                yield from iter(partial(text.read, PIECE), "")
            except UnicodeDecodeError as error:
                position = source.tell() - len(error.object) + error.start
                raise _Undecodable(self._content.count(b"\n", 0, position) + 1) from None
            except UnicodeError:
                raise _Undecodable(1) from None

    def _measure(self) -> None:
        done, has_zeros = 0, False
        for piece in self._decoded():
            if unpadded := piece.rstrip(_PADDING):
                self.length = done + len(unpadded)
                self.ends_in_newline = unpadded.endswith(("\n", "\r"))
            done += len(piece)
            has_zeros = has_zeros or "\0" in piece
        if has_zeros:
            self._refuse_zero_bytes()

    def _assume_western(self, line: int) -> None:
        self._errors = "replace"
        if any(re.search("[^\0-\x7f\ufffd]", piece) for piece in self._decoded()):
            cause = option_hints.compose(
                "this is not UTF-8, though other text in the file is: mend it, or give ",
                option_hints.ENCODING,
            )
            raise LineRefusal(line, cause)
        self._encoding = "cp1252"
        self.warnings.append(
            option_hints.compose(
                f"line {line} is not UTF-8, so the file was read as Western European (cp1252); "
                "if accented letters look wrong, ingest it again with ",
                option_hints.ENCODING,
            )
        )
        self._measure()

    def _refuse_zero_bytes(self) -> None:
        """Refuse text with zero bytes: at their line if they are few, and else as a binary file."""
        zeros = self.count("\0")["\0"]
        if not zeros:
            return
        has_controls = any(re.search("[\1-\10\16-\32]", piece) for piece in self.pieces())
        if has_controls or 20 * zeros >= self.length:
            raise Refusal(_NOT_A_TABLE)
        line = 1
        for piece in self.pieces():
            before, zero, _ = piece.partition("\0")
            line += before.count("\n")
            if zero:
                raise LineRefusal(line, "this holds a zero byte")


def _is_binary(content: bytes) -> bool:
    """Return whether bytes that can't be decoded have too many control codes to be any text."""
    if content.startswith(tuple(mark for mark, _ in _BYTE_ORDER_MARKS)):
        return False
    head = content[:4096]
    return 50 * len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head)


def _unicode_encoding(content: bytes) -> str:
    """Return the encoding that a byte order mark or many zero bytes show, or else ""."""
    for mark, name in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return name
    beginning = content[:200]
    if beginning.count(0) > len(beginning) / 3:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return ""
