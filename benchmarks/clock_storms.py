"""The clock check on simulated arrays whose noise is mostly that of one turning storm.

Five stations are followed for 36 days. All the clocks are right, except that one jumps by a minute
for the last three days. The storm's direction wanders, turns steadily, or holds until the
references are settled and then comes round.

    python -m benchmarks.clock_storms
"""

import itertools
from collections import Counter
from datetime import date, timedelta

import numpy as np

from quality.clocks.analysis.survey import Survey
from tests.quality.storm_noise import storm_noise

DAYS, JUMP_DAY, JUMP_S = 36, 33, 60
WIDTHS_KM = (2, 8, 20, 50)
DIRECTIONS = {
    "wandering": lambda chance: chance.normal(0, 0.6, DAYS).cumsum(),
    "steady turn": lambda chance: 0.07 * np.arange(DAYS),
    "late turn": lambda chance: 0.6 * (np.arange(DAYS) - 29).clip(0),
}


def trial(seed, width_km, turning):
    """Return how many station-days had each verdict, by whether the clock was right."""
    chance = np.random.default_rng(seed)
    places_km = dict(zip("ABCDE", chance.uniform(0, width_km, (5, 2)), strict=True))
    positions = {station: tuple(place / 111.2) for station, place in places_km.items()}
    days = [date(2020, 1, 1) + timedelta(days=number) for number in range(DAYS)]
    survey = Survey()
    for day, direction in zip(days, DIRECTIONS[turning](chance), strict=True):
        errors_s = {"A": JUMP_S} if day >= days[JUMP_DAY] else {}
        survey.add_day(day, storm_noise(chance, places_km, direction, errors_s), positions)
    counts = Counter()
    for station, estimates in survey.solve().items():
        for day, estimate in estimates.items():
            truth = "wrong" if station == "A" and day >= days[JUMP_DAY] else "right"
            counts[f"{truth} {'disputed' if estimate.disputes else estimate.verdict}"] += 1
    return counts


def main():
    total = Counter()
    for seed, case in enumerate(itertools.product(WIDTHS_KM, DIRECTIONS), 100):
        counts = trial(seed, *case)
        print(*case, dict(sorted(counts.items())), flush=True)
        total += counts
    print("all", dict(sorted(total.items())))


if __name__ == "__main__":
    main()
