"""Where a family's elements stand, towards each other and towards a catalogued earthquake."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibrations.analysis.recordings import Array
from quality.events.analysis.elements import Element, aperture, offsets

# Elements that lie further than this from their centre, on the median, stand on different ground.
NETWORK_RADIUS_KM = 20
# The elements that each is compared with, where there are more.
NEIGHBOURS = 8
# An earthquake within this many apertures sends each station another part of its radiation
# pattern, unless it is so far away that all its rays leave it steeply.
_NEAR_APERTURES, _STEEP_KM = 2, 2000


@dataclass(frozen=True)
class Source:
    """A catalogued earthquake: its distance from the stations' centre, and its travel times.

    `travel_s` has the first wave's seconds to each located channel, by code.
    """

    distance_km: float
    travel_s: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Layout:
    """A row for each element: its km east and north, and its travel time. Unknowns are NaN."""

    places: Array
    travel_s: Array

    @classmethod
    def of(cls, elements: Sequence[Element], source: Source | None = None) -> "Layout":
        """Return the layout of these elements, in their order."""
        places = np.full((len(elements), 2), np.nan)
        if located := [i for i, element in enumerate(elements) if element.site.located]:
            places[located] = offsets([elements[i].site for i in located])
        travel_s = source.travel_s if source else {}
        return cls(places, np.array([travel_s.get(e.code, np.nan) for e in elements]))

    @property
    def located(self) -> Array:
        """Whether each element has a position."""
        return np.asarray(~np.isnan(self.places[:, 0]))

    @cached_property
    def distances(self) -> Array:
        """The km between each two elements."""
        return np.asarray(np.linalg.norm(self.places[:, None] - self.places, axis=2))

    @property
    def is_network(self) -> bool | None:
        """Whether the elements are too far apart to be an array, or None without coordinates."""
        places = self.places[self.located]
        if len(places) < len(self.places) / 2:
            return None
        radii = np.linalg.norm(places - np.median(places, axis=0), axis=1)
        return bool(np.median(radii) > NETWORK_RADIUS_KM)

    def is_near(self, source: Source | None) -> bool:
        """Return whether an earthquake is too near for the elements to record the same wave."""
        if source is None or not self.located.any():
            return False
        reach = min(_NEAR_APERTURES * aperture(self.places[self.located]), _STEEP_KM)
        return source.distance_km < reach

    def neighbours(self, usable: Array) -> Array:
        """Return a row for each element that marks its nearest others among the usable ones.

        An element without a position has them all as neighbours.
        """
        candidates = usable & ~np.eye(len(usable), dtype=bool)
        distances = np.where(candidates, np.nan_to_num(self.distances, nan=1e9), np.inf)
        furthest = np.sort(distances, axis=1)[:, :NEIGHBOURS].max(axis=1)
        return np.asarray(candidates & (distances <= furthest[:, None]))
