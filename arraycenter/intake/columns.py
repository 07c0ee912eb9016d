"""Declaring a file's columns, and turning the text of a cell into a value."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

from arraycenter import times
from arraycenter.errors import Refusal, quoted


class NumericCell(str):
    """A number that its file held as a number, so no regional spelling applies to it."""


@dataclass(frozen=True)
class Notation:
    """How one column of one file is written."""

    zone: tzinfo = UTC
    date_order: times.DateOrder | None = None
    decimal_mark: str = "."
    unit: str = ""
    free_text: bool = False
    # The column's name, for a parser that reads many columns.
    column: str = ""


# Released parsers call their second parameter `habits`, and must go on doing so.
Parser = Callable[[str, Notation], Any]


@dataclass(frozen=True)
class Column:
    """One column that a kind of file may have.

    `parse` gets trimmed text that is never empty; an empty cell is None.

    `units` lists what the header may give in brackets. None leaves that to the parser or loader.
    `guesses` are headings that probably mean it, likeliest first. One is used, with a warning,
    only where no heading has its name or an alias.

    `after` names the column of the start that this one ends, which gives a time of day its date.
    With `lasts`, the two bound a stretch of time, so the same date in both is that whole day.
    `supplied_by` names a column that makes this one optional if it holds full channel codes.
    """

    name: str
    parse: Parser
    help: str
    _: KW_ONLY
    required: bool = False
    aliases: tuple[str, ...] = ()
    guesses: tuple[str, ...] = ()
    units: tuple[str, ...] | None = None
    after: str = ""
    lasts: bool = False
    supplied_by: str = ""


_DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2015\u2212\uff0d"
_NOT_APPLICABLE = ("n/a", "#n/a", "n.a.", "n. a.")
# What people put in a cell to show that it is empty on purpose, in lower case.
PLACEHOLDERS = frozenset(
    [dash * count for dash in _DASHES for count in (1, 2, 3)]
    + [*_NOT_APPLICABLE, "na", "n.a", "k.a.", "null", "none", "nil", "(blank)", "./.", "\\n"]
)
# These hold a name or a code. Their parsers would take a dash for one.
_NAMING_COLUMNS = {
    *("network", "station", "location", "channel", "system", "profile", "group", "link"),
    *("number", "ticket", "unit", "program", "voided", "assignee", "datalogger"),
}


def placeholders_of(column: Column) -> frozenset[str]:
    """Return the placeholders that mean an empty cell in this column, and can mean nothing else."""
    if column.required:
        return frozenset()
    unmistakable = set()
    if column.name in _NAMING_COLUMNS:
        unmistakable = {cell for cell in PLACEHOLDERS if cell[0] in _DASHES} | {*_NOT_APPLICABLE}
    if column.name == "location":
        unmistakable.remove("--")  # It is the blank location, which may differ from none.
    return frozenset(unmistakable | {cell for cell in PLACEHOLDERS if _is_refused(cell, column)})


def _is_refused(cell: str, column: Column) -> bool:
    try:
        column.parse(cell, Notation())
    except Refusal:
        return True
    return False


# Our own exports put an apostrophe before what a spreadsheet would run as a formula.
ESCAPED = re.compile(r"'+[=+\-@]")


def text(limit: int, *, lines: bool = False) -> Parser:
    """Return a parser of text of up to `limit` characters. `lines` keeps line breaks."""

    def parse(cell: str, notation: Notation) -> str:
        if len(cell) > limit:
            raise Refusal(f"{len(cell):,} characters are more than the {limit:,} allowed")
        if re.search(r"[\x00-\x08\x0e-\x1f\ud800-\udfff]", cell):
            raise Refusal(f"{quoted(cell)} holds a control character")
        return _tidied(cell[1:] if ESCAPED.match(cell) else str(cell), lines=lines)

    return parse


def _tidied(written: str, *, lines: bool) -> str:
    plain = unicodedata.normalize("NFC", written)
    return re.sub(r"\r\n?", "\n", plain).strip() if lines else " ".join(plain.split())


def same_text(stored: object, read: str) -> bool:
    """Return whether a stored text, once exported and read again, would equal `read`."""
    return isinstance(stored, str) and (
        stored == read or any(_tidied(stored, lines=lines) == read for lines in (True, False))
    )


_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# Full-width digits and signs, as East Asian keyboards type them, and the printer's minus.
_AS_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {0x2212: 0x2D}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([,\s']\d{3})+(\.\d+)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([.\s']\d{3})+(,\d+)?"),
}
# One mark before exactly three digits could be either a decimal mark or a thousands separator.
AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def read_number(cell: str, habits: Notation) -> float | None:
    """Return the number that a cell spells, or None if it spells none."""
    mark = "." if isinstance(cell, NumericCell) else habits.decimal_mark
    plain = cell[:100] if cell.isascii() else cell[:100].translate(_AS_ASCII)
    if AMBIGUOUS_NUMBER.fullmatch(plain):
        if not mark or mark not in plain:
            raise Refusal(
                f"{quoted(cell)} could be a decimal or thousands: "
                "use one decimal mark throughout the file, and no thousands separator"
            )
    elif grouped := next((m for m, form in _GROUPED.items() if form.fullmatch(plain)), None):
        plain = re.sub(rf"[^\d+{grouped}-]", "", plain)
    plain = plain.replace(",", ".")
    if len(cell) > 100 or not _PLAIN.fullmatch(plain):
        return None
    if not math.isfinite(value := float(plain)):
        raise Refusal(f"{quoted(cell)} is too large")
    return value


def percent(fraction: float) -> float:
    """Return a fraction as a percentage, since a workbook holds 0.45 where it shows 45 %."""
    return float(f"{fraction * 100:.15g}")


@dataclass(frozen=True)
class Number:
    """A parser of numbers from `low` to `high`, both included."""

    low: float = -1e30
    high: float = 1e30
    whole: bool = False

    def __call__(self, cell: str, habits: Notation) -> float:
        value = read_number(cell, habits)
        if value is None or (self.whole and not value.is_integer()):
            raise Refusal(f"{quoted(cell)} is not a {'whole ' if self.whole else ''}number")
        if not self.low <= value <= self.high:
            edge = f"below {self.low:g}" if value < self.low else f"above {self.high:g}"
            raise Refusal(f"{quoted(cell)} is {edge}")
        return int(value) if self.whole else value


# Spreadsheets count days from 1899-12-30. Five digits span 1927 to 2173; four are a year.
DAY_NUMBER = re.compile(r"[1-9]\d{4}([.,]\d{1,20})?", re.ASCII)


CLOCK = re.compile(r"(?i)\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m|z|utc)?", re.ASCII)
# What a workbook makes of 24:00 or 67:12 in a cell that is formatted as a time of day.
_OVERRUN = re.compile(r"1900-0[12]-\d\d(T\d\d:\d\d:\d\d(\.\d+)?)?", re.ASCII)


def time_of_day(cell: str, *, bare_digits: bool = True) -> str:
    """Return a cell that is only a time of day in the form `22:00`, or else "".

    It may be written `22h00`, `10 pm` or as a spreadsheet's fraction of a day. With `bare_digits`
    it may also be `2200` or `22.00`.
    """
    if CLOCK.fullmatch(cell):
        return cell
    if cell == "1900-01-01":
        return "24:00"
    if re.fullmatch(r"0[.,]\d{1,20}", cell, re.ASCII) and (
        len(cell) != 4 or type(cell) is NumericCell
    ):
        return f"{_from_day_number(cell):%H:%M:%S}"
    if match := re.fullmatch(r"(?i)(\d\d?)(?:h(\d\d)| ?([ap]m))", cell, re.ASCII):
        return f"{match[1]}:{match[2] or '00'}{match[3] or ''}"
    if bare_digits and re.fullmatch(r"\d{4}(\d\d)?", cell, re.ASCII):
        return ":".join(re.findall("..", cell))
    if bare_digits and type(cell) is str and re.fullmatch(r"\d\d\.[0-5]\d", cell, re.ASCII):
        return cell.replace(".", ":")
    return ""


def is_date(cell: str) -> bool:
    """Return whether a cell is a date without a time of day. It may be a spreadsheet's number."""
    return cell.isdigit() if DAY_NUMBER.fullmatch(cell) else times.is_date(cell)


