"""A simulated vault with two broadband sensors, and a simulated event service.

One sensor is turned, which the earthquakes show, so its azimuth is offered to the inventory. The
two verticals differ in gain, and nothing shows which is wrong, so that finding stays unconfirmed.
"""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from django.db import connection

from arraycenter import times
from arraycenter.accounts.roles import SERVICE
from dashboard.demo import archives
from dashboard.demo.lasa_record import take_in
from quality.events import services
from quality.events.analysis.simulation import miniseed
from quality.models import EventService
from quality.orientation.analysis import simulation
from quality.orientation.analysis.earthquakes import Earthquake
from waveforms import spans
from waveforms.archive import scan

POSITION = 46.15, -107.35
TURNED_BY = 34
# Each channel's true azimuth, or None for a vertical, and its true gain.
CHANNELS = {
    "00.LHZ": (None, 1),
    "00.LHN": (TURNED_BY, 1),
    "00.LHE": (TURNED_BY + 90, 1),
    "10.LHZ": (None, 1.6),
    "10.LHN": (0, 1),
    "10.LHE": (90, 1),
}
EARTHQUAKES = {
    "off Chile": (-30.5, -71.9),
    "near the Kuril Islands": (46.4, 153.2),
    "on the Mid-Atlantic Ridge": (35.2, -35.6),
    "near Samoa": (-15.4, -172.6),
    "off Mexico": (15.9, -98.4),
}
DEPTH_KM = 20
DAY_S, EVERY_S = 86_400, 30_000


def play(stopping: threading.Event) -> None:
    end = int(times.now().timestamp())
    start = (end // DAY_S - 2) * DAY_S
    catalogue = [
        Earthquake(start + (number + 0.5) * EVERY_S, *place, DEPTH_KM, 6.4, name)
        for number, (name, place) in enumerate(EARTHQUAKES.items())
    ]
    take_in("inventory", "simulated-vault.xml", _station_xml(start))
    ground = simulation.ground(POSITION, (start, end), catalogue)
    root = archives.folder("simulated-vault")
    for name, (azimuth, gain) in CHANNELS.items():
        if stopping.is_set():
            return
        element = ground.record(f"SY.V1.{name}", azimuth, gain)
        (root / f"{element.code}.mseed").write_bytes(b"".join(miniseed(element)))
    scan.scan([root], scan.ScanOptions(), SERVICE)
    _serve_catalogue(catalogue, stopping)


def _serve_catalogue(catalogue: list[Earthquake], stopping: threading.Event) -> None:
    """Be an FDSN event service on loopback, which the catalogue follows, until the demo stops."""
    events = "".join(map(_event_xml, catalogue))
    answer = f"<quakeml><eventParameters>{events}</eventParameters></quakeml>".encode()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.send_response(200)
            self.end_headers()
            self.wfile.write(answer)

        def log_message(self, format: str, *args: object) -> None:
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.timeout = 0.5
        address = f"http://127.0.0.1:{server.server_port}/simulated"
        services.save(EventService(url=address, days_back=3), SERVICE)
        connection.close()
        while not stopping.is_set():
            server.handle_request()


def _event_xml(earthquake: Earthquake) -> str:
    origin = {
        "time": _iso(earthquake.time),
        "latitude": earthquake.latitude,
        "longitude": earthquake.longitude,
        "depth": DEPTH_KM * 1000,
    }
    values = "".join(f"<{name}><value>{value}</value></{name}>" for name, value in origin.items())
    return (
        f'<event publicID="smi:simulated/{earthquake.time:.0f}">'
        f"<description><text>Simulated earthquake {earthquake.identifier}</text></description>"
        f"<origin>{values}</origin>"
        f"<magnitude><mag><value>{earthquake.magnitude}</value></mag></magnitude></event>"
    )


def _iso(seconds: float) -> str:
    return times.iso(spans.from_seconds(seconds))


def _station_xml(start: int) -> str:
    since = f'startDate="{_iso(start)}"'
    channels = "".join(_channel_xml(name, since) for name in CHANNELS)
    return (
        f'<FDSNStationXML><Network code="SY"><Station code="V1" {since}>'
        f"<Latitude>{POSITION[0]}</Latitude><Longitude>{POSITION[1]}</Longitude>"
        f"<Site><Name>Simulated vault</Name></Site>{channels}</Station></Network></FDSNStationXML>"
    )


def _channel_xml(name: str, since: str) -> str:
    location, code = name.split(".")
    azimuth, dip = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}[code[-1]]
    return (
        f'<Channel locationCode="{location}" code="{code}" {since}>'
        f"<Azimuth>{azimuth}</Azimuth><Dip>{dip}</Dip><SampleRate>1</SampleRate>"
        f"<Response><InstrumentSensitivity><Value>{simulation.GAIN}</Value>"
        "<Frequency>0.1</Frequency><InputUnits><Name>m/s</Name></InputUnits>"
        "</InstrumentSensitivity></Response></Channel>"
    )
