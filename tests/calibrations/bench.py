"""Simulated recordings for the tests."""

import numpy as np

from calibrations.analysis import pipeline, simulation
from calibrations.analysis.recordings import Recording, SampleSegment, join
from calibrations.analysis.simulation import Sensor

# 1973-06-25T15:00:00Z
START = 109_868_400.0


def padded(signal, seconds, rate=20):
    rest = np.zeros(round(seconds * rate))
    return 1e5 * np.concatenate([rest, signal, rest])


def recording(code, samples, rate=20, start=START, gaps=()):
    whole = SampleSegment(start, rate, np.rint(samples))
    edges = [-np.inf, *(start + second for gap in gaps for second in gap), np.inf]
    return Recording(code, join([whole.cut(*edges[n : n + 2]) for n in range(0, len(edges), 2)]))


def measure(method, drive, output, rate=20, **task):
    drives, sensors = (
        [x if isinstance(x, Recording) else recording(code, x, rate)]
        for code, x in (("XX.A0..SCZ", drive), ("XX.A0.10.SHZ", output))
    )
    return pipeline.measure(pipeline.MeasurementTask(method, **task), drives, sensors)


def simulate(method, drive, sensor=None, rate=20, decibels=30, seed=0, **task):
    chance = np.random.default_rng(seed)
    output = simulation.noisy((sensor or Sensor()).output(drive, rate), decibels, chance)
    return measure(method, simulation.noisy(drive, 60, chance), output, rate, **task)
