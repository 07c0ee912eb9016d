"""Inventory rows as FDSN StationXML 1.2, which `stationxml.read` gives back as they were."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

from arraycenter import __version__, times
from stations.formats import stationxml
from stations.formats.stationxml import OWN_NAMESPACE, PLACEHOLDERS, Comment

NAMESPACE = "http://www.fdsn.org/xml/station/1"

Values = Mapping[str, Any]

_WRITTEN_APART = ("network", "station", "location", "channel", "start", "end", "types")
_SENSITIVITY = ("scale", "scale_frequency", "scale_unit")
_REQUIRED = ("latitude", "longitude", "elevation", "depth", "scale_frequency")
_NOT_XML = re.compile("[\0-\b\v\f\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class StationEntry(NamedTuple):
    """A station and its channels, by inventory column. Keep those of one network together."""

    values: Values
    channels: Sequence[Values]
    comments: Sequence[Comment] = ()


def write(sites: Sequence[StationEntry], source: str, created: datetime) -> bytes:
    from lxml import etree

    prefixes: Any = {None: NAMESPACE, "ac": OWN_NAMESPACE}
    root = etree.Element(f"{{{NAMESPACE}}}FDSNStationXML", {"schemaVersion": "1.2"}, prefixes)
    _put(root, "Source", source)
    _put(root, "Module", f"ArrayCenter {__version__}")
    _put(root, "Created", created)
    for code, network_sites in groupby(sites, lambda site: site.values["network"]):
        network = _child(root, "Network", code=code)
        for site in network_sites:
            station = _child(network, "Station", code=site.values["station"])
            _fill(station, site.values, stationxml.STATION, site.comments, {})
            for values in site.channels:
                codes = {"code": values["channel"], "locationCode": values["location"]}
                channel = _child(station, "Channel", **codes)
                _fill(channel, values, _channel_paths(values), (), site.values)
                if values.get("scale") is not None:
                    _put(channel, "Response/InstrumentSensitivity/OutputUnits/Name", "count")
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _channel_paths(values: Values) -> dict[str, str]:
    scaled = values.get("scale") is not None
    return {k: v for k, v in stationxml.CHANNEL.items() if scaled or k not in _SENSITIVITY}


def _fill(
    element: Any,
    values: Values,
    paths: Mapping[str, str],
    comments: Sequence[Comment],
    parent: Values,
) -> None:
    known = {name: value for name, value in values.items() if value not in (None, "")}
    stand_ins = _stand_ins(known, paths, parent)
    if stand_ins:
        listed = ", ".join(f"{name}={_text(value)}" for name, value in stand_ins.items())
        comments = [*comments, Comment(PLACEHOLDERS, listed)]
    for comment in comments:
        _add_comment(element, comment)
    shown = {"name": "", "scale_unit": ""} | stand_ins | _within_schema(known)
    for name, path in paths.items():
        if name == "sample_rate":
            # The schema wants the types just before the rate.
            for word in known.get("types", "").split():
                _child(element, "Type").text = word
        if name in shown:
            _put(element, path, shown[name])
    _set_attributes(element, known, paths, shown)


def _stand_ins(known: Values, paths: Mapping[str, str], parent: Values) -> dict[str, Any]:
    """Return the parent's value, or zero, for each unknown value that the schema requires."""
    inherited = _within_schema({name: parent.get(name) or 0 for name in _REQUIRED})
    return {name: inherited[name] for name in _REQUIRED if name in paths and name not in known}


def _add_comment(parent: Any, comment: Comment) -> None:
    element = _child(parent, "Comment", subject=comment.subject)
    _put(element, "Value", comment.text)
    for tag, time in (("BeginEffectiveTime", comment.begin), ("EndEffectiveTime", comment.end)):
        if time:
            _put(element, tag, time)


def _set_attributes(element: Any, known: Values, paths: Mapping[str, str], shown: Values) -> None:
    """Set the dates, and in our own namespace each value that the elements don't hold exactly."""
    for name, value in known.items():
        if name in ("start", "end"):
            element.set(f"{name}Date", _text(value))
        elif name not in _WRITTEN_APART and (name not in paths or shown.get(name) != value):
            element.set(f"{{{OWN_NAMESPACE}}}{name}", _text(value))


def _within_schema(values: Values) -> dict[str, Any]:
    """Return the values fitted to the schema, which allows narrower angles than the inventory.

    The North Pole is moved slightly, the azimuth is wrapped, and a dip beyond 90° is left out.
    """
    fitted = dict(values)
    if fitted.get("latitude") == 90:
        fitted["latitude"] = 89.9999999
    if "azimuth" in fitted:
        # Twice, since the least bit below zero gives 360.
        fitted["azimuth"] = fitted["azimuth"] % 360 % 360
    if abs(fitted.get("dip", 0)) > 90:
        del fitted["dip"]
    return fitted


def _child(parent: Any, tag: str, **attributes: str) -> Any:
    from lxml import etree

    return etree.SubElement(parent, f"{{{NAMESPACE}}}{tag}", attributes)


def _put(element: Any, path: str, value: object) -> None:
    for tag in path.split("/"):
        existing = element.find(f"{{{NAMESPACE}}}{tag}")
        element = _child(element, tag) if existing is None else existing
    element.text = _text(value)


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return times.iso(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return _NOT_XML.sub(" ", str(value))
