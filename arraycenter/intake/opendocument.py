"""The sheets of an OpenDocument spreadsheet, read as a stream.

The format says "this row, a million times" in a few bytes. Libraries expand that before their
caller can count it, so the XML is walked here.
"""

import re
from typing import IO
from xml.parsers import expat

from arraycenter.errors import Refusal
from arraycenter.intake.columns import NumericCell, percent
from arraycenter.intake.merged_cells import Merged, fill_down, merged_bytes
from arraycenter.intake.rows import (
    MAX_COLUMNS,
    MAX_LINES,
    TOO_MANY_ROWS,
    Line,
    check_cells,
    line_bytes,
)
from arraycenter.intake.spool import Scratch, Spool

MEDIA_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
MAX_DEPTH = 100
MAX_SHEETS = 10_000
MAX_CELL_CHARACTERS = 131_072
MAX_CHARACTERS = 256 * 2**20

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0 "
    for name in ("office", "style", "table", "text")
)
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_MARKS = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_PARAGRAPHS = (f"{_TEXT}p", f"{_TEXT}h")
# How LibreOffice holds the TRUE and FALSE of a workbook that came from Excel.
_FLAGS = ("of:=TRUE()", "of:=FALSE()")
_LENGTH = re.compile(r"(-?)P(?:(\d{1,6})D)?T?(?:(\d{1,8})H)?(?:(\d{1,8})M)?(?:([\d.]{1,30})S)?")
_LIBREOFFICE_TYPE = (
    "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
)


def sheets(content_xml: IO[bytes]) -> dict[str, Spool[Line]]:
    """Return the visible sheets by name, without their empty rows."""
    reader = _Reader()
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _no_doctype
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.write
    while piece := content_xml.read(2**20):
        parser.Parse(piece)
    parser.Parse(b"", True)
    return reader.found


def _no_doctype(*_: object) -> None:
    raise ValueError("a spreadsheet declares no entities")


class _Reader:
    def __init__(self) -> None:
        self.found: dict[str, Spool[Line]] = {}
        self.hidden_styles: set[str] = set()
        self.style = ""
        self.depth = 0
        # The depth of the element being passed over: a hidden sheet, a comment or a drawing.
        self.skipping = 0
        self.scratch = Scratch()
        self.lines = Spool(line_bytes)
        self.line = self.repeats = self.blanks = self.cells = self.characters = 0
        self.row: list[str] = []
        self.merged = Spool(merged_bytes)
        self.cell: dict[str, str] | None = None
        self.text: list[str] = []
        self.length = 0
        self.in_paragraph = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ValueError("nested too deeply")
        if self.skipping:
            return
        if self.cell is not None:
            self._inside_cell(name, attributes)
        elif name in _CELLS:
            self.cell, self.text, self.length = attributes, [], 0
        elif name == f"{_TABLE}table-row":
            self.row, self.blanks = [], 0
            self.repeats = _count(attributes, f"{_TABLE}number-rows-repeated")
        elif name == f"{_TABLE}table":
            if attributes.get(f"{_TABLE}style-name") in self.hidden_styles:
                self.skipping = self.depth
            else:
                self._start_sheet(attributes.get(f"{_TABLE}name", ""))
        elif name in (f"{_TABLE}shapes", f"{_TABLE}tracked-changes", f"{_TABLE}dde-links"):
            self.skipping = self.depth
        elif name == f"{_STYLE}style":
            self.style = attributes.get(f"{_STYLE}name", "")
        elif name == f"{_STYLE}table-properties" and attributes.get(f"{_TABLE}display") == "false":
            self.hidden_styles.add(self.style)

    def _start_sheet(self, title: str) -> None:
        if len(self.found) == MAX_SHEETS:
            raise Refusal(f"the workbook has more than {MAX_SHEETS:,} sheets")
        self.lines = Spool(line_bytes, scratch=self.scratch)
        self.merged = Spool(merged_bytes, scratch=self.scratch)
        self.line = 1
        self.found.setdefault(title, self.lines)

    def _end_sheet(self) -> None:
        if self.merged:
            self.cells += fill_down(self.lines, self.merged, self.cells)
        self.lines.flush()

    def _inside_cell(self, name: str, attributes: dict[str, str]) -> None:
        if not name.startswith(_TEXT):
            self.skipping = self.depth
        elif name in _PARAGRAPHS:
            self.in_paragraph = True
            self.write("\n" if self.text else "")
        elif name in _MARKS:
            self.write(_MARKS[name] * min(_count(attributes, f"{_TEXT}c"), MAX_CELL_CHARACTERS + 1))

    def write(self, text: str) -> None:
        if self.in_paragraph and not self.skipping:
            self.length += len(text) or 1
            if self.length > MAX_CELL_CHARACTERS:
                raise Refusal(f"a cell in row {self.line} is too long")
            self.text.append(text)

    def end(self, name: str) -> None:
        self.depth -= 1
        if self.skipping:
            self.skipping = self.skipping if self.depth >= self.skipping else 0
        elif name in _PARAGRAPHS:
            self.in_paragraph = False
        elif name in _CELLS and self.cell is not None:
            self._end_cell(self.cell)
            self.cell = None
        elif name == f"{_TABLE}table-row":
            self._end_row()
        elif name == f"{_TABLE}table":
            self._end_sheet()

    def _end_cell(self, attributes: dict[str, str]) -> None:
        text, count = "".join(self.text), _count(attributes, f"{_TABLE}number-columns-repeated")
        if f"{_TABLE}formula" in attributes and not (
            self.text or f"{_OFFICE}value-type" in attributes
        ):
            raise Refusal(
                f"a formula in row {self.line} has no value: "
                "open the workbook in a spreadsheet and save it again"
            )
        self.characters += len(text)
        if value := _value(attributes, text):
            # One more than may be, so that a row that is too wide is still seen to be.
            self.row += [""] * min(self.blanks, MAX_COLUMNS - len(self.row))
            self.row += [value] * min(count, MAX_COLUMNS + 1 - len(self.row))
            self.blanks = 0
            if (rows := _count(attributes, f"{_TABLE}number-rows-spanned")) > 1:
                self.merged.append(Merged(self.line, self.line + rows - 1, len(self.row) - 1))
        else:
            self.blanks += count
        self._check_size()

    def _end_row(self) -> None:
        if self.row:
            if self.line + self.repeats - 1 > MAX_LINES:
                raise Refusal(TOO_MANY_ROWS)
            self.cells += len(self.row) * self.repeats
            self.characters += sum(map(len, self.row)) * self.repeats
            self._check_size()
            self.lines.extend((self.line + n, self.row) for n in range(self.repeats))
        self.line += self.repeats

    def _check_size(self) -> None:
        check_cells(self.cells)
        if self.characters > MAX_CHARACTERS:
            raise Refusal(f"the workbook holds more than {MAX_CHARACTERS >> 20} MB of text")


