"""The archive scan on one core, storing included and start-up not, beside ObsPy in the same run.

The archive is simulated: 100 Hz Steim-2 day files in 512-byte records, each with a few gaps.
"""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import obspy
from obspy.signal.quality_control import MSEEDMetadata

from benchmarks.availability import installation
from benchmarks.harness import compare, seconds

FILES = 16
FIRST_DAY = obspy.UTCDateTime("2024-01-01")


def write_archive(root):
    noise = np.random.default_rng(1).normal(0, 150, 8_640_000).astype(np.int32)
    for day in range(FILES):
        header = {"network": "XX", "station": "A0", "channel": "HHZ", "sampling_rate": 100}
        trace = obspy.Trace(noise, header | {"starttime": FIRST_DAY + 86400 * day})
        began = trace.stats.starttime
        parts = [
            trace.slice(began + hour * 3600, began + (hour + 5.99) * 3600)
            for hour in (0, 6, 12, 18)
        ]
        with (root / f"XX.A0..HHZ.D.2024.{day + 1:03}").open("wb") as file:
            obspy.Stream(parts).write(file, "MSEED", encoding="STEIM2", reclen=512)
    return sorted(root.iterdir())


def headers_by_obspy(paths):
    for path in paths:
        with path.open("rb") as file:
            assert len(obspy.read(file, "MSEED", headonly=True).get_gaps()) == 3


def statistics_by_obspy(paths):
    """Of a quarter of the files, since it is slow; the time is scaled to all."""

    def run():
        for day, path in enumerate(paths[: FILES // 4]):
            start = FIRST_DAY + 86400 * day
            MSEEDMetadata([str(path)], starttime=start, endtime=start + 86400)

    return 4 * seconds(run)


def main(root):
    from tests.support.records import TESTER
    from waveforms.archive import changed_files, scan
    from waveforms.models import Day, File

    def ours(place=root, **options):
        changed_files.forget(list(File.objects.values_list("pk", flat=True)))
        taken = seconds(lambda: scan.scan([place], scan.ScanOptions(**options), TESTER))
        assert {day.gaps for day in Day.objects.all()} == {4}
        return taken

    paths = write_archive(root)
    print(f"{FILES} files of {paths[0].stat().st_size / 1e6:.1f} MB")
    ours(statistics=True, register=True)
    taken, base = compare(
        "Scan",
        ours,
        "ObsPy's headers and gaps",
        lambda: seconds(lambda: headers_by_obspy(paths)),
        7,
    )
    print(f"  {base / taken:.1f} times as fast (target 2)")
    taken, base = compare(
        "Scan with statistics",
        lambda: ours(statistics=True),
        "MSEEDMetadata",
        lambda: statistics_by_obspy(paths),
    )
    print(f"  {base / taken:.1f} times as fast (target 20)")

    for count in (20, 200):
        for number in range(count):
            folder = root.parent / f"{count}/{number}"
            folder.mkdir(parents=True)
            trace = obspy.Trace(np.zeros(100, np.int32), {"network": "YY", "station": f"S{number}"})
            for day in range(30):
                trace.stats.starttime = FIRST_DAY + 86400 * day
                with (folder / str(day)).open("wb") as file:
                    trace.write(file, "MSEED", reclen=512)
        tracemalloc.start()
        scan.scan([root.parent / str(count)], scan.ScanOptions(), TESTER)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"Most memory allocated in a scan of {30 * count:,} files: {peak / 1e6:.1f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        installation(Path(folder) / "home")
        (archive := Path(folder) / "archive").mkdir()
        main(archive)
