"""Simulated waveforms of a few long-period channels: ten days' archive, then SeedLink on loopback.

They lack what the LASA log says is interrupted, and a few minutes more that nothing explains.
A simulated FDSN station service gives one channel its orientation.
"""

import socket
import struct
import threading
from collections.abc import Iterator
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

from django.db import connection

from arraycenter import times
from arraycenter.accounts.roles import SERVICE
from dashboard.demo import archives, ground_noise
from monitoring.interruptions.listing import affecting
from quality.noise import schedule
from stations import station_services
from stations.models import Epoch, Feed, Station
from waveforms import spans, unexplained_gaps
from waveforms.archive import scan
from waveforms.live import servers
from waveforms.mapping import rules
from waveforms.models import Server
from waveforms.spans import DAY, HOUR, SECOND, Range

CHANNELS = [f"XX.{name}.11.LH{axis}" for name in ("A0", "C3", "D1") for axis in "ZNE"]
# This station's files have no network code, so that a code rule has something to do.
MISNAMED = "XX.D1."
DAYS = 10
MINUTE = 60 * SECOND
# The channels that begin so, how long ago they lost data, and for how long.
UNEXPLAINED = [
    ("XX.C3.", 30 * HOUR, 47 * MINUTE),
    ("XX.A0.11.LHN", 75 * HOUR, 3 * MINUTE),
    ("XX.D1.", 5 * HOUR, 90 * SECOND),
    ("XX.D1.11.LHE", 101 * HOUR, 8 * MINUTE),
]
PACKET_S = 10
# What the SeedLink server answers, where that is not OK. Its list of stations is empty.
REPLIES = {
    b"HELLO": b"SeedLink v4.0 :: SLPROTO:4.0\r\nSimulated\r\n",
    b"INFO STATIONS": b"SEJI" + struct.pack("<IQB", 2, 0, 0) + b"{}",
}
STATION_XML = """<FDSNStationXML><Network code="XX"><Station code="A0">
<Channel locationCode="11" code="LHZ" startDate="{start}">
<Azimuth>0</Azimuth><Dip>-90</Dip></Channel>
</Station></Network></FDSNStationXML>"""


class _StationService(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        # The demo moves the record's dates, and an epoch is known by its start.
        start = Epoch.objects.filter(channel__code=CHANNELS[0]).values_list("start", flat=True)[0]
        connection.close()
        self.send_response(200)
        self.end_headers()
        self.wfile.write(STATION_XML.format(start=times.iso(start) if start else "").encode())

    def log_message(self, format: str, *args: object) -> None:
        pass


def play(stopping: threading.Event) -> None:
    now = spans.micros(times.now()) // SECOND * SECOND
    root = archives.folder("simulated-archive")
    unexplained = [
        (prefix, _unlogged(prefix, now - ago, length)) for prefix, ago, length in UNEXPLAINED
    ]
    for code in CHANNELS:
        if stopping.is_set():
            return
        lost = [gap for prefix, gap in unexplained if code.startswith(prefix)]
        for day in range((now // DAY - DAYS + 1) * DAY, now, DAY):
            ranges = spans.subtract([(day, min(day + DAY, now))], spans.union(lost))
            records = _records(code, ranges, code.replace(MISNAMED, MISNAMED.removeprefix("XX")))
            (root / f"{code}.D.{spans.date_of(day):%Y.%j}").write_bytes(b"".join(records))
    rules.set_rule(rules.NO_NETWORK, "XX.*.*.*", SERVICE)
    scan.scan([root], scan.ScanOptions(statistics=True), SERVICE)
    schedule.start()
    _go_live(now, stopping)


def _go_live(now: int, stopping: threading.Event) -> None:
    """Be the SeedLink server and the station service, until the demo stops."""
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        HTTPServer(("127.0.0.1", 0), _StationService) as service,
    ):
        threading.Thread(target=service.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{service.server_port}/simulated"
        station_services.save(
            Feed(url=address, networks="XX", stations="A0", channels="LHZ"), SERVICE
        )
        servers.save(Server(host="127.0.0.1", port=listener.getsockname()[1]), SERVICE)
        listener.settimeout(0.5)
        while not stopping.is_set():
            with suppress(OSError), listener.accept()[0] as client:
                _serve(client, now, stopping)
        service.shutdown()


def _unlogged(code: str, start: int, length: int) -> Range:
    """Return the latest period of this length, from `start` or before, with no entry logged."""
    station = Station.objects.filter(code=".".join(code.split(".")[:2]))
    for entry in unexplained_gaps.entries(station, (start - DAYS * DAY, start + length)).order_by(
        "-start"
    ):
        first, last = spans.between(entry.start, entry.end)
        if first < start + length and last > start:
            start = first - length - HOUR
    return start, start + length


def _records(code: str, ranges: list[Range], recorded: str = "") -> Iterator[bytes]:
    """Yield records of noise at one sample a second, except where an interruption is logged."""
    import numpy as np

    station = Station.objects.filter(code=code.rsplit(".", 2)[0])
    entries = affecting(
        unexplained_gaps.entries(station, (ranges[0][0], ranges[-1][1])), channel__code=code
    )
    logged = spans.union(spans.between(entry.start, entry.end) for entry in entries)
    for start, end in spans.subtract(ranges, logged):
        seconds = np.arange(-(-start // SECOND), -(-end // SECOND))
        if len(seconds):
            counts = ground_noise.counts(code, seconds)
            locked = not code.startswith(ground_noise.DRIFTING)
            yield from archives.records(recorded or code, 1, int(seconds[0]), counts, locked=locked)


def _serve(client: socket.socket, since: int, stopping: threading.Event) -> None:
    """Speak just enough SeedLink 4 for our own follower.

    Whatever it asks for, it gets all data since the scan.
    """
    client.settimeout(10)
    with client.makefile("rb") as commands:
        while (command := commands.readline().strip()) != b"END":
            if not command:
                return
            client.sendall(REPLIES.get(command, b"OK\r\n"))
    while True:
        until = spans.micros(times.now()) // SECOND * SECOND
        for code in CHANNELS if until > since else []:
            station = "_".join(code.split(".")[:2]).encode()
            for payload in _records(code, [(since, until)]):
                header = struct.pack("<IQB", len(payload), until // SECOND, len(station))
                client.sendall(b"SE2D" + header + station + payload)
        since = max(since, until)
        if stopping.wait(PACKET_S):
            return
