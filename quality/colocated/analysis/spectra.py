"""A channel's ground velocity, as the spectra of successive windows.

Channels of any sample rate have the same frequencies in windows of the same length, so nothing is
resampled.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from calibrations.analysis.nominal import NominalResponse, motion_order
from calibrations.analysis.recordings import Array, SampleSegment
from quality.events.analysis.elements import Element
from stations import codes

# Windows are transformed so many at a time, which bounds the memory.
_AT_ONCE = 200


@dataclass(frozen=True)
class Band:
    """A band in hertz, and the length of its windows in seconds. They overlap by half."""

    name: str
    low: float
    high: float
    window_s: int

    @property
    def bins(self) -> Array:
        return np.arange(math.ceil(self.low * self.window_s), self.high * self.window_s, dtype=int)

    @property
    def frequencies(self) -> Array:
        return self.bins / self.window_s

    def starts(self, start: float, end: float) -> Array:
        """Return the starts of the windows that fit between two times, in seconds."""
        return np.arange(start, end - self.window_s + 1e-3, self.window_s / 2)


# Every broadband sensor sees the microseism all day. Other sensors need an earthquake.
MICROSEISM = Band("3–8 s", 1 / 8, 1 / 3, 256)
EARTHQUAKE = Band("0.5–2 Hz", 0.5, 2, 32)
BANDS = (MICROSEISM, EARTHQUAKE)


@dataclass(frozen=True, eq=False)
class Spectra:
    """A row for each window, which is zero where the channel has a gap.

    The values are in m/s if `calibrated`, and otherwise lack a constant factor.
    """

    values: Array
    present: Array
    calibrated: bool


def of_channel(
    element: Element, response: NominalResponse | None, band: Band, starts: Array
) -> Spectra | None:
    """Return a channel's spectra, or None if its rate or an unknown response rules the band out.

    A reversal that the inventory declares by a dip or by the sensitivity's sign is not undone.
    """
    segments = [segment for segment in element.segments if band.high <= 0.4 * segment.rate]
    transfer = _counts_per_velocity(element, response, band.frequencies)
    if not segments or transfer is None:
        return None
    values = np.zeros((len(starts), len(band.bins)), complex)
    present = np.zeros(len(starts), bool)
    for segment in segments:
        inside = np.flatnonzero((starts >= segment.start) & (starts + band.window_s < segment.end))
        for first in range(0, len(inside), _AT_ONCE):
            rows = inside[first : first + _AT_ONCE]
            values[rows] = _transform(segment, band, starts[rows])
        present[inside] = True
    gain = _sensitivity(element, response)
    return Spectra(values / (transfer * (gain or 1)), present, gain is not None)


def _transform(segment: SampleSegment, band: Band, starts: Array) -> Array:
    count = round(band.window_s * segment.rate)
    firsts = np.minimum((starts - segment.start) * segment.rate, len(segment.samples) - count)
    firsts = np.maximum(firsts, 0).astype(int)
    windows = np.lib.stride_tricks.sliding_window_view(segment.samples, count)[firsts].astype(float)
    windows -= windows.mean(axis=1, keepdims=True)
    spectra = np.fft.rfft(windows * np.hanning(count))[:, band.bins] / count
    # A window begins at a sample, which is a little before its nominal start.
    early = starts - segment.start - firsts / segment.rate
    return np.asarray(spectra * np.exp(2j * np.pi * np.outer(early, band.frequencies)))


def _counts_per_velocity(
    element: Element, response: NominalResponse | None, frequencies: Array
) -> Array | None:
    """Return the shape of the response to velocity, for a sensitivity of 1 in its own unit."""
    derivative = 2j * np.pi * frequencies
    if response:
        # A negative sensitivity and a negative stage declare one reversal, and not two.
        sign = 1.0 if (element.site.scale or 0) < 0 else response.sign
        shape = replace(response, sensitivity=None, sign=sign)
        return np.asarray(shape.to_acceleration(frequencies) * derivative)
    system = codes.system_of(element.channel)
    order = motion_order(element.gain[0])
    if order is None:
        order = 2 if system == "SM" else 1
    if system == "SP" and order != 2:
        return None  # Its corner lies in or above the bands.
    return np.asarray(derivative ** (order - 1))


def _sensitivity(element: Element, response: NominalResponse | None) -> float | None:
    """Return the counts per m, m/s or m/s². The inventory's own figure goes before a file's."""
    unit, gain = element.gain
    order = motion_order(unit)
    if order is not None and (response is None or response.order == order):
        return gain
    return response.sensitivity if response else None
