"""Each channel of a sensor against another sensor at the same site.

A vertical is fitted to the other's vertical, and a horizontal to a mix of the other's two. The fit
gives the channel's gain and direction, supposing that the other sensor is right. Whether it is
right is the question of `blame`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from calibrations.analysis.nominal import NominalResponse
from calibrations.analysis.recordings import Array
from quality.colocated.analysis import spectra
from quality.colocated.analysis.spectra import Band, Spectra
from quality.events.analysis.elements import Element
from quality.orientation.analysis.sensors import Sensor, wrapped
from quality.orientation.analysis.verdicts import FAILED, PASSED, UNKNOWN
from stations import codes

GAIN, POLARITY, ANGLE, COHERENCE = QUANTITIES = (
    "relative_gain",
    "relative_polarity",
    "relative_angle",
    "coherence",
)
# A gain passes within the first factor. Sensors that are apart fail only beyond a wider one.
GAIN_LIMIT, WIDEST_GAIN_LIMIT = 1.2, 3.0
FURTHEST_M = 500
# The speeds in m/s of the waves that move soft ground up and down, and sideways.
_P_SPEED, _S_SPEED = 1000, 400
ANGLE_LIMIT = 10
# Only windows that correlate this well are measured, and it takes a few of them.
COHERENT, MIN_WINDOWS = 0.95, 3
INCOHERENT = 0.5
# About three hours of the microseism.
_WINDOWS_OF_NOISE = 80


@dataclass(frozen=True)
class Comparison:
    """One channel against the `references`, which are one vertical or two horizontals.

    `gain` is the channel's amplitude over theirs, through the responses. `bearing` is its direction
    in degrees from the first reference toward the second, and `angle` how far clockwise it lies of
    where the inventory puts it; a vertical has 0 or 180. `level` is its microseism in m/s.
    """

    channel: str
    references: list[str]
    band: str
    windows: int
    coherence: float
    verdicts: dict[str, str]
    gain: float | None = None
    gain_limit: float = GAIN_LIMIT
    bearing: float | None = None
    angle: float | None = None
    level: float | None = None

    @property
    def judged(self) -> bool:
        return self.verdicts[COHERENCE] != UNKNOWN


@dataclass(frozen=True, eq=False)
class Recorded:
    """A sensor's spectra by band and channel, with the reversals that are declared undone."""

    sensor: Sensor
    depth_m: float
    spectra: dict[Band, dict[str, Spectra]]
    # Whether it is sure to record the microseism, and its response to be right there.
    broadband: bool

    @property
    def accelerometer(self) -> bool:
        return codes.system_of(self.sensor.components[0].channel) == "SM"


@dataclass(frozen=True, eq=False)
class _Fit:
    """For each window: the coefficients of the references, and the correlation with their mix."""

    coefficients: Array
    correlation: Array
    present: Array

    @property
    def coherent(self) -> Array:
        return np.asarray(self.present & (self.correlation >= COHERENT))


def record(
    sensor: Sensor,
    response_of: Callable[[str], NominalResponse | None],
    span: tuple[float, float],
    depth_m: float = 0,
) -> Recorded:
    """Return what comparisons need of a sensor's samples within a span, without the samples."""
    stated = sensor.stated
    signs = stated.vertical_sign, stated.first_sign, stated.second_sign
    parts = zip((sensor.vertical, sensor.first, sensor.second), signs, strict=True)
    signed = [(element, sign) for element, sign in parts if element]
    by_band: dict[Band, dict[str, Spectra]] = {band: {} for band in spectra.BANDS}
    for (element, sign), band in product(signed, spectra.BANDS):
        found = spectra.of_channel(element, response_of(element.code), band, band.starts(*span))
        if found:
            by_band[band][element.code] = replace(found, values=sign * found.values)
    system = codes.system_of(sensor.components[0].channel)
    broadband = system == "BB" or (system == "LP" and all(map(response_of, sensor.codes)))
    bare = sensor.changed(lambda element: Element(element.code, element.site))
    return Recorded(bare, depth_m, by_band, broadband)


