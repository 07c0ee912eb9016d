"""Gain and phase at one period, by least squares on the drive and on the sensor."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from calibrations.analysis import fitting
from calibrations.analysis.fitting import LinearFit, Tone
from calibrations.analysis.measurement import Inconclusive, Measurement
from calibrations.analysis.recordings import Array, SampleSegment, flatten

HARMONICS = 5
WORST_UNCERTAINTY = 0.05
# The shares of the run that may be left out while the sensor settles.
SETTLING = (0.08, 0.25, 0.5)
# A second half that gives the amplitude this closely needs no help from the first.
AMPLE = 0.0012
PLOTTED_CYCLES = 8


@dataclass(frozen=True)
class FittedSine:
    """A sine fitted to samples: its complex amplitude, distortion, offset and residual."""

    amplitude: complex
    uncertainty: float
    distortion: float | None
    distortion_uncertainty: float
    offset: float
    offset_uncertainty: float
    times: Array
    values: Array
    residual: Array


class SineMeter:
    """Measures sines, and caches the work that the channels on one drive have in common."""

    def __init__(self) -> None:
        self._tones: dict[object, Tone] = {}
        self._fits: dict[object, tuple[LinearFit, int]] = {}
        self._drives: dict[object, FittedSine] = {}

    def measure(
        self, pieces: list[tuple[SampleSegment, SampleSegment]], outcome: Measurement
    ) -> None:
        """Put the period, gain, phase and polarity into `outcome`, or raise `Inconclusive`.

        Each piece is a drive's and a sensor's segment of the same time.
        """
        drives = [drive for drive, _ in pieces]
        sensors = [sensor for _, sensor in pieces]
        origin = drives[0].start
        frequency = self._frequency(drives)
        cycles = _count_cycles(sensors, frequency)
        outcome.put("period_s", 1 / frequency)
        sensor = self._settled(sensors, origin, frequency)
        drive = self._drive_since(drives, origin + sensor.times[0], frequency)
        _describe(sensor, outcome, origin, frequency)
        if outcome.clipped:
            raise Inconclusive("the sensor's output is clipped: lower the drive")
        if _is_clipped(drive):
            raise Inconclusive("the drive signal is clipped")
        if abs(sensor.amplitude) <= 2 * sensor.uncertainty:
            raise Inconclusive("the sensor shows no response to the drive")
        drive_error, sensor_error = (w.uncertainty / abs(w.amplitude) for w in (drive, sensor))
        error = math.hypot(drive_error, sensor_error)
        if error > WORST_UNCERTAINTY:
            raise Inconclusive(f"noise leaves the gain uncertain by {error:.0%}")
        ratio = sensor.amplitude / drive.amplitude
        # A frequency is known to √12 times the phase's error, over the length of the run.
        drift = drive_error * (len(drive.times) / sum(len(d.samples) for d in drives)) ** 0.5
        outcome.put("period_s", 1 / frequency, 12**0.5 * drift / (2 * np.pi * cycles * frequency))
        outcome.put("gain", abs(ratio), abs(ratio) * error)
        outcome.put("phase_deg", math.degrees(cmath.phase(ratio)), math.degrees(error))
        outcome.polarity = polarity(outcome.values["phase_deg"])

    def _frequency(self, drives: list[SampleSegment]) -> float:
        """Return the drive's frequency in hertz, if it is one steady sine."""
        key = _sampling_key(drives, 0)
        if key not in self._tones:
            times, values = flatten(drives, drives[0].start)
            self._tones[key] = fitting.strongest_tone(times, values, drives[0].rate)
        if self._tones[key].purity < 0.6:
            raise Inconclusive("the drive signal is not one steady sine")
        return self._tones[key].frequency

    def _drive_since(
        self, drives: list[SampleSegment], since: float, frequency: float
    ) -> FittedSine:
        """Return the fit to the drive from a time on, which is when the sensor has settled."""
        key = _sampling_key(drives, 0), since
        if key not in self._drives:
            late = [drive.cut(since, math.inf) for drive in drives if drive.end > since]
            self._drives[key] = self._fit_sine(late, drives[0].start, frequency)
        return self._drives[key]

    def _settled(self, pieces: list[SampleSegment], origin: float, frequency: float) -> FittedSine:
        """Return the fit to the longest ending of the run in which the sensor has settled."""
        times = flatten(pieces, origin)[0]

        def ending(share: float) -> FittedSine:
            kept_share = max(1 - share, min(1.5 * pieces[0].rate / frequency / len(times), 1))
            since = origin + times[max(len(times) - max(int(kept_share * len(times)), 16), 0)]
            late = [p.cut(since, math.inf) for p in pieces if p.end > since]
            return self._fit_sine(late, origin, frequency)

        second_half = ending(SETTLING[-1])
        if second_half.uncertainty < AMPLE * abs(second_half.amplitude):
            return second_half
        for share in SETTLING[:-1]:
            wave = ending(share)
            head = wave.residual[: max(len(wave.residual) // 6, 1)]
            quiet = np.mean(head**2) < np.mean(second_half.residual**2) * (
                1 + 3 * (2 / len(head)) ** 0.5
            )
            if (
                quiet
                and abs(wave.amplitude - second_half.amplitude) < 1.25 * second_half.uncertainty
            ):
                return wave
        return second_half

    def _fit_sine(self, pieces: list[SampleSegment], origin: float, frequency: float) -> FittedSine:
        times, values = flatten(pieces, origin)
        key = frequency, _sampling_key(pieces, origin)
        if key not in self._fits:
            if len(self._fits) > 12:
                self._fits.clear()
            self._fits[key] = _design(times, frequency, pieces[0].rate)
        fit, harmonics = self._fits[key]
        coefficients, residual = fit.solve(values)
        errors = fit.uncertainty(residual)
        amplitude = math.hypot(*coefficients[:2])
        overtones = float(np.linalg.norm(coefficients[2 : 2 * harmonics]))
        return FittedSine(
            complex(coefficients[0], -coefficients[1]),
            math.hypot(*errors[:2]) / 2**0.5,
            overtones / amplitude if amplitude and harmonics > 1 else None,
            # Noise in every harmonic adds to their sum, so it is all counted as doubt.
            float(np.linalg.norm(errors[2:-1])) / amplitude / 2**0.5 if amplitude else 0.0,
            coefficients[2 * harmonics],
            errors[-1],
            times,
            values,
            residual,
        )


def polarity(phase: float, expected: float | None = None) -> str:
    """Return "normal", "reversed" or "unknown", from a phase and any expected one, in degrees."""
    if expected is None:
        # A velocity sensor's phase lies within ±90°, less up to 20° for its filters.
        if -90 <= phase <= 70:
            return "normal"
        return "unknown" if -110 < phase < 90 else "reversed"
    apart = abs(fitting.wrap_degrees(phase - expected))
    if apart < 60:
        return "normal"
    return "reversed" if apart > 120 else "unknown"


def _count_cycles(sensors: list[SampleSegment], frequency: float) -> float:
    """Return the cycles that were recorded, if they are enough and are sampled fast enough."""
    cycles = frequency * sum(segment.end - segment.start for segment in sensors)
    if cycles < 1.9:
        raise Inconclusive(f"only {cycles:.1f} cycles were recorded, and 2 are needed")
    if frequency > 0.45 * sensors[0].rate:
        raise Inconclusive("the sensor is sampled too slowly for this period")
    return cycles


def _sampling_key(pieces: list[SampleSegment], origin: float) -> object:
    return tuple((round(p.start - origin, 6), p.rate, len(p.samples)) for p in pieces)


def _design(times: Array, frequency: float, rate: float) -> tuple[LinearFit, int]:
    """Return a fit of the sine, its harmonics and a polynomial, and the number of harmonics.

    The polynomial takes up the offset and what is left of the onset.
    """
    harmonics = max(min(HARMONICS, int(0.48 * rate / frequency), len(times) // 8), 1)
    phasor = np.exp(2j * np.pi * frequency * times)
    waves = np.cumprod(np.repeat(phasor[:, None], harmonics, axis=1), axis=1).view(float)
    degree = int(np.clip(len(times) / rate * frequency / 2, 1, 5))
    trend = np.polynomial.legendre.legvander(2 * (times - times[0]) / np.ptp(times) - 1, degree)
    return LinearFit(np.column_stack([waves, trend]), 2 * harmonics + 1), harmonics


def _is_clipped(wave: FittedSine) -> bool:
    """Return whether the sine has flat tops.

    With few samples to a cycle, a flat top is just two equal samples and some distortion.
    """
    if (wave.distortion or 0) < 0.003:
        return False
    values = wave.values
    repeats_at_extremes = [
        (values[1:] == top) & (values[:-1] == top) for top in (values.min(), values.max())
    ]
    fit_overshoots = 2 * abs(wave.amplitude) > 1.01 * np.ptp(values)
    return fitting.is_clipped(values) or (
        fit_overshoots and max(t.sum() for t in repeats_at_extremes) >= 3
    )


def _describe(wave: FittedSine, outcome: Measurement, origin: float, frequency: float) -> None:
    """Put the sensor's offset, distortion, clipping and plot into `outcome`."""
    outcome.put("offset", wave.offset, wave.offset_uncertainty)
    if wave.distortion is not None and abs(wave.amplitude) > 2 * wave.uncertainty:
        outcome.put("distortion_pct", 100 * wave.distortion, 100 * wave.distortion_uncertainty)
        outcome.clipped = bool(_is_clipped(wave))
    shown = np.flatnonzero(wave.times > wave.times[-1] - PLOTTED_CYCLES / frequency)
    shown = shown[:: -(-len(shown) // 320)]
    since = origin - outcome.start
    outcome.plot = fitting.pack_plot(
        wave.times[shown] + since, wave.values[shown], wave.residual[shown]
    )
