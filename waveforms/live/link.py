"""The connection to one server, in a thread that only reads. It never touches the database."""

import logging
import queue
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple

from pymseed import sourceid2nslc
from seedlink_client import SeedLinkError, SeedLinkPacket, SeedLinkTimeout

from arraycenter import __version__, times
from waveforms.live import negotiation, selector_syntax
from waveforms.live.client import Client, StationList
from waveforms.live.negotiation import Refused, StartOver
from waveforms.live.resuming import Resumption
from waveforms.live.wanted_streams import Selection

log = logging.getLogger(__name__)

TIMEOUT_S = 20
KEEPALIVE_S = 60
FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 30.0
# A server without wildcards is asked for stations by name, so a new one is noticed on connecting.
RENEW_S = 6 * 3600
# What a server refused at the cost of data is asked for again this soon.
ASK_AGAIN_S = 600
# When one station's position proves lost, the others get this long to show whether theirs are.
CONFIRM_S = 2.0
MAX_WAITING = 20_000


class Packet(NamedTuple):
    """A packet as received. One with no number and no payload marks a lost position."""

    station: str
    protocol: str
    number: int | None
    time: str
    payload: bytes


@dataclass(frozen=True)
class LinkCondition:
    """How the link is doing.

    `failing_since` is set from the first failure until data flows again. `negotiating` means that
    the server has answered, and is being asked for its stations.
    """

    connected: datetime | None = None
    heard: datetime | None = None
    failing_since: datetime | None = None
    error: str = ""
    negotiating: bool = False