def compare_all(sensors: Sequence[Recorded]) -> list[Comparison]:
    """Compare each channel with every other sensor nearby, in the first band that can tell."""
    best: dict[tuple[str, str], Comparison] = {}
    for one, other in combinations(sensors, 2):
        # Two accelerometers may be on different floors of a building, which move differently.
        if distance_m(one, other) > FURTHEST_M or (one.accelerometer and other.accelerometer):
            continue
        for band in spectra.BANDS:
            for found in _compare_pair(one, other, band):
                key = found.channel, found.references[0]
                if key not in best or (found.judged and not best[key].judged):
                    best[key] = found
    return [best[key] for key in sorted(best)]


def distance_m(one: Recorded, other: Recorded) -> float:
    """Return the metres between two sensors. Without positions they are taken as side by side."""
    here, there = one.sensor.position, other.sensor.position
    north = east = 0.0
    if here and there:
        north = 111_190 * (here[0] - there[0])
        east = 111_190 * wrapped(here[1] - there[1]) * math.cos(math.radians(here[0]))
    return math.hypot(north, east, one.depth_m - other.depth_m)


def _compare_pair(one: Recorded, other: Recorded, band: Band) -> Iterator[Comparison]:
    fits = {
        (element, target, reference, tuple(references)): _fit(
            target.spectra[band][element.code], [reference.spectra[band][c] for c in references]
        )
        for target, reference in ((one, other), (other, one))
        for element, references in _counterparts(target, reference, band)
    }
    if not fits:
        return
    # Where any component agrees, the ground moved enough for all of them to see it.
    shaken = np.any([fit.coherent for fit in fits.values()], axis=0)
    always = band == spectra.MICROSEISM and one.broadband and other.broadband
    for (element, target, reference, references), fit in fits.items():
        if not fit.present.any():
            continue
        expected = fit.present & shaken
        if always and fit.present.sum() >= _WINDOWS_OF_NOISE:
            expected = fit.present
        limit = _gain_limit(distance_m(one, other), band, vertical=len(references) == 1)
        if limit == WIDEST_GAIN_LIMIT:
            # The ground between them may resonate, so they need not be coherent.
            expected = np.zeros_like(expected)
        found = _coherence(element.code, list(references), band, fit, expected)
        found = replace(found, gain_limit=limit)
        if found.verdicts[COHERENCE] == PASSED:
            found = _with_gain(found, fit, target, reference, band)
            found = _with_direction(found, fit, target.sensor, reference.sensor)
        yield found


def _gain_limit(metres: float, band: Band, vertical: bool) -> float:
    """Return the factor by which sound sensors this far apart may differ.

    A wave and its reflection from the surface partly cancel at depth, by the cosine of its phase.
    """
    frequency = math.sqrt(band.low * band.high)
    phase = 2 * math.pi * frequency * metres / (_P_SPEED if vertical else _S_SPEED)
    if phase >= math.acos(GAIN_LIMIT / WIDEST_GAIN_LIMIT):
        return WIDEST_GAIN_LIMIT
    return GAIN_LIMIT / math.cos(phase)


def _counterparts(
    target: Recorded, reference: Recorded, band: Band
) -> Iterator[tuple[Element, list[str]]]:
    """Yield each of the target's channels that can be compared, with the channels to fit it to."""
    ours, theirs = target.sensor, reference.sensor
    horizontals = [theirs.first, theirs.second]
    for element, others in (
        (ours.vertical, [theirs.vertical]),
        (ours.first, horizontals),
        (ours.second, horizontals),
    ):
        usable = [other.code for other in others if other and other.code in reference.spectra[band]]
        if element and element.code in target.spectra[band] and len(usable) == len(others):
            yield element, usable


def _fit(target: Spectra, references: list[Spectra]) -> _Fit:
    """Fit each window by least squares, with real coefficients, after whitening it.

    Whitening makes the whole band count. On the peak of the microseism alone, a clock that is half
    a period out would pass for a reversal.
    """
    from scipy.ndimage import uniform_filter1d

    rows = np.stack([each.values for each in (target, *references)], axis=1)
    power = np.abs(rows) ** 2
    # Each channel has an equal say in the weights, whatever its gain.
    shapes = power / np.maximum(power.sum(axis=2, keepdims=True), 1e-300)
    smooth = uniform_filter1d(shapes.sum(axis=1), 9, axis=1)
    rows = rows / np.sqrt(np.maximum(smooth, 1e-12))[:, None]
    products = np.einsum("wif,wjf->wij", rows, rows.conj()).real
    with_target = products[:, 1:, 0]
    coefficients = np.einsum("wij,wj->wi", np.linalg.pinv(products[:, 1:, 1:]), with_target)
    explained = (coefficients * with_target).sum(axis=1) / np.maximum(products[:, 0, 0], 1e-300)
    present = np.all([each.present for each in (target, *references)], axis=0)
    return _Fit(coefficients, np.sqrt(np.clip(explained, 0, 1)), present)


