"""Station and channel epochs that ObsPy has read, as inventory rows."""

import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from arraycenter.errors import Refusal
from arraycenter.intake.columns import NumericCell
from arraycenter.intake.rows import Table
from arraycenter.wording import printable
from stations import polynomials, systems
from stations.columns import EXACT_INVENTORY, POSITION

# The evalresp library keeps its state in globals. ObsPy calls it while it reads a response too.
EVALRESP = threading.Lock()
# ObsPy puts this in place of an elevation or a depth that a file lacks.
_PLACEHOLDER = 123456.0
_COLUMNS = {column.name: column for column in EXACT_INVENTORY}
# Old files name no network, and the sender may give one.
_COLUMNS["network"] = replace(_COLUMNS["network"], required=False)
_DESCRIPTIONS = {"name": 200, "sensor": 300, "scale_unit": 100}
# SEED and SeisComP give a channel's types by their first letters.
_TYPES = {name[0]: name for name in systems.TYPES}


@dataclass
class Entry:
    """An epoch of a station or of its channel, as ObsPy has them, and its place in the file.

    `corrections` are by column, for what ObsPy leaves out or makes up. None is unknown.
    """

    place: int
    network: str
    station: Any
    channel: Any = None
    corrections: dict[str, Any] = field(default_factory=dict)

    @property
    def code(self) -> str:
        station = f"{self.network}.{self.station.code}"
        if self.channel is None:
            return station
        return f"{station}.{self.channel.location_code}.{self.channel.code}"


@dataclass
class EpochTable(Table):
    """An inventory that ObsPy has read. `created` is when the file says that it was made."""

    created: datetime | None = None
    # Whether the format says nothing of sites, so that it must not take the place of what does.
    responses_only: bool = False


@contextmanager
def reading(title: str, notes: list[str]) -> Iterator[None]:
    """Refuse what ObsPy can't read, and add to `notes` the responses that it gives up."""
    try:
        with EVALRESP, warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except Refusal:
        raise
    except Exception as error:  # ObsPy's readers raise whatever they run into.
        raise Refusal(f"this {title} is damaged or incomplete ({_one_line(error)})") from None
    remarks = (_one_line(warning.message) for warning in caught or ())
    notes += [remark for remark in remarks if remark.startswith("Failed to calculate response")]


def _one_line(message: object) -> str:
    return printable(" ".join(str(message).split()))[:300] or type(message).__name__


def types_of(flags: str) -> str | None:
    """Return the types that letters such as CG stand for, or None if they give none."""
    return " ".join(_TYPES[letter] for letter in flags.upper() if letter in _TYPES) or None


def add_rows(table: Table, entries: Iterable[Entry]) -> None:
    """Add a row for each entry. What a file leaves out is left as it is stored."""
    for entry in entries:
        values = _station_values(entry) if entry.channel is None else _channel_values(entry)
        values |= {"network": entry.network, "station": entry.station.code} | entry.corrections
        if entry.channel is not None and entry.channel.response:
            values |= _polynomial(table, entry, has_scale=values.get("scale") is not None)
        cells = {name: _cell(name, value) for name, value in values.items() if value is not None}
        known = len(table.problems)
        table.add(entry.place, ((_COLUMNS[name], cell) for name, cell in cells.items()))
        table.problems[known:] = [
            replace(
                problem, cause=f"in {printable(entry.code)}, {problem.cause}", place=table.place
            )
            for problem in table.problems[known:]
        ]


def _cell(name: str, value: object) -> str:
    if isinstance(value, float):
        return NumericCell(repr(float(value)))
    return " ".join(printable(str(value), " ").split())[: _DESCRIPTIONS.get(name)]


def _dates_and_position(node: Any) -> dict[str, Any]:
    values = {name: _known(getattr(node, name)) for name in POSITION}
    return values | {"start": node.start_date or "", "end": node.end_date or ""}


def _known(number: float | None) -> float | None:
    return None if number is None or float(number) == _PLACEHOLDER else float(number)


def _station_values(entry: Entry) -> dict[str, Any]:
    return _dates_and_position(entry.station) | {"name": entry.station.site.name or None}


def _channel_values(entry: Entry) -> dict[str, Any]:
    channel, sensor = entry.channel, entry.channel.sensor
    values = _dates_and_position(channel)
    values |= {"location": channel.location_code or "", "channel": channel.code or "?"}
    for name in ("depth", "azimuth", "dip", "sample_rate"):
        values[name] = _known(getattr(channel, name))
    if sensor:
        values["sensor"] = sensor.description or sensor.model or sensor.type or None
    return values | _scale(channel.response)


def _polynomial(table: Table, entry: Entry, has_scale: bool) -> dict[str, str]:
    """Return the values for a channel's polynomial. A sensitivity alone takes a stored one away."""
    try:
        found = polynomials.of_obspy_response(entry.channel.response)
    except Refusal as error:
        table.warnings.append(f"in {printable(entry.code)}, {error}, so it is not used")
        found = None
    if found:
        return {"polynomial": found[0], "scale_unit": found[1]}
    return {"polynomial": ""} if has_scale else {}


def _scale(response: Any) -> dict[str, Any]:
    sensitivity = response.instrument_sensitivity if response else None
    if sensitivity is None or sensitivity.value is None:
        return {}
    return {
        "scale": float(sensitivity.value),
        "scale_frequency": _known(sensitivity.frequency),
        "scale_unit": sensitivity.input_units or None,
    }
