"""Arrivals in continuous data: STA/LTA on each channel, and coincidence across the array."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from calibrations.analysis.recordings import Segment, stretches
from quality.events.analysis import bands, elements
from quality.events.analysis.elements import Element, Site
from quality.events.analysis.trace_alignment import MIN_ELEMENTS

# The averages' lengths in periods, and the ratios of power that start and end a trigger.
STA, LTA = 2, 40
ON, OFF = 8.0, 2.0
# For so many seconds after an arrival, a weaker one is taken for a later phase of the same event.
CODA_S = 1200
_SLOWEST_S_PER_KM = 0.15


class Trigger(NamedTuple):
    time: float
    strength: float


@dataclass(frozen=True)
class Watch:
    """One channel's triggers, and the spans in which it could have had any."""

    triggers: list[Trigger]
    spans: list[tuple[float, float]]


def watch(element: Element) -> Watch:
    chosen = sorted(bands.suited([element]), key=lambda band: abs(band.period - 1))[:2]
    live = [s for s in element.segments if len(s.samples) and s.samples.min() < s.samples.max()]
    found = [t for s in live for band in chosen if band.fits(s.rate) for t in _triggers(s, band)]
    return Watch(found, [(segment.start, segment.end) for segment in live])


def _triggers(segment: Segment, band: bands.Band) -> list[Trigger]:
    from scipy import signal

    # Power is summed in blocks of half a period, which is all the precision a trigger needs.
    block = max(round(band.period * segment.rate / 2), 1)
    short, long, count = 2 * STA, 2 * LTA, len(segment.samples) // block
    if count <= short + long:
        return []
    corners = band.low, min(band.high, 0.45 * segment.rate)
    sections = signal.butter(3, corners, "bandpass", fs=segment.rate, output="sos")
    wave = signal.sosfilt(sections, segment.samples[: count * block] - float(segment.samples[0]))
    power = (wave**2).reshape(count, block).sum(axis=1)
    recent = np.convolve(power[long:], np.ones(short) / short, "valid")
    earlier = np.convolve(power[:-short], np.ones(long) / long, "valid")
    ratio = recent / (earlier + 1e-12 * power.max() + 1e-300)
    return [
        Trigger(
            segment.start + (a + (ratio[a:b] >= ON).argmax() + long + short) * block / segment.rate,
            float(ratio[a:b].max()),
        )
        for a, b in stretches(ratio >= OFF)
        if ratio[a:b].max() >= ON
    ]


def crossing_time(sites: Sequence[Site]) -> float:
    """The seconds within which one wave triggers the whole array."""
    located = [site for site in sites if site.located]
    if len(located) < MIN_ELEMENTS:
        return 20
    return min(5 + _SLOWEST_S_PER_KM * elements.aperture(elements.offsets(located)), 60)


def coincidences(watches: Sequence[Watch], window: float) -> list[Trigger]:
    """The first arrival of each event that triggers half the working channels within a window."""
    picks = sorted((t, number) for number, one in enumerate(watches) for t in one.triggers)
    ends = np.searchsorted([t.time for t, _ in picks], [t.time + window for t, _ in picks], "right")
    found: list[Trigger] = []
    taken = 0
    for first, end in enumerate(ends):
        if first < taken or end - first < MIN_ELEMENTS:
            continue
        time = picks[first][0].time
        voters: dict[int, list[Trigger]] = {}
        for trigger, number in picks[first:end]:
            voters.setdefault(number, []).append(trigger)
        working = sum(any(a <= time < b for a, b in one.spans) for one in watches)
        if len(voters) >= max(MIN_ELEMENTS, working / 2):
            strength = median(max(t.strength for t in own) for own in voters.values())
            found.append(Trigger(float(median(own[0].time for own in voters.values())), strength))
            taken = end
    return [
        trigger
        for i, trigger in enumerate(found)
        if not any(
            trigger.time - earlier.time < CODA_S and trigger.strength < 2 * earlier.strength
            for earlier in found[:i]
        )
    ]