def _count(attributes: dict[str, str], name: str) -> int:
    return max(int(attributes.get(name, "1")[:18]), 1)


def _value(attributes: dict[str, str], shown: str) -> str:
    """Return what the cell holds, however its language and number format show it."""
    kind = attributes.get(f"{_OFFICE}value-type")
    if attributes.get(_LIBREOFFICE_TYPE) == "error":
        return shown
    if kind in ("float", "currency", "percentage"):
        return _number(attributes, shown, is_percentage=kind == "percentage")
    if kind == "date":
        return attributes[f"{_OFFICE}date-value"].removesuffix("T00:00:00")
    if kind == "boolean":
        return attributes[f"{_OFFICE}boolean-value"]
    if kind == "time" and (match := _LENGTH.fullmatch(attributes[f"{_OFFICE}time-value"])):
        return _clock(match)
    return attributes.get(f"{_OFFICE}string-value") or shown


def _number(attributes: dict[str, str], shown: str, *, is_percentage: bool) -> str:
    number = float(attributes[f"{_OFFICE}value"])
    if attributes.get(f"{_TABLE}formula") in _FLAGS:
        return "true" if number else "false"
    if re.fullmatch(r"0\d{1,20}", shown, re.ASCII) and int(shown) == number:
        return NumericCell(shown)  # A code such as 007 keeps its zeros.
    if is_percentage:
        number = percent(number)
    return NumericCell(repr(number).removesuffix(".0"))


def _clock(length: re.Match[str]) -> str:
    """Return an ISO duration as hours, minutes and seconds, such as `67:12:00`."""
    days, hours, minutes, rest = (float(part or 0) for part in length.groups()[1:])
    total_s = ((days * 24 + hours) * 60 + minutes) * 60 + rest
    seconds, milliseconds = divmod(round(total_s * 1e3), 1000)
    clock = f"{length[1]}{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{clock}.{milliseconds:03}" if milliseconds else clock
