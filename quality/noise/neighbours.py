"""Which channels feel the same ground as a given one."""

from collections import defaultdict
from collections.abc import Container, Mapping
from functools import cache
from itertools import islice

import numpy as np

from quality.noise import limits
from stations.models import Channel

_EARTH_KM = 6371
# The instrument codes of high-gain and low-gain seismometers, and of geophones.
_SEISMOMETERS = {"H", "L", "P"}


class Neighbourhood:
    """The inventory's channels, read once."""

    def __init__(self) -> None:
        self.channels = {c.pk: c for c in Channel.objects.select_related("station")}
        self._alike: dict[tuple[str, bool], list[Channel]] = defaultdict(list)
        self._at_station: dict[int, list[Channel]] = defaultdict(list)
        for channel in self.channels.values():
            self._alike[_kind(channel)].append(channel)
            self._at_station[channel.station_id].append(channel)
        self._ids = {}
        self._places = {}
        self._clusters = {}
        for kind, channels in self._alike.items():
            self._ids[kind] = np.array([channel.pk for channel in channels])
            self._places[kind] = np.array([_place(channel) for channel in channels])
            self._clusters[kind] = np.array([_cluster(channel) for channel in channels])
        self.nearby = cache(self._nearby)

    def siblings(self, channel_id: int) -> list[int]:
        """Return the station's other components and like sensors, but not its own other rates."""
        channel = self.channels[channel_id]
        others = (
            other
            for other in self._at_station[channel.station_id]
            if _output(other) != _output(channel)
        )
        return [other.pk for other in others if _kind(other)[0][1:] == _kind(channel)[0][1:]]

    def neighbours(self, channel_id: int, present: Container[int]) -> list[int]:
        """Return the ids of the nearest like channels among those that are `present`."""
        return list(
            islice((pk for pk in self.nearby(channel_id) if pk in present), limits.NEIGHBOURS)
        )

    def related_channels(self, channel_id: int) -> set[int]:
        """Return the channels that its verdicts may depend on, and that may depend on it."""
        return {*self.nearby(channel_id), *self.siblings(channel_id)}

    def _nearby(self, channel_id: int) -> list[int]:
        """Return channels of its kind, the nearest first. Without a position, the group decides."""
        channel = self.channels[channel_id]
        kind = _kind(channel)
        km = np.linalg.norm(self._places[kind] - _place(channel), axis=1) * _EARTH_KM
        km[np.isnan(km) & (self._clusters[kind] == _cluster(channel))] = 0
        order = np.argsort(km, kind="stable")[: np.count_nonzero(km <= limits.NEIGHBOURHOOD_KM)]
        return [pk for pk in self._ids[kind][order].tolist() if pk != channel_id]


class Witnesses:
    """The inventory's seismometers, and the channels that each one's gain is compared with."""

    def __init__(self) -> None:
        ordered = Channel.objects.select_related("station").order_by("code")
        self.channels = {c.pk: c for c in ordered if _sensor(c)[0] in _SEISMOMETERS}
        self._at_station: dict[int, list[Channel]] = defaultdict(list)
        for channel in self.channels.values():
            self._at_station[channel.station_id].append(channel)
        sites = [channels[0] for channels in self._at_station.values()]
        self._stations = np.array(list(self._at_station))
        self._places = np.array([_place(site) for site in sites])
        self._clusters = np.array([_cluster(site) for site in sites])
        self._nearby = cache(self._nearby_stations)
        self._alike = cache(self._alike_at)

    def codes(self, channel_id: int, hours: Mapping[int, float]) -> list[str]:
        """Return one like channel of each of the nearest stations, given each one's hours of data.

        The microseism changes within a day, so a witness must have about as much of the day.
        """
        channel, own_hours = self.channels[channel_id], hours[channel_id]
        letters = channel.code.rpartition(".")[2]
        chosen = []
        for station in self._nearby(channel.station_id):
            for other in self._alike(station, letters):
                if 0.75 <= hours.get(other.pk, 0) / own_hours <= 1 / 0.75:
                    chosen.append(other.code)
                    break
            if len(chosen) == limits.NEIGHBOURS:
                break
        return chosen

    def _nearby_stations(self, station: int) -> list[int]:
        """Return the other stations, the nearest first. Without a position, the group decides."""
        site = self._at_station[station][0]
        km = np.linalg.norm(self._places - _place(site), axis=1) * _EARTH_KM
        km[np.isnan(km) & (self._clusters == _cluster(site))] = 0
        order = np.argsort(km, kind="stable")[: np.count_nonzero(km <= limits.WITNESS_KM)]
        return [other for other in self._stations[order].tolist() if other != station]

    def _alike_at(self, station: int, letters: str) -> list[Channel]:
        """Return a station's verticals or horizontals, with those of the same letters first."""
        alike = [c for c in self._at_station[station] if _sensor(c)[1] == letters.endswith("Z")]
        return sorted(alike, key=lambda other: not other.code.endswith(letters))


def _sensor(channel: Channel) -> tuple[str, bool]:
    """Return the channel's instrument code, and whether it is vertical."""
    letters, is_vertical = _kind(channel)
    return letters[-1:], is_vertical


def _kind(channel: Channel) -> tuple[str, bool]:
    """Return the channel's band and instrument codes, and whether it is vertical."""
    letters = channel.code.rpartition(".")[2]
    return letters[:-1], letters.endswith("Z")


def _output(channel: Channel) -> tuple[str, str]:
    *_, location, letters = channel.code.split(".")
    return location, letters[1:]


def _cluster(channel: Channel) -> str:
    return channel.station.group or channel.station.code


def _place(channel: Channel) -> tuple[float, float, float]:
    """Return the station's position on the unit sphere, or NaN if it has none."""
    station = channel.station
    if station.latitude is None or station.longitude is None:
        return np.nan, np.nan, np.nan
    north, east = np.radians([station.latitude, station.longitude])
    return np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
