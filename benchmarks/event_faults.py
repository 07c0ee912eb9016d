"""Spoil every element of a sound recording, and every pair, and count what event checks say.

python benchmarks/event_faults.py MINISEED STATIONXML TIME
"""

import random
import sys
from collections import Counter
from itertools import combinations, product
from pathlib import Path

from arraycenter import times
from arraycenter.intake.options import Options
from calibrations.analysis import recordings
from quality.events.analysis import channel_checks, simulation
from quality.events.analysis.elements import Element, Site
from stations.formats import stationxml

SHIFTS = [sign * seconds for seconds in (1, 1.5, 2, 5, 10, 30, 300) for sign in (1, -1)]
# Each is a gain and a shift.
KINDS = {
    "reversed": [(-1, 0)],
    "scaled": [(10, 0), (0.1, 0)],
    "shifted": [(1, shift) for shift in SHIFTS],
}
HALF_CYCLES = [(1, 0.5), (1, -0.5), (-1, 0.5), (-1, -0.5)]
DOUBLE = [(-10, 0), (-0.1, 0), (-1, 1), (-1, -1.5), (10, -1), (0.1, 2), (-10, 30)]


def spoiled(element, gain, late_s, by_samples):
    if by_samples:
        return simulation.delay(simulation.spoil(element, gain), late_s)
    return simulation.spoil(element, gain, late_s)


def cases(count, chance):
    """By what they are, each a fault for each element's place in the list."""
    for i in range(count):
        for fault in [fault for faults in KINDS.values() for fault in faults]:
            yield "one fault", {i: fault}
        for fault in HALF_CYCLES:
            yield "half a cycle", {i: fault}
        for fault in DOUBLE:
            yield "several on one element", {i: fault}
    for i, j in combinations(range(count), 2):
        for first, second in product(KINDS.values(), repeat=2):
            yield "two elements", {i: chance.choice(first), j: chance.choice(second)}
        yield "two elements", dict.fromkeys((i, j), (1, chance.choice([1, -1])))


def main(waveforms, inventory, time):
    rows = stationxml.read(Path(inventory).read_bytes(), Options()).rows
    sites = {row["station"]: Site(row["latitude"], row["longitude"]) for row in rows}
    sound = [
        Element(found.code, sites[found.code.split(".")[1]], found.segments)
        for found in recordings.read([(waveforms, Path(waveforms).read_bytes())], [])
    ]
    chance, tried, right = random.Random(0), Counter(), Counter()
    for name, faults in cases(len(sound), chance):
        elements = list(sound)
        for i, fault in faults.items():
            elements[i] = spoiled(sound[i], *fault, by_samples=chance.random() < 0.5)
        outcome = channel_checks.check(
            elements, times.parse_time(time).timestamp() + chance.uniform(-10, 10)
        )
        applied = [faults.get(i, (1, 0)) for i in range(len(sound))]
        wanted = [[gain > 0, abs(gain) == 1, late == 0] for gain, late in applied]
        tried[name] += 1
        if [list(reading.verdicts.values()) for reading in outcome.readings] == wanted:
            right[name] += 1
        else:
            print("wrong:", {sound[i].code: fault for i, fault in faults.items()}, flush=True)
    for name, count in tried.items():
        print(f"{name}: every verdict right in {right[name]} of {count}")


if __name__ == "__main__":
    main(*sys.argv[1:])
