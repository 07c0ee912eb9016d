"""A simulated ocean-bottom campaign, recovered half a year ago, and its corrected data."""

import json
import threading
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import connection

from arraycenter import times
from arraycenter.accounts.roles import SERVICE
from dashboard.demo import record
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


def _dates() -> tuple[datetime, datetime]:
    end = times.now().replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(days=200)
    return end - timedelta(days=DAYS), end


def load() -> None:
    stations = {code: _station(number, code) for number, code in enumerate(STATIONS, 1)}
    campaign = {"subnetwork": {"network": {"code": NETWORK}, "stations": stations}}
    record.take_in("deployments", "simulated.subnetwork.json", json.dumps(campaign).encode())
    dates = ",".join(map(times.iso, _dates()))
    rows = "".join(f"{NETWORK},{code},00,UHZ,{1 / INTERVAL_S},{dates}\n" for code in STATIONS)
    header = "network,station,location,channel,sample_rate,start,end\n"
    record.take_in("inventory", "simulated-seafloor-channels.csv", (header + rows).encode())


def _station(number: int, code: str) -> dict[str, Any]:
    latitude, longitude, depth, offset, _ = STATIONS[code]
    start, end = _dates()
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
    root = Path(settings.HOME).resolve() / "simulated-seafloor"
    root.mkdir(exist_ok=True)
    for code, (*_, lost) in STATIONS.items():
        stretches = (_records(code, *days) for days in ((0, lost[0]), (lost[1], DAYS)))
        (root / f"{NETWORK}.{code}.00.UHZ.mseed").write_bytes(b"".join(stretches))
    scan.scan([root], scan.Options(), SERVICE)
    corrections.start({"archive": Archive.objects.get(path=str(root))}, SERVICE)
    connection.close()


def _records(code: str, first_day: int, last_day: int) -> bytes:
    """A tide."""
    import numpy as np
    from pymseed import DataEncoding, MS3Record, nslc2sourceid

    if not len(seconds := np.arange(first_day * 86400, last_day * 86400, INTERVAL_S)):
        return b""
    header = MS3Record(reclen=512, encoding=DataEncoding.STEIM2)
    header.sourceid, header.samprate = nslc2sourceid(NETWORK, code, "00", "UHZ"), 1 / INTERVAL_S
    header.formatversion = 2
    header.starttime = (int(_dates()[0].timestamp()) + int(seconds[0])) * 10**9
    samples = (400 * np.sin(seconds / 7116)).astype(np.int32)
    return b"".join(header.generate(samples, "i"))
