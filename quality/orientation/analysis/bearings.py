"""The direction that an earthquake's P and Rayleigh waves came from, as a sensor saw it.

Both waves move the ground in the vertical plane of their path. In a P wave the ground moves away
from the source as it moves up. In a Rayleigh wave it moves toward the source a quarter of a cycle
after it is highest. So the vertical predicts the motion toward the source, and the share of that
motion on each horizontal gives the direction. Noise that the vertical lacks does not bias it.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from calibrations.analysis.recordings import Array, SampleSegment
from quality.events.analysis.elements import Element
from quality.orientation.analysis.earthquakes import Path
from quality.orientation.analysis.sensors import Sensor, wrapped

P, RAYLEIGH = "P", "Rayleigh"
MIN_RATE = 0.5
MIN_SIGNAL_TO_NOISE = 2.5
MIN_CORRELATION = 0.75
# In degrees. A bearing with a larger standard deviation says too little.
MAX_SIGMA = 22
# Beyond this factor between the horizontals' backgrounds, one is dead or has the wrong gain.
MAX_IMBALANCE = 3

# Nearer than this, in degrees, P runs through the crust and the top of the mantle, which bend it.
_REGIONAL_DEG = 15
# There it is followed at once by what the crust scatters, and seldom correlates well. So less is
# asked of one that stands so far above the noise that nothing else can have moved the ground.
_REGIONAL_CORRELATION, _REGIONAL_SIGNAL_TO_NOISE = 0.6, 5
# From further away P comes up so steeply that, above this frequency, what the crust scatters is a
# large part of its horizontal motion.
_STEEP_DEG, _SCATTERED_HZ = 70, 0.25
_CORE_SHADOW_DEG = 100
# Deeper earthquakes make overtones, whose motion need not be retrograde.
_RAYLEIGH_DEPTH_KM = 150
# From this frequency up, Rayleigh waves are turned aside at every coast and basin on their way.
_MULTIPATH_HZ = 0.04


@dataclass(frozen=True)
class Band:
    """A pass band in hertz, and the standard deviation in degrees by which paths bend its waves."""

    low: float
    high: float
    bending: float


# Longer waves are bent less, by the ground under the station and on the way.
_P_BANDS = (Band(0.025, 0.08, 6), Band(0.08, 0.3, 7), Band(0.25, 1, 10), Band(0.7, 2, 15))
_RAYLEIGH_BANDS = (Band(0.01, 0.02, 4), Band(0.02, 0.04, 5), Band(0.04, 0.07, 9))
_MICROSEISM = Band(0.1, 0.3, 0)


@dataclass(frozen=True)
class Bearing:
    """The direction of the source, as one wave shows it. All angles are in degrees.

    `angle` runs from the first horizontal toward the second, with every channel's counts taken as
    they are, so it holds whatever the inventory says of azimuths and signs. `noise` is the
    standard deviation from the recording, and `bending` the one from the path, which earthquakes
    in one direction share.
    """

    wave: str
    time: float
    back_azimuth: float
    distance: float
    angle: float
    noise: float
    bending: float
    correlation: float
    period_s: float

    @property
    def sigma(self) -> float:
        return math.hypot(self.noise, self.bending)

    @property
    def regional(self) -> bool:
        return self.distance < _REGIONAL_DEG


@dataclass(frozen=True)
class _Motion:
    """A sensor's filtered motion. `rows` are the vertical and the two horizontals."""

    times: Array
    rows: Array

    def within(self, start: float, end: float) -> Array:
        rows: Array = self.rows[:, (self.times >= start) & (self.times < end)]
        return rows


def measure(sensor: Sensor, path: Path) -> tuple[list[Bearing], str]:
    """Return the bearings of an earthquake's clear waves at a whole sensor, or none and why."""
    travel_time = path.p_travel_time()
    if travel_time is None:
        return [], "It has no P wave here."
    onset = path.earthquake.time + travel_time
    components = sensor.components
    if not all(component.segments for component in components):
        return [], "A component has no data."
    if _is_unbalanced(components, *path.span):
        return [], "One horizontal is dead, or its gain is far from the other's."
    by_wave = (
        [_p_bearing(components, path, onset, band) for band in _P_BANDS],
        [_rayleigh_bearing(components, path, onset, band) for band in _RAYLEIGH_BANDS],
    )
    bearings = []
    for candidates in by_wave:
        if clear := [bearing for bearing in candidates if bearing]:
            bearings.append(_merged(clear))
    return bearings, "" if bearings else "No wave is clear enough."