def _coherence(
    channel: str, references: list[str], band: Band, fit: _Fit, expected: Array
) -> Comparison:
    windows = int(fit.coherent.sum())
    verdict, shown = UNKNOWN, fit.present
    if windows >= MIN_WINDOWS:
        verdict, shown = PASSED, fit.coherent
    if expected.sum() >= MIN_WINDOWS and np.percentile(fit.correlation[expected], 75) < INCOHERENT:
        verdict, shown = FAILED, expected
    verdicts = dict.fromkeys(QUANTITIES, UNKNOWN) | {COHERENCE: verdict}
    coherence = float(np.median(fit.correlation[shown]))
    return Comparison(channel, references, band.name, windows, coherence, verdicts)


def _with_gain(
    found: Comparison, fit: _Fit, target: Recorded, reference: Recorded, band: Band
) -> Comparison:
    own = target.spectra[band][found.channel]
    if not own.calibrated or not all(
        reference.spectra[band][code].calibrated for code in found.references
    ):
        return found
    # Dividing by the correlation shares the noise, so each gain is the inverse of the other's.
    gains = np.linalg.norm(fit.coefficients[fit.coherent], axis=1) / fit.correlation[fit.coherent]
    level = None
    if band == spectra.MICROSEISM and 2 * fit.coherent.sum() > fit.present.sum():
        level = float(np.median(np.linalg.norm(own.values[fit.present], axis=1)))
    verdict = _verdict(np.log(gains), math.log(GAIN_LIMIT), math.log(found.gain_limit))
    verdicts = found.verdicts | {GAIN: verdict}
    gain = float(np.median(gains))
    return replace(found, gain=gain, level=level, verdicts=verdicts)


def _with_direction(found: Comparison, fit: _Fit, ours: Sensor, theirs: Sensor) -> Comparison:
    coefficients = fit.coefficients[fit.coherent]
    if len(found.references) == 1:
        upright = np.mean(coefficients > 0)
        if 0.25 < upright < 0.75:
            return found
        verdict, angle = (PASSED, 0.0) if upright > 0.5 else (FAILED, 180.0)
        return replace(found, angle=angle, verdicts=found.verdicts | {POLARITY: verdict})
    # As complex numbers, with the first reference along the real axis and clockwise positive.
    directions = coefficients @ np.exp(1j * np.radians([0, theirs.stated.spread]))
    clockwise, scatter = _median_angle(directions)
    found = replace(found, bearing=clockwise * math.copysign(1, theirs.stated.spread))
    if ours.stated.azimuth is None or theirs.stated.azimuth is None:
        return found
    stated = ours.stated.azimuth + (0 if found.channel == ours.code else ours.stated.spread)
    angle = wrapped(theirs.stated.azimuth + clockwise - stated)
    if abs(angle) >= 180 - 2 * ANGLE_LIMIT:
        return replace(found, angle=angle, verdicts=found.verdicts | {POLARITY: FAILED})
    verdicts = {ANGLE: _verdict(angle + scatter, ANGLE_LIMIT, ANGLE_LIMIT)}
    if abs(angle) < 45:
        verdicts[POLARITY] = PASSED
    return replace(found, angle=angle, verdicts=found.verdicts | verdicts)


def _median_angle(directions: Array) -> tuple[float, Array]:
    """Return the median of complex directions, and each one's offset from it, in degrees."""
    mean = np.angle(np.sum(directions / np.abs(directions)))
    offsets = np.degrees(np.angle(directions * np.exp(-1j * mean)))
    middle = float(np.median(offsets))
    return wrapped(math.degrees(mean) + middle), offsets - middle


def _verdict(errors: Array, passing: float, limit: float) -> str:
    """Pass if the median is within ±passing, and fail if three windows in four exceed ±limit."""
    lower, middle, upper = np.percentile(errors, [25, 50, 75])
    if abs(middle) <= passing:
        return PASSED
    return FAILED if lower > limit or upper < -limit else UNKNOWN
