"""The units that a station's instruments name by serial number, and the channels they list."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from arraycenter.intake import columns
from seafloor.obsinfo import references
from seafloor.obsinfo.tree import Node

INSTRUMENT = "Ocean-bottom instrument"

_KEYS = (
    "instrumentation",
    "instrumentations",
    "instruments",
    "instrument",
    "instrumentations_configs",
    "instrumentation_config",
)
_SHORTCUTS = {
    "datalogger_serial_number": "Datalogger",
    "seismic_sensor_serial_number": "Seismometer",
    "pressure_sensor_serial_number": "Pressure sensor",
}
_NAME = columns.text(100)


class EquipmentPart(NamedTuple):
    kind: str
    make: str
    model: str
    serial: str
    location: str
    line: int


class ListedChannel(NamedTuple):
    location: Node
    channel: Node
    sample_rate: float | None


def parts(station: Node, location: str) -> list[EquipmentPart]:
    """Return each unit of a station's instruments that has a serial number, once."""
    by_identity: dict[tuple[str, str], EquipmentPart] = {}
    for instrument in station.get(*_KEYS).each:
        for part in _parts(instrument, location):
            if part.serial:
                by_identity.setdefault((part.model, part.serial), part)
    return list(by_identity.values())


def channels(station: Node) -> Iterator[ListedChannel]:
    """Yield a station's channels, which only the older form of file lists."""
    for instrument in station.get(*_KEYS).each:
        for key, channel in instrument.get("channel_codes_locations").fields.items():
            code, _, location = key.partition("_")
            setting = channel.get("datalogger_config").text
            rate = re.match(r"(\d{1,6}(?:\.\d{1,9})?) ?sps", setting, re.ASCII)
            yield ListedChannel(
                Node(location, channel.line),
                Node(code, channel.line),
                float(rate[1]) if rate else None,
            )


def _parts(instrument: Node, location: str) -> Iterator[EquipmentPart]:
    make, model, serial = _identity(instrument)
    instrument_model = model or INSTRUMENT
    yield EquipmentPart(INSTRUMENT, make, instrument_model, serial, location, instrument.line)

    def part(kind: str, make: str, model: str, serial: str, place: str, line: int) -> EquipmentPart:
        # Where only its serial number is given, a part is known as that of its instrument.
        return EquipmentPart(
            kind, make, model or f"{instrument_model[:80]} {kind.lower()}", serial, place, line
        )

    for key, kind in _SHORTCUTS.items():
        serial_node = instrument.get(key)
        yield part(kind, "", "", serial_node.read(_NAME) or "", location, serial_node.line)
    without_base = Node(
        {k: v for k, v in instrument.fields.items() if k != "base"}, instrument.line
    )
    for selector, channel in without_base.mappings():
        place = re.fullmatch(r"\w{3}_(\w{2})|.-(\w{2})", selector)
        for key, component in channel.fields.items():
            if kind := _kind(key.removeprefix("replace_"), selector):
                part_location = (place[1] or place[2]) if place else location
                yield part(kind, *_identity(component), part_location, component.line)


def _kind(component: str, selector: str) -> str:
    """Return the kind of equipment that a component is, or "" for one that is not kept.

    `selector` says which channels are meant: BDH_00, H, Z-*, PRESSURE or *.
    """
    if component != "sensor":
        return component.capitalize() if component in ("datalogger", "preamplifier") else ""
    if re.fullmatch(r"PRESSURE|.D.(_.*)?|[HGO](-.*)?", selector):
        return "Pressure sensor"
    seismic = re.fullmatch(r"SEISMIC|.[HLNP].(_.*)?|[ZNE123](-.*)?", selector)
    return "Seismometer" if seismic else "Sensor"


def _identity(element: Node) -> tuple[str, str, str]:
    """Return the make, model and serial number, from the most particular statement of each."""
    base, changes = element.get("base"), element.get("modifications", "mods")
    configuration = element.get("configuration", "config") or base.get("configuration_default")
    layers = [element, changes, base.get("configurations").get(configuration.text), base]
    layers = [node for layer in layers for node in (layer, layer.get("equipment"))]

    def first(*keys: str) -> str:
        return next((str(node.read(_NAME)) for x in layers if (node := x.get(*keys)).text), "")

    file = references.file_name(base.get("$ref").text or element.get("$ref").text)
    named = base if base.text else Node(re.sub(r"(\.\w+)?\.(ya?ml|json)$", "", file), base.line)
    model = first("model", "reference_code") or named.read(_NAME) or ""
    return first("manufacturer"), model, first("serial_number")
