"""A year's availability report for a large simulated network, beside one a tenth of its size.

It is timed as users meet it: `arraycenter report`, start-up and JSON included, on SQLite.
"""

import json
import multiprocessing
import os
import random
import subprocess
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.harness import compare
from tests.support.site import Site

YEAR = datetime(2024, 1, 1, tzinfo=UTC)
CHANNELS = [*(f"{band}{axis}" for band in ("SH", "BH", "LH") for axis in "ZNE"), "HNZ"]
CAUSES = ["maintenance", "equipment", "telemetry", "power", "testing", "calibration", "unknown"]


def installation(home):
    """Set Django up in this process, on a new SQLite database."""
    import django

    os.environ.pop("DATABASE_URL", None)
    os.environ |= {"ARRAYCENTER_HOME": str(home), "DJANGO_SETTINGS_MODULE": "arraycenter.settings"}
    django.setup()
    from arraycenter import database

    database.upgrade()


def fill(home, count):
    """Ten channels and fifty interruptions a station: of the station, a system or a channel."""
    installation(home)
    from monitoring.models import Interruption
    from stations.codes import system_of
    from stations.models import Channel, Epoch, Station

    chance = random.Random(1)
    stations = Station.objects.bulk_create(Station(code=f"XX.S{n}") for n in range(count))
    channels = Channel.objects.bulk_create(
        Channel(station=station, code=f"{station}..{code}")
        for station in stations
        for code in CHANNELS
    )
    Epoch.objects.bulk_create(
        Epoch(channel=c, start=YEAR - timedelta(days=400), system=system_of(c.code[-3:]))
        for c in channels
    )
    entries = []
    for number, station in enumerate(stations):
        for minute in chance.sample(range(366 * 1440), 50):
            start = YEAR + timedelta(minutes=minute)
            own = channels[10 * number + chance.randrange(10)]
            scope = chance.choice([{}, {}, {"system": system_of(own.code[-3:])}, {"channel": own}])
            end = start + timedelta(hours=chance.expovariate(1 / 6))
            entries.append(
                Interruption(
                    station=station, start=start, end=end, cause=chance.choice(CAUSES), **scope
                )
            )
    Interruption.objects.bulk_create(entries)


def add_waveforms(home):
    """Every channel is measured all year, and has ten gaps."""
    installation(home)
    from django.db import transaction

    from arraycenter import database
    from stations.models import Channel
    from waveforms import spans
    from waveforms.models import Gap, Stream

    chance, first = random.Random(2), spans.micros(YEAR)
    streams = Stream.objects.bulk_create(
        Stream(code=code, station=code[:-5], rate=20, first=first, last=first + 366 * spans.DAY)
        for code in Channel.objects.values_list("code", flat=True)
    )
    gaps = [
        (stream.pk, first + hour * spans.HOUR, first + hour * spans.HOUR + spans.HOUR // 2)
        for stream in streams
        for hour in chance.sample(range(366 * 24), 10)
    ]
    with transaction.atomic():
        database.insert(Gap, ["stream_id", "start", "end"], gaps)


def apart(run, *arguments):
    """In a process of its own, since Django can be set up for only one installation."""
    process = multiprocessing.get_context("spawn").Process(target=run, args=arguments)
    process.start()
    process.join()


def report(site, channels, peaks):
    output = site.folder / "report.json"
    period = ["--from", "2024-01-01", "--to", "2025-01-01"]
    began = time.perf_counter()
    process = subprocess.Popen(
        [*site.program, "report", "availability", *period, "--format", "json", "--output", output],
        env=site.env,
    )
    _, process.returncode, usage = os.wait4(process.pid, 0)
    taken = time.perf_counter() - began
    assert len(json.loads(output.read_text())["channels"]) == channels
    peaks.append((usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime))
    return taken


def measure(name, large, small):
    usage = []
    compare(
        name,
        lambda: report(large, 20_000, usage),
        "a tenth of that",
        lambda: report(small, 2000, []),
    )
    print(f"  {max(usage)[0]:.0f} MB at most; {min(cpu for _, cpu in usage):.2f} s of CPU")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        large, small = (Site(Path(folder) / name) for name in ("large", "small"))
        for site, count in ((large, 2000), (small, 200)):
            site.env.pop("DATABASE_URL", None)
            apart(fill, site.home, count)
        measure("2,000 stations, 20,000 channels, 100,000 interruptions", large, small)
        print("  The targets are 5 s, 12 × and 500 MB.")
        for site in (large, small):
            apart(add_waveforms, site.home)
        measure("The same, all measured from waveforms with 200,000 gaps", large, small)
