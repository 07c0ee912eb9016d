"""The sheets of an .xlsx workbook, each read as a stream when it is asked for.

openpyxl keeps every text of a workbook in memory, and something of every row, so the XML is walked
here. Its rules for number formats and dates are used as they are.
"""

import posixpath
import re
from array import array
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache, partial
from itertools import islice
from typing import NamedTuple
from xml.parsers import expat
from zipfile import ZipFile

from openpyxl.styles import numbers
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from arraycenter.errors import Refusal
from arraycenter.intake.columns import NumericCell, percent
from arraycenter.intake.merged_cells import Merged, filled_down
from arraycenter.intake.opendocument import MAX_CELL_CHARACTERS, MAX_DEPTH
from arraycenter.intake.rows import MAX_COLUMNS, MAX_LINES, Line, check_cells
from arraycenter.intake.spool import Scratch
from arraycenter.intake.text_files import MAX_RECORD, TOO_LONG
from arraycenter.intake.workbooks import cell_text

MAX_TEXTS = 5_000_000
# Of the sheets, relationships and formats that a workbook lists.
MAX_LISTED = 200_000
_PIECE = 2**16
_LONGEST_TAG = 2**20

# A cell with a formula and no stored result, as programs that are not spreadsheets write.
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')


class _Format(NamedTuple):
    """What a number format changes in what a number says: a date, 45% or 007."""

    is_date: bool = False
    is_duration: bool = False
    is_percentage: bool = False
    digits: int = 0


_PLAIN = _Format()


class _Walker:
    """Goes through one part's XML. A subclass's `start` and `end` get names without a prefix."""

    def __init__(self, archive: ZipFile, part: str) -> None:
        self._archive, self._part = archive, part
        self._depth = 0
        self.text = ""
        self.wants_text = False

    def walk(self) -> Iterator[None]:
        """Parse a piece of the part for each step that is taken."""
        parser = expat.ParserCreate(intern=None)
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _no_doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._write
        fed = 0
        with self._archive.open(self._part) as source:
            for piece in iter(partial(source.read, _PIECE), b""):
                parser.Parse(piece)
                fed += len(piece)
                if fed - parser.CurrentByteIndex > _LONGEST_TAG:
                    raise ValueError("a tag is too long")
                yield
        parser.Parse(b"", True)
        yield

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise ValueError("nested too deeply")
        self.start(name.rpartition(":")[2] if ":" in name else name, attributes)

    def _end(self, name: str) -> None:
        self._depth -= 1
        self.wants_text = False
        self.end(name.rpartition(":")[2] if ":" in name else name)

    def _write(self, text: str) -> None:
        if self.wants_text:
            self.text += text
            if len(self.text) > MAX_CELL_CHARACTERS:
                raise Refusal(f"a cell is longer than {MAX_CELL_CHARACTERS:,} characters")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        """See the start of an element."""

    def end(self, name: str) -> None:
        """See the end of an element."""


def _no_doctype(*_: object) -> None:
    raise ValueError("a spreadsheet declares no entities")


class _Elements(_Walker):
    """The names and attributes of a part's elements, in order."""

    def __iter__(self) -> Iterator[tuple[str, dict[str, str]]]:
        self._found: list[tuple[str, dict[str, str]]] = []
        for _ in self.walk():
            yield from self._found
            self._found.clear()

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self._found.append((name, {k.rpartition(":")[2]: v[:300] for k, v in attributes.items()}))


