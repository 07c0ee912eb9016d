"""The clock check on 50 days of four stations in Norway, counted in station-days.

NBB15's clock is truly wrong for the last 16 days, and stays so in every trial. A day counts as
faulty if its clock is a second out or more, and as sound if it is within 0.3 s. It is found only
if the error is also right to 0.5 s. An unconfirmed finding on a sound station counts as blame,
except on days when only two stations have data, and nothing more can be known.
"""

import itertools
import sys
from datetime import date, timedelta

import numpy as np
import obspy
from scipy import signal

from benchmarks.quality_scores import Score
from quality.clocks.analysis import preparation, results
from quality.clocks.analysis.survey import Survey
from waveforms.miniseed.decoding import Trace

FIRST, DAYS = date(2015, 9, 1), 50
VERDICTS = {results.PASSED: True, results.FAILED: False, results.UNKNOWN: None}


def jump(seconds, first, end=DAYS):
    return lambda day: seconds if first <= day < end else 0


def drift(seconds_a_day, first):
    return lambda day: seconds_a_day * max(day + 0.5 - first, 0)


CLOCK_FAULTS = {
    "jump of +1 s": jump(1, 20),
    "jump of −2.4 s for 6 days": jump(-2.4, 12, 18),
    "jump of +7 s from the third day": jump(7, 2),
    "jump of −10 min": jump(-600, 40),
    "jump of +18 s for 1 day": jump(18, 25, 26),
    "drift of +0.05 s a day from the start": drift(0.05, 0),
    "drift of −0.5 s a day": drift(-0.5, 10),
}


def reversed_from_day_20(day, samples):
    return -samples if day >= 20 else samples


def tenfold_from_day_20(day, samples):
    return 10 * samples if day >= 20 else samples


def short_period_from_day_35(day, samples):
    """A geophone of 1 Hz in the place of the broadband sensor."""
    if day < 35:
        return samples
    s = 2j * np.pi * np.fft.rfftfreq(len(samples))
    response = s**2 / (s**2 + 1.4 * 2 * np.pi * s + (2 * np.pi) ** 2)
    return np.fft.irfft(np.fft.rfft(signal.detrend(samples)) * response, len(samples))


def dead_for_10_days(day, samples):
    return np.random.default_rng(day).normal(size=len(samples)) if 15 <= day < 25 else samples


OTHER_FAULTS = {
    "reversed, no clock fault": reversed_from_day_20,
    "gain × 10, no clock fault": tenfold_from_day_20,
    "sensor exchanged, no clock fault": short_period_from_day_35,
    "dead for 10 days, no clock fault": dead_for_10_days,
}


class Norway:
    def __init__(self, folder):
        with (folder / "inventory.xml").open("rb") as file:
            [network] = obspy.read_inventory(file, "STATIONXML")
        self.positions = {site.code: (site.latitude, site.longitude) for site in network}
        self.samples = {}
        for station, day in itertools.product(self.positions, range(DAYS)):
            with (folder / f"archive/2D.{station}..LHZ.D.2015.{244 + day}").open("rb") as file:
                self.samples[station, day] = obspy.read(file, "MSEED")[0].data.astype(float)
        self.noise = {key: prepared(samples, 0) for key, samples in self.samples.items()}
        # For each judged day of every trial: the miss in seconds, and the stated uncertainty.
        self.misses = []

    def trial(self, score, errors=None, spoil=None, stations=None, missing=()):
        """Plant clock `errors` and `spoil` the samples, both by station, and count the days."""
        errors, spoil, survey = errors or {}, spoil or {}, Survey()
        stations = stations or list(self.positions)
        for day in range(DAYS):
            noise = {
                station: self._noise(station, day, errors.get(station), spoil.get(station))
                for station in stations
                if (station, day) not in missing
            }
            survey.add_day(FIRST + timedelta(days=day), noise, self.positions)
        for station, estimates in survey.solve().items():
            for when, estimate in estimates.items():
                day = (when - FIRST).days
                present = sum((other, day) not in missing for other in stations)
                truth = true_error(station, day) + errors.get(station, lambda day: 0)(day)
                self._count(score, estimate, truth, may_dispute=present == 2)

    def _noise(self, station, day, error, spoil):
        samples = self.samples[station, day]
        spoilt = spoil(day, samples) if spoil else samples
        error_s = error(day) if error else 0
        if spoilt is samples and not error_s:
            return self.noise[station, day]
        return prepared(spoilt, error_s)

    def _count(self, score, estimate, truth, may_dispute):
        verdict = VERDICTS[estimate.verdict]
        if estimate.error_s is not None:
            self.misses.append((abs(estimate.error_s - truth), estimate.uncertainty_s))
        if abs(truth) >= 1:
            wrong_size = verdict is False and abs(estimate.error_s - truth) > 0.5
            score.add_faulty(True if wrong_size else verdict)
        elif abs(truth) <= 0.3:
            score.add_sound(False if estimate.disputes and not may_dispute else verdict)


def prepared(samples, error_s):
    return preparation.prepare([Trace(round(error_s * 1e6), 1.0, samples)], 0)


def true_error(station, day):
    """The errors that were computed separately: 58.0 s early on 10-05, and 59.3 s on 10-20."""
    return -58.0 - 1.3 * (day - 34) / 15 if station == "NBB15" and day >= 34 else 0


def trials(stations):
    """Yield the name of each row, and the arguments of its trials."""
    yield "none planted", [{}]
    for name, error in CLOCK_FAULTS.items():
        yield name, [{"errors": {station: error}} for station in stations]
    both = itertools.combinations(stations, 2)
    two_faults = [{"errors": {a: jump(3, 15), b: drift(-0.1, 8)}} for a, b in both]
    yield "a jump and a drift in two stations", two_faults
    for name, spoil in OTHER_FAULTS.items():
        yield name, [{"spoil": {station: spoil}} for station in stations]
    chance = np.random.default_rng(0)
    station_days = list(itertools.product(stations, range(DAYS)))
    gappy = [
        {
            "errors": {x: jump(-1.5, 20)},
            "missing": {k for k in station_days if chance.random() < 0.3},
        }
        for x in stations
    ]
    yield "jump of −1.5 s, 30 % of days missing", gappy
    threes = itertools.combinations(stations, 3)
    yield (
        "jump of +2 s, three stations",
        [{"errors": {x[0]: jump(2, 20)}, "stations": x} for x in threes],
    )
    twos = itertools.combinations(stations, 2)
    yield "none planted, two stations", [{"stations": pair} for pair in twos]


def scores(field):
    norway = Norway(field / "norway")
    for name, arguments in trials(list(norway.positions)):
        score = Score("Clock", "Norway, in station-days", name)
        for given in arguments:
            norway.trial(score, **given)
        yield score
    misses, uncertainties = np.array(norway.misses).T
    print(
        f"clocks: of {len(misses):,} errors, the worst is off by {misses.max():.2f} s, and "
        f"{np.mean(misses <= 2 * uncertainties):.0%} by under twice their uncertainty",
        file=sys.stderr,
    )