def join_date_and_time(day: str, clock: str) -> str:
    """Return a date cell and a time cell as one, in whichever form a spreadsheet left each."""
    if times.unix_time(clock):
        return clock
    if CLOCK.fullmatch(day) and not CLOCK.fullmatch(clock):
        day, clock = clock, day
    if re.fullmatch(r"[1-9]\d{4}", day, re.ASCII) and clock:
        day = f"{_from_day_number(day):%Y-%m-%d}"
    clock = time_of_day(clock) or clock
    return f"{re.sub(r'[T ]0?0:00(:00)?$', '', day) if clock else day} {clock}".strip()


def _from_day_number(cell: str) -> datetime:
    seconds = round(float(cell.replace(",", ".")) * 86400)
    return datetime.fromisoformat("1899-12-30") + timedelta(seconds=seconds)


def time(cell: str, habits: Notation) -> datetime:
    """Return a cell's time in UTC. It may be a spreadsheet's day number, or a Unix time."""
    if DAY_NUMBER.fullmatch(cell):
        return times.localise(_from_day_number(cell), habits.zone)
    return times.unix_time(cell) or times.parse_time(cell, habits.zone, habits.date_order)


_NO_END = re.compile(
    r"(?i)open|on-?going|continuing|unresolved|none|null|n/a|[-\u2013\u2014]|(to )?present|to date"
    r"|still (down|out|off|offline|open|running|going)|not yet|not (yet )?(fixed|restored|ended)"
)