class _SharedTexts(_Walker):
    """The texts that cells give by number. They are read as far as needed, and kept on disk."""

    def __init__(self, archive: ZipFile, part: str) -> None:
        super().__init__(archive, part)
        self._steps = self.walk()
        self._scratch = Scratch()
        self._starts = array("I", [0])
        self._is_phonetic = False
        self.get = lru_cache(maxsize=256)(self._get)

    def _get(self, index: int) -> str:
        while index + 1 >= len(self._starts):
            if next(self._steps, "ended"):
                raise ValueError("a cell names a text that the workbook lacks")
        return self._scratch.read(self._starts[index], self._starts[index + 1]).decode()

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "si":
            self.text, self._is_phonetic = "", False
        self._is_phonetic |= name == "rPh"
        self.wants_text = name == "t" and not self._is_phonetic

    def end(self, name: str) -> None:
        if name == "si":
            self._scratch.append(self.text.replace("x005F_", "").encode())
            self._starts.append(self._scratch.size)
            if len(self._starts) > MAX_TEXTS:
                raise Refusal(f"the workbook has more than {MAX_TEXTS:,} texts: split it")


class Workbook:
    """An open workbook. `parts` names the part that holds each visible sheet, by its title."""

    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self.epoch = WINDOWS_EPOCH
        self.parts: dict[str, str] = {}
        main = dict(self._related("").values()).get("officeDocument", "xl/workbook.xml")
        related = self._related(main)
        for name, attributes in islice(_Elements(archive, main), MAX_LISTED):
            if name == "workbookPr" and attributes.get("date1904") in ("1", "true"):
                self.epoch = MAC_EPOCH
            elif name == "sheet" and attributes.get("state", "visible") == "visible":
                kind, part = related.get(attributes.get("id", ""), ("", ""))
                if kind == "worksheet" and part not in self.parts.values():
                    self.parts[attributes["name"]] = part
        by_kind = dict(related.values())
        self.texts = _SharedTexts(archive, by_kind.get("sharedStrings", "xl/sharedStrings.xml"))
        self.formats = self._formats(by_kind.get("styles", "xl/styles.xml"))

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part that this one refers to, by its id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        if listing not in self.archive.namelist():
            return {}
        return {
            attributes["Id"]: (
                posixpath.basename(attributes["Type"]),
                posixpath.normpath(posixpath.join(folder, attributes["Target"])).lstrip("/"),
            )
            for element, attributes in islice(_Elements(self.archive, listing), MAX_LISTED)
            if element == "Relationship"
        }

    def _formats(self, part: str) -> dict[str, _Format]:
        """Return the format of each style of cell, by the number that cells give it."""
        by_id = {str(key): _format(code) for key, code in numbers.BUILTIN_FORMATS.items()}
        by_style: dict[str, _Format] = {}
        section = ""
        is_present = part in self.archive.namelist()
        for name, attributes in _Elements(self.archive, part) if is_present else ():
            if name in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
                section = name
            elif (section, name) == ("numFmts", "numFmt"):
                by_id[attributes["numFmtId"]] = _format(attributes.get("formatCode", ""))
            elif (section, name) == ("cellXfs", "xf"):
                by_style[str(len(by_style))] = by_id.get(attributes.get("numFmtId", ""), _PLAIN)
            if len(by_id) + len(by_style) > MAX_LISTED:
                raise ValueError("too many formats")
        return by_style


@lru_cache(maxsize=256)
def _format(code: str) -> _Format:
    return _Format(
        numbers.is_date_format(code),
        numbers.is_timedelta_format(code),
        bool(re.search(r"[0#] ?%", code)),
        len(code) if re.fullmatch("0{2,20}", code) else 0,
    )


