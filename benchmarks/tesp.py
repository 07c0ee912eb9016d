"""A TESP run of LASA's 346 short-period channels, from miniSEED to judged results.

The budget is three times as long as ObsPy needs to read the same files, plus 2 s. Ours is the whole
command, with its start-up; ObsPy's is its reading alone.
"""

import csv
import json
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import obspy

from benchmarks.harness import compare, seconds
from calibrations.analysis import simulation
from tests.support.site import LASA, Site

RATE, START = 20, 110_300_400
# Sensor over drive for 20 mV/nm, with LASA's constants.
GAIN = 20 / 24.977
PROFILES = "profile,mass_kg,motor_constant,amps_per_volt\nSP,0.825,0.0326,4e-5\n"


def record(folder, length):
    chance = np.random.default_rng(1)
    with (LASA / "inventory.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["profile"] == "SP"]
    rest = np.zeros(10 * RATE)
    drive = 1e5 * np.concatenate([rest, simulation.sine(1, length, RATE), rest])
    output = simulation.Sensor(gain=GAIN).output(drive, RATE)

    def write(code, signal, decibels):
        samples = simulation.noisy(signal, decibels, chance)
        (folder / code).write_bytes(simulation.miniseed(code, START, RATE, samples))
        return folder / code

    drives = [write(f"XX.{s}..SCZ", drive, 60) for s in sorted({row["station"] for row in rows})]
    sensors = [
        write(
            "XX.{station}.{location}.{channel}".format(**row), output * chance.normal(1, 0.06), 30
        )
        for row in rows
    ]
    return drives, sensors


def calibrate(drives, sensors):
    with tempfile.TemporaryDirectory() as folder, closing(Site(folder)) as site:
        (site.folder / "profiles.csv").write_text(PROFILES)
        for kind in ("inventory", "tolerances"):
            site.run("ingest", kind, LASA / f"{kind}.csv")
        site.run("ingest", "profiles", "profiles.csv")
        arguments = ["sine", "--drive", *drives, "--sensor", *sensors, "--format", "json"]
        printed = []
        taken = seconds(lambda: printed.append(site.run("calibrate", *arguments).stdout))
        first = json.loads(printed[0])
        judged = [r for run in [first, *first["other_runs"]] for r in run["results"]]
        assert sum(r["verdict"] in ("within", "outside") for r in judged) == len(sensors) == 346
        return taken


def read(paths):
    for path in paths:
        with path.open("rb") as file:
            obspy.read(file, format="MSEED")


if __name__ == "__main__":
    for length in (60, 600):
        with tempfile.TemporaryDirectory() as name:
            drives, sensors = record(Path(name), length)
            read(drives)
            taken, base = compare(
                f"TESP of {len(sensors)} channels, {length} s each",
                lambda drives=drives, sensors=sensors: calibrate(drives, sensors),
                "ObsPy's reading",
                lambda paths=drives + sensors: seconds(lambda: read(paths)),
            )
            print(f"  {taken / (3 * base + 2):.0%} of the budget of {3 * base + 2:.2f} s")
