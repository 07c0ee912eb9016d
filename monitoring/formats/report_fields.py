"""What the names in a health report mean, and how each one's value is read."""

import csv
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from arraycenter.errors import FieldRefusal, quoted
from monitoring.formats import quantities
from monitoring.formats.lines import NOISE
from monitoring.formats.messages import MAX_TEXT, Value
from monitoring.formats.quantities import NUMBER

# By metric, a value and its unit.
Readings = dict[str, tuple[Value, str]]

_SAME = {
    word: same
    for same, words in {
        "voltage": "volt volts",
        "temperature": "temp",
        "battery": "bat batt",
        "min": "minimum lowest",
        "max": "maximum highest",
        "number": "no num nr",
        "state": "status",
        "version": "ver revision rev",
        "software": "sw",
        "firmware": "fw",
        "latitude": "lat",
        "longitude": "lon long lng",
        "satellites": "sats satellite",
        "acceleration": "accel acc",
        "gps": "gnss",
        "": "of the at and now",
    }.items()
    for word in words.split()
}
_FLAGS: dict[str, Value] = {
    **dict.fromkeys(("true", "yes", "on", "y", "1"), True),
    **dict.fromkeys(("false", "no", "off", "n", "0"), False),
}
_BRACKET = re.compile(r" *[(\[]([^()\[\]]*)[)\]]")
_QUANTITY = re.compile(rf"({NUMBER}) ?([^\d ,;()][^,;()]{{0,19}}?)?(?: free)?", re.ASCII)
_EXTREME = re.compile(r"[ ,;(\[/]*\b(min|max)(?:imum)?\b[ .:=]*", re.IGNORECASE)


class Field(NamedTuple):
    """`scale` applies to a number that is written without a unit."""

    name: str
    role: str = "reading"
    metric: str = ""
    unit: str = ""
    scale: float = 1.0
    states: str = ""


class Match(NamedTuple):
    """A field, with the extremes and the unit that a line's name adds to it."""

    field: Field
    edges: tuple[str, ...] = ()
    unit: str = ""


@cache
def built_in() -> list[list[Field]]:
    """Each meaning, under all of its names."""
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as file:
        return [
            [Field(name, role, metric, unit, 1.0, states) for name in names.split("|")]
            for names, role, metric, unit, states in list(csv.reader(file))[1:]
        ]


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", name)
    found = (_SAME.get(word, word) for word in re.findall(r"[^\W_]+", spaced.lower()))
    return [word for word in found if word]


def key(name: str) -> str:
    """The same for names that differ in case, punctuation, abbreviation or the order of words."""
    return " ".join(sorted(words(name)))


def states(text: str) -> dict[str, Value]:
    """From `locked=true; searching=false; fault=2`."""
    found: dict[str, Value] = {}
    for part in filter(str.strip, re.split(r"[;,]", text)):
        word, _, meaning = (" ".join(half.lower().split()) for half in part.partition("="))
        if word and meaning in ("true", "false"):
            found[word] = meaning == "true"
        elif word and re.fullmatch(r"-?\d{1,15}(\.\d+)?", meaning, re.ASCII):
            found[word] = float(meaning)
        else:
            raise FieldRefusal(
                "states", f"write {quoted(part.strip())} as word=true, word=false or word=2"
            )
    return found


class Mapping:
    """The user's fields, over the built-in ones."""

    def __init__(self, own: Iterable[Field] = ()) -> None:
        every = [*(field for same in built_in() for field in same), *own]
        self._fields = {key(field.name): field for field in every}

    def find(self, name: str) -> Match | None:
        """`Min supply voltage (mV)` is found by `Supply voltage`, unless it has a field itself."""
        if NOISE in name:
            return None
        brackets, bare = _BRACKET.findall(name), _BRACKET.sub("", name)
        unit = next((text for text in brackets if not {"min", "max"} & set(words(text))), "")
        named = words(name.replace(f"({unit})", "").replace(f"[{unit}]", "") if unit else name)
        edges = tuple(word for word in named if word in ("min", "max"))
        if field := self._fields.get(key(name)):
            return Match(field)
        if field := self._fields.get(" ".join(sorted(named))):
            return Match(field, (), unit)
        plain = [word for word in words(bare) if word not in edges]
        if plain and plain[-1] in ("range", "extremes"):
            plain, edges = plain[:-1], edges or ("min", "max")
        # As in supply_voltage_v.
        for size in (len(plain), len(plain) - 1):
            field, suffix = self._fields.get(" ".join(sorted(plain[:size]))), "".join(plain[size:])
            if field and field.role == "reading" and _in_unit(1, suffix, field):
                return Match(field, edges, unit or suffix)
        return None


