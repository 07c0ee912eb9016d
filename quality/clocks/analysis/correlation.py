"""Which stations are compared, and the correlation of a day's noise between two of them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, spatial

from quality.clocks.analysis.limits import FARTHEST_KM, NEIGHBOURS
from quality.clocks.analysis.preparation import DAY_S, FEWEST_HOURS, Packed, band_weights

# Two stations' codes, in alphabetical order.
Pair = tuple[str, str]
# A latitude and a longitude, in degrees.
Position = tuple[float, float]

# A correlation has this many lags, a second apart, with zero in the middle.
LAGS = 2048

_EARTH_RADIUS_KM = 6371.0
_PADDED = fft.next_fast_len(DAY_S + LAGS, real=True)
_WHITENING_HZ = 0.03
# A storm puts one loud burst in the correlation, at a lag that follows the storm. Dividing by this
# power of the envelope gives the quieter arrivals, which stay where they are, more of the say.
_COMPRESSION = 0.6
_ENVELOPE_S = 8
_TAPER_S = 64
_SPECTRA_KEPT = 256


def neighbours(positions: Mapping[str, Position]) -> list[Pair]:
    """Return each station paired with its `NEIGHBOURS` nearest within `FARTHEST_KM`, in order."""
    codes = sorted(positions)
    if len(codes) < 2:
        return []
    points = _points([positions[code] for code in codes])
    tree = spatial.KDTree(points)
    _, nearest = tree.query(points, NEIGHBOURS + 1, distance_upper_bound=FARTHEST_KM)
    pairs = set()
    for own, row in enumerate(nearest.tolist()):
        # The tree fills a row up with an index past the end.
        others = [other for other in row if other != own and other < len(codes)]
        pairs |= {(codes[min(own, other)], codes[max(own, other)]) for other in others[:NEIGHBOURS]}
    return sorted(pairs)


def distance_km(first: Position, second: Position) -> float:
    """Return the length of the straight line between two places."""
    start, end = _points([first, second])
    return float(np.linalg.norm(end - start))


def _points(positions: list[Position]) -> NDArray[Any]:
    """Return a row of three coordinates for each place, in km from the middle of the Earth."""
    latitude, longitude = np.radians(positions).T
    x, y = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
    points: NDArray[Any] = _EARTH_RADIUS_KM * np.column_stack([x, y, np.sin(latitude)])
    return points


def correlate(
    pairs: Iterable[Pair], noise_of: Callable[[str], Packed]
) -> Iterator[tuple[Pair, Packed]]:
    """Yield each pair with its correlation, unless they share under `FEWEST_HOURS` of the day.

    A wave that is stamped later at the second station than at the first has a positive lag.
    """

    @lru_cache(_SPECTRA_KEPT)
    def spectrum_of(station: str) -> NDArray[Any]:
        return np.asarray(fft.rfft(noise_of(station).astype(np.float32), _PADDED))

    for first, second in pairs:
        if np.logical_and(noise_of(first), noise_of(second)).sum() < 0.9 * FEWEST_HOURS * 3600:
            continue
        whole = fft.irfft(spectrum_of(first).conj() * spectrum_of(second), _PADDED)
        yield (first, second), _balanced(np.concatenate([whole[-LAGS // 2 :], whole[: LAGS // 2]]))


def _balanced(correlation: NDArray[Any]) -> Packed:
    """Return a correlation in which no one frequency and no one arrival outweighs the rest."""
    # Whitening turns the cut at the ends into a spike, which would look like an arrival.
    ramps = np.interp(np.arange(LAGS), (0, _TAPER_S, LAGS - _TAPER_S, LAGS), (0, 1, 1, 0))
    taper = np.sin(np.pi / 2 * ramps) ** 2
    spectrum = fft.rfft(correlation * taper)
    power = ndimage.uniform_filter1d(np.abs(spectrum) ** 2, int(_WHITENING_HZ * LAGS))
    level = np.sqrt(np.maximum(power, 1e-9 * power.max()))
    white = fft.irfft(spectrum * band_weights(fft.rfftfreq(LAGS)) / level)
    energy = ndimage.gaussian_filter1d(white**2, _ENVELOPE_S)
    compressed = taper * white / np.maximum(energy, 1e-9 * energy.max()) ** (_COMPRESSION / 2)
    packed: Packed = (127 * compressed / np.abs(compressed).max()).round().astype(np.int8)
    return packed
