"""Compares the intake's reading of ObsPy's sample inventories with ObsPy's own.

`python -m tests.stations.against_obspy` does so for all of them, and prints the counts.
"""

import gzip
import io
import math
import warnings
from collections import Counter
from pathlib import Path

import obspy

from arraycenter.intake import known_formats
from arraycenter.intake.options import Options
from stations.formats import resp, seed, seiscomp, stationxml

SAMPLES = Path(obspy.__file__).parent
READERS = {
    known_formats.DATALESS: ("SEED", seed),
    known_formats.FULL_SEED: ("SEED", seed),
    known_formats.RESP: ("RESP", resp),
    known_formats.SEISCOMP: ("SCML", seiscomp),
    known_formats.STATIONXML: ("STATIONXML", stationxml),
}
NUMBERS = ("latitude", "longitude", "elevation", "depth", "azimuth", "dip", "sample_rate")


def theirs(content, name):
    with warnings.catch_warnings(action="ignore"):
        inventory = obspy.read_inventory(io.BytesIO(content), name)
    return [(net, sta, channel) for net in inventory for sta in net for channel in sta]


def differences(rows, epochs):
    """Yield the name of each value of a channel epoch on which the two disagree, and both."""
    ours = [row for row in rows if row["channel"]]
    if len(ours) != len(epochs):
        yield "epochs", len(ours), len(epochs)
        return
    for row, (network, station, channel) in zip(ours, epochs, strict=True):
        sensitivity = channel.response and channel.response.instrument_sensitivity
        expected = {name: getattr(channel, name) for name in NUMBERS} | {
            "network": network.code,
            "station": station.code,
            "location": channel.location_code.strip("?- ") or None,
            "channel": channel.code,
            "start": channel.start_date,
            "end": channel.end_date,
            "scale": sensitivity.value if sensitivity else None,
        }
        yield from ((k, row[k], v) for k, v in expected.items() if not _same(row[k], v))


def _same(ours, expected):
    if ours is None or expected is None:
        return ours is expected
    if isinstance(expected, obspy.UTCDateTime):
        return obspy.UTCDateTime(ours) == expected
    return ours == expected or (isinstance(ours, float) and math.isclose(ours, expected))


def main():
    counts = Counter()
    for path in sorted(SAMPLES.glob("**/data/**/*")):
        content = path.read_bytes() if path.is_file() else b""
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
        if (known := known_formats.identify(content)) not in READERS:
            continue
        name, reader = READERS[known]
        try:
            epochs = theirs(content, name)
        except Exception:
            epochs = None
        try:
            table = reader.read(content, Options())
            problem = "".join(map(str, table.problems[:1]))
        except ValueError as error:
            table, problem = None, str(error)
        if epochs is None or (not epochs and not table):
            counts[name, "without epochs for ObsPy", "refused" if problem else "read"] += 1
        elif problem:
            counts[name, "refused"] += 1
            print(path.name, problem)
        else:
            found = list(differences(table.rows, epochs))
            counts[name, "files"] += 1
            counts[name, "channel epochs"] += len(epochs)
            made_up = [d for d in found if d[1] is None and d[2] in (0, 123456)]
            counts[name, "placeholders left unknown"] += len(made_up)
            if others := [difference for difference in found if difference not in made_up]:
                counts[name, "other differences"] += len(others)
                print(path.name, others[:3])
    for key, count in sorted(counts.items()):
        print(*key, count)


if __name__ == "__main__":
    main()
