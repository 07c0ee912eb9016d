"""A simulated ocean-bottom campaign, recovered half a year ago, and its corrected data."""

import json
import threading
from datetime import datetime, timedelta
from typing import Any

from arraycenter import times
from arraycenter.accounts.roles import SERVICE
from dashboard.demo import archives
from dashboard.demo.lasa_record import midnight, take_in
from seafloor import corrections
from waveforms.archive import scan
from waveforms.models import Archive

NETWORK = "ZZ"
DAYS = 300
INTERVAL_S = 100
# Latitude, longitude, depth, the clock's offset at recovery, and the days that it did not record.
STATIONS = {
    "OB1": (45.98, -130.06, 1560, 0.7412, (0, 0)),
    "OB2": (45.96, -129.97, 1610, -1.2035, (112, 119)),
    "OB3": (45.91, -130.02, 1535, 0.2871, (0, 0)),
    "OB4": (45.89, -129.93, 1720, None, (231, DAYS)),
    "OB5": (46.02, -129.99, 1655, 60.4318, (0, 0)),
}


def dates() -> tuple[datetime, datetime]:
    return midnight(-200 - DAYS), midnight(-200)


def load() -> None:
    stations = {code: _station(number, code) for number, code in enumerate(STATIONS, 1)}
    campaign = {"subnetwork": {"network": {"code": NETWORK}, "stations": stations}}
    take_in("deployments", "simulated.subnetwork.json", json.dumps(campaign))
    period = ",".join(map(times.iso, dates()))
    rows = "".join(f"{NETWORK},{code},00,UHZ,{1 / INTERVAL_S},{period}\n" for code in STATIONS)
    header = "network,station,location,channel,sample_rate,start,end\n"
    take_in("inventory", "simulated-seafloor-channels.csv", header + rows)


def _station(number: int, code: str) -> dict[str, Any]:
    latitude, longitude, depth, offset, _ = STATIONS[code]
    start, end = dates()
    last = None if offset is None else times.iso(end - timedelta(seconds=offset))
    drift = {
        "base": {"instrument": "Simulated crystal oscillator", "reference": "GPS"},
        "syncs_instrument_reference": [[times.iso(start)] * 2, [times.iso(end), last]],
    }
    position = {"lat.deg": latitude, "lon.deg": longitude, "elev.m": -depth}
    return {
        "site": f"Simulated seafloor site {number}",
        "start_date": times.iso(start),
        "end_date": times.iso(end),
        "locations": {"00": {"position": position}},
        "instrumentation": {"base": "Simulated OBS", "serial_number": f"{number:02}"},
        "processing": [{"clock_correction": {"drift": drift}}],
    }


def play(stopping: threading.Event) -> None:
    if stopping.wait(10):
        return
    root = archives.folder("simulated-seafloor")
    for code, (*_, lost) in STATIONS.items():
        stretches = (_records(code, *days) for days in ((0, lost[0]), (lost[1], DAYS)))
        (root / f"{NETWORK}.{code}.00.UHZ.mseed").write_bytes(b"".join(stretches))
    scan.scan([root], scan.ScanOptions(), SERVICE)
    corrections.start({"archive": Archive.objects.get(path=str(root))}, SERVICE)


def _records(code: str, first_day: int, last_day: int) -> bytes:
    """Return miniSEED of a simulated tide between these days of the deployment."""
    import numpy as np

    if not len(seconds := np.arange(first_day * 86400, last_day * 86400, INTERVAL_S)):
        return b""
    samples = (400 * np.sin(seconds / 7116)).astype(np.int32)
    start = int(dates()[0].timestamp()) + int(seconds[0])
    return b"".join(archives.records(f"{NETWORK}.{code}.00.UHZ", 1 / INTERVAL_S, start, samples))