def _merged(by_band: list[Bearing]) -> Bearing:
    """Return one wave's bearing from all its bands that agree with the best one.

    The bands share a path, so together they are bent no less than the best.
    """
    best = min(by_band, key=lambda bearing: bearing.sigma)
    agreeing = [b for b in by_band if abs(wrapped(b.angle - best.angle)) <= 3 * b.sigma]
    weights = np.array([bearing.sigma**-2 for bearing in agreeing])
    weights /= weights.sum()
    offset = weights @ [wrapped(bearing.angle - best.angle) for bearing in agreeing]
    noise = math.sqrt(weights**2 @ [bearing.noise**2 for bearing in agreeing])
    return replace(best, angle=float(best.angle + offset) % 360, noise=noise)


def _p_bearing(components: list[Element], path: Path, onset: float, band: Band) -> Bearing | None:
    travel_time = onset - path.earthquake.time
    # The S wave comes after 1.7 times the P wave's travel time, and must stay out.
    length = min(4 + 1.2 / band.low, 0.6 * travel_time)
    if path.degrees > _CORE_SHADOW_DEG or length < 1 / band.low:
        return None
    start, end = onset - 2, onset + length
    noise_start = start - max(1 / band.low, 10)
    motion = _filtered(components, band, noise_start, end)
    if motion is None:
        return None
    signal = motion.within(start, end)
    noise = motion.within(start - max(4 / band.low, 30), start - 1)
    # Motion that is mostly horizontal is an S wave or a glitch.
    if not _stands_out(signal, noise) or _rms(signal[1:]) > 2 * _rms(signal[0]):
        return None
    band = replace(band, bending=_p_bending(path, band))
    strong = _rms(signal[0]) > _REGIONAL_SIGNAL_TO_NOISE * _rms(noise[0])
    least = _REGIONAL_CORRELATION if strong and path.degrees < _REGIONAL_DEG else MIN_CORRELATION
    return _bearing(P, path, band, -signal[0], signal[1:], length, least)


def _p_bending(path: Path, band: Band) -> float:
    if path.degrees < _REGIONAL_DEG:
        # Add an error of 10 km in the epicentre.
        return math.hypot(1.3 * band.bending, math.degrees(10 / path.km))
    if path.degrees > _STEEP_DEG and band.low >= _SCATTERED_HZ:
        return 2 * band.bending
    return band.bending


def _rayleigh_bearing(
    components: list[Element], path: Path, onset: float, band: Band
) -> Bearing | None:
    from scipy.signal import hilbert

    period = 1 / math.sqrt(band.low * band.high)
    # Within a few wavelengths of the source, it has not parted from the S and Love waves.
    if path.depth_km > _RAYLEIGH_DEPTH_KM or path.km < 6 * 3.5 * period:
        return None
    # Its energy travels at 2.7 to 3.9 km/s, behind the Love wave, and the filter delays it.
    start = path.earthquake.time + path.km / 3.9 + period / 2
    end = path.earthquake.time + path.km / 2.7 + 2 * period
    motion = _filtered(components, band, start - 2 * period, start + 4 * period, end + 3 * period)
    if motion is None:
        return None
    analytic = hilbert(motion.rows[0])
    expected = (motion.times >= start) & (motion.times < end)
    peak = motion.times[np.argmax(np.abs(analytic) * expected)]
    # Dispersion draws it out, mostly behind its peak.
    first = max(peak - 2 * period - path.km / 200, start)
    last = peak + 2 * period + path.km / 50
    window = (motion.times >= first) & (motion.times < last)
    before = _filtered(components[:1], band, onset - 4 * period, onset)
    noise = before.within(onset - 8 * period, onset) if before else _quietest(motion.rows, 40)
    if not _stands_out(motion.rows[:, window], noise):
        return None
    length = float(np.ptp(motion.times[window]))
    if band.low >= _MULTIPATH_HZ:
        band = replace(band, bending=band.bending * (1 + path.degrees / 90))
    return _bearing(RAYLEIGH, path, band, analytic.imag[window], motion.rows[1:, window], length)


