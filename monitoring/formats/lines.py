"""The lines of a datalogger's text, whatever its encoding and however damaged."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from arraycenter.errors import Refusal
from arraycenter.intake.raw_rows import is_workbook
from arraycenter.intake.rows import MAX_ROWS
from arraycenter.intake.text_files import PIECE, Text
from arraycenter.wording import printable

MAX_LINE = 2000
# A line of this many bytes is too long in any encoding.
MAX_LINE_BYTES = 4 * MAX_LINE + 4
MAX_PACKED_LINES = 2_000_000
# Stands for a character that can't be read. A space would let "-4\x0086" pass for two numbers.
NOISE = "\N{REPLACEMENT CHARACTER}"
IF_WHOLE = "If it is whole, add a line break after it and send the file again"
CUT_SHORT = f"the last line has no end and may be cut short, so it is kept as log text. {IF_WHOLE}"
BREAK = re.compile(rb"\r\n|[\r\n]")
_HEADING = re.compile(r"(?i)(?:[^:=]*[,;| ])?\"?(?:time|timestamp|date|station)\b[^:=]*")
# As DOS, Macintosh, Shift JIS and EUC-JP write them.
_SIGNS = (
    (re.compile(rb"(?:\xf8|\x81\x8b|\xa1\xeb|\xa1)C|\x81\x8e|\xa1\xee"), b"\xb0C"),
    (re.compile(rb"(?:\xe6|\x83\xca|\xa6\xcc)s"), b"\xb5s"),
)


class Line(NamedTuple):
    """A decoded line, with its number.

    `cut` is true if no line break ended it, or it was too long. The last word of such a line may be
    incomplete too, unless the line is `spaced`, which means that it ends in a space.
    """

    number: int
    text: str
    cut: bool = False
    spaced: bool = False

    @property
    def marked(self) -> str:
        """Return the text for patterns to match, in which noise stands for what may be missing."""
        return self.text + NOISE if self.cut else self.text


def line(number: int, raw: bytes, *, ended: bool = True) -> Line:
    """Return one decoded line. Each is decoded alone, since a serial capture may mix encodings."""
    try:
        text = raw.decode().replace("\xa0", " ")
    except UnicodeError:
        for sign, western in _SIGNS:
            raw = sign.sub(western, raw)
        text = raw.decode("cp1252", errors="replace")
    text = text.replace("\t", " ")
    long = len(text) > MAX_LINE
    spaced = text.endswith(" ") and not long
    if not text.isprintable():
        text = printable(text[:MAX_LINE], NOISE)
    return Line(number, text[:MAX_LINE].strip(), long or not ended, spaced)


def split_lines(content: bytes, encoding: str = "") -> list[Line]:
    """Return every line of a file, the blank ones too."""
    return list(each_line(content, encoding))


def each_line(content: bytes, encoding: str = "", most: int = MAX_ROWS) -> Iterator[Line]:
    """Yield every line of a file, the blank ones too, or refuse one of more than `most` lines."""
    if sum(map(_count_breaks, _pieces(content, encoding))) > most:
        raise Refusal(f"the file has more than {most:,} lines: split it")
    number, rest, after_return = 1, b"", False
    for index, piece in enumerate(_pieces(content, encoding)):
        # A piece may end between the two characters of a line break.
        fresh = piece.removeprefix(b"\n") if after_return else piece
        after_return = piece.endswith(b"\r")
        *whole, rest = BREAK.split(rest + (fresh if index else fresh.removeprefix(codecs.BOM_UTF8)))
        for raw in whole:
            yield line(number, raw)
            number += 1
        rest = rest[:MAX_LINE_BYTES]
    if rest := rest.rstrip(b"\0\x1a"):
        yield line(number, rest, ended=False)


def filled_lines(content: bytes, encoding: str = "") -> Iterator[Line]:
    """Yield the lines of a file that aren't blank."""
    return (found for found in each_line(content, encoding) if found.text)


def check_packed_lines(texts: Iterable[bytes]) -> None:
    """Refuse a file whose blocks or packets hold too many lines, by counting."""
    if sum(_count_breaks(text) + 1 for text in texts) > MAX_PACKED_LINES:
        raise Refusal(f"the file has more than {MAX_PACKED_LINES:,} lines of log: split it")


def _count_breaks(text: bytes) -> int:
    return max(text.count(b"\n"), text.count(b"\r"))


def _pieces(content: bytes, encoding: str) -> Iterator[bytes]:
    """Return a file in pieces: as UTF-8 if its encoding is known, and else as it is."""
    if encoding:
        return (piece.encode(errors="replace") for piece in Text(content, encoding).pieces())
    pieces = (content[start : start + PIECE] for start in range(0, len(content), PIECE))
    if wide := _wide_encoding(content):
        return (piece.encode() for piece in codecs.iterdecode(pieces, wide, "replace"))
    return pieces


def _wide_encoding(content: bytes) -> str:
    """Return the kind of UTF-16 that a file is in, or "" if it is in none."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    odd, even = content[1:200:2].count(0), content[:200:2].count(0)
    if odd + even <= 80:
        return ""
    return "utf-16-le" if odd > even else "utf-16-be"


def head(content: bytes) -> list[str]:
    """Return the first lines that aren't blank, by which to recognise a format."""
    if is_workbook(content):
        return []  # Its packed bytes may hold what looks like a line, by chance.
    return [decoded.text for decoded in split_lines(content[:16_384]) if decoded.text][:200]


def hold_table(first: list[str]) -> bool:
    """Return whether a table's heading is among these lines, with a row under it."""
    return any(
        _HEADING.fullmatch(text[:300])
        and re.search(r"\d:\d\d|\d[,;|]|[,;|]\d", below)
        and not re.match(r"[A-Za-z ]+: ", below)
        and not re.search(r"\d{4}", text)
        for text, below in pairwise(first[:20])
    )
