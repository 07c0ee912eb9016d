"""Arrivals in continuous data: STA/LTA on each channel, and coincidence across the array."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from calibrations.analysis.recordings import SampleSegment, stretches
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
class ChannelTriggers:
    """One channel's triggers, and the spans in which it could have had any."""

    triggers: list[Trigger]
    spans: list[tuple[float, float]]


def find_triggers(element: Element) -> ChannelTriggers:
    """Return a channel's STA/LTA triggers, in the two suitable bands that are nearest to 1 s."""
    nearest_to_1_s = sorted(bands.suited([element]), key=lambda band: abs(band.period - 1))[:2]
    live = [s for s in element.segments if len(s.samples) and s.samples.min() < s.samples.max()]
    triggers = [
        t for s in live for band in nearest_to_1_s if band.fits(s.rate) for t in _triggers(s, band)
    ]
    return ChannelTriggers(triggers, [(segment.start, segment.end) for segment in live])


def _triggers(segment: SampleSegment, band: bands.Band) -> list[Trigger]:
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
    """Return the seconds within which one wave triggers the whole array, at most 60."""
    located = [site for site in sites if site.located]
    if len(located) < MIN_ELEMENTS:
        return 20
    return min(5 + _SLOWEST_S_PER_KM * elements.aperture(elements.offsets(located)), 60)


def coincidences(watches: Sequence[ChannelTriggers], window: float) -> list[Trigger]:
    """Return the first arrival of each event that triggers half the working channels.

    They must trigger within `window` seconds.
    """
    picks = sorted(
        (trigger, channel)
        for channel, channel_triggers in enumerate(watches)
        for trigger in channel_triggers.triggers
    )
    pick_times = np.array([trigger.time for trigger, _ in picks])
    window_ends = np.searchsorted(pick_times, pick_times + window, "right")
    arrivals: list[Trigger] = []
    first_unused = 0
    for first, end in enumerate(window_ends):
        if first < first_unused or end - first < MIN_ELEMENTS:
            continue
        if arrival := _arrival(picks[first:end], watches):
            arrivals.append(arrival)
            first_unused = end
    return _without_later_phases(arrivals)


def _arrival(
    picks: list[tuple[Trigger, int]], watches: Sequence[ChannelTriggers]
) -> Trigger | None:
    """Return the arrival that one window's picks make, or None if too few channels have one."""
    by_channel: dict[int, list[Trigger]] = {}
    for trigger, channel in picks:
        by_channel.setdefault(channel, []).append(trigger)
    time = picks[0][0].time
    working = sum(any(start <= time < end for start, end in watched.spans) for watched in watches)
    if len(by_channel) < max(MIN_ELEMENTS, working / 2):
        return None
    onsets = []
    strengths = []
    for triggers in by_channel.values():
        onsets.append(triggers[0].time)
        strengths.append(max(trigger.strength for trigger in triggers))
    return Trigger(float(median(onsets)), median(strengths))


def _without_later_phases(arrivals: list[Trigger]) -> list[Trigger]:
    """Leave out each arrival in the coda of an earlier one, unless it is twice as strong."""
    return [
        arrival
        for index, arrival in enumerate(arrivals)
        if not any(
            arrival.time - earlier.time < CODA_S and arrival.strength < 2 * earlier.strength
            for earlier in arrivals[:index]
        )
    ]
