"""Writes the simulated inventory and recordings: python -m examples.simulated.make"""

import struct
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from calibrations.analysis import simulation as bench
from quality.events.analysis import simulation as ground
from waveforms.edas3.frames import SYNC

HERE = Path(__file__).parent
DAY = datetime(2025, 1, 6, tzinfo=UTC).timestamp()
HOUR, RATE = 3600, 20
STATIONS = ["A0", "B1", "B2", "B3", "B4", "B5", "B6"]
SITES = ground.rings(len(STATIONS), 20, 46.7, -106.2)
CHANCE = np.random.default_rng(1)


def write(name: str, content: bytes) -> None:
    (HERE / name).parent.mkdir(exist_ok=True)
    (HERE / name).write_bytes(content)


def inventory() -> None:
    rows = ["network,station,channel,latitude,longitude,sample_rate,start,group"]
    for station, site in zip(STATIONS, SITES, strict=True):
        place = f"{site.latitude:.5f},{site.longitude:.5f}"
        rows.append(f"XX,{station},SHZ,{place},{RATE},2025-01-01,Simulated")
        if station == "A0":
            rows.append(f"XX,{station},LHZ,{place},1,2025-01-01,Simulated")
    write("inventory.csv", "\n".join([*rows, ""]).encode())


def archive() -> None:
    """A day that lacks 01:00 to 03:00."""
    runs = (
        bench.miniseed("XX.A0..LHZ", DAY + start * HOUR, 1, CHANCE.normal(0, 3, hours * HOUR))
        for start, hours in ((0, 1), (3, 21))
    )
    write("archive/XX.A0..LHZ.2025.006.mseed", b"".join(runs))


def calibrations() -> None:
    sensor, rest = bench.Sensor(period=1.05, damping=0.65), np.zeros(10 * RATE)
    for hour, name, signal in ((10, "sine", bench.sine(1, 60, RATE)), (11, "prbs", bench.prbs())):
        drive, start = 1e4 * np.concatenate([rest, signal, rest]), DAY + hour * HOUR
        output = bench.noisy(sensor.output(drive, RATE), 30, CHANCE)
        write(f"{name}-drive.mseed", bench.miniseed("XX.A0..SCZ", start, RATE, drive))
        write(f"{name}-sensor.mseed", bench.miniseed("XX.A0..SHZ", start, RATE, output))


def earthquake() -> None:
    """B3 is wired backwards."""
    codes = [f"XX.{station}..SHZ" for station in STATIONS]
    elements = ground.record(codes, SITES, ground.Wave(DAY + 15 * HOUR), RATE, 60)
    elements[3] = ground.spoil(elements[3], gain=-1)
    write("earthquake.mseed", b"".join(r for each in elements for r in ground.miniseed(each)))


def edas3() -> None:
    frames = []
    for second in range(30):
        samples = CHANCE.integers(-500, 500, (3, RATE)).astype("<i2").tobytes()
        header = struct.pack("<H2sHIBx", 7, b"UU", len(samples) + 2, int(DAY) + second, 0)
        frames.append(SYNC + header + samples + b"\0\0")
    write("frames.edas3", b"".join(frames))


def seafloor() -> None:
    write("raw/OB1.mseed", bench.miniseed("XX.OB1.00.BHZ", DAY, RATE, CHANCE.normal(0, 50, 1200)))


if __name__ == "__main__":
    for part in (inventory, archive, calibrations, earthquake, edas3, seafloor):
        part()