def readings(match: Match, text: str, *, cut: bool = False) -> Readings:
    """What a line's value says, or nothing if any of it is in doubt."""
    field = match.field
    if NOISE in text or not text:
        return {}
    if field.role in ("text", "serial"):
        return {} if cut or not field.metric else {field.metric: (text[:MAX_TEXT], "")}
    if cut and (text[-1].isdigit() or text[-1] in "., "):
        return {}
    if field.role == "position":
        place = quantities.position(text) if not cut or text[-1] in "EWm" else {}
        return {name: (value, "m" if name == "elevation" else "°") for name, value in place.items()}
    if field.states and (state := _state(field, text, cut)) is not None:
        return {field.metric: (state, field.unit)}
    if sides := {"latitude": "NS", "longitude": "EW"}.get(field.metric):
        degrees = quantities.angle(text, sides) if not cut or text[-1] in sides else None
        if field.scale == 1:
            return {} if degrees is None else {field.metric: (degrees, field.unit)}
    flag = any(isinstance(value, bool) for value in states(field.states).values())
    return {} if flag else _numbers(match, text)


def _state(field: Field, text: str, cut: bool) -> Value | None:
    known = states(field.states)
    if any(isinstance(value, bool) for value in known.values()):
        known = _FLAGS | known
    word = " ".join(re.split(r" \(|, ", text.lower())[0].split()).rstrip(".")
    # "no" may be the start of "normal".
    if cut and any(w.startswith(word) and v != known.get(word) for w, v in known.items()):
        return None
    return known.get(word)


def _numbers(match: Match, text: str) -> Readings:
    """As `13.2 V`, `13.2 V (min 12.9, max 13.6)`, `812 MB (79 %)`, or extremes: `12.9/13.6`."""
    first, *labelled = _EXTREME.split(text)
    parts = [(f"_{e.lower()}", part) for e, part in zip(labelled[::2], labelled[1::2], strict=True)]
    if len(match.edges) == 2 and not parts:
        halves = re.split(r" ?/ ?|, | to | - | ?\.\. ?", first)
        if len(halves) != 2:
            return {}
        parts = [(f"_{edge}", half) for edge, half in zip(match.edges, halves, strict=True)]
    elif first:
        edge = f"_{match.edges[0]}" if match.edges else ""
        main, *aside = re.split(r" \(| of (?=\d)", first)
        share = [text for text in aside if re.fullmatch(rf"{NUMBER} ?%\)", text)]
        parts = [(edge, part) for part in (main, *share)] + parts
    found = [_QUANTITY.fullmatch(part.strip(" ,;)]")) for _, part in parts]
    written = [quantity[2] for quantity in found if quantity and quantity[2]]
    result: Readings = {}
    for (edge, _), quantity in zip(parts, found, strict=True):
        if not quantity or len(quantity[1]) > 30:
            return {}
        unit = quantity[2] or match.unit or "".join(written[:1])
        if not (one := _in_unit(quantities.number(quantity[1]), unit, match.field)):
            return {}
        result[one[0] + edge] = one[1:]
    return result


def _in_unit(number: float, written: str, field: Field) -> tuple[str, float, str] | None:
    """The metric, value and unit. A share of what is usually an amount is a metric of its own."""
    value = quantities.convert(number, written, field.unit) if written else number * field.scale
    metric, unit = field.metric, field.unit
    if value is None and unit and quantities.convert(number, written, "%") is not None:
        metric, value, unit = f"{metric}_pct", number, "%"
    elif value is None and not unit and re.fullmatch(r"[^\W\d]*[°%/]?[^\W\d]*", written):
        value, unit = number * field.scale, written
    if value is None or not abs(value) < 1e100:
        return None
    return metric, float(f"{value:.12g}"), unit
