"""Reading one value of status, in the same way however it was sent."""

import math
import re
from functools import lru_cache

from arraycenter import units
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import columns
from arraycenter.intake.columns import Notation

Value = float | bool | str

MAX_TEXT = 200
LARGEST = 1e100
USUAL_NOTATION = Notation()

_NO_VALUE = re.compile(
    r"(?i)[+\-−]?(?:[qs]?nan(?:\(\w*\))?|inf(?:inity)?|∞|1\.#(?:inf|ind|qnan)0*)"
    r"|#?n/a|#nv|n\.a\.?|na|null|nil|undefined|[-\u2013\u2014?]+|-+\.-+"
)
_WITH_UNIT = re.compile(r"([+\-−]?[\d.][\d.,]*(?:[eE][+-]?\d+)?)(\s?)([^\d\s.,+\-].{0,19})")
# A count may be padded, as 08 satellites are, but seldom to four digits. A float holds only 15.
_CODE = re.compile(r"0\d{3,}|\d{16,}", re.ASCII)
_WITH_LAST_ZERO = re.compile(r"\d{1,30}\.\d{1,30}0", re.ASCII)
_NAME_OF_CODE = re.compile(
    r"(?:^| )(?:software|hardware|bootloader|kernel|revision|serial(?:number|no)?"
    r"|fw|ver|(?:fw|sw|hw) rev|build|sn|s n|id|model|name|imei|imsi|iccid)"
    r"(?: number| no| nr| num| string)?$|(?:version|firmware)(?: \d+| rev)?$"
    # At the end of a longer name these may be a switch, revolutions or an acoustic release.
    r"|^(?:sw|hw|rev|release)$"
)


class NoValue(Refusal):
    """A reading that says that there is none, such as NaN, or that can't be stored."""


def read(given: object, metric: str = "", notation: Notation = USUAL_NOTATION) -> tuple[Value, str]:
    """Return a reading's value, and the unit that was written after it or else "".

    Text that spells a flag or a number is read as one, but not a version or a serial number, which
    the metric's name shows. NaN, "N/A" and whatever can't be stored raise `NoValue`. A number that
    could be read in two ways raises `Refusal`.
    """
    if isinstance(given, str):
        return _read_text(given, metric, notation)
    if isinstance(given, bool):
        return given, ""
    if isinstance(given, int | float):
        return _finite(given), ""
    raise NoValue("a reading must be a number, true, false or a line of text")


def read_json(given: object, metric: str) -> tuple[Value, str]:
    """Do what `read` does, for a sender that could have written a number and may have chosen text.

    Text such as "1.10" then keeps its last zero. It is judged and plotted as its number.
    """
    if isinstance(given, str) and _WITH_LAST_ZERO.fullmatch(given):
        return given, ""
    return read(given, metric)


def is_no_value(text: str) -> bool:
    """Return whether a text says that there is no value, as NaN, "-" and "N/A" do."""
    return not text.strip() or bool(_NO_VALUE.fullmatch(text.strip()))


@lru_cache(maxsize=4096)
def is_code(metric: str) -> bool:
    """Return whether a metric's name ends like that of a version or a serial number."""
    words = columns.slug(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", metric)).replace("_", " ")
    return bool(_NAME_OF_CODE.search(words))


def _read_text(given: str, metric: str, notation: Notation) -> tuple[Value, str]:
    if len(given) > MAX_TEXT:
        raise NoValue(f"{len(given):,} characters are more than the {MAX_TEXT} allowed")
    # A workbook's number keeps its type, which says that no regional spelling applies to it.
    text = given if isinstance(given, columns.NumericCell) else " ".join(given.split())
    if not text.isprintable():
        raise NoValue(f"{quoted(given)} holds a control character")
    if is_no_value(text):
        raise NoValue(f"{quoted(text)} is no value")
    if (flag := columns.FLAGS.get(text.lower())) is not None:
        return flag, ""
    if is_code(metric) or _CODE.fullmatch(text):
        return str(text), ""
    digits, unit = _split_unit(text)
    if (number := _number(digits, notation)) is not None:
        return number, unit
    return str(text), ""


def _split_unit(text: str) -> tuple[str, str]:
    """Return the number and the unit in `12.1 V`, or else the whole text and ""."""
    match = _WITH_UNIT.fullmatch(text)
    if not match or not units.is_known(match[3]):
        return text, ""
    digits, space, unit = match.groups()
    # 3D is a kind of fix, 4G a kind of network and 2F a byte, and none of them is an amount.
    is_word = digits.isdigit() and unit.isalpha() and len(unit) == 1 and unit not in "VWsh"
    if is_word and (not space or unit in "DG"):
        return text, ""
    return digits, units.normalise(unit)


def _number(text: str, notation: Notation) -> float | None:
    try:
        number = columns.read_number(text, notation)
    except Refusal as error:
        if "e" in text.lower():
            raise NoValue(str(error)) from None  # It is too large, and not in doubt.
        raise
    return None if number is None else _finite(number)


def _finite(number: float) -> float:
    if abs(number) < LARGEST:
        return float(number)
    if isinstance(number, float) and not math.isfinite(number):
        raise NoValue(f"{'NaN' if math.isnan(number) else 'infinity'} is no value")
    raise NoValue("the number is too large")
