"""Simulated ocean noise across a network, for the demo, the tests and the benchmarks."""

import zlib
from collections.abc import Mapping

import numpy as np
from scipy import fft

from quality.clocks.analysis.correlation import Position
from quality.clocks.analysis.preparation import Floats

_WAVES = 9
_KM_PER_DEGREE = 111.2
_SPEED_KM_S = 3.0
# A station's own noise, against that which it shares.
_LOCAL = 0.5
_COUNTS = 500


def record(
    positions: Mapping[str, Position], errors_s: Mapping[str, float], seed: int, seconds: int
) -> dict[str, Floats]:
    """Return each station's counts, at one sample a second, with its stamps `errors_s` late.

    Surface waves come from a few directions, with strengths that differ with the `seed`.
    """
    chance = np.random.default_rng(seed)
    frequencies = fft.rfftfreq(seconds)
    bearings = np.arange(_WAVES) * 2 * np.pi / _WAVES
    # Each frequency comes from one direction, which costs far less than a sum over all of them.
    wave = chance.integers(_WAVES, size=len(frequencies))
    shared = chance.uniform(0.5, 1.5, _WAVES)[wave] * fft.rfft(chance.normal(size=seconds))
    microseism = 0.1 + np.exp(-(((frequencies - 0.17) / 0.08) ** 2))
    middle = np.mean(list(positions.values()), axis=0)
    recorded = {}
    for station, position in positions.items():
        north, east = (position - middle) * _KM_PER_DEGREE * (1, np.cos(np.radians(middle[0])))
        travel_s = (north * np.cos(bearings) + east * np.sin(bearings)) / _SPEED_KM_S
        late_s = travel_s[wave] + errors_s.get(station, 0.0)
        own = np.random.default_rng([seed, zlib.crc32(station.encode())]).normal(size=seconds)
        spectrum = shared * np.exp(-2j * np.pi * frequencies * late_s) + _LOCAL * fft.rfft(own)
        recorded[station] = _COUNTS * fft.irfft(spectrum * microseism, seconds)
    return recorded
