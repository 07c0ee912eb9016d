"""A simulated network whose clocks can be made wrong, as an inventory and as files."""

from datetime import date, timedelta

import numpy as np

from quality.clocks.analysis import simulation
from tests.waveforms import making

FIRST = date(2020, 3, 2)
SECONDS = 4 * 3600
POSITIONS = {"XX.A": (46.0, -106.0), "XX.B": (46.4, -105.7), "XX.C": (45.8, -105.2)}
A, B, C = POSITIONS


def day(number):
    return FIRST + timedelta(days=number)


def inventory(positions=POSITIONS, letters=("LHZ",)):
    rows = [
        f"{station.replace('.', ',')},,{channel},{latitude},{longitude},1,2020-01-01\n"
        for station, (latitude, longitude) in positions.items()
        for channel in letters
    ]
    header = "network,station,location,channel,latitude,longitude,sample_rate,start\n"
    return (header + "".join(rows)).encode()


def write(root, number, errors_s=None, stations=POSITIONS, letters=("LHZ",)):
    """Write a day's files. They begin off the second, as real ones do."""
    recorded = simulation.record(POSITIONS, errors_s or {}, number, SECONDS)
    for station in stations:
        for channel in letters:
            code, counts = f"{station}..{channel}", recorded[station].astype(np.int32)
            records = making.records(
                36000.37, 0, code, day=str(day(number)), samples=counts, length=4096
            )
            making.write(root / f"{code}.{number}", records)
