"""The gain check and the other daily checks on 50 days of four stations in Norway.

A gain is planted in the samples' spectra, which it shifts exactly. It is counted once a trial: as
found if the channel fails from the step's first days to the end, and as missed if any day after
the step passes. Unspoilt data, blame, and the faults planted in the samples count station-days.
"""

import itertools
import os
import tempfile
from datetime import date
from functools import partial

import numpy as np
import obspy

from benchmarks.quality_scores import Score
from waveforms.miniseed.decoding import Trace

FIRST, DAYS = date(2015, 9, 1), 50
VERDICTS = {"passed": True, "failed": False, "unknown": None}
# Before, within and after the greatest storm, which raises the microseism by 20 dB.
STEP_DAYS = (7, 14, 21, 29, 36, 43)
GAINS = {"× 10": 10, "÷ 10": 0.1, "× 2": 2, "÷ 2": 0.5}


def flat_for_6_hours(samples):
    return np.where(np.arange(len(samples)) // 21_600 == 1, samples[21_600], samples)


def clipped(samples, pct):
    """Cut off this share of each hour's samples, half at either end."""
    hours = np.array_split(samples, 24)
    return np.concatenate(
        [hour.clip(*np.percentile(hour, (pct / 2, 100 - pct / 2))) for hour in hours]
    ).astype(int)


def spiky(samples):
    return samples + (np.arange(len(samples)) % 1777 == 900) * round(50 * samples.std())


SAMPLE_FAULTS = {
    "flat_line": {"flat for 6 h": flat_for_6_hours},
    "clipping": {f"{pct} % of samples cut off": partial(clipped, pct=pct) for pct in (20, 2)},
    "spikes": {"two an hour, of 50 × the RMS": spiky},
}


def measured(samples, *, spectrum=True):
    from quality.models import NoiseDay
    from quality.noise import measurement
    from quality.noise.responses import Correction

    day, traces = NoiseDay(rate=1.0), [Trace(0, 1.0, samples)]
    measurement.add_glitches(day, traces, set())
    if spectrum:
        measurement.add_spectrum(day, traces, 1.0, [(0, Correction("counts", "BB"))])
    return day


def read(folder):
    """Return the samples by station and day."""
    samples = {}
    for path in sorted((folder / "archive").iterdir()):
        with path.open("rb") as file:
            [trace] = obspy.read(file, "MSEED")
        samples[trace.stats.station, int(path.suffix[1:]) - 244] = trace.data
    return samples


def gain_verdicts(levels, steps=()):
    """Return the verdicts by station and day. Each step is a station, a first day and a factor."""
    from quality.noise import gain_steps

    network = gain_steps.Network()
    for day in range(DAYS):
        today = {station: level for (station, when), level in levels.items() if when == day}
        for station, first, factor in steps:
            if station in today and day >= first:
                level, decibels = today[station], 20 * np.log10(factor).item()
                today[station] = level._replace(
                    microseism=level.microseism + decibels, primary=level.primary + decibels
                )
        others = {station: [other for other in today if other != station] for station in today}
        network.add_day(day, today, others)
    states = {key: verdict.state for key, verdict in network.verdicts.items()}
    return {key: VERDICTS[states.get(key, "unknown")] for key in levels}


def gain_trial(score, levels, steps):
    verdicts = gain_verdicts(levels, steps)
    for station, first, _ in steps:
        after = [verdicts.pop((station, d)) for d in range(first, DAYS) if (station, d) in levels]
        if True in after:
            score.add_faulty(True)
        else:
            score.add_faulty(False if False in after[:5] else None)
    score.add_bystanders(verdicts.values())


def gain_scores(levels):
    stations = sorted({station for station, _ in levels})
    score = Score("Gain", "Norway, in station-days")
    for verdict in gain_verdicts(levels).values():
        score.add_sound(verdict)
    yield score
    chance = np.random.default_rng(0)
    for name, factor in GAINS.items():
        score = Score("Gain", "Norway, in steps", name)
        for station, first in itertools.product(stations, STEP_DAYS):
            gain_trial(score, levels, [(station, first, factor)])
        yield score
    harder = {
        "30 % of days missing": lambda station: {
            key: level for key, level in levels.items() if chance.random() > 0.3
        },
        "three stations": lambda station: {
            key: level
            for key, level in levels.items()
            if key[0] != stations[stations.index(station) - 1]
        },
    }
    for name, thinned in harder.items():
        score = Score("Gain", "Norway, in steps", f"each of those, {name}")
        for station, factor in itertools.product(stations, GAINS.values()):
            gain_trial(score, thinned(station), [(station, 25, factor)])
        yield score
    score = Score("Gain", "Norway, in steps", "× 2 in two stations, 10 days apart")
    for one, other in itertools.permutations(stations, 2):
        gain_trial(score, levels, [(one, 15, 2), (other, 25, 2)])
    yield score


def sample_scores(samples, days):
    from quality.noise import rules

    def verdict(day, quantity):
        return VERDICTS[rules.check_state(rules.judge(day).get(quantity))]

    for quantity, faults in SAMPLE_FAULTS.items():
        check = quantity.replace("_", " ").capitalize()
        score = Score(check, "Norway, in station-days")
        for day in days.values():
            score.add_sound(verdict(day, quantity))
        yield score
        for fault, spoil in faults.items():
            score = Score(check, "Norway, in station-days", fault)
            for values in samples.values():
                score.add_faulty(verdict(measured(spoil(values), spectrum=False), quantity))
            yield score


def scores(field):
    import django

    # The days are Django models, though none is stored.
    with tempfile.TemporaryDirectory() as home:
        os.environ |= {"ARRAYCENTER_HOME": home, "DJANGO_SETTINGS_MODULE": "arraycenter.settings"}
        django.setup()
    from quality.noise import gain_checks

    samples = read(field / "norway")
    days = {key: measured(values) for key, values in samples.items()}
    levels = {
        key: gain_checks.level_of(day) for key, day in days.items() if gain_checks.is_usable(day)
    }
    yield from gain_scores(levels)
    yield from sample_scores(samples, days)
