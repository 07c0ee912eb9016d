"""A clock from any of the ways in which obsinfo has written one, in its files and its StationXML.

The names of the enclosing elements have changed with nearly every version, so a sync or a leap
second is known by its own fields, wherever it stands.
"""

import json
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from itertools import groupby
from typing import Any

from arraycenter import leaps, times
from arraycenter.errors import Refusal, quoted
from arraycenter.intake import columns
from arraycenter.intake.raw_rows import LineRefusal
from arraycenter.leaps import Leap
from seafloor import clocks
from seafloor.clocks import Clock, Sync
from seafloor.obsinfo.tree import Node

SUBJECT = "Clock Correction"

_LISTS = ("syncs_instrument_reference", "syncs_reference_instrument", "syncs_reference", "Syncs")
_ENDS = {f"{end}_sync_{by}" for end in ("start", "end") for by in ("instrument", "reference")}
_IN_SYNCS = ("syncs_instrument", "corrected_in_end_sync", "corrected_in_syncs_instrument")
_IN_DATA = ("not_clock_corrected_miniseed", "corrected_in_basic_miniseed", "corrected_in_data")
_WORDS = columns.text(200)
_OFFSET = re.compile(r"[-+]?\d{1,6}(\.\d*)?", re.ASCII)


def mentions_clock(comment: str) -> bool:
    return "{" in comment and bool(re.search(r"(?i)_sync_|syncs|leap_?(second|type)", comment))


def read(sources: Sequence[Node], zone: tzinfo = UTC) -> Clock | None:
    """Return the clock that the sources describe, or None.

    A later source overrules an earlier one.
    """
    mappings = [mapping for source in sources for mapping in source.mappings()]
    drifts = [node for _, node in mappings if node.fields.keys() & {*_LISTS, *_ENDS}]
    if not drifts:
        return None
    syncs = _all_syncs(drifts, zone)
    stated, in_syncs, in_data = _leaps(mappings, syncs)
    clocks.check_size(len(syncs), len(stated))
    descriptions = [drifts[-1], drifts[-1].get("modifications"), drifts[-1].get("base")]
    descriptions += [node for name, node in mappings if name == "ClockDrift"]
    first = partial(_first_stated, descriptions)
    rate = first("instrument_nominal_drift_rate", "nominal_drift_rate", "NominalDriftRate")
    fit = first("type", "Type", "interpolation").read(_WORDS)
    return Clock(
        syncs,
        stated,
        in_syncs,
        in_data,
        first("time_base", "instrument", "Description").read(_WORDS) or "",
        first("reference", "Reference").read(_WORDS) or "",
        rate.read(columns.Number(-1, 1)),
        clocks.LINEAR if fit in (None, "linear") else fit,
    )


def _first_stated(nodes: list[Node], *keys: str) -> Node:
    """Return the first value that one of the nodes has under one of the keys, or an empty node."""
    for node in nodes:
        value = node.get(*keys)
        if value.text not in ("", "None"):
            return value
    return Node(None, 0)


def _all_syncs(drifts: list[Node], zone: tzinfo) -> tuple[Sync, ...]:
    listed = [sync for node in drifts for sync in _syncs(node, zone)]
    # Stretches of drift that follow one another share the sync between them.
    return tuple(sync for sync, _ in groupby(listed))


def _syncs(node: Node, zone: tzinfo) -> list[Sync]:
    pairs: list[Sequence[Node]]
    if listed := node.get("syncs_instrument_reference"):
        pairs = [_pair(item) for item in listed.each]
    elif listed := node.get("syncs_reference_instrument"):
        pairs = [_pair(item)[::-1] for item in listed.each]
    elif listed := node.get("Syncs"):
        pairs = [(item.get("Instrument"), item.get("Reference")) for item in listed.each]
    elif listed := node.get("syncs_reference"):
        if len(instrument := node.get("syncs_instrument").each) != len(listed.each):
            raise LineRefusal(listed.line, "the two lists of sync times differ in length")
        pairs = list(zip(instrument, listed.each, strict=True))
    else:
        # Leaving out the instrument's first time says that it was set from the reference.
        set_from = node.fields.get("start_sync_instrument", Node("0", node.line))
        pairs = [
            (set_from, node.get("start_sync_reference")),
            (node.get("end_sync_instrument"), node.get("end_sync_reference")),
        ]
    clocks.check_size(len(pairs), 0)
    return [_sync(instrument, reference_node, zone) for instrument, reference_node in pairs]


def _pair(item: Node) -> list[Node]:
    if not isinstance(item.value, list) or len(item.value) != 2:
        raise LineRefusal(item.line, "a sync is a pair of times, with ~ for one that is missing")
    return item.value


def _sync(instrument: Node, reference_node: Node, zone: tzinfo) -> Sync:
    """Return a sync. The instrument's time may be a number: the seconds that it is ahead."""
    reference = _moment(reference_node, zone)
    if _OFFSET.fullmatch(instrument.text):
        return Sync(reference and reference + timedelta(seconds=float(instrument.text)), reference)
    return Sync(_moment(instrument, zone), reference)


