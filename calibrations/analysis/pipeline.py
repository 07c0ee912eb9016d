"""From recordings to measurements: pair each sensor with its drive, find the runs, measure each."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from arraycenter.errors import Refusal
from calibrations.analysis import alignment, fitting, sine
from calibrations.analysis.detection import SIGNAL, DriveSurvey
from calibrations.analysis.measurement import Inconclusive, Measurement
from calibrations.analysis.nominal import NominalResponse
from calibrations.analysis.recordings import CalibrationRun, Recording, SampleSegment

MARGIN = 0.015
MAX_RUNS = 200
MAX_RUN_SAMPLES = 20_000_000


@dataclass(frozen=True)
class MeasurementTask:
    """What to measure, and between which times, in seconds since 1970.

    `period` and `nominal` give a channel's period of interest and its nominal response, from its
    code and a time.
    """

    method: str
    start: float = -math.inf
    end: float = math.inf
    period: Callable[[str, float], float | None] = lambda code, time: None
    nominal: Callable[[str, float], NominalResponse | None] = lambda code, time: None


def measure(
    task: MeasurementTask,
    drives: list[Recording],
    sensors: list[Recording],
    progress: Callable[[float, str], None] = lambda share, step: None,
) -> list[Measurement]:
    """Return a measurement of each run on each sensor, in order of channel and time.

    One that can't be made has a `reason`. Refuses recordings in which no sensor has a drive.
    """
    drives, sensors = _separate(drives, sensors)
    drive_by_sensor = {sensor: _drive_of(sensor, drives, task) for sensor in sensors}
    measurements: list[Measurement] = []
    for drive in dict.fromkeys(drive_by_sensor.values()):
        analysis = _DriveAnalysis(task, drive) if drive else None
        for sensor in (sensor for sensor in sensors if drive_by_sensor[sensor] is drive):
            progress(
                len({done.channel for done in measurements}) / len(sensors),
                f"Measuring {sensor.code}",
            )
            if analysis:
                measurements += analysis.measure(sensor)
            else:
                measurements.append(_without_drive(task, sensor))
    if not any(measurement.drive for measurement in measurements):
        within = " within the times given" if _has_window(task) else ""
        raise Refusal(f"No sensor was recorded at the same time as a drive of its station{within}.")
    return sorted(measurements, key=lambda measurement: (measurement.channel, measurement.start))


def _has_window(task: MeasurementTask) -> bool:
    return task.start > -math.inf or task.end < math.inf


def _without_drive(task: MeasurementTask, sensor: Recording) -> Measurement:
    start, end = sensor.segments[0].start, sensor.segments[-1].end
    reason = "no drive of this station was recorded at the same time"
    return Measurement(task.method, sensor.code, "", start, end, "", reason)


def _separate(
    drives: list[Recording], sensors: list[Recording]
) -> tuple[list[Recording], list[Recording]]:
    """Return the drives and the sensors, where the same files may have been given as both.

    A drive is then known by SEED's instrument code for calibration input, which is C.
    """
    drive_codes = {drive.code for drive in drives}
    inputs = set(filter(_is_calibration_input, drive_codes))
    given_as_both = drive_codes.intersection(sensor.code for sensor in sensors)
    outputs = _without_codes(sensors, inputs)
    if inputs and outputs:
        return _without_codes(drives, given_as_both - inputs), outputs
    if len(drives) == 1 and len(sensors) > 1:
        return drives, _without_codes(sensors, given_as_both)
    return drives, sensors


def _is_calibration_input(code: str) -> bool:
    return code.rpartition(".")[2][1:2] == "C"


def _without_codes(recordings: list[Recording], codes: set[str]) -> list[Recording]:
    return [recording for recording in recordings if recording.code not in codes]


def _drive_of(
    sensor: Recording, drives: list[Recording], task: MeasurementTask
) -> Recording | None:
    """Return the drive that best matches a sensor: by component, then location, then rate."""
    network, station, location, channel = [*sensor.code.split("."), "", "", ""][:4]
    station_drives = [
        candidate for candidate in drives if candidate.code.startswith(f"{network}.{station}.")
    ]
    # One station's drive serves all only if the stations don't have their own.
    one_station = len({tuple(candidate.code.split(".")[:2]) for candidate in drives}) == 1
    start, end = max(task.start, sensor.segments[0].start), min(task.end, sensor.segments[-1].end)
    return min(
        (
            drive
            for drive in station_drives or (drives if one_station else [])
            if drive.cut(start, end)
        ),
        key=lambda candidate: (
            candidate.code[-1:] != channel[-1:],
            candidate.code.split(".")[2:3] != [location],
            abs(math.log(candidate.segments[0].rate / sensor.segments[0].rate)),
        ),
        default=None,
    )


class _DriveAnalysis:
    """Measures the sensors of one drive, and keeps the work that they have in common."""

    def __init__(self, task: MeasurementTask, drive: Recording) -> None:
        self.task, self.drive = task, drive
        self.meter = sine.SineMeter()
        self.surveys: list[DriveSurvey] = []
        if task.method != "side-by-side":
            self.surveys.append(DriveSurvey(drive))
            if _has_window(task):
                # A weak signal may be lost beside the day's strong ones, and be plain on its own.
                self.surveys.append(DriveSurvey(drive, task.start, task.end))

    def measure(self, sensor: Recording) -> list[Measurement]:
        measurements = []
        for run, start, end in self._runs(sensor):
            measurement = Measurement(
                self.task.method, sensor.code, self.drive.code, run.start, run.end, run.found_by
            )
            try:
                self._measure(sensor, start, end, measurement)
            except Inconclusive as error:
                measurement.reason = str(error)
            except np.linalg.LinAlgError:
                measurement.reason = "the signals allow no fit"
            measurements.append(measurement)
        if self.task.method == "step" and not all(
            measurement.reason for measurement in measurements
        ):
            # Any glitch of the drive looks like a step, until the sensor is seen not to follow it.
            return list(filter(_is_real_step, measurements))
        return measurements

    def _runs(self, sensor: Recording) -> list[tuple[CalibrationRun, float, float]]:
        """Return the runs in the task's window, each with the start and end of its span.

        If none is found, all the time that the two recordings share in the window is one run.
        """
        task = self.task
        first = max(task.start, self.drive.segments[0].start, sensor.segments[0].start)
        last = min(task.end, self.drive.segments[-1].end, sensor.segments[-1].end)
        for survey in self.surveys:
            runs = [
                (run, max(start, task.start), min(end, task.end))
                for run, start, end in survey.find(task.method, sensor)
                # A window that only grazes a run was meant for its neighbour.
                if run.overlap(first, last) > 0.1 * min(run.end - run.start, last - first)
            ]
            if len(runs) > MAX_RUNS:
                raise Refusal(f"{sensor.code} has over {MAX_RUNS} runs: give a start and an end.")
            if runs:
                if task.method == "step":
                    # The edge itself must be seen, even when the window begins on it.
                    runs = [(r, min(a, r.start - (b - a) / 50), b) for r, a, b in runs]
                return runs
        return [(CalibrationRun(first, last, task.method, ""), first, last)]

    def _measure(
        self, sensor: Recording, start: float, end: float, measurement: Measurement
    ) -> None:
        task = self.task
        if task.method == "sine":
            # Filters smear the sine's beginning and end.
            start, end = start + MARGIN * (end - start), end - MARGIN * (end - start)
        pieces = alignment.shared_segments(self.drive, sensor, start, end)
        _check_usable(pieces)
        share = sum(output.end - output.start for _, output in pieces) / (end - start)
        if share < 0.98:
            measurement.notes.append(f"Both signals were recorded for {share:.0%} of the run.")
        nominal = task.nominal(sensor.code, start)
        if nominal and (task.method != "step" or not nominal.is_stable):
            measurement.notes += nominal.notes
        if task.method == "sine":
            self.meter.measure(pieces, measurement)
            if nominal and nominal.is_stable:
                expected = nominal.to_acceleration(np.array([1 / measurement.values["period_s"]]))
                phase = math.degrees(np.angle(expected[0]))
                measurement.polarity = sine.polarity(measurement.values["phase_deg"], phase)
        else:
            self._measure_band(pieces, sensor, start, nominal, measurement)

    def _measure_band(
        self,
        pieces: list[tuple[SampleSegment, SampleSegment]],
        sensor: Recording,
        start: float,
        nominal: NominalResponse | None,
        measurement: Measurement,
    ) -> None:
        """Measure by any method but the sine."""
        task = self.task
        # These load SciPy, which takes longer than a whole array's sines.
        from calibrations.analysis import broadband, pendulum

        pairs = alignment.pair_up(pieces)
        period = task.period(sensor.code, start)
        if fitting.is_clipped(np.concatenate([s.samples for _, s in pieces], dtype=float)):
            measurement.clipped = True
            raise Inconclusive("the sensor's output is clipped")
        if task.method == "step":
            pendulum.measure([pendulum.levelled(pair) for pair in pairs], measurement)
        elif task.method == "prbs":
            broadband.measure_random(pairs, measurement, period, nominal)
            if nominal and not nominal.is_stable:
                measurement.polarity = "unknown"
        else:
            reference = task.nominal(self.drive.code, start)
            if reference:
                measurement.notes += [f"{self.drive.code}: {note}" for note in reference.notes]
            broadband.measure_side_by_side(pairs, measurement, period, nominal, reference)


def _check_usable(pieces: list[tuple[SampleSegment, SampleSegment]]) -> None:
    """Raise `Inconclusive` if the run is too long, or if either signal is flat."""
    if sum(max(len(d.samples), len(s.samples)) for d, s in pieces) > MAX_RUN_SAMPLES:
        raise Inconclusive(f"it has over {MAX_RUN_SAMPLES:,} samples: give a start and an end")
    if not any(np.ptp(drive.samples) for drive, _ in pieces):
        raise Inconclusive("the drive signal is flat")
    if not any(np.ptp(output.samples) for _, output in pieces):
        raise Inconclusive("the sensor shows no response: its output is flat")


def _is_real_step(measurement: Measurement) -> bool:
    """Return whether the sensor followed a step, or a blockette announced it."""
    return not measurement.reason or measurement.clipped or measurement.found_by != SIGNAL
