"""Simulated earthquakes on a simulated array, for the demo and the tests."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from arraycenter.miniseed import encoding
from calibrations.analysis.recordings import Array, SampleSegment
from quality.events.analysis.elements import EARTH_RADIUS_KM, Element, Site, offsets


@dataclass(frozen=True)
class Wave:
    """A simulated plane wave.

    `signal` is its peak over the noise, and `scatter` is the share of it that each site adds.
    """

    time: float
    back_azimuth: float = 310
    slowness: float = 0.06
    period: float = 1
    signal: float = 100
    scatter: float = 0.25
    seed: int = 0


def rings(count: int, aperture_km: float, latitude: float, longitude: float) -> list[Site]:
    """Return sites spread evenly over a disc around a latitude and longitude."""
    # Steps of the golden angle spread the sites like the seeds of a sunflower.
    angles = np.arange(count) * math.pi * (3 - math.sqrt(5))
    degrees = np.degrees(aperture_km / 2 * np.sqrt(np.linspace(0, 1, count)) / EARTH_RADIUS_KM)
    north = latitude + degrees * np.cos(angles)
    east = longitude + degrees * np.sin(angles) / math.cos(math.radians(latitude))
    return [Site(float(a), float((b + 180) % 360 - 180)) for a, b in zip(north, east, strict=True)]


def record(
    codes: Sequence[str], sites: Sequence[Site], wave: Wave, rate: float, margin_s: float = 120
) -> list[Element]:
    """Return an element for each channel, with counts for `margin_s` either side of the wave."""
    random = np.random.default_rng(wave.seed)
    count = round(2 * margin_s * rate)
    frequencies = np.fft.rfftfreq(count, 1 / rate)
    cycles = np.maximum(np.arange(count) / rate - margin_s, 0) / wave.period
    passband = np.exp(-(np.log2(np.maximum(frequencies * wave.period, 1e-9)) ** 2))

    def burst() -> Array:
        shaken = np.fft.irfft(np.fft.rfft(random.normal(size=count)) * passband, count)
        shaped = shaken * (1 - np.exp(-3 * cycles)) * np.exp(-cycles / 6)
        return np.fft.rfft(shaped / abs(shaped).max())

    source, angle = burst(), math.radians(wave.back_azimuth)
    delays = -wave.slowness * offsets(sites) @ [math.sin(angle), math.cos(angle)]
    recorded = []
    for code, site, delay in zip(codes, sites, delays, strict=True):
        spectrum = (source + wave.scatter * burst()) * np.exp(-2j * np.pi * frequencies * delay)
        ground = wave.signal * random.uniform(0.8, 1.25) * np.fft.irfft(spectrum, count)
        counts = (50 * (ground + random.normal(size=count))).round().astype(np.int32)
        recorded.append(Element(code, site, [SampleSegment(wave.time - margin_s, rate, counts)]))
    return recorded


def spoil(element: Element, gain: float = 1, late_s: float = 0) -> Element:
    """Return the element as recorded with another gain, perhaps negative, and a wrong clock."""
    segments = [
        SampleSegment(s.start + late_s, s.rate, (s.samples * gain).round().astype(np.int32))
        for s in element.segments
    ]
    return replace(element, segments=segments)


def delay(element: Element, late_s: float) -> Element:
    """Return the element with its samples rotated later, and its headers' times unchanged."""
    segments = [
        SampleSegment(s.start, s.rate, np.roll(s.samples, round(late_s * s.rate)))
        for s in element.segments
    ]
    return replace(element, segments=segments)


def miniseed(element: Element) -> Iterator[bytes]:
    for segment in element.segments:
        # To a ten-thousandth of a second, which is what a record's fixed header holds.
        start = round(segment.start * 1e4) * 100
        yield from encoding.records(element.code, start, segment.rate, segment.samples)
