"""What the names in a health report mean, and how each one's value is read."""

import csv
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.intake.columns import FLAGS
from monitoring.formats import quantities, values
from monitoring.formats.lines import NOISE
from monitoring.formats.messages import MAX_TEXT, Value
from monitoring.formats.quantities import NUMBER

# By metric, a value and its unit.
Readings = dict[str, tuple[Value, str]]

_SYNONYMS = {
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
# Where a field is known to be a flag, a letter or a digit is enough.
_FLAGS: dict[str, Value] = {**FLAGS, "y": True, "1": True, "n": False, "0": False}
_BRACKET = re.compile(r" *[(\[]([^()\[\]]*)[)\]]")
_QUANTITY = re.compile(rf"({NUMBER}) ?([^\d ,;()][^,;()]{{0,19}}?)?(?: free)?", re.ASCII)
_EXTREME = re.compile(r"[ ,;(\[/]*\b(min|max)(?:imum)?\b[ .:=]*", re.IGNORECASE)


class Field(NamedTuple):
    """What one name in a report means. `scale` applies to a number written without a unit."""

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
    """Return the built-in fields, as one list for each meaning, with a field for each name."""
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as file:
        return [
            [Field(name, role, metric, unit, 1.0, states) for name in names.split("|")]
            for names, role, metric, unit, states in list(csv.reader(file))[1:]
        ]


def words(name: str) -> list[str]:
    """Return the words of a name in lower case, with abbreviations spelt out and fillers gone."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", name)
    standard = (_SYNONYMS.get(word, word) for word in re.findall(r"[^\W_]+", spaced.lower()))
    return [word for word in standard if word]


def key(name: str) -> str:
    """Return a form of a name that ignores case, punctuation, abbreviation and word order."""
    return " ".join(sorted(words(name)))


def states(text: str) -> dict[str, Value]:
    """Return the value of each word in text such as `locked=true; searching=false; fault=2`."""
    meanings: dict[str, Value] = {}
    for part in filter(str.strip, re.split(r"[;,]", text)):
        word, _, meaning = (" ".join(half.lower().split()) for half in part.partition("="))
        if word and meaning in ("true", "false"):
            meanings[word] = meaning == "true"
        elif word and re.fullmatch(r"-?\d{1,15}(\.\d+)?", meaning, re.ASCII):
            meanings[word] = float(meaning)
        else:
            raise FieldRefusal(
                "states", f"write {quoted(part.strip())} as word=true, word=false or word=2"
            )
    return meanings


class Mapping:
    """The user's fields, over the built-in ones."""

    def __init__(self, own: Iterable[Field] = ()) -> None:
        every = [*(field for same in built_in() for field in same), *own]
        self._fields = {key(field.name): field for field in every}

    def find(self, name: str) -> Match | None:
        """Return the field that a line's name means, if there is one.

        `Min supply voltage (mV)` is found by `Supply voltage`, unless it has a field itself.
        """
        if NOISE in name:
            return None
        unit = _unit_in_brackets(name)
        named = words(name.replace(f"({unit})", "").replace(f"[{unit}]", "") if unit else name)
        edges = tuple(word for word in named if word in ("min", "max"))
        if field := self._fields.get(key(name)):
            return Match(field)
        if field := self._fields.get(" ".join(sorted(named))):
            return Match(field, (), unit)
        return self._find_without_edges(_BRACKET.sub("", name), edges, unit)

    def _find_without_edges(self, name: str, edges: tuple[str, ...], unit: str) -> Match | None:
        """Return the reading that a name means once "min", "max" or "range" is taken out."""
        plain = [word for word in words(name) if word not in edges]
        if plain and plain[-1] in ("range", "extremes"):
            plain, edges = plain[:-1], edges or ("min", "max")
        # The last word may be a unit, as in supply_voltage_v.
        for size in (len(plain), len(plain) - 1):
            field = self._fields.get(" ".join(sorted(plain[:size])))
            suffix = "".join(plain[size:])
            if field and field.role == "reading" and _in_unit(1, suffix, field):
                return Match(field, edges, unit or suffix)
        return None


def _unit_in_brackets(name: str) -> str:
    for text in _BRACKET.findall(name):
        if not {"min", "max"} & set(words(text)):
            return str(text)
    return ""


def readings(match: Match, text: str, *, cut: bool = False) -> Readings:
    """Return the readings in a line's value, or none if any of it is in doubt.

    `cut` says that the line has no end, so that its last characters may be missing.
    """
    field = match.field
    if NOISE in text or not text:
        return {}
    if field.role in ("text", "serial"):
        if cut or not field.metric:
            return {}
        return {field.metric: (text[:MAX_TEXT], "")}
    if cut and (text[-1].isdigit() or text[-1] in "., "):
        return {}
    if field.role == "position":
        return _position(text, cut)
    return _measurement(match, text, cut)


def _position(text: str, cut: bool) -> Readings:
    if cut and text[-1] not in "EWm":
        return {}
    position = quantities.position(text)
    return {name: (value, "m" if name == "elevation" else "°") for name, value in position.items()}


def _measurement(match: Match, text: str, cut: bool) -> Readings:
    """Return the readings in a value that is a state's word, an angle or numbers."""
    field = match.field
    state = _state(field, text, cut) if field.states else None
    if state is not None:
        return {field.metric: (state, field.unit)}
    hemispheres = {"latitude": "NS", "longitude": "EW"}.get(field.metric)
    if hemispheres and field.scale == 1:
        degrees = quantities.angle(text, hemispheres)
        if degrees is None or (cut and text[-1] not in hemispheres):
            return {}
        return {field.metric: (degrees, field.unit)}
    if _is_flag(field):
        return {}
    if not cut and (whole := _whole_value(match, text)):
        return whole
    return _numbers(match, text)


def _whole_value(match: Match, text: str) -> Readings:
    """Return the reading in a value that is one number or flag, read as it would be by HTTP."""
    field = match.field
    try:
        value, unit = values.read(text)
    except Refusal:
        return {}
    if isinstance(value, str) or match.edges:
        return {}
    if isinstance(value, bool):
        return {} if field.unit else {field.metric: (value, "")}
    converted = _in_unit(value, unit or match.unit, field)
    return {converted[0]: converted[1:]} if converted else {}


def _is_flag(field: Field) -> bool:
    return any(isinstance(value, bool) for value in states(field.states).values())


def _state(field: Field, text: str, cut: bool) -> Value | None:
    known = states(field.states)
    if _is_flag(field):
        known = _FLAGS | known
    word = " ".join(re.split(r" \(|, ", text.lower())[0].split()).rstrip(".")
    # "no" may be the start of "normal".
    if cut and any(w.startswith(word) and v != known.get(word) for w, v in known.items()):
        return None
    return known.get(word)


def _numbers(match: Match, text: str) -> Readings:
    """Read `13.2 V`, `13.2 V (min 12.9, max 13.6)`, `812 MB (79 %)`, or extremes: `12.9/13.6`."""
    parsed = []
    for suffix, part in _split_numbers(match, text):
        quantity = _QUANTITY.fullmatch(part.strip(" ,;)]"))
        if not quantity or len(quantity[1]) > 30:
            return {}
        parsed.append((suffix, quantity[1], quantity[2]))
    # A number without a unit takes that of the line's name, or else the first in the value.
    default_unit = match.unit or next((unit for _, _, unit in parsed if unit), "")
    result: Readings = {}
    for suffix, digits, written_unit in parsed:
        converted = _in_unit(quantities.number(digits), written_unit or default_unit, match.field)
        if converted is None:
            return {}
        metric, value, unit = converted
        result[metric + suffix] = value, unit
    return result


def _split_numbers(match: Match, text: str) -> list[tuple[str, str]]:
    """Return the text of each number in a value, after its metric's suffix: "", _min or _max."""
    first, *rest = _EXTREME.split(text)
    extremes = [(f"_{e.lower()}", part) for e, part in zip(rest[::2], rest[1::2], strict=True)]
    if len(match.edges) == 2 and not extremes:
        return _split_range(match.edges, first)
    if not first:
        return extremes
    suffix = f"_{match.edges[0]}" if match.edges else ""
    main, *asides = re.split(r" \(| of (?=\d)", first)
    shares = [aside for aside in asides if re.fullmatch(rf"{NUMBER} ?%\)", aside)]
    return [(suffix, part) for part in (main, *shares)] + extremes


def _split_range(edges: tuple[str, ...], text: str) -> list[tuple[str, str]]:
    halves = re.split(r" ?/ ?|, | to | - | ?\.\. ?", text)
    if len(halves) != 2:
        return []
    return [(f"_{edge}", half) for edge, half in zip(edges, halves, strict=True)]


def _in_unit(number: float, written: str, field: Field) -> tuple[str, float, str] | None:
    """Return the metric, value and unit. A percentage of an amount is a metric of its own."""
    value = quantities.convert(number, written, field.unit) if written else number * field.scale
    metric, unit = field.metric, field.unit
    if value is None and unit and quantities.convert(number, written, "%") is not None:
        metric, value, unit = f"{metric}_pct", number, "%"
    elif value is None and not unit and re.fullmatch(r"[^\W\d]*[°%/]?[^\W\d]*", written):
        value, unit = number * field.scale, written
    if value is None or not abs(value) < 1e100:
        return None
    return metric, float(f"{value:.12g}"), unit
