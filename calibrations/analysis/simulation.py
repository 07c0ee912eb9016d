"""Simulated calibrations of a known sensor, for the demo, the tests and the benchmark."""

import io
from dataclasses import dataclass

import numpy as np

from calibrations.analysis.recordings import Array


@dataclass(frozen=True)
class Sensor:
    """A velocity sensor whose coil pushes its mass. `gain` is sensor over drive at the corner."""

    period: float = 1.0
    damping: float = 0.7
    gain: float = 1.0

    def response(self, frequency: Array | float) -> Array:
        """Return sensor over drive, as a complex number for each frequency in hertz."""
        s = 1j * np.asarray(frequency) * self.period
        ratio: Array = self.gain * 2 * self.damping * s / (s**2 + 2 * self.damping * s + 1)
        return ratio

    def output(self, drive: Array, rate: float) -> Array:
        """Return the output for a drive, starting from rest.

        It is computed from the spectrum, and so shares nothing with the fit.
        """
        decay = self.period * max(2 * self.damping, 1 / self.damping) * 3
        count = 1 << int(len(drive) + decay * rate).bit_length()
        spectrum = np.fft.rfft(drive, count) * self.response(np.fft.rfftfreq(count, 1 / rate))
        return np.fft.irfft(spectrum, count)[: len(drive)]


def sine(period: float, cycles: float, rate: float) -> Array:
    return np.sin(2 * np.pi * np.arange(round(cycles * period * rate)) / (rate * period))


def prbs(periods: int = 13, samples_per_bit: int = 2) -> Array:
    """Return LASA's sequence of 127 bits as values of -1 and 1, repeated `periods` times."""
    bits = [1] * 7
    while len(bits) < 127:
        bits.append(bits[-7] ^ bits[-6])
    return np.tile(np.repeat(2.0 * np.array(bits) - 1, samples_per_bit), periods)


def noisy(signal: Array, decibels_down: float, chance: np.random.Generator) -> Array:
    """Return the signal with white noise added, so many decibels below its standard deviation."""
    return signal + chance.normal(0, signal.std() * 10 ** (-decibels_down / 20), len(signal))


def miniseed(code: str, start: float, rate: float, samples: Array) -> bytes:
    """Return the samples as Steim-2 records. `start` is in seconds since 1970."""
    from obspy import Trace, UTCDateTime

    trace = Trace(np.rint(samples).astype(np.int32))
    trace.id, trace.stats.starttime, trace.stats.sampling_rate = code, UTCDateTime(start), rate
    file = io.BytesIO()
    trace.write(file, format="MSEED", encoding="STEIM2", reclen=512)
    return file.getvalue()
