"""Simulated ground motion at one site, and sensors that record it, for the demo and the tests."""

import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from calibrations.analysis.recordings import Array, SampleSegment
from quality.events.analysis.elements import Element, Site
from quality.orientation.analysis import earthquakes
from quality.orientation.analysis.earthquakes import Earthquake, Path

# In counts per m/s, and in m/s.
GAIN = 1e9
_MICROSEISM, _SELF_NOISE, _P_WAVE, _RAYLEIGH_WAVE = 3e-7, 5e-9, 1e-6, 4e-6


@dataclass(frozen=True, eq=False)
class Ground:
    """The velocity in m/s upward, northward and eastward, as three rows from `start`."""

    position: tuple[float, float]
    start: float
    rate: float
    rows: Array

    def record(self, code: str, azimuth: float | None, gain: float = 1) -> Element:
        """Return a channel that truly points to `azimuth`, or up for None, with a gain error.

        Its site gives the position and the nominal sensitivity, and leaves the rest to its code.
        """
        up, north, east = self.rows
        motion = up
        if azimuth is not None:
            motion = north * math.cos(math.radians(azimuth)) + east * math.sin(
                math.radians(azimuth)
            )
        hiss = np.random.default_rng(zlib.crc32(code.encode())).normal(0, _SELF_NOISE, len(up))
        counts = (GAIN * (gain * motion + hiss)).round().astype(np.int32)
        site = Site(*self.position, scale=GAIN, unit="m/s")
        return Element(code, site, [SampleSegment(self.start, self.rate, counts)])


def ground(
    position: tuple[float, float],
    span: tuple[float, float],
    catalogue: Iterable[Earthquake] = (),
    rate: float = 1,
) -> Ground:
    """Return the microseism within a span, with each earthquake's P and Rayleigh wave."""
    times = span[0] + np.arange(round((span[1] - span[0]) * rate)) / rate
    rows = _microseism(len(times), rate, seed=int(span[0]))
    for earthquake in catalogue:
        _add_waves(rows, times, earthquakes.path(earthquake, position))
    return Ground(position, span[0], rate, rows)


def _microseism(count: int, rate: float, seed: int) -> Array:
    from scipy.signal import butter, sosfilt

    white = np.random.default_rng(seed).normal(size=(3, count))
    rows = sosfilt(butter(2, [0.12, 0.3], "bandpass", fs=rate, output="sos"), white)
    return np.asarray(_MICROSEISM * rows / rows.std())


def _add_waves(rows: Array, times: Array, path: Path) -> None:
    first, last = np.searchsorted(times, path.span)
    since_origin = times[first:last] - path.earthquake.time
    p_wave = _P_WAVE * _wavelet(since_origin - (path.p_travel_time() or 0) - 14, 16, 7).real
    rayleigh = _RAYLEIGH_WAVE * _wavelet(since_origin - path.km / 3.5, 32, 70)
    toward_source = 0.7 * rayleigh.imag - 0.5 * p_wave
    rows[0, first:last] += p_wave + rayleigh.real
    rows[1, first:last] += toward_source * math.cos(math.radians(path.back_azimuth))
    rows[2, first:last] += toward_source * math.sin(math.radians(path.back_azimuth))


def _wavelet(seconds: Array, period: float, width: float) -> Array:
    return np.asarray(np.exp(2j * np.pi * seconds / period - (seconds / width) ** 2))
