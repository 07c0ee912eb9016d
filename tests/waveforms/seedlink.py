"""SeedLink servers on loopback: a plain one, and imitations of SeisComP 3.3 and ringserver 4.5.3.

Each imitation does what the real server was seen to do, above all where that is awkward.
"""

import json
import re
import socket
import socketserver
import struct
import threading
from contextlib import suppress
from datetime import UTC, datetime
from fnmatch import fnmatch

from pymseed import MS3Record, sourceid2nslc

from tests.waveforms.making import records

OK, ERROR = b"OK\r\n", b"ERROR\r\n"


class Ring(socketserver.ThreadingTCPServer):
    """A plain server of either version. A packet's number is its index in its station's list."""

    allow_reuse_address = daemon_threads = True

    def __init__(self, version, port=0, packets=None, handler=None):
        super().__init__(("127.0.0.1", port), handler or Handler)
        self.version, self.port = version, self.server_address[1]
        self.packets = packets or {"XX_A0": [], "XX_B1": []}
        self.streaming, self.closed = threading.Event(), False
        # While it is clear, clients wait for their greeting.
        self.reachable = threading.Event()
        self.reachable.set()
        # Commands that begin so are refused.
        self.refuses = ()
        self.clients, self.round_trips = [], 0
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()
        self.closed = True
        self.reachable.set()

    def cut(self):
        """Drop every connection, and let none through until `reachable` is set."""
        self.reachable.clear()
        self.streaming.clear()
        for client in self.clients:
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def add(self, station, payloads):
        self.packets[station] += payloads

    def empty(self):
        """Begin again with no packets, and the same numbers."""
        self.packets = {station: [] for station in self.packets}


class Handler(socketserver.BaseRequestHandler):
    def handle(self):
        self.server.reachable.wait()
        self.server.clients.append(self.request)
        self.version = self.server.version
        self.next, self.selectors, self.station, self.batch = {}, {}, None, False
        with suppress(OSError):
            self.negotiate()
            self.server.streaming.set()
            self.request.settimeout(0.01)
            while not self.server.closed:
                self.send_new()
                self.request.settimeout(0.01)
                with suppress(TimeoutError):
                    if not self.request.recv(100):
                        return

    def negotiate(self):
        rest = ""
        while received := self.request.recv(65536):
            *lines, rest = re.split(r"[\r\n]", rest + received.decode())
            replies = []
            for line in filter(None, lines):
                if line == "END":
                    return
                silent = self.batch
                reply = self.answer(line)
                if not silent:
                    replies.append(reply)
            if replies:
                self.server.round_trips += 1
                self.reply(replies)
        raise OSError

    def answer(self, line):
        verb, *words = line.split()
        if line.startswith(self.server.refuses):
            return ERROR
        command = getattr(self, f"on_{verb.lower()}", None)
        return (command and command(*words)) or OK

    def reply(self, replies):
        self.request.sendall(b"".join(replies))

    def on_hello(self):
        offer = " :: SLPROTO:4.0" if self.version == 4 else ""
        return f"SeedLink v{self.version}.0{offer}\r\nTest\r\n".encode()

    def on_info(self, level):
        return self.listing(dict.fromkeys(self.server.packets))

    def on_station(self, *words):
        self.station = "_".join(reversed(words))
        return OK if self.chosen() else ERROR

    def on_data(self, number=None, time=None):
        for station in self.chosen():  # A station's first match holds.
            first = len(self.server.packets[station])
            if number == "ALL":
                first = 0
            elif number:
                first = min(self.number(number), first)
            self.next.setdefault(station, first)

    def chosen(self):
        """Version 3 knows no wildcards."""
        if self.version == 3:
            return [self.station] if self.station in self.server.packets else []
        return [station for station in self.server.packets if fnmatch(station, self.station)]

    def number(self, word):
        return int(word, 10 if self.version == 4 else 16)

    def listing(self, stations):
        """`stations` gives each one's first and next number, as they are to be written, or None."""
        if self.version == 4:
            items = [
                {"id": station} | dict(zip(("start_seq", "end_seq"), held or (), strict=False))
                for station, held in stations.items()
            ]
            text = json.dumps({"station": items}).encode()
            return b"SEJI" + struct.pack("<IQB", len(text), 0, 0) + text
        items = ""
        for station, held in stations.items():
            numbers = 'begin_seq="{}" end_seq="{}"'.format(*held) if held else ""
            items += f'<station name="{station[3:]}" network="{station[:2]}" {numbers}/>'
        *parts, last = records(0, 0, "XX.INFO..INF", 0, samples=f"<seedlink>{items}</seedlink>")
        return b"".join(b"SLINFO *" + part for part in parts) + b"SLINFO  " + last

    def send_new(self):
        for station, first in self.next.items():
            for number, payload in enumerate(self.server.packets[station][first:], first):
                if self.wants(station, payload):
                    self.send(station, number, payload)
                self.next[station] = number + 1

    def wants(self, station, payload):
        return True

    def send(self, station, number, payload):
        if self.version == 3:
            header = b"SL%06X" % number
        else:
            form = b"SE3D" if payload.startswith(b"MS") else b"SE2D"
            header = form + struct.pack("<IQB", len(payload), number, len(station))
            header += station.encode()
        self.request.settimeout(None)
        self.request.sendall(header + payload)


