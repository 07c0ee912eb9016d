"""A simulated array of broadband stations, and days of its background noise."""

import zlib
from datetime import date, timedelta

import numpy as np

from quality.models import Finding, NoiseDay
from quality.noise import schedule
from tests.support.records import take
from tests.waveforms import making

FIRST = date(2020, 3, 2)
HOURS = 6
SCALE = 1e9
A, B, C, D = CODES = [f"XX.{name}..BHZ" for name in "ABCD"]


def inventory(codes=CODES, scale=SCALE, end=""):
    lines = [
        "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|"
        "SensorDescription|Scale|ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime"
    ]
    for number, code in enumerate(codes):
        place = f"{46 + number / 50}|-106|0|0|0|-90"
        lines.append(
            f"{code.replace('.', '|')}|{place}||{scale}|0.1|M/S|1|2019-01-01T00:00:00|{end}"
        )
    take("inventory", "\n".join([*lines, ""]).encode())


def day(number):
    return FIRST + timedelta(days=number)


def noise(code, number, gain=1.0):
    """About −125 dB at the microseism, which is between Peterson's models."""
    chance = np.random.default_rng([zlib.crc32(code.encode()), number])
    return chance.normal(0, 400 * gain, HOURS * 3600)


class Archive:
    def __init__(self, root, run_jobs):
        self.root, self.run_jobs = root, run_jobs

    def write(self, code, number, gain=1.0, samples=None):
        samples = noise(code, number, gain) if samples is None else samples
        counts = samples.round().astype(np.int32)
        records = making.records(0, 0, code, day=str(day(number)), samples=counts, length=4096)
        return making.write(self.root / f"{code}.{number}", records)

    def check(self):
        """What the scheduler and a worker would do."""
        making.scan(self.root)
        schedule.start()
        self.run_jobs()


def checked(code, number):
    return NoiseDay.objects.get(channel__code=code, date=day(number))


def found():
    rows = Finding.objects.order_by("channel__code", "first")
    return [(f.channel.code, f.quantity, f.state, f.count) for f in rows]
