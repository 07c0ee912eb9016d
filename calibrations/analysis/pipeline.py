"""From recordings to outcomes: pair each sensor with its drive, find the runs, measure each."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from arraycenter.errors import Refusal
from calibrations.analysis import alignment, fitting, sine
from calibrations.analysis.detection import SIGNAL, DriveSurvey
from calibrations.analysis.measurement import Inconclusive, Measurement
from calibrations.analysis.nominal import NominalResponse
from calibrations.analysis.recordings import CalibrationRun, Recording

MARGIN = 0.015
MAX_RUNS = 200
MAX_RUN_SAMPLES = 20_000_000


@dataclass(frozen=True)
class MeasurementTask:
    """The functions take a channel's code and a time."""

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
    """In order of channel and time."""
    drives, sensors = _separate(drives, sensors)
    chosen = {sensor: _drive_of(sensor, drives, task) for sensor in sensors}
    outcomes: list[Measurement] = []
    for drive in dict.fromkeys(chosen.values()):
        bench = _Bench(task, drive) if drive else None
        for sensor in (sensor for sensor in sensors if chosen[sensor] is drive):
            progress(len({o.channel for o in outcomes}) / len(sensors), f"Measuring {sensor.code}")
            if bench:
                outcomes += bench.measure(sensor)
            else:
                span = sensor.segments[0].start, sensor.segments[-1].end
                reason = "no drive of this station was recorded at the same time"
                outcomes.append(Measurement(task.method, sensor.code, "", *span, "", reason))
    if not any(outcome.drive for outcome in outcomes):
        within = " within the times given" if task.start > -math.inf or task.end < math.inf else ""
        raise Refusal(f"No sensor was recorded at the same time as a drive of its station{within}.")
    return sorted(outcomes, key=lambda outcome: (outcome.channel, outcome.start))


def _separate(
    drives: list[Recording], sensors: list[Recording]
) -> tuple[list[Recording], list[Recording]]:
    """Where files hold both, a drive is known by SEED's instrument code for calibration input."""
    inputs = {r.code for r in drives if r.code.rpartition(".")[2][1:2] == "C"}
    both = {r.code for r in drives} & {r.code for r in sensors}
    if inputs and (others := [r for r in sensors if r.code not in inputs]):
        return [r for r in drives if r.code in inputs or r.code not in both], others
    if len(drives) == 1 and len(sensors) > 1:
        return drives, [r for r in sensors if r.code not in both]
    return drives, sensors


def _drive_of(
    sensor: Recording, drives: list[Recording], task: MeasurementTask
) -> Recording | None:
    """Of the station's drives, the one of the same place, then component, then nearest rate."""
    network, station, location, channel = [*sensor.code.split("."), "", "", ""][:4]
    own = [d for d in drives if d.code.startswith(f"{network}.{station}.")]
    # One station's drive serves all only if the stations don't have their own.
    lone = len({tuple(d.code.split(".")[:2]) for d in drives}) == 1
    start, end = max(task.start, sensor.segments[0].start), min(task.end, sensor.segments[-1].end)
    return min(
        (drive for drive in own or (drives if lone else []) if drive.cut(start, end)),
        key=lambda d: (
            d.code[-1:] != channel[-1:],
            d.code.split(".")[2:3] != [location],
            abs(math.log(d.segments[0].rate / sensor.segments[0].rate)),
        ),
        default=None,
    )


class _Bench:
    """One drive, and what its sensors share."""

    def __init__(self, task: MeasurementTask, drive: Recording) -> None:
        self.task, self.drive = task, drive
        self.meter = sine.SineMeter()
        self.surveys: list[DriveSurvey] = []
        if task.method != "side-by-side":
            self.surveys.append(DriveSurvey(drive))
            if task.start > -math.inf or task.end < math.inf:
                # A weak signal may be lost beside the day's strong ones, and be plain on its own.
                self.surveys.append(DriveSurvey(drive, task.start, task.end))

    def measure(self, sensor: Recording) -> list[Measurement]:
        outcomes = []
        for run, start, end in self._runs(sensor):
            outcome = Measurement(
                self.task.method, sensor.code, self.drive.code, run.start, run.end, run.found_by
            )
            try:
                self._measure(sensor, start, end, outcome)
            except Inconclusive as error:
                outcome.reason = str(error)
            except np.linalg.LinAlgError:
                outcome.reason = "the signals allow no fit"
            outcomes.append(outcome)
        if self.task.method == "step" and not all(outcome.reason for outcome in outcomes):
            # Any glitch of the drive looks like a step, until the sensor is seen not to follow it.
            return [o for o in outcomes if not o.reason or o.clipped or o.found_by != SIGNAL]
        return outcomes

    def _runs(self, sensor: Recording) -> list[tuple[CalibrationRun, float, float]]:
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

    def _measure(self, sensor: Recording, start: float, end: float, outcome: Measurement) -> None:
        task = self.task
        if task.method == "sine":
            # Filters smear the sine's beginning and end.
            start, end = start + MARGIN * (end - start), end - MARGIN * (end - start)
        pieces = alignment.shared_segments(self.drive, sensor, start, end)
        if sum(max(len(d.samples), len(s.samples)) for d, s in pieces) > MAX_RUN_SAMPLES:
            raise Inconclusive(f"it has over {MAX_RUN_SAMPLES:,} samples: give a start and an end")
        if not any(np.ptp(drive.samples) for drive, _ in pieces):
            raise Inconclusive("the drive signal is flat")
        if not any(np.ptp(output.samples) for _, output in pieces):
            raise Inconclusive("the sensor shows no response: its output is flat")
        if (share := sum(s.end - s.start for _, s in pieces) / (end - start)) < 0.98:
            outcome.notes.append(f"Both signals were recorded for {share:.0%} of the run.")
        own = task.nominal(sensor.code, start)
        if own and task.method != "step":
            outcome.notes += own.notes
        if task.method == "sine":
            self.meter.measure(pieces, outcome)
            if own:
                expected = own.to_acceleration(np.array([1 / outcome.values["period_s"]]))
                phase = math.degrees(np.angle(expected[0]))
                outcome.polarity = sine.polarity(outcome.values["phase_deg"], phase)
            return
        # These load SciPy, which takes longer than a whole array's sines.
        from calibrations.analysis import broadband, pendulum

        pairs = alignment.pair_up(pieces)
        period = task.period(sensor.code, start)
        if fitting.is_clipped(np.concatenate([s.samples for _, s in pieces], dtype=float)):
            outcome.clipped = True
            raise Inconclusive("the sensor's output is clipped")
        if task.method == "step":
            pendulum.measure([pendulum.levelled(pair) for pair in pairs], outcome)
        elif task.method == "prbs":
            broadband.measure_random(pairs, outcome, period, own)
        else:
            reference = task.nominal(self.drive.code, start)
            if reference:
                outcome.notes += [f"{self.drive.code}: {note}" for note in reference.notes]
            broadband.measure_side_by_side(pairs, outcome, period, own, reference)
