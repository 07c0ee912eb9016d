"""Bringing a drive and a sensor onto the same samples, wherever both were recorded."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from calibrations.analysis.measurement import Inconclusive
from calibrations.analysis.recordings import Array, Recording, SampleSegment

FEWEST_SAMPLES = 16


@dataclass(frozen=True, eq=False)
class AlignedPair:
    """A drive and a sensor at one rate, over a stretch without a gap.

    The sensor's samples were taken `lag` seconds after the drive's.
    """

    start: float
    rate: float
    drive: Array
    sensor: Array
    lag: float = 0.0
    resampled: bool = False


def shared_segments(
    drive: Recording, sensor: Recording, start: float, end: float
) -> list[tuple[SampleSegment, SampleSegment]]:
    """Return the drive's and the sensor's segments for each stretch that both recorded.

    Raises `Inconclusive` if no stretch has `FEWEST_SAMPLES`.
    """
    drives, sensors = drive.cut(start, end), sensor.cut(start, end)
    if not drives:
        raise Inconclusive("the drive was not recorded at that time")
    if not sensors:
        raise Inconclusive("the sensor was not recorded at that time")
    pieces = [
        (driven.cut(sensed.start, sensed.end), sensed.cut(driven.start, driven.end))
        for driven in drives
        for sensed in sensors
        if driven.start < sensed.end and sensed.start < driven.end
    ]
    pieces = [
        (driven, sensed)
        for driven, sensed in pieces
        if min(len(driven.samples), len(sensed.samples)) >= FEWEST_SAMPLES
    ]
    if not pieces:
        raise Inconclusive("the drive and the sensor share too few samples")
    return pieces


def pair_up(pieces: list[tuple[SampleSegment, SampleSegment]]) -> list[AlignedPair]:
    """Return each drive and sensor on the same samples, at the lower of their two rates."""
    pairs = []
    for drive, sensor in pieces:
        rate = min(drive.rate, sensor.rate)
        start = (sensor if sensor.rate == rate else drive).start
        (drive_start, drive_values), (sensor_start, sensor_values) = (
            _at_rate(s, start, rate) for s in (drive, sensor)
        )
        count = min(len(drive_values), len(sensor_values))
        lag = sensor_start - drive_start
        pairs.append(
            AlignedPair(
                start,
                rate,
                drive_values[:count],
                sensor_values[:count],
                lag,
                drive.rate != sensor.rate,
            )
        )
    return pairs


def _at_rate(segment: SampleSegment, start: float, rate: float) -> tuple[float, Array]:
    """Return the time of the first sample from `start` on, and the samples at this rate."""
    from scipy.signal import resample_poly

    segment = segment.cut(start - 0.5 / segment.rate, segment.end)
    values = segment.samples.astype(float)
    if segment.rate == rate:
        return segment.start, values
    ratio = Fraction(segment.rate / rate).limit_denominator(100)
    if ratio != 1:
        values = (
            resample_poly(
                values - values[0],
                ratio.denominator,
                ratio.numerator,
                window=("kaiser", 7),
                padtype="edge",
            )
            + values[0]
        )
    reached_rate = segment.rate / float(ratio)
    if abs(reached_rate / rate - 1) > 1e-9:
        places = np.arange(int(len(values) * rate / reached_rate)) * reached_rate / rate
        values = np.interp(places, np.arange(len(values)), values)
    return segment.start, values
