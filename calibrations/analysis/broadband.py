"""The methods that measure a whole band: a random drive, and a reference sensor alongside."""

import cmath
import math

import numpy as np

from calibrations.analysis import fitting, pendulum, sine, spectra
from calibrations.analysis.alignment import AlignedPair
from calibrations.analysis.measurement import Inconclusive, Measurement
from calibrations.analysis.nominal import NominalResponse
from calibrations.analysis.recordings import Array, stretches

# The gain is quoted at the profile's period, or else at the first of these that was measured.
USUAL_PERIODS = (1.0, 5.0, 25.0, 0.2, 100.0)
CLOSE_PCT = 2


def measure_random(
    pairs: list[AlignedPair],
    outcome: Measurement,
    period: float | None,
    own: NominalResponse | None,
) -> None:
    """Put the corner, the damping and the response over the band into `outcome`.

    `own` is the sensor's nominal response. Raises `Inconclusive` if neither can be measured.
    """
    try:
        pendulum.measure(pairs, outcome)
    except Inconclusive as error:
        outcome.notes.append(f"There is no corner period or damping: {error}.")
    try:
        transfer = spectra.transfer(pairs)
    except Inconclusive as error:
        if "damping" not in outcome.values:
            raise
        outcome.notes.append(f"There is no response over the band: {error}.")
        return
    outcome.response = transfer.rows()
    if transfer.repeat:
        outcome.put("sequence_s", transfer.repeat)
    _quote_gain(transfer, outcome, period)
    if own:
        expected = own.to_acceleration(transfer.frequency)
        # The coil's constant is unknown here, so only the shape is compared.
        _compare_with_nominal(
            transfer, expected * np.median(np.abs(transfer.ratio / expected)), outcome
        )


def measure_side_by_side(
    pairs: list[AlignedPair],
    outcome: Measurement,
    period: float | None,
    own: NominalResponse | None,
    reference: NominalResponse | None,
) -> None:
    """Put the response relative to a reference sensor into `outcome`.

    The reference stands in each pair as the drive. `own` and `reference` are the two nominal
    responses.
    """
    transfer = spectra.transfer(pairs, may_repeat=False)
    outcome.response = transfer.rows()
    _quote_gain(transfer, outcome, period)
    _plot_prediction(max(pairs, key=lambda pair: len(pair.drive)), transfer, outcome)
    agreement = float(np.median(np.cos(np.angle(transfer.ratio))))
    if abs(agreement) > 0.7:
        outcome.polarity = "normal" if agreement > 0 else "reversed"
    if "gain" not in outcome.values:
        return
    gain, frequency = outcome.values["gain"], 1 / outcome.values["period_s"]
    # Noise in the reference lowers the ratio by up to the incoherent share, however long the run.
    bias = 1 - np.interp(frequency, transfer.frequency, transfer.coherence)
    outcome.put("gain", gain, outcome.uncertainty["gain"] + gain * bias)
    if not (reference and reference.sensitivity):
        return
    scale = abs(reference.to_acceleration(np.array([frequency]))[0]) * 2 * math.pi * frequency
    outcome.put("counts_per_m_s", gain * scale, outcome.uncertainty["gain"] * scale)
    if own and own.sensitivity:
        ratio = own.to_acceleration(transfer.frequency) / reference.to_acceleration(
            transfer.frequency
        )
        _compare_with_nominal(transfer, ratio, outcome)


def _quote_gain(
    transfer: spectra.Transfer, outcome: Measurement, asked_period: float | None
) -> None:
    """Record the gain and phase at the period asked for, or at the first usual one measured."""
    for period in (asked_period,) if asked_period else USUAL_PERIODS:
        if point := transfer.at(1 / period):
            ratio, error = point
            outcome.put("period_s", period)
            outcome.put("gain", abs(ratio), abs(ratio) * error)
            outcome.put("phase_deg", math.degrees(cmath.phase(ratio)), math.degrees(error))
            return
    if asked_period:
        outcome.notes.append(f"The coherent band does not reach the period of {asked_period:g} s.")


def _compare_with_nominal(
    transfer: spectra.Transfer, expected: Array, outcome: Measurement
) -> None:
    """Record how far the response departs from the expected one, and the polarity."""
    departure = transfer.ratio / expected
    typical_phase = math.degrees(np.median(np.abs(np.angle(departure))))
    earlier_polarity, outcome.polarity = outcome.polarity, sine.polarity(typical_phase, 0)
    if outcome.polarity == "reversed":
        departure = -departure
    percent, degrees = 100 * (np.abs(departure) - 1), np.degrees(np.angle(departure))
    for row, nominal, gain, phase in zip(outcome.response, expected, percent, degrees, strict=True):
        row["nominal_gain"] = float(abs(nominal))
        row["nominal_phase_deg"] = math.degrees(cmath.phase(nominal))
        row["departure_pct"], row["departure_deg"] = float(gain), float(phase)
    for name, values, errors in (
        ("departure_pct", percent, 100 * transfer.error),
        ("departure_deg", degrees, np.degrees(transfer.error)),
    ):
        # The largest that noise does not explain, since the noisiest point would always win.
        worst = np.argmax(np.abs(values) - 2 * errors)
        outcome.put(name, values[worst], errors[worst])
        if name == "departure_pct":
            outcome.put("departure_at_hz", transfer.frequency[worst])
    close = np.abs(percent) <= CLOSE_PCT + 200 * transfer.error
    first, after = max(stretches(close).tolist(), key=lambda s: s[1] - s[0], default=(0, 0))
    if after - first >= len(close) / 4:
        outcome.notes.append(
            f"The gain keeps to the nominal within {CLOSE_PCT} %, noise apart, from "
            f"{transfer.frequency[first]:.3g} to {transfer.frequency[after - 1]:.3g} Hz."
        )
    if np.median(np.abs(np.log(np.abs(departure)))) > math.log(1.5):
        slope = np.polyfit(np.log(transfer.frequency), np.log(np.abs(departure)), 1)[0]
        advice = "check its poles and zeros"
        if round(slope) and abs(slope - round(slope)) < 0.15:
            advice = (
                f"it has too {'few' if slope > 0 else 'many'} zeros at the origin for its input "
                f"unit, by {abs(round(slope))}"
            )
            outcome.polarity = earlier_polarity
        outcome.notes.append(f"The nominal response is far off over most of the band: {advice}.")


def _plot_prediction(pair: AlignedPair, transfer: spectra.Transfer, outcome: Measurement) -> None:
    """Plot the sensor in the coherent band, against the reference passed through the ratio."""
    count = min(len(pair.drive), 2**16)
    frequency = np.fft.rfftfreq(count, 1 / pair.rate)
    inside = (frequency >= transfer.frequency[0]) & (frequency <= transfer.frequency[-1])
    ratio = np.interp(frequency, transfer.frequency, transfer.ratio)
    ratio = ratio * np.exp(2j * np.pi * frequency * pair.lag)
    drive_spectrum, sensor_spectrum = (
        np.fft.rfft((v[:count] - v[:count].mean()) * np.hanning(count)) * inside
        for v in (pair.drive, pair.sensor)
    )
    data, residual = (
        np.fft.irfft(sensor_spectrum, count),
        np.fft.irfft(sensor_spectrum - ratio * drive_spectrum, count),
    )
    shown = np.arange(max(count // 2 - 600, count // 4), min(count // 2 + 600, count * 3 // 4))
    taper = np.hanning(count)[shown]
    times = pair.start - outcome.start + shown / pair.rate
    outcome.plot = fitting.pack_plot(times, data[shown] / taper, residual[shown] / taper)
