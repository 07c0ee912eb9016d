"""The shapes of sensors' responses, and the filter that makes one sensor record like another."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from calibrations.analysis.recordings import Array

# The most that a frequency is amplified. Beyond it a sensor records only its own noise.
_MOST_GAIN = 100


@dataclass(frozen=True)
class ResponseShape:
    """Poles and zeros in radians a second, and the frequency in Hz of the stated sensitivity.

    `order` is 0 for a response to displacement, 1 to velocity and 2 to acceleration.
    """

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    order: int = 1
    frequency: float = 1.0

    def to_velocity(self, frequencies: Array) -> Array:
        """Return the complex response to velocity at frequencies in Hz, over the sensitivity."""
        s = 2j * np.pi * np.maximum(frequencies, 1e-9)
        stated = abs(self._at(np.array([2j * np.pi * self.frequency]))[0])
        # A real zero in the right half-plane, above the band, turns the product over. Files make
        # up for that with a negative factor, and only the sensitivity's sign declares a reversal.
        turns = sum(zero.real > 1 and not zero.imag for zero in self.zeros)
        return np.asarray((-1) ** turns * self._at(s) / stated * s ** (self.order - 1))

    def _at(self, s: Array) -> Array:
        product = np.ones(len(s), complex)
        for zero in self.zeros:
            product *= s - zero
        for pole in self.poles:
            product /= s - pole
        return product


def commonest(shapes: Iterable[ResponseShape | None]) -> ResponseShape | None:
    """Return the shape that most sensors have, or None if none is known."""
    counts = Counter(shape for shape in shapes if shape)
    return counts.most_common(1)[0][0] if counts else None


def equaliser(own: ResponseShape | None, wanted: ResponseShape | None, frequencies: Array) -> Array:
    """Return the filter that turns one response into another, at frequencies in Hz.

    A sensor whose response is not known is taken to have the wanted one.
    """
    if own is None or wanted is None or own == wanted:
        return np.ones(len(frequencies))
    with np.errstate(all="ignore"):
        ratio = wanted.to_velocity(frequencies) / own.to_velocity(frequencies)
        return np.nan_to_num(ratio / np.maximum(abs(ratio) / _MOST_GAIN, 1))
