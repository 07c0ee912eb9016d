"""Simulated noise that is mostly that of one storm."""

import numpy as np
from scipy import fft

from quality.clocks.analysis import preparation

SECONDS = 4 * 3600
# The share of the noise that comes from all sides, and the storm's width in radians.
AMBIENT, STORM_WIDTH = 0.2, 0.35


def storm_noise(chance, places_km, direction, errors_s):
    """Return a day's prepared noise by station, mostly from a storm at `direction` radians."""
    frequencies = fft.rfftfreq(SECONDS)
    count = len(frequencies)
    bearings = np.where(
        chance.random(count) < AMBIENT,
        chance.uniform(0, 2 * np.pi, count),
        chance.normal(direction, STORM_WIDTH, count),
    )
    shared = fft.rfft(chance.normal(size=SECONDS))
    noise = {}
    for station, (north, east) in places_km.items():
        travel_s = (north * np.cos(bearings) + east * np.sin(bearings)) / (3.4 - 2 * frequencies)
        late_s = travel_s + errors_s.get(station, 0)
        own = 0.2 * fft.rfft(chance.normal(size=SECONDS))
        spectrum = shared * np.exp(-2j * np.pi * frequencies * late_s) + own
        counts = 24 * fft.irfft(spectrum * preparation.band_weights(frequencies))
        noise[station] = counts.round().clip(-127, 127).astype(np.int8)
    return noise
