"""The lines of a datalogger's text, whatever its encoding and however damaged."""

import re
from itertools import pairwise
from typing import NamedTuple

from arraycenter.errors import Refusal
from arraycenter.intake.raw_rows import decode, is_workbook
from arraycenter.intake.rows import MAX_ROWS
from arraycenter.wording import printable

MAX_LINE = 2000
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
    if encoding:
        content = decode(content, encoding)[0].encode(errors="replace")
    elif content.startswith((b"\xff\xfe", b"\xfe\xff")):
        content = content.decode("utf-16", errors="replace").encode()
    elif (odd := content[1:200:2].count(0)) + (even := content[:200:2].count(0)) > 80:
        content = content.decode("utf-16-le" if odd > even else "utf-16-be", "replace").encode()
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_ROWS:
        raise Refusal(f"the file has more than {MAX_ROWS:,} lines: split it")
    *whole, rest = BREAK.split(content.removeprefix(b"\xef\xbb\xbf").rstrip(b"\0\x1a"))
    decoded = [line(number, raw) for number, raw in enumerate(whole, 1)]
    return [*decoded, line(len(decoded) + 1, rest, ended=False)] if rest else decoded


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