class SeedLinkConnection(threading.Thread):
    def __init__(
        self, host: str, port: int, streams: str, silence_s: float, positions: dict[str, list[Any]]
    ) -> None:
        """`positions` gives, by station, the protocol, number and time of its last packet."""
        super().__init__(name=f"SeedLink {host}:{port}", daemon=True)
        self.host, self.port, self.streams, self.silence_s = host, port, streams, silence_s
        self.positions = dict(positions)
        self.packets: queue.Queue[Packet] = queue.Queue(MAX_WAITING)
        self.condition = LinkCondition()
        self.protocol = ""
        # What the latest negotiation was refused, or None before the first.
        self.refused: list[Refused] | None = None
        # For each of the latest connections, when it was made and when it last delivered.
        self.deliveries: deque[tuple[datetime, datetime]] = deque(maxlen=100)
        self._selection = Selection(streams)
        self._doubtful: set[str] = set()
        self._lost_since_asking: set[str] = set()
        self._first_numbers: dict[str, int] = {}
        self._last_data = time.monotonic()
        self._worked = False
        self._ending = threading.Event()
        self._client: Client | None = None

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
            self._worked = False
            try:
                self._follow()
            except StartOver:
                self._worked = True
            except Exception as error:  # Whatever a server sends, we try again.
                since = self.condition.failing_since or times.now()
                self.condition = LinkCondition(None, self.condition.heard, since, _describe(error))
            wait = FIRST_RETRY_S if self._worked else min(2 * wait, LONGEST_RETRY_S)
            self._ending.wait(wait)

    def _follow(self) -> None:
        self._client = client = Client(
            self.host,
            self.port,
            timeout=TIMEOUT_S,
            keepalive=KEEPALIVE_S,
            idle_timeout=self.silence_s,
            clientname="ArrayCenter",
            clientversion=__version__,
        )
        with client:
            if self._ending.is_set():
                return
            self.protocol = client.version
            self.condition = replace(self.condition, negotiating=True)
            resumption = self._negotiate(client)
            self._lost_since_asking.clear()
            try:
                self._receive(client, resumption)
            except SeedLinkTimeout:
                if not self._lost_since_asking:
                    raise

    def _negotiate(self, client: Client) -> Resumption:
        listing = client.list_stations()
        wanted = {
            station: position
            for station, position in self.positions.items()
            if self._selection.selectors_for(station) is not None
        }
        resumption = Resumption(client, wanted, listing, dict(self._first_numbers))
        if not client.is_ringserver:
            resumption.unheard |= self._note_first_numbers(listing)
        self._give_up(resumption, resumption.known_lost())
        exchange = negotiation.Negotiation(client, listing, self._doubtful)
        try:
            exchange.run(negotiation.plan(client, self._selection, listing, resumption))
        except SeedLinkError:
            # An attempt that broke off doesn't show that earlier refusals are over.
            if exchange.refused:
                self._publish(exchange.refused)
            raise
        self._publish(exchange.refused)
        return resumption

    def _note_first_numbers(self, listing: StationList) -> dict[str, int]:
        """Remember where stations stood, in case the link drops before they have sent anything.

        Return the stations that the server has gained, which are wanted from their beginning.
        """
        numbers = {station: sequence for station, sequence in listing.items() if sequence}
        if not self._first_numbers:
            self._first_numbers = {station: sequence.end for station, sequence in numbers.items()}
        gained = {
            s: sequence.begin for s, sequence in numbers.items() if s not in self._first_numbers
        }
        self._first_numbers |= gained
        return gained

    def _publish(self, refused: list[Refused]) -> None:
        unreadable = [Refused(text, costs_data=False) for text in self._selection.unreadable]
        self.refused = [Refused(_printable(text), costs) for text, costs in refused + unreadable]

    def _receive(self, client: Client, resumption: Resumption) -> None:
        connected, began = times.now(), time.monotonic()
        self.condition = replace(self.condition, connected=connected, negotiating=False)
        renew = began + self._lifetime_s(client)
        for received in client.collect(reconnect=False):
            if received.payload_format in ("2", "3"):
                self._handle_packet(received, resumption, connected)
            now = time.monotonic()
            if now - max(began, self._last_data) > self.silence_s:
                raise SeedLinkError(f"No selected data for over {self.silence_s:.0f}s")
            if self._lost_since_asking:
                if resumption.is_confirmed:
                    raise StartOver
                renew = min(renew, now + CONFIRM_S)
                client.stop_after_silence(CONFIRM_S)
            if self._ending.is_set() or now > renew:
                return
        raise SeedLinkError("The server ended the stream")

    def _lifetime_s(self, client: Client) -> float:
        """Return the seconds after which this connection is made anew, which may be infinite."""
        if any(refused.costs_data for refused in self.refused or []):
            return ASK_AGAIN_S
        return RENEW_S if client.version == "3" else float("inf")

    def _handle_packet(
        self, received: SeedLinkPacket, resumption: Resumption, connected: datetime
    ) -> None:
        start, is_wanted = self._inspect(received)
        packet = Packet(
            received.station_id, self.protocol, received.seqnum, start, received.payload
        )
        if resumption.awaits(packet.station):
            if lost := resumption.check_first(packet.station, packet.number, start):
                self._give_up(resumption, lost)
                self._lost_since_asking.update(lost)
            # A packet that we had shows that the link is back, but it doesn't end a silence.
            if time.monotonic() - self._last_data < self.silence_s:
                self._worked = True
                self.condition = LinkCondition(connected, self.condition.heard)
        elif is_wanted and packet.station not in self._lost_since_asking:
            self._queue_packet(packet)
            self._worked, self._last_data, heard = True, time.monotonic(), times.now()
            if self.deliveries and self.deliveries[-1][0] == connected:
                self.deliveries[-1] = (connected, heard)
            else:
                self.deliveries.append((connected, heard))
            self.condition = LinkCondition(connected, heard)

    def _inspect(self, received: SeedLinkPacket) -> tuple[str, bool]:
        """Return a packet's start time, and whether the settings select it."""
        try:
            record = received.record()  # type: ignore[no-untyped-call]
            _, _, location, channel = sourceid2nslc(record.sourceid)
            start = record.starttime_str()
        except Exception:  # It is kept, so that storing it tells what is wrong with it.
            return "", True
        selectors = self._selection.selectors_for(received.station_id)
        if selectors is None:
            return start, False
        return start, selector_syntax.selects(
            selectors, location, channel, has_samples=record.samprate != 0
        )

    def _give_up(self, resumption: Resumption, stations: list[str]) -> None:
        """Mark these stations' positions as lost.

        The loss is stored like a packet, so that a restart doesn't trust the old numbers.
        """
        if stations:
            named = ", ".join(sorted(stations))
            log.warning("%s is asked for all it still holds of %.200s", self.name, named)
        resumption.give_up(stations)
        for station in stations:
            self._queue_packet(Packet(station, self.protocol, None, "", b""))

    def _queue_packet(self, packet: Packet) -> None:
        while not self._ending.is_set():
            with suppress(queue.Full):
                self.packets.put(packet, timeout=1)
                self.positions[packet.station] = [packet.protocol, packet.number, packet.time]
                return


def _describe(error: Exception) -> str:
    cause = getattr(error.__cause__, "strerror", None)
    message = f"{error}: {cause}" if cause else str(error) or type(error).__name__
    return _printable(message)


def _printable(text: str) -> str:
    return "".join(character for character in text[:300] if character.isprintable())