class SeisComP(Ring):
    """Version 3, with a series of numbers for each station."""

    def __init__(self, stations, window_extraction=True, lists_stations=True):
        self.window_extraction, self.lists_stations = window_extraction, lists_stations
        super().__init__(3, packets={name: [] for name in stations}, handler=SeisComPHandler)


class SeisComPHandler(Handler):
    def setup(self):
        self.since = {}

    def reply(self, replies):
        """Of commands that arrive together, only the last is answered."""
        self.request.sendall(replies[-1])

    def on_hello(self):
        return b"SeedLink v3.3 (2024.020)\r\nImitation\r\n"

    def on_batch(self):
        self.batch = True

    def on_info(self, level):
        listed = self.server.packets if self.server.lists_stations else {}
        return self.listing({name: ("000000", f"{len(own):06X}") for name, own in listed.items()})

    def on_select(self, word):
        if not self.chosen() or not re.fullmatch(r"!?([A-Z0-9?]{2})?[A-Z0-9?]{3}(\.D)?", word):
            return ERROR
        self.selectors.setdefault(self.station, []).append(word.removesuffix(".D"))
        return OK

    def on_data(self, number=None, time=None):
        """A time withholds every older packet, for as long as the connection lasts."""
        if not self.chosen() or (time and not self.server.window_extraction):
            return ERROR
        if time:
            self.since[self.station] = _nanoseconds(time)
        return super().on_data(number)

    def wants(self, station, payload):
        location, channel, end = _header(payload)

        def matches(word):
            return fnmatch(location.ljust(2) + channel, word.rjust(5, "?"))

        is_recent = end >= self.since.get(station, 0)
        return is_recent and _selected(self.selectors.get(station, []), matches)


class Ringserver(Ring):
    """One ring and one series of numbers for all stations. `version` is the highest on offer."""

    def __init__(self, version):
        self.empty()
        super().__init__(version, handler=RingserverHandler)

    def add(self, station, payloads):
        self.ring += [(station, payload) for payload in payloads]

    def empty(self):
        """The oldest packet of a ring can't be had, so it is one of another network."""
        self.ring = [("YY_OLD", records(0, 10, "YY.OLD..LHZ")[0])]


class RingserverHandler(Handler):
    """All stations resume from one place: the newest valid number, a time, or the present."""

    def setup(self):
        self.numbers, self.times, self.place = [], [], None

    def on_hello(self):
        offer = "SLPROTO:4.0 SLPROTO:3.1" if self.version == 4 else "SLPROTO:3.1"
        return f"SeedLink v{self.version}.0 (RingServer/4.5.3) :: {offer}\r\nImitation\r\n".encode()

    def on_info(self, level):
        held = {}
        for number, (station, _) in enumerate(self.server.ring, 1):
            held[station] = (held.get(station, [number])[0], number + 1)
        return self.listing(held)

    def on_station(self, *words):
        name = "_".join(reversed(words))
        if "-" in name:
            self.station = None
            return b"ERROR ARGUMENTS Invalid characters in station ID\r\n"
        self.station = name
        self.selectors.setdefault(name, [])
        return OK

    def on_select(self, word):
        word = word.rpartition(".")[0] or word
        if self.version == 3:
            sign, body = ("!", word[1:]) if word.startswith("!") else ("", word)
            if len(body) not in (3, 5):
                return ERROR
            word = sign + "_".join([body[:-3] or "*", *body[-3:]]).lstrip("-")
        if self.station:
            self.selectors[self.station].append(word)
        return OK

    def on_data(self, number=None, time=None):
        if self.station is None:
            # It takes this for the end of the negotiation, and hangs up at the next command.
            return b"SL"
        if number == "ALL" and self.version == 3:
            return ERROR
        if number and number != "ALL":
            self.numbers.append(self.number(number))
        if time:
            self.on_time(time)
        return OK

    def on_time(self, time):
        self.times.append(_nanoseconds(time))

    def negotiate(self):
        super().negotiate()
        ring = self.server.ring
        valid = [number - 1 for number in self.numbers if 1 < number <= len(ring) + 1]
        self.place = max(valid, default=len(ring))
        if self.times and not valid:
            later = [i for i, (_, own) in enumerate(ring) if _header(own)[2] > min(self.times)]
            self.place = max(min(later, default=len(ring)), 1)

    def send_new(self):
        for station, payload in self.server.ring[self.place :]:
            self.place += 1
            if self.wants(station, payload):
                self.send(station, self.place, payload)

    def wants(self, station, payload):
        """The entries that match a station are pooled, their exclusions too."""
        location, channel, _ = _header(payload)

        def matches(word):
            return fnmatch("_".join([location, *channel]), word)

        entries = [words for name, words in self.selectors.items() if fnmatch(station, name)]
        excluded = any(w.startswith("!") and matches(w[1:]) for words in entries for w in words)
        return not excluded and any(_selected(words, matches) for words in entries)


def _selected(words, matches):
    included = [word for word in words if not word.startswith("!")]
    if any(matches(word[1:]) for word in words if word.startswith("!")):
        return False
    return not included or any(map(matches, included))


def _header(payload):
    """Return a packet's location, channel and end."""
    record = MS3Record.parse(payload)
    return *sourceid2nslc(record.sourceid)[2:], record.endtime


def _nanoseconds(text):
    moment = datetime(*map(int, re.findall(r"\d+", text)[:6]), tzinfo=UTC)
    return int(moment.timestamp()) * 10**9