def _moment(node: Node, zone: tzinfo) -> datetime | None:
    if node.text == "None":
        return None
    time = node.time(zone)
    if time and not re.search(r"\d:\d\d|[tT]\d{4}", node.text):
        raise LineRefusal(node.line, f"the sync {quoted(node.text)} has no time of day")
    return time


def _leaps(
    mappings: list[tuple[str, Node]], syncs: tuple[Sync, ...]
) -> tuple[tuple[Leap, ...], bool, bool]:
    """Return the leap seconds, and whether the syncs and the data allow for them."""
    lines_by_leap: dict[Leap, int] = {}
    in_syncs, in_data = None, False
    for name, node in mappings:
        if name == "LastAppliedLeapSeconds":
            return _last_applied(node, syncs)
        if _states_leap(name, node):
            lines_by_leap[_leap(node)] = node.line
        if "leap" in name.lower() or "applied_corrections" in name:
            if (stated_flag := node.get(*_IN_SYNCS).read(columns.flag)) is not None:
                in_syncs = stated_flag
            if (stated_flag := node.get(*_IN_DATA).read(columns.flag)) is not None:
                in_data = stated_flag
    if lines_by_leap and in_syncs is None:
        raise LineRefusal(
            min(lines_by_leap.values()),
            "say whether the syncs allow for this leap second, "
            "with syncs_instrument or corrected_in_end_sync",
        )
    if not lines_by_leap:
        return (), False, False
    return tuple(sorted(lines_by_leap)), bool(in_syncs), in_data


def _states_leap(name: str, node: Node) -> bool:
    return "line_text" in node or ("leap" in name.lower() and "time" in node)


def _leap(node: Node) -> Leap:
    sign = {"+": 1, "-": -1}.get(node.get("leap_type", "type").text)
    time = node.get("line_text").convert(_listed) or node.get("time").time()
    if not sign or not time:
        raise LineRefusal(node.line, "a leap second needs its time, and its type: '+' or '-'")
    try:
        return leaps.leap_second_at(time, sign)
    except Refusal as error:
        raise LineRefusal(node.line, str(error)) from None


def _listed(line: str) -> datetime:
    if not (seconds := re.match(r"[0-9]{10}\b", line)):
        raise Refusal(f"{quoted(line)} is not a line of leap-seconds.list")
    return leaps.NTP_EPOCH + timedelta(seconds=int(seconds[0]))


def _last_applied(node: Node, syncs: tuple[Sync, ...]) -> tuple[tuple[Leap, ...], bool, bool]:
    """Return the same as `_leaps`, from the form that names no leap second.

    That form gives only the hours up to which leap seconds are allowed for.
    """
    passed = _announced_between(syncs)
    if not passed:
        return (), False, False
    applied = []
    for key in ("InstrumentSyncs", "RawData"):
        until = node.get(key).convert(lambda t: times.parse_time(re.sub(r"(T\d\d)$", r"\1:00", t)))
        if until is None or passed[0].time <= until < passed[-1].time:
            raise LineRefusal(node.line, f"{key} must be before all leap seconds or after them")
        applied.append(until >= passed[-1].time)
    return tuple(passed), applied[0], applied[1]


def _announced_between(syncs: tuple[Sync, ...]) -> list[Leap]:
    """Return the announced leap seconds between the earliest and the latest reading."""
    moments = [time for sync in syncs for time in sync if time]
    if not moments:
        return []
    return [leap for leap in leaps.announced() if min(moments) < leap.time <= max(moments)]


def as_comment(clock: Clock) -> str:
    """Return a clock as the JSON that the FDSN's marine standards propose, for `read`."""
    drift = {
        "type": clock.fit,
        "instrument": clock.time_base or None,
        "instrument_nominal_drift_rate": clock.nominal_drift,
        "reference": clock.reference or None,
        "syncs_instrument_reference": [
            [clocks.iso_or_none(t) for t in sync] for sync in clock.syncs
        ],
    }
    document: dict[str, Any] = {"drift": {k: v for k, v in drift.items() if v is not None}}
    if clock.leap_seconds:
        document["leapseconds"] = {
            "list_file_entries": [
                {"line_text": _line(leap), "leap_type": "+" if leap.sign > 0 else "-"}
                for leap in clock.leap_seconds
            ],
            "applied_corrections": {
                "not_clock_corrected_miniseed": clock.leap_in_data,
                "syncs_instrument": clock.leap_in_syncs,
            },
        }
    return json.dumps(document, ensure_ascii=False)


def _line(leap: Leap) -> str:
    # Atomic time was 10 s ahead of UTC when leap seconds began.
    ahead = (
        10 + leap.sign + sum(other.sign for other in leaps.announced() if other.time < leap.time)
    )
    seconds = (leap.time - leaps.NTP_EPOCH) // timedelta(seconds=1)
    return f"{seconds} {ahead} # 1 {leap.time:%b %Y}"
