"""seedlink-client, with the commands that choose streams left to us.

The library connects, shakes hands and frames packets. Its own negotiation waits a round trip for
every command, adds a time to DATA, and only logs a refusal. This is the one module that uses its
inner parts, which is why `pyproject.toml` bounds its version.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from seedlink_client import Protocol, SeedLink, SeedLinkError
from seedlink_client.protocol import parse_reply


class SequenceRange(NamedTuple):
    """The numbers of a station's oldest packet, and of the one after its newest."""

    begin: int
    end: int


# The stations that a server lists. Not every server gives their numbers.
StationList = dict[str, SequenceRange | None]
V3_NUMBERS = 1 << 24


class Client(SeedLink):
    @property
    def version(self) -> str:
        """The version of the protocol in use: "3" or "4"."""
        return self.protocol.value if self.protocol else ""

    @property
    def is_ringserver(self) -> bool:
        """Whether the server is a ringserver, which numbers all stations' packets in one series.

        Other servers have a series for each station.
        """
        return "ringserver" in (self.server_id or "").lower()

    @property
    def can_pipeline(self) -> bool:
        """Whether commands may be sent together.

        SeisComP answers only the last of such commands.
        """
        return self.protocol is Protocol.V4 or self.is_ringserver

    @property
    def may_know_batch(self) -> bool:
        """Whether the server's version has the command BATCH, which came with 3.1."""
        return bool(re.search(r"v3\.[1-9]", self.server_id or ""))

    def send(self, commands: Sequence[str]) -> None:
        if self._sock is None:
            raise SeedLinkError("Not connected")
        self._sock.sendall("".join(f"{command}\r\n" for command in commands).encode("ascii"))

    def read_refusal(self) -> str | None:
        """Read one reply. Return None for OK, and otherwise the server's words."""
        reply = parse_reply(self._read_line())
        if reply:
            return None
        if reply.status != "ERROR":
            raise SeedLinkError("The server's reply is neither OK nor ERROR")
        return " ".join(filter(None, [reply.code, reply.message])) or "ERROR"

    def ask(self, command: str) -> str | None:
        """Send one command. Return None if it is accepted, and otherwise the server's words."""
        self.send([command])
        return self.read_refusal()

    def start_streaming(self) -> None:
        self.send(["END"])
        self._streaming = True

    def stop_after_silence(self, seconds: float) -> None:
        """Make `collect` raise a timeout once no packet has come for this many seconds."""
        self._idle_timeout = seconds

    def list_stations(self) -> StationList:
        """Return the server's stations, or nothing if it doesn't list them."""
        try:
            info = self.info_dict("STATIONS")
            if self.protocol is Protocol.V4:
                return {item["id"]: self._held(item) for item in info.get("station", [])}
            items = info.get("seedlink", {}).get("station", [])
            return {f"{item['network']}_{item['name']}": self._held(item) for item in items}
        except (SeedLinkError, ValueError, KeyError, TypeError, AttributeError):
            # Whatever it sent in place of a list may not have ended.
            self.close()
            self.connect()
            return {}

    def _held(self, item: dict[str, str]) -> SequenceRange | None:
        """Return the sequence numbers in a station's listing, or None if it gives none."""
        try:
            if self.protocol is Protocol.V4:
                return SequenceRange(int(item["start_seq"]), int(item["end_seq"]))
            # ringserver lists its whole numbers in decimal, though version 3 carries 24 bits.
            base = 10 if self.is_ringserver else 16
            begin, end = (int(str(item[name]), base) for name in ("begin_seq", "end_seq"))
            return SequenceRange(begin % V3_NUMBERS, end % V3_NUMBERS)
        except (KeyError, ValueError):
            return None
