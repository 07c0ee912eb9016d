"""Hours of simulated waveforms from a small simulated array, with four simulated earthquakes.

One element is wired backwards throughout, which becomes a defect. Another is late on the last
earthquake only, which stays a suspicion.
"""

import threading
from datetime import timedelta

from arraycenter import times
from arraycenter.accounts.roles import SERVICE
from dashboard.demo import archives
from dashboard.demo.lasa_record import take_in
from quality import tasks
from quality.events.analysis import simulation
from quality.events.analysis.simulation import Wave
from waveforms.archive import scan

GROUP = "Simulated array"
STATIONS = [f"S{number}" for number in range(1, 10)]
CHANNELS = [f"SY.{station}..SHZ" for station in STATIONS]
SITES = simulation.rings(len(STATIONS), 20, 47.25, -106.6)
RATE = 5
REVERSED, LATE = "SY.S4..SHZ", "SY.S7..SHZ"
# Each wave, in the middle of its share of the recording: its back azimuth and slowness.
WAVES = [(312, 0.058), (141, 0.071), (247, 0.043), (303, 0.066)]
SHARE_S = 4800
# The second wave's earthquake: where it was, its depth, and how long its P wave takes.
LATITUDE, LONGITUDE, DEPTH_KM, TRAVEL_S = 7.3, -80.1, 20, 500


def play(stopping: threading.Event) -> None:
    end = times.now().replace(microsecond=0)
    start = end - timedelta(seconds=SHARE_S * len(WAVES))
    rows = [
        f"SY,{station},SHZ,Simulated element,{site.latitude:.5f},{site.longitude:.5f},{RATE},"
        f"{times.iso(start)},{GROUP}"
        for station, site in zip(STATIONS, SITES, strict=True)
    ]
    header = "network,station,channel,name,latitude,longitude,sample_rate,start,group"
    take_in("inventory", "simulated-array.csv", "\n".join([header, *rows]))
    root = archives.folder("simulated-array")
    for number, (back_azimuth, slowness) in enumerate(WAVES):
        if stopping.is_set():
            return
        time = start.timestamp() + (number + 0.5) * SHARE_S
        wave = Wave(time, back_azimuth, slowness, signal=30, seed=number)
        elements = [
            simulation.spoil(element, -1 if element.code == REVERSED else 1)
            for element in simulation.record(CHANNELS, SITES, wave, RATE, SHARE_S / 2)
        ]
        if number == len(WAVES) - 1:
            late = CHANNELS.index(LATE)
            elements[late] = simulation.delay(elements[late], 1.4)
        records = (part for element in elements for part in simulation.miniseed(element))
        (root / f"part-{number}.mseed").write_bytes(b"".join(records))
    scan.scan([root], scan.ScanOptions(), SERVICE)
    origin = times.iso(start + timedelta(seconds=1.5 * SHARE_S - TRAVEL_S))
    catalogue = (
        "time,latitude,longitude,depth_km,magnitude,region\n"
        f"{origin},{LATITUDE},{LONGITUDE},{DEPTH_KM},5.8,Simulated earthquake off Panama\n"
    )
    take_in("events", "simulated-catalogue.csv", catalogue)
    for day in sorted({start.date(), end.date()}):
        tasks.search_day.enqueue(group=GROUP, day=day.isoformat())
