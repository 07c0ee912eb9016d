"""Simulated ocean noise of the seafloor campaign, which shows up one wrong sync.

All the clocks are in truth nearly right. So the minute that was noted for OB5 at recovery is a
misreading, and correcting its data by that would spoil it. The same noise shows a step in OB3's
gain.
"""

import threading
from datetime import timedelta
from itertools import chain

from arraycenter import times
from arraycenter.accounts.roles import SERVICE
from dashboard.demo import archives
from dashboard.demo.lasa_record import take_in
from dashboard.demo.scenes import seafloor
from waveforms.archive import scan

# Some days at the start and some at the end, since an error in the rate grows with time.
SPELLS = (range(8), range(seafloor.DAYS - 5, seafloor.DAYS - 1))
# By station and day, the gain that is not 1. The five days before are its history.
GAINS = {(f"{seafloor.NETWORK}.OB3", day): 5.5 for day in chain(*SPELLS) if day >= 5}
POSITIONS = {
    f"{seafloor.NETWORK}.{name}": seafloor.STATIONS[name][:2] for name in ("OB1", "OB3", "OB5")
}


def load() -> None:
    start = seafloor.dates()[0]
    rows = "".join(
        f"{station.replace('.', ',')},00,LHZ,1,"
        f"{times.iso(start + timedelta(days=days.start))},"
        f"{times.iso(start + timedelta(days=days.stop))}\n"
        for station in POSITIONS
        for days in SPELLS
    )
    header = "network,station,location,channel,sample_rate,start,end\n"
    take_in("inventory", "simulated-seafloor-verticals.csv", header + rows)


def play(stopping: threading.Event) -> None:
    if stopping.wait(20):
        return
    from quality.clocks.analysis import simulation

    root = archives.folder("simulated-seafloor-noise")
    for day in chain(*SPELLS):
        start_s = int((seafloor.dates()[0] + timedelta(days=day)).timestamp())
        for station, counts in simulation.record(POSITIONS, {}, day, 86_400).items():
            samples = (counts * GAINS.get((station, day), 1)).astype("int32")
            records = archives.records(f"{station}.00.LHZ", 1, start_s, samples)
            (root / f"{station}.00.LHZ.{day}.mseed").write_bytes(b"".join(records))
    scan.scan([root], scan.ScanOptions(), SERVICE)