def end_time(cell: str, habits: Notation) -> datetime | None:
    """Return a time, or None for words such as `ongoing` that say that there is none yet."""
    if _NO_END.fullmatch(cell) or times.means_never(cell):
        return None
    if not re.search(r"\d", cell):
        raise Refusal(
            f"{quoted(cell)} is not a time: write it like 1973-06-25T15:00:00Z, "
            "or leave it empty if there is none yet"
        )
    return time(cell, habits)


def duration(cell: str, habits: Notation) -> timedelta:
    if _OVERRUN.fullmatch(cell):
        return times.parse_time(cell) - times.parse_time("1899-12-31")
    return times.parse_duration(re.sub(r",(?!\d{3})", ".", cell), habits.unit)


# A spreadsheet saves TRUE and FALSE in the language of whoever uses it.
_FLAG_PAIRS = """
    true/false yes/no on/off wahr/falsch ja/nein ein/aus an/aus vrai/faux oui/non marche/arrêt
    verdadero/falso sí/no si/no encendido/apagado vero/falso sì/no acceso/spento verdadeiro/falso
    sim/não ligado/desligado waar/onwaar ja/nee aan/uit sant/falskt sand/falsk sann/usann ja/nej
    ja/nei tosi/epätosi prawda/fałsz tak/nie pravda/nepravda igaz/hamis igen/nem doğru/yanlış
    evet/hayır истина/ложь да/нет вкл/выкл はい/いいえ 是/否
"""
FLAGS = {
    spelling: meaning
    for pair in _FLAG_PAIRS.split()
    for word, meaning in zip(pair.split("/"), (True, False), strict=True)
    # Capitals don't always come back as the same small letters: YANLIŞ is yanliş.
    for spelling in (word, word.upper().lower())
}


def flag(cell: str, habits: Notation) -> bool:
    known = FLAGS | {"y": True, "1": True, "x": True, "n": False, "0": False}
    if cell.lower() not in known:
        raise Refusal(f"{quoted(cell)} is neither yes nor no")
    return known[cell.lower()]


def choice(names: list[str], others: Mapping[str, str] | None = None) -> Parser:
    """Return a parser that accepts these names. `others` maps further slugs to them."""
    known = {slug(name): name for name in names} | dict(others or {})

    def parse(cell: str, notation: Notation) -> str:
        name = slug(cell.translate(_AS_ASCII))
        if name not in known:
            raise Refusal(f"{quoted(cell)} is not one of: {', '.join(names)}")
        return known[name]

    return parse


def slug(name: str) -> str:
    """Return `Sample Rate` or `sample-rate` as `sample_rate`."""
    return "_".join(re.findall(r"[^\W_]+", name.lower()))
