"""LASA's schedule and coil constants, with simulated checks and simulated recordings.

Every simulated value is within tolerance or is adjusted, so the record's defects stay as they are.
"""

import random
import threading
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from arraycenter import times
from arraycenter.accounts.roles import SERVICE
from calibrations import recording_analysis
from calibrations.models import Result
from dashboard.demo.lasa_record import take_in

if TYPE_CHECKING:
    from calibrations.analysis.recordings import Array

PROFILES = b"""profile,schedule,mass_kg,motor_constant,amps_per_volt,stability_limit
SP,weekly,0.825,0.0326,4.0e-5,0.333
LP,weekly,10,0.028,4.5e-5,
"""
WEEKS = 6
# A spare sensor on the test bench. It is not in the inventory, so it adds nothing to the record.
BENCH = "XX.BENCH"


def load() -> None:
    take_in("profiles", "lasa-profiles.csv", PROFILES)
    generator = random.Random(1973)  # noqa: S311
    tests = Result.objects.filter(profile="LP", time__gt=times.now() - timedelta(weeks=WEEKS))
    lines = ["time,channel,program,free_period,mass_position,mass_position_after"]
    for time, channel in tests.order_by("time", "channel__code").values_list(
        "time", "channel__code"
    ):
        position = generator.gauss(0, 0.8)
        after = f"{generator.uniform(-0.2, 0.2):.2f}" if abs(position) > 1.3 else ""
        period = generator.triangular(19.2, 20.8)
        lines.append(f"{times.iso(time)},{channel},simulated,{period:.2f},{position:.2f},{after}")
    take_in("calibrations", "simulated-checks.csv", "\n".join([*lines, ""]))


def play(stopping: threading.Event) -> None:
    import numpy as np

    from calibrations.analysis import simulation

    generator, rate = np.random.default_rng(1973), 20
    sensor, rest = simulation.Sensor(1.02, 0.68, 0.81), np.zeros(10 * rate)
    sine = simulation.sine(1, 60, rate)
    ground = np.convolve(generator.normal(size=600 * rate), np.hanning(6), "same")
    start = times.now().replace(second=0, microsecond=0) - timedelta(hours=3)
    for number, (method, signal, decibels) in enumerate(
        [
            ("sine", sine, -25),
            ("side-by-side", ground, 30),
            ("step", np.ones(10 * rate), 30),
            ("prbs", simulation.prbs(), 30),
            ("sine", sine, 30),
        ]
    ):
        if stopping.is_set():
            return
        alongside = method == "side-by-side"
        drive = 1e5 * (signal if alongside else np.concatenate([rest, signal, rest]))
        output = 0.97 * drive if alongside else sensor.output(drive, rate)
        time = start + timedelta(minutes=20 * number)
        request = recording_analysis.AnalysisRequest(
            method,
            [
                _file(
                    "RF.SHZ" if alongside else ".SCZ", time, simulation.noisy(drive, 60, generator)
                )
            ],
            [_file(".SHZ", time, simulation.noisy(output, decibels, generator))],
        )
        outcomes = recording_analysis.measure(request)
        for outcome in outcomes:
            outcome.notes.append("This recording is simulated.")
        recording_analysis.store(outcomes, SERVICE)


def _file(channel: str, time: datetime, samples: "Array") -> recording_analysis.File:
    from calibrations.analysis import simulation

    return channel, simulation.miniseed(f"{BENCH}.{channel}", time.timestamp(), 20, samples)