class Sheet:
    """One sheet. Going through it reads its rows that aren't empty.

    Making it searches the XML without parsing it, which gives `filled_rows` and `filled_cells`:
    there are at least so many.
    """

    def __init__(self, book: Workbook, part: str) -> None:
        self._book, self._part = book, part
        self.filled_rows = self.filled_cells = 0
        self._has_merged_cells = False
        for xml in self._whole_rows():
            self.filled_rows += xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")
            self.filled_cells += xml.count(b"</v>")
            self._has_merged_cells |= b"mergeCell" in xml
            if b"</f>" in xml and (match := _UNCALCULATED.search(xml)):
                raise Refusal(
                    f"the formula in cell {match[1].decode()} has no value: "
                    "open the workbook in a spreadsheet and save it again"
                )

    def __iter__(self) -> Iterator[Line]:
        lines = iter(_Rows(self._book, self._part))
        if not self._has_merged_cells:
            return lines
        return filled_down(lines, self._merged())

    def _whole_rows(self) -> Iterator[bytes]:
        """Yield the XML in pieces, which end before a row or else before any tag."""
        rest = b""
        with self._book.archive.open(self._part) as source:
            for more in iter(partial(source.read, 2**20), b""):
                xml = rest + more
                end = xml.rfind(b"<row ", len(rest) + 1)
                if end < 0:
                    end = max(xml.rfind(b"<"), len(xml) - 100, 0)
                yield xml[:end]
                rest = xml[end:]
        yield rest

    def _merged(self) -> Iterator[Merged]:
        for xml in self._whole_rows():
            for column, first, last in _MERGED.findall(xml) if b"mergeCell" in xml else ():
                if first != last:
                    yield Merged(int(first), int(last), _position(column.decode()))


class _Rows(_Walker):
    def __init__(self, book: Workbook, part: str) -> None:
        super().__init__(book.archive, part)
        self._book = book
        self._lines: list[Line] = []
        self._row: list[str] = []
        self._cell: dict[str, str] = {}
        self._number = self._cells = self._characters = 0
        self._column = -1
        self._is_phonetic = False

    def __iter__(self) -> Iterator[Line]:
        for _ in self.walk():
            yield from self._lines
            self._lines.clear()

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "c":
            self._cell, self.text, self._is_phonetic = attributes, "", False
        elif name in ("v", "t"):
            self.wants_text = not self._is_phonetic
        elif name == "row":
            self._number = int(float(attributes.get("r", self._number + 1)))
            self._row, self._column, self._characters = [], -1, 0
        elif name == "rPh":
            self._is_phonetic = True

    def end(self, name: str) -> None:
        if name == "c":
            self._end_cell()
        elif name == "row":
            # One cell far to the right makes a row of thousands.
            self._cells += self._column + 1
            check_cells(self._cells)
            if self._row and self._number <= MAX_LINES:
                self._lines.append((self._number, self._row))

    def _end_cell(self) -> None:
        letters = self._cell.get("r", "").rstrip("0123456789")
        self._column = _position(letters) if letters else self._column + 1
        if not self.text:
            return
        # One more than may be, so that a row that is too wide is still seen to be.
        position = min(self._column, MAX_COLUMNS)
        self._row += [""] * (position + 1 - len(self._row))
        value = self._row[position] = self._value(self._cell.get("t", "n"), self.text)
        self._characters += len(value)
        if self._characters > MAX_RECORD:
            raise Refusal(f"row {self._number}: {TOO_LONG}")

    def _value(self, kind: str, text: str) -> str:
        if kind == "n":
            style = self._book.formats.get(self._cell.get("s", "0"), _PLAIN)
            return _number(text, style, self._book.epoch)
        if kind == "s":
            return self._book.texts.get(int(text))
        if kind == "b":
            return str(text not in ("0", "false"))
        if kind == "d":
            return cell_text(from_ISO8601(text), self._book.epoch)
        return text


@lru_cache(maxsize=4096)
def _position(letters: str) -> int:
    return column_index_from_string(letters) - 1


def _number(text: str, style: _Format, epoch: datetime) -> str:
    """Return a numeric cell as the sheet shows it, but with all its digits."""
    number = int(text) if text.lstrip("-").isdigit() else float(text)
    if style.is_date:
        try:
            return cell_text(from_excel(number, epoch, style.is_duration), epoch)
        except (OverflowError, ValueError):
            return "#VALUE!"
    if style.digits and isinstance(number, int):
        return NumericCell(str(number).zfill(style.digits))
    return NumericCell(repr(percent(number) if style.is_percentage else number).removesuffix(".0"))
