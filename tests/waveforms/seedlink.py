"""A SeedLink server on loopback, of either version, with a ring of packets for each station."""

import re
import socketserver
import struct
import threading
from contextlib import suppress
from fnmatch import fnmatch

from tests.waveforms.making import records


class Ring(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, version, port=0, packets=None):
        super().__init__(("127.0.0.1", port), Handler)
        self.version, self.port = version, self.server_address[1]
        self.packets = packets or {"XX_A0": [], "XX_B1": []}
        self.streaming, self.closed = threading.Event(), False
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()
        self.closed = True

    def stations(self, name):
        """This version 3 knows no wildcards."""
        return [s for s in self.packets if (fnmatch(s, name) if self.version == 4 else s == name)]


class Handler(socketserver.BaseRequestHandler):
    def handle(self):
        self.next = {}
        with suppress(OSError):
            self.negotiate()
            self.server.streaming.set()
            self.request.settimeout(0.01)
            while not self.server.closed:
                self.send_new()
                with suppress(TimeoutError):
                    if not self.request.recv(100):
                        return

    def negotiate(self):
        ring, chosen = self.server, []
        for line in self.lines():
            verb, *words = line.split()
            reply = b"OK\r\n"
            if verb == "HELLO":
                offer = " :: SLPROTO:4.0" * (ring.version == 4)
                reply = f"SeedLink v{ring.version}.0{offer}\r\nTest\r\n".encode()
            elif verb == "INFO":
                items = "".join(f'<station name="{s[3:]}" network="XX"/>' for s in ring.packets)
                [text] = records(0, 0, "XX.INFO..INF", 0, samples=f"<seedlink>{items}</seedlink>")
                reply = b"SLINFO  " + text
            elif verb == "STATION":
                chosen = ring.stations("_".join(reversed(words)))
                reply = reply if chosen else b"ERROR\r\n"
            elif verb == "DATA":
                base = 10 if ring.version == 4 else 16
                for station in chosen:  # A station's first match holds.
                    number = int(words[0], base) if words else len(ring.packets[station])
                    self.next.setdefault(station, number)
            elif verb == "END":
                return
            self.request.sendall(reply)
        raise OSError

    def lines(self):
        rest = ""
        while received := self.request.recv(1000):
            *lines, rest = re.split(r"[\r\n]", rest + received.decode())
            yield from filter(None, lines)

    def send_new(self):
        for station, first in self.next.items():
            for number, payload in enumerate(self.server.packets[station][first:], first):
                if self.server.version == 3:
                    header = b"SL%06X" % number
                else:
                    form = b"SE3D" if payload.startswith(b"MS") else b"SE2D"
                    header = form + struct.pack("<IQB", len(payload), number, len(station))
                    header += station.encode()
                self.request.sendall(header + payload)
                self.next[station] = number + 1
