"""Each channel's polarity, amplitude and timing against the others of its family.

An array is checked on a few cycles of the first wave, by `short_windows`. A network is checked on
minutes of long periods, by `network_checks`. Where the stations share no wave, as when the
earthquake is among them, `coda` still compares their gains.
"""

from collections.abc import Sequence

from quality.events.analysis import coda, network_checks, short_windows
from quality.events.analysis.elements import Element, families
from quality.events.analysis.layout import Layout, Source
from quality.events.analysis.network_checks import NetworkResult
from quality.events.analysis.results import EventResult, Reading
from quality.events.analysis.trace_alignment import SEARCH_S
from quality.events.analysis.verdicts import AMPLITUDE_LIMIT
from quality.seismic_channels import may_be_seismic

# A method that gives the polarity of this share of the channels is not second-guessed.
_ENOUGH = 0.8
# Below this share of the wave's largest horizontal motion, a sensor that is turned by 20° could
# record nothing, or the opposite.
_LEAST_SHARE = 0.4
# A channel is flat if so many samples around the arrival, at least, are all the same.
_FEWEST_FLAT = 20


def check(elements: Sequence[Element], time: float, source: Source | None = None) -> EventResult:
    """Check every element on the arrival near `time`, which is in seconds since 1970.

    `source` is the earthquake, if the catalogue has it. The first family that has a direction
    gives it to the whole result.
    """
    parts = _check_families(families(elements), time, source)
    lead = min(
        parts.values(),
        key=lambda part: (part.slowness is None, part.coherence is None),
        default=EventResult(time, []),
    )
    readings = {reading.channel: reading for part in parts.values() for reading in part.readings}
    notes = _notes(parts) + _check_codas(elements, readings, time, source)
    for code in _flat_channels(elements, time):
        readings[code] = Reading(
            code,
            amplitude_ratio=0.0,
            amplitude_ok=False,
            amplitude_limit=AMPLITUDE_LIMIT,
            notes=["It is flat."],
        )
    return EventResult(
        lead.time,
        [readings[code] for code in sorted(readings)],
        lead.back_azimuth,
        lead.slowness,
        lead.coherence,
        notes,
        [section for part in parts.values() for section in part.sections],
    )


def _check_codas(
    elements: Sequence[Element], readings: dict[str, Reading], time: float, source: Source | None
) -> list[str]:
    """Judge on the coda each kind of sensor that has no amplitudes yet. Return a note, if any."""
    by_kind: dict[str, list[Element]] = {}
    for element in elements:
        if element.family and (element.horizontal or element.direction[0] == "vertical"):
            by_kind.setdefault(element.kind, []).append(element)
    judged = [
        coda.judge(members, readings, time, source)
        for members in by_kind.values()
        if all(readings[member.code].amplitude_ratio is None for member in members)
    ]
    return [coda.NOTE] if any(judged) else []


def _notes(parts: dict[str, EventResult]) -> list[str]:
    """Return the families' notes. One that they don't all share names its family."""
    notes = []
    for name, part in parts.items():
        for note in part.notes:
            shared = all(note in other.notes for other in parts.values())
            named = f"{name[:1].upper()}{name[1:]}: {note[0].lower()}{note[1:]}"
            notes.append(note if shared else named)
    return list(dict.fromkeys(notes))


def _check_families(
    by_family: dict[str, list[Element]], time: float, source: Source | None
) -> dict[str, EventResult]:
    """Return each family's result. The verticals come first, and guide their horizontals."""
    parts: dict[str, EventResult] = {}
    verticals: dict[str, NetworkResult] = {}
    horizontals: dict[str, dict[str, NetworkResult]] = {}
    for name, members in by_family.items():
        if not name:
            parts[name] = _unmatched(members, time)
            continue
        kind = members[0].kind
        guide = verticals.get(kind) if members[0].horizontal else None
        parts[name], network = _check_family(name, members, time, source, guide)
        if network and members[0].horizontal:
            horizontals.setdefault(kind, {})[name] = network
        elif network and name.endswith("vertical"):
            verticals[kind] = network
    for alike in horizontals.values():
        for name in _across_the_wave(alike):
            note = "The wave hardly moves the ground in this direction, so it is not judged."
            parts[name] = _unknown(by_family[name], time, note)
    return parts


def _check_family(
    name: str,
    elements: list[Element],
    time: float,
    source: Source | None,
    verticals: NetworkResult | None,
) -> tuple[EventResult, NetworkResult | None]:
    """Return a family's result, and the long-period one if that is what it is."""
    layout = Layout.of(elements, source)
    if source and layout.is_near(source):
        note = (
            f"The earthquake is {source.distance_km:,.0f} km away, which is too near for these "
            "stations to record the same wave."
        )
        return _unknown(elements, time, note), None
    short = None
    if layout.is_network is False and not verticals:
        short = short_windows.check_family(name, elements, layout, time)
        if network_checks.polarity_share(short) >= _ENOUGH:
            return short, None
    network = None
    if not elements[0].short_period:
        network = network_checks.check_family(name, elements, layout, time, verticals)
    share = network_checks.polarity_share(network.outcome) if network else 0
    if network and share >= _ENOUGH:
        return network.outcome, network
    short = short or short_windows.check_family(name, elements, layout, time)
    if network and share >= network_checks.polarity_share(short):
        return network.outcome, network
    return short, None


def _across_the_wave(horizontals: dict[str, NetworkResult]) -> list[str]:
    """Return the families that have only a small share of the wave's horizontal motion."""

    def is_small(result: NetworkResult, other: NetworkResult) -> bool:
        shared = result.sizes.keys() & other.sizes.keys()
        small = sum(result.sizes[key] < _LEAST_SHARE * other.sizes[key] for key in shared)
        return small > len(shared) / 2

    return [
        name
        for name, result in horizontals.items()
        if any(is_small(result, other) for other in horizontals.values())
    ]


def _unknown(elements: list[Element], time: float, note: str) -> EventResult:
    return EventResult(time, [Reading(element.code) for element in elements], notes=[note])


def _unmatched(elements: list[Element], time: float) -> EventResult:
    """Return readings without verdicts, for the channels that belong to no family."""
    readings = []
    for element in elements:
        note = "It does not record waves."
        if may_be_seismic(element.code):
            note = "Its orientation is not known."
        readings.append(Reading(element.code, notes=[note]))
    return EventResult(time, readings)


def _flat_channels(elements: Sequence[Element], time: float) -> list[str]:
    """Return the seismic channels that hold one value all through the arrival.

    A working sensor always records some noise, so this needs no comparison.
    """
    flat = []
    for element in elements:
        samples = element.recorded(time, time + 2 * SEARCH_S)
        constant = len(samples) >= _FEWEST_FLAT and samples.min() == samples.max()
        if constant and may_be_seismic(element.code):
            flat.append(element.code)
    return flat
