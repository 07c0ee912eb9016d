"""Where each station's data starts on a new connection, and whether the server really went there.

A number alone can't be trusted: a server that has lost it jumps to the present without a word, and
one that began again with an empty buffer has given it to another packet. A time is no remedy, for
SeisComP then withholds every older packet, or refuses the command. So the last packet that we have
is asked for once more. If it comes first, all that follows is complete. If it doesn't, the position
is lost, and the server is asked for everything that it holds.
"""

from typing import Any, NamedTuple

from waveforms.live.client import V3_NUMBERS, Client, SequenceRange, StationList

# ringserver ignores a plain DATA ALL, but it searches its ring for a time.
_EVERYTHING_FROM_RINGSERVER = {
    "3": "TIME 1970,01,02,00,00,00",
    "4": "DATA ALL 1970-01-02T00:00:00Z",
}
FROM_NOW = "DATA"


class Position(NamedTuple):
    """A station's last packet. With no number, the position is lost. The time may be empty.

    After a change of the settings, that packet may no longer be selected, so it isn't `awaited`.
    """

    protocol: str
    number: int | None
    time: str
    awaited: bool = True

    def is_at(self, number: int | None, time: str) -> bool:
        return number == self.number and self.time in ("", time)


class Resumption:
    """The positions of the stations that one connection asks for."""

    def __init__(
        self,
        client: Client,
        saved: dict[str, list[Any]],
        listing: StationList,
        unheard: dict[str, int],
    ) -> None:
        """`unheard` gives the number to start from for stations that have no position yet."""
        self.protocol, self.one_series = client.version, client.is_ringserver
        self.listing, self.unheard = listing, unheard
        self.positions = {station: Position(*values) for station, values in saved.items()}
        self._unconfirmed = {s for s in self._numbered() if self.positions[s].awaited}

    @property
    def is_confirmed(self) -> bool:
        return not self._unconfirmed

    def known_lost(self) -> list[str]:
        """Return the stations whose numbers are gone, as far as can be told before any packet."""
        numbered = self._numbered()
        if not self.one_series or not numbered:
            return [station for station in numbered if not self._may_be_held(station)]
        # ringserver resumes all stations from the newest number, so only that one matters.
        newest = max(numbered, key=lambda station: self.positions[station].number or 0)
        return [] if self._may_be_held(newest) else numbered

    def give_up(self, stations: list[str]) -> None:
        for station in stations:
            self.positions[station] = Position(self.protocol, None, "")
            self._unconfirmed.discard(station)

    def command(self, station: str) -> str:
        """Return the command that starts the data of a station, or of a pattern."""
        position = self.positions.get(station)
        if position and position.number is not None:
            return self._from_number(position.number)
        if self.one_series:
            # The numbers or times of the other stations move this one too.
            all_lost = self.positions and not self._numbered()
            return _EVERYTHING_FROM_RINGSERVER[self.protocol] if all_lost else FROM_NOW
        if position:
            sequence = self.listing.get(station)
            return self._from_number(sequence.begin) if sequence else "DATA ALL"
        if station in self.unheard:
            return self._from_number(self.unheard[station])
        return FROM_NOW

    def awaits(self, station: str) -> bool:
        """Return whether the next packet of a station must be the last one that we have."""
        return bool(self._unconfirmed) if self.one_series else station in self._unconfirmed

    def check_first(self, station: str, number: int | None, time: str) -> list[str]:
        """Take an awaited packet, and return the stations whose positions it shows to be lost."""
        concerned = self._numbered() if self.one_series else [station]
        self._unconfirmed.difference_update(concerned)
        if station in concerned and self.positions[station].is_at(number, time):
            return []
        return concerned

    def _numbered(self) -> list[str]:
        return [
            station for station, position in self.positions.items() if position.number is not None
        ]

    def _may_be_held(self, station: str) -> bool:
        """Return whether the server may still have the last packet that we got of a station."""
        position, sequence = self.positions[station], self.listing.get(station)
        if position.protocol != self.protocol or position.number is None:
            return False
        if sequence is None:
            # ringserver lists only the stations that have a packet in its ring.
            return not (self.one_series and self.listing and station not in self.listing)
        if self.one_series and position.number == self._oldest_number():
            # It can't send its oldest packet, and would jump to the present.
            return False
        return self._contains(sequence, position.number)

    def _oldest_number(self) -> int:
        return min(sequence.begin for sequence in self.listing.values() if sequence)

    def _contains(self, sequence: SequenceRange, number: int) -> bool:
        # Version 3's numbers have 24 bits, and wrap round.
        if self.protocol == "3":
            return (number - sequence.begin) % V3_NUMBERS <= (
                sequence.end - sequence.begin
            ) % V3_NUMBERS
        return sequence.begin <= number <= sequence.end

    def _from_number(self, number: int) -> str:
        return f"DATA {number:06X}" if self.protocol == "3" else f"DATA {number}"
