"""A simulated network whose archive is filled nightly. One station has fallen behind the rest."""

import threading

from arraycenter import times
from arraycenter.accounts.roles import SERVICE
from dashboard.demo import archives, ground_noise
from dashboard.demo.lasa_record import take_in
from waveforms import spans
from waveforms.archive import scan
from waveforms.spans import DAY, SECOND

DAYS = 6
INTERVAL_S = 10
# Each station's latitude and longitude, and how many days' files it lacks at the end.
STATIONS = {"N1": (46.1, -105.3, 0), "N2": (46.0, -106.0, 0), "N3": (46.2, -107.1, 3)}


def play(stopping: threading.Event) -> None:
    import numpy as np

    midnight = spans.micros(times.now()) // DAY * DAY
    start = midnight - DAYS * DAY
    rows = ["network,station,channel,name,latitude,longitude,sample_rate,start,group"]
    root = archives.folder("simulated-nightly")
    for station, (latitude, longitude, days_lacking) in STATIONS.items():
        rows.append(
            f"SN,{station},VHZ,Simulated station,{latitude},{longitude},{1 / INTERVAL_S},"
            f"{times.iso(spans.moment(start))},Copied nightly"
        )
        code = f"SN.{station}..VHZ"
        for day in range(start, midnight - days_lacking * DAY, DAY):
            seconds = np.arange(day // SECOND, (day + DAY) // SECOND, INTERVAL_S)
            samples = ground_noise.counts(code, seconds)
            records = archives.records(code, 1 / INTERVAL_S, day // SECOND, samples)
            (root / f"{code}.D.{spans.date_of(day):%Y.%j}").write_bytes(b"".join(records))
    if not stopping.is_set():
        take_in("inventory", "simulated-nightly-network.csv", "\n".join(rows))
        scan.scan([root], scan.ScanOptions(), SERVICE)
