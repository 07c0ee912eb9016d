"""The whole clock check on days that are all at hand, as those of a set of files are."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date

from quality.clocks.analysis import correlation, delays, results
from quality.clocks.analysis.correlation import Pair, Position
from quality.clocks.analysis.delays import Delay
from quality.clocks.analysis.network import Network
from quality.clocks.analysis.preparation import Packed
from quality.clocks.analysis.results import Estimate


class Survey:
    """Collects each day's correlations, in any order, and then solves for the clocks."""

    def __init__(self) -> None:
        self.correlations: dict[Pair, dict[date, Packed]] = defaultdict(dict)
        self._distances_km: dict[Pair, float] = {}
        # By day and station, what is to be said of it if no neighbour gives it a delay.
        self._unmeasured: dict[date, dict[str, Estimate]] = defaultdict(dict)

    def add_day(
        self, day: date, noise: Mapping[str, Packed], positions: Mapping[str, Position]
    ) -> None:
        """Correlate one day's prepared noise, which is given by station."""
        pairs = correlation.neighbours({station: positions[station] for station in noise})
        for station in noise:
            self.add_obstacle(day, station, results.NO_NEIGHBOUR)
        for pair, values in correlation.correlate(pairs, noise.__getitem__):
            self.correlations[pair][day] = values
            self._distances_km[pair] = correlation.distance_km(*(positions[x] for x in pair))
            self._unmeasured[day] |= dict.fromkeys(pair, Estimate())

    def add_obstacle(self, day: date, station: str, obstacle: str) -> None:
        """Note why a station that has data can't be checked on a day."""
        self._unmeasured[day][station] = Estimate(obstacle=obstacle)

    def solve(self) -> dict[str, dict[date, Estimate]]:
        """Return an estimate for every station and day that was added."""
        by_day: dict[date, dict[Pair, Delay]] = defaultdict(dict)
        for pair, correlations in self.correlations.items():
            for day, delay in delays.follow(correlations, self._distances_km[pair]).delays.items():
                by_day[day][pair] = delay
        network = Network()
        return by_station(
            (day, self._unmeasured[day] | network.solve(by_day[day]))
            for day in sorted(self._unmeasured)
        )


def by_station(
    days: Iterable[tuple[date, Mapping[str, Estimate]]],
) -> dict[str, dict[date, Estimate]]:
    """Return each day's estimates by station and then by day, with the stations in order."""
    stations: dict[str, dict[date, Estimate]] = defaultdict(dict)
    for day, estimates in days:
        for station, estimate in estimates.items():
            stations[station][day] = estimate
    return dict(sorted(stations.items()))
