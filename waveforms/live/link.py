"""The connection to one server, in a thread that only reads. It never touches the database."""

import queue
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from seedlink_client import Protocol, SeedLink, SeedLinkError

from arraycenter import __version__, times
from waveforms.live import selection

TIMEOUT_S = 20
KEEPALIVE_S = 60
FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 30.0
# Version 3 is asked for stations by name, so a new one is only noticed on connecting.
RENEW_S = 6 * 3600
MAX_WAITING = 20_000
_LAST_V3_NUMBER = 0xFFFFFF


class Packet(NamedTuple):
    station: str
    protocol: str
    number: int | None
    time: str
    payload: bytes


@dataclass(frozen=True)
class Condition:
    """`failing_since` is set from the first failure until data flows again."""

    connected: datetime | None = None
    heard: datetime | None = None
    failing_since: datetime | None = None
    error: str = ""


class Link(threading.Thread):
    def __init__(
        self, host: str, port: int, streams: str, silence_s: float, positions: dict[str, list[Any]]
    ) -> None:
        """`positions` gives, by station, the protocol, number and time of its last packet."""
        super().__init__(name=f"SeedLink {host}:{port}", daemon=True)
        self.host, self.port, self.streams, self.silence_s = host, port, streams, silence_s
        self.positions = dict(positions)
        self.packets: queue.Queue[Packet] = queue.Queue(MAX_WAITING)
        self.condition = Condition()
        self.protocol = ""
        self._ending = threading.Event()
        self._client: SeedLink | None = None

    def end(self) -> None:
        self._ending.set()
        if self._client:
            with suppress(AttributeError):  # The reading thread has just closed it too.
                self._client.close()

    def drain(self) -> list[Packet]:
        return [self.packets.get_nowait() for _ in range(self.packets.qsize())]

    def run(self) -> None:
        wait = FIRST_RETRY_S
        while not self._ending.is_set():
            heard = self.condition.heard
            try:
                self._follow()
            except Exception as error:  # Whatever a server sends, we try again.
                cause = getattr(error.__cause__, "strerror", None)
                words = f"{error}: {cause}" if cause else str(error) or type(error).__name__
                since = self.condition.failing_since or times.now()
                printable = "".join(c for c in words[:300] if c.isprintable())
                self.condition = Condition(None, self.condition.heard, since, printable)
            delivered = self.condition.heard != heard
            wait = FIRST_RETRY_S if delivered else min(2 * wait, LONGEST_RETRY_S)
            self._ending.wait(wait)

    def _follow(self) -> None:
        self._client = SeedLink(
            self.host,
            self.port,
            timeout=TIMEOUT_S,
            keepalive=KEEPALIVE_S,
            idle_timeout=self.silence_s,
            clientname="ArrayCenter",
            clientversion=__version__,
        )
        with self._client as client:
            if self._ending.is_set():
                return
            self.protocol = client.protocol.value if client.protocol else ""
            self._ask(client)
            connected, renew = times.now(), time.monotonic() + RENEW_S
            old = self.condition
            self.condition = Condition(connected, old.heard, old.failing_since, old.error)
            for packet in client.collect(reconnect=False):
                if packet.payload_format in ("2", "3"):
                    self._keep(packet)
                    self.condition = Condition(connected, times.now())
                renewing = client.protocol is Protocol.V3 and time.monotonic() > renew
                if self._ending.is_set() or renewing:
                    return
        raise SeedLinkError("The server ended the stream")

    def _ask(self, client: SeedLink) -> None:
        """Sequence numbers belong to a station, so each one heard before is asked for by name."""
        wanted = selection.parse(self.streams)
        patterns = {name: own for name, own in wanted.items() if selection.is_pattern(name)}
        offered = self._stations(client) if patterns and client.protocol is Protocol.V3 else []
        for station, selectors in selection.spell_out(wanted, [*self.positions, *offered]).items():
            protocol, number, last = self.positions.get(station, ("", None, None))
            if protocol != self.protocol:
                number = last = None
            elif client.protocol is Protocol.V3 and number == _LAST_V3_NUMBER:
                number = -1
            client.add_stream(station, selectors, seqnum=number, timestamp=last or None)
        if not (offered and client.streams):
            for pattern, selectors in patterns.items():
                client.add_stream("*_*" if pattern == "*" else pattern, selectors)
        client.negotiate()

    def _stations(self, client: SeedLink) -> list[str]:
        """Not every version 3 server knows wildcards, and not every one lists its stations."""
        try:
            listing = client.info_dict("STATIONS").get("seedlink", {})
        except SeedLinkError:
            client.close()
            client.connect()
            return []
        return [f"{item.get('network')}_{item.get('name')}" for item in listing.get("station", [])]

    def _keep(self, packet: Any) -> None:
        start = ""
        if self.protocol == Protocol.V3.value:
            start = packet.record().starttime_str()
            # Resuming from a time in the future would get nothing.
            start = start if start <= times.iso(times.now()) else ""
        kept = Packet(packet.station_id, self.protocol, packet.seqnum, start, packet.payload)
        while not self._ending.is_set():
            with suppress(queue.Full):
                self.packets.put(kept, timeout=1)
                self.positions[kept.station] = [kept.protocol, kept.number, kept.time]
                return
