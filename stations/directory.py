"""Finding stations and channels by the codes that people write."""

import difflib
from collections.abc import Collection
from functools import cached_property

from arraycenter.errors import FieldRefusal, quoted
from stations import codes
from stations.models import Channel, Station

_LOOKALIKES = str.maketrans("OIL", "011")
_MAX_SUGGESTIONS = 100


class Directory:
    """The inventory's codes, read once. Make a new one for each file or request."""

    def __init__(self) -> None:
        self._channels: dict[int, dict[str, Channel]] = {}
        self._suggestions: dict[str, str] = {}

    @cached_property
    def _stations(self) -> dict[str, list[Station]]:
        by_name: dict[str, list[Station]] = {}
        for station in Station.objects.all():
            by_name[station.code] = [station]
            by_name.setdefault(station.code.partition(".")[2], []).append(station)
        return by_name

    def station(self, text: str, field: str = "station") -> Station:
        """Return the station written as `NET.STA`, or as `STA` where only one network has it."""
        code = text.strip().upper()
        matches = self._stations.get(code, [])
        if len(matches) > 1:
            raise FieldRefusal(field, f"{quoted(text)} could be {' or '.join(map(str, matches))}")
        if not matches:
            advice = (
                self._suggest(code, self._stations) if self._stations else "; ingest that first"
            )
            raise FieldRefusal(field, f"the station {quoted(text)} is not in the inventory{advice}")
        return matches[0]

    def channel(self, text: str, station: Station | None = None) -> Channel:
        """Return the channel written as `NET.STA.LOC.CHA` or `STA.LOC.CHA`, or refuse it.

        With a station, `LOC.CHA` or a unique `CHA` is enough.
        """
        parts = ["" if part.strip() == "--" else part.strip() for part in text.upper().split(".")]
        written = ".".join(parts[-2:])
        parts[-2:-1] = map(codes.typed_location, parts[-2:-1])
        owner = self._station_of(text, parts, station)
        known = self._channels_of(owner)
        code = ".".join([owner.code, *parts[-2:]])
        if exact := known.get(f"{owner.code}.{written}") or known.get(code):
            return exact
        matches = [
            c for name, c in known.items() if len(parts) == 1 and name.endswith(f".{parts[0]}")
        ]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise FieldRefusal(
                "channel",
                f"{owner} has {len(matches)} channels {parts[0]}: name one, such as {matches[0]}",
            )
        raise FieldRefusal(
            "channel",
            f"the channel {quoted(text)} is not in the inventory{self._suggest(code, known)}",
        )

    def _station_of(self, text: str, parts: list[str], station: Station | None) -> Station:
        """Return the station that a channel's code names, which must be `station` if given."""
        if len(parts) < 3 and station:
            return station
        if not 3 <= len(parts) <= 4:
            raise FieldRefusal("channel", f"write the channel {quoted(text)} as NET.STA.LOC.CHA")
        named = self.station(".".join(parts[:-2]), "channel")
        if station and named != station:
            raise FieldRefusal("channel", f"{quoted(text)} is not a channel of {station}")
        return named

    def component(self, letter: str, station: Station, location: str | None) -> str:
        """Return the code of the station's one sensor channel that ends in this letter, such as Z.

        The letter itself is returned if it is a channel's whole code, or if none ends in it.
        """
        known = self._channels_of(station)
        if any(code.endswith(f".{letter.upper()}") for code in known):
            return letter
        matches = [
            code
            for code in known
            if code.endswith(letter.upper())
            and location in (None, code.split(".")[2])
            and codes.system_of(code.split(".")[3]) != "SOH"
        ]
        if len(matches) > 1:
            raise FieldRefusal(
                "channel",
                f"{quoted(letter)} could be {' or '.join(sorted(matches)[:5])}: write which",
            )
        return matches[0] if matches else letter

    def _channels_of(self, station: Station) -> dict[str, Channel]:
        if station.pk not in self._channels:
            self._channels[station.pk] = {
                channel.code: channel for channel in station.channels.all()
            }
        return self._channels[station.pk]

    def place(
        self, station: str | None, channel: str | None
    ) -> tuple[Station | None, Channel | None]:
        """Return a station and a channel that agree. The channel alone gives both."""
        site = self.station(station) if station else None
        named_channel = self.channel(channel, site) if channel else None
        return (named_channel.station if named_channel else site), named_channel

    def _suggest(self, code: str, known: Collection[str]) -> str:
        """Return "; did you mean …?" with a known code that is like this one, or ""."""
        if code not in self._suggestions and len(self._suggestions) < _MAX_SUGGESTIONS:
            shape = code.translate(_LOOKALIKES)
            close = [name for name in known if name.translate(_LOOKALIKES) == shape]
            # A spreadsheet makes 7 of the code 007.
            close = close or [name for name in known if name.lstrip("0") == code]
            close = close or difflib.get_close_matches(code[:40], known, n=1, cutoff=0.75)
            self._suggestions[code] = f"; did you mean {close[0]}?" if close else ""
        return self._suggestions.get(code, "")
