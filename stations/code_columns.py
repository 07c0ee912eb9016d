"""Finding a row's station and channel, whether its codes are in one column or in several."""

import re
from functools import cached_property

from arraycenter.errors import FieldRefusal, quoted
from arraycenter.intake.columns import Column, text
from arraycenter.intake.rows import Row
from stations import codes
from stations.columns import LOCATION
from stations.directory import Directory
from stations.models import Channel, Station

NETWORK = Column(
    "network", text(40), "Where the station is written without it.", aliases=("net", "network code")
)
PARTS = (NETWORK, LOCATION)


def location_column(words: str, limit: int) -> Column:
    return Column(
        "location",
        lambda cell, notation: codes.typed_location(text(limit)(cell, notation)),
        words,
        aliases=("loc", "location code"),
    )


class Places:
    """Finds the station and channel of each row. Make a new one for each file.

    With `named`, the file's location may be a name and not a code.

    With `components`, Z will do for a station's one vertical channel. The loader then warns of
    those in `guessed`.
    """

    def __init__(self, *, named: bool = False, components: bool = False) -> None:
        self._named, self._components = named, components
        self._directory = Directory()
        # The channels that were written as a component alone, such as Z.
        self.guessed: dict[str, None] = {}

    def station(self, row: Row, code: str | None) -> Station | None:
        if not code:
            return None
        station = self._directory.station(code if "." in code else _in_network(row, code))
        _check_network(row, station)
        return station

    def place(self, row: Row, code: str | None) -> tuple[Station | None, Channel | None]:
        """Return the station of this code and the row's channel. The channel alone gives both."""
        station, named, location = self.station(row, code), row["channel"], self.location(row)
        if not named:
            return station, None
        if self._components and station and len(named) == 1:
            named = self._directory.component(named, station, location)
            if "." in named:
                self.guessed[named] = None
        if named.count(".") == 2:
            named = _in_network(row, named)
        elif "." not in named and location is not None:
            named = f"{location}.{named}"
        channel = self._directory.channel(named, station)
        _check_network(row, channel.station)
        if row["location"] is not None and location not in (None, channel.code.split(".")[2]):
            raise FieldRefusal(
                "location", f"the channel {channel} is not at {quoted(location or '--')}"
            )
        return channel.station, channel

    def location(self, row: Row) -> str | None:
        """Return the location code, or None without that column or for a name like `vault`."""
        if "location" not in row.values:
            return None
        code: str = (row["location"] or "").upper()
        # The 01 that was made of a spreadsheet's 1 is 1 where only that is in the inventory.
        if re.fullmatch("0[0-9]", code) and code not in self._locations:
            code = code[1] if code[1] in self._locations else code
        return code if not self._named or len(code) <= 2 or code in self._locations else None

    @cached_property
    def _locations(self) -> set[str]:
        return {code.split(".")[2] for code in Channel.objects.values_list("code", flat=True)}


def _in_network(row: Row, code: str) -> str:
    return f"{row['network']}.{code}" if row["network"] else code


def _check_network(row: Row, station: Station) -> None:
    if row["network"] and not station.code.startswith(f"{row['network'].upper()}."):
        raise FieldRefusal("network", f"{station} is not in the network {quoted(row['network'])}")
