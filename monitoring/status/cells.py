"""What a cell in a table of status holds, and putting that in a message."""

import re
from typing import NamedTuple

from arraycenter.intake import columns
from arraycenter.intake.columns import Notation
from monitoring.formats import values
from monitoring.formats.messages import NULL, Message
from monitoring.formats.values import NoValue, Value

# These may name a row's station or channel. NO and ON are networks, and "--" is a location.
CODE_COLUMNS = ("network", "location")
# A number that reads the same in any notation with a decimal point, and is no code.
_PLAIN = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:\.\d{1,20})?", re.ASCII)


class Written(NamedTuple):
    """A cell's value with its unit, and the text that it was read from."""

    value: Value
    unit: str
    text: str

    def __str__(self) -> str:
        shown = f"{self.value:.12g}" if isinstance(self.value, float) else self.value
        return f"{shown} {self.unit}".rstrip()


class Missing(NamedTuple):
    """A cell that holds no reading that can be stored."""

    cause: str

    def __str__(self) -> str:
        return "no value"


Cell = Value | Written | Missing


def parse(cell: str, notation: Notation) -> Cell:
    """Return what a cell holds. One under `value` keeps its text, as its metric is not known."""
    column = notation.column
    value: Value
    if column in CODE_COLUMNS:
        return str(columns.text(values.MAX_TEXT)(cell, notation))
    try:
        # Nearly every cell is a plain number, which needs none of the other rules.
        if notation.decimal_mark == "." and _PLAIN.fullmatch(cell) and not values.is_code(column):
            value, unit = float(cell), ""
        else:
            value, unit = values.read(_unescaped(cell), column, notation)
    except NoValue as error:
        return Missing(NULL if cell.lower() == "null" else str(error))
    return Written(value, unit, str(cell)) if unit or column == "value" else value


def put(message: Message, metric: str, cell: Cell) -> None:
    """Add a cell's reading to a message. A unit in the cell beats any that the message has."""
    if isinstance(cell, Missing):
        message.drop(metric, cell.cause)
    elif not isinstance(cell, Written):
        message.readings[metric] = cell
    elif values.is_code(metric) and not isinstance(cell.value, bool):
        message.readings[metric] = cell.text
    else:
        message.readings[metric] = cell.value
        if cell.unit:
            message.units[metric] = cell.unit


def _unescaped(cell: str) -> str:
    return cell[1:] if columns.ESCAPED.match(cell) else cell
