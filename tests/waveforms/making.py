"""Synthetic miniSEED, and scanning it."""

import numpy as np
from pymseed import DataEncoding, MS3Record, nslc2sourceid

from arraycenter import times
from tests.support.records import TESTER, by, report
from waveforms import spans
from waveforms.archive import scan as scanning

DAY = "2020-03-01"
CODE = "XX.A0..LHZ"


def at(seconds, day=DAY):
    """Microseconds since 1970, of a time in seconds from the day's start."""
    return spans.micros(times.parse_time(day)) + round(seconds * 1e6)


def iso(seconds, day=DAY):
    return times.iso(spans.moment(at(seconds, day)))


def records(
    start, seconds, code=CODE, rate=1.0, *, day=DAY, version=2, length=512, quality=2, samples=None
):
    """A list of Steim-2 records of seeded noise, with a timing quality of 90."""
    if samples is None:
        noise = np.random.default_rng(int(abs(start)))
        samples = noise.integers(-5000, 9000, round(seconds * rate), dtype=np.int32)
    record = MS3Record(reclen=length, encoding=DataEncoding.STEIM2 if rate else DataEncoding.TEXT)
    record.sourceid = nslc2sourceid(*code.split("."))
    record.formatversion, record.pubversion, record.samprate = version, quality, rate
    record.starttime = at(start, day) * 1000
    record.extra = '{"FDSN": {"Time": {"Quality": 90}}}'
    return list(record.generate(samples, "i" if rate else "t"))


def write(path, *parts):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(record for part in parts for record in part))
    return path


def scan(*paths, **options):
    return scanning.scan(list(paths), scanning.ScanOptions(**{"register": True} | options), TESTER)


def figures(start=0, end=86400, code=CODE):
    return by("channel", report("availability", iso(start), iso(end))["channels"])[code]