def _bearing(
    wave: str,
    path: Path,
    band: Band,
    predicted: Array,
    horizontals: Array,
    length: float,
    least_correlation: float = MIN_CORRELATION,
) -> Bearing | None:
    """Return the direction in which the horizontals move as predicted, if they clearly do."""
    first, second = horizontals @ predicted
    angle = math.atan2(second, first)
    along = math.cos(angle) * horizontals[0] + math.sin(angle) * horizontals[1]
    across = math.cos(angle) * horizontals[1] - math.sin(angle) * horizontals[0]
    if not _rms(along):
        return None
    correlation = float(np.mean(along * predicted) / (_rms(along) * _rms(predicted)))
    if correlation < least_correlation:
        return None
    # How much of the motion across the path matches the wave by chance shows at the other lags.
    by_chance = np.sum(np.correlate(across, predicted, "full") ** 2) / len(across)
    # The fit has used up one of the window's independent values.
    independent = max(2 * length * (band.high - band.low), 2)
    by_chance *= independent / (independent - 1)
    noise = math.degrees(math.sqrt(by_chance) / math.hypot(first, second))
    if math.hypot(noise, band.bending) > MAX_SIGMA:
        return None
    return Bearing(
        wave=wave,
        time=path.earthquake.time,
        back_azimuth=path.back_azimuth,
        distance=path.degrees,
        angle=math.degrees(angle) % 360,
        noise=max(noise, 1.0),
        bending=band.bending,
        correlation=correlation,
        period_s=1 / math.sqrt(band.low * band.high),
    )


def _filtered(
    components: list[Element], band: Band, start: float, end: float, wanted_end: float = 0
) -> _Motion | None:
    """Return the motion in a band, or None if a component has a gap or clips from start to end.

    It begins earlier where the data does, so that the filter has settled, and goes on toward
    `wanted_end`. The filter is causal, so nothing of a wave appears before its onset.
    """
    pieces = []
    for component in components:
        whole = next((s for s in component.segments if s.start <= start and s.end >= end), None)
        if whole is None or band.high > 0.4 * whole.rate:
            return None
        pieces.append(whole.cut(start - max(6 / band.low, 40), max(end, wanted_end)))
    if any(map(_is_clipped, pieces)):
        return None
    first = max(piece.start for piece in pieces)
    last = min(piece.end - 1 / piece.rate for piece in pieces)
    times = np.arange(first, last, 1 / (8 * band.high))
    gains = _gains(components)
    rows = [
        _band_pass(piece, band, times) / gain for piece, gain in zip(pieces, gains, strict=True)
    ]
    return _Motion(times, np.array(rows))


def _band_pass(piece: SampleSegment, band: Band, times: Array) -> Array:
    from scipy.signal import sosfilt

    samples = piece.samples.astype(float)
    # An offset at the start would ring through the filter.
    samples -= samples[: math.ceil(piece.rate / band.low)].mean()
    filtered = sosfilt(_sections(band.low, band.high, piece.rate), samples)
    return np.asarray(
        np.interp((times - piece.start) * piece.rate, np.arange(len(samples)), filtered)
    )


@lru_cache(maxsize=128)
def _sections(low: float, high: float, rate: float) -> Array:
    from scipy.signal import butter

    return np.asarray(butter(3, [low, high], "bandpass", fs=rate, output="sos"))


def _gains(components: list[Element]) -> list[float]:
    """Return each component's sensitivity, or 1 for all if they can't be compared."""
    if all(component.site.scale for component in components):
        units, gains = zip(*(component.gain for component in components), strict=True)
        if len(set(units)) == 1:
            return list(gains)
    return [1.0] * len(components)


def _is_clipped(piece: SampleSegment) -> bool:
    """Return whether the samples rest at an extreme that is large enough to be a digitiser's."""
    extremes = (float(piece.samples.min()), float(piece.samples.max()))
    return any(
        abs(extreme) > 30_000 and np.count_nonzero(piece.samples == extreme) > 5
        for extreme in extremes
        if extremes[1] - extremes[0] > 30_000
    )


def _is_unbalanced(components: list[Element], start: float, end: float) -> bool:
    """Return whether one horizontal is far quieter than the other, which would fake a turn.

    The microseism and the coda of an earthquake shake all directions about equally.
    """
    levels = []
    for component, gain in zip(components[1:], _gains(components)[1:], strict=True):
        pieces = (segment.cut(start, end) for segment in component.segments)
        piece = max(pieces, key=lambda piece: len(piece.samples))
        times = np.arange(piece.start, piece.end, 0.5)
        if len(times) < 60:
            return False
        band = Band(_MICROSEISM.low, min(_MICROSEISM.high, 0.4 * piece.rate), 0)
        levels.append(np.median(np.abs(_band_pass(piece, band, times))) / gain)
    return bool(max(levels) >= MAX_IMBALANCE * min(levels))


def _quietest(rows: Array, count: int) -> Array:
    """Return the run of `count` values in which the vertical moves least."""
    power = np.convolve(rows[0] ** 2, np.ones(count), "valid")
    first = int(np.argmin(power))
    return rows[:, first : first + count]


def _stands_out(signal: Array, noise: Array) -> bool:
    return _rms(signal[0]) > MIN_SIGNAL_TO_NOISE * _rms(noise[0])


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
