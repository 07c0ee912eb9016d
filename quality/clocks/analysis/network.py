"""Deciding whose clock moved. Days are solved in order, each from what the earlier ones left.

Noise tells only the differences between clocks. True time is taken from the largest set of
stations that agree: those that were right and still are, and those that are as wrong as they were.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import hypot

import numpy as np

from quality.clocks.analysis import storms
from quality.clocks.analysis.adjustment import RelativeTime, adjust
from quality.clocks.analysis.correlation import Pair
from quality.clocks.analysis.delays import Delay
from quality.clocks.analysis.limits import LIMIT_S
from quality.clocks.analysis.preparation import Floats
from quality.clocks.analysis.results import Estimate

# Stations agree if they put true time within this many seconds of each other, or within twice
# their usual uncertainty if that is more.
_AGREEMENT_S = 0.6
# That a wrong clock was put right explains less than that it stayed as it was.
_WEIGHT_OF_RETURN = 0.5
# If more stations than this can't agree, it is likelier that the noise changed than their clocks.
_LARGEST_DISPUTE = 4


@dataclass
class Network:
    """What the days so far have shown, which is all that the next day needs of them."""

    # By station, the `significant_error_s` of its latest day with a known error.
    last_errors: dict[str, float] = field(default_factory=dict)
    # By pair, how far apart its clocks already were on the day of its first delay.
    offsets: dict[Pair, float] = field(default_factory=dict)

    def solve(self, delays: Mapping[Pair, Delay]) -> dict[str, Estimate]:
        """Take in the next day's delays, and return an estimate for each station that they tie."""
        if new_pairs := delays.keys() - self.offsets.keys():
            self._open(new_pairs, delays)
        estimates = self._estimates(delays)
        self.last_errors |= _known_errors(estimates)
        return estimates

    def _open(self, new_pairs: set[Pair], delays: Mapping[Pair, Delay]) -> None:
        """Give new pairs their offsets, since one may begin while a clock is already wrong."""
        older = {pair: delay for pair, delay in delays.items() if pair not in new_pairs}
        errors = self.last_errors | _known_errors(self._estimates(older))
        for first, second in new_pairs:
            self.offsets[first, second] = errors.get(second, 0.0) - errors.get(first, 0.0)

    def _estimates(self, delays: Mapping[Pair, Delay]) -> dict[str, Estimate]:
        differences = {
            pair: delay._replace(seconds=delay.seconds + self.offsets[pair])
            for pair, delay in delays.items()
        }
        estimates: dict[str, Estimate] = {}
        for group in adjust(differences, self.last_errors):
            estimates |= _estimate_group(group, self.last_errors)
        return storms.excuse(estimates, differences, self.last_errors)


def _known_errors(estimates: Mapping[str, Estimate]) -> dict[str, float]:
    return {
        station: estimate.significant_error_s
        for station, estimate in estimates.items()
        if estimate.error_s is not None
    }


def _estimate_group(
    group: Mapping[str, RelativeTime], last_errors: Mapping[str, float]
) -> dict[str, Estimate]:
    times = np.array([time.seconds for time in group.values()])
    last = np.array([last_errors.get(station, 0.0) for station in group])
    known_errors = np.where(np.abs(last) > LIMIT_S, last, 0)
    uncertainty_s = float(np.median([time.uncertainty_s for time in group.values()]))
    votes = _winning_votes(times, known_errors, max(_AGREEMENT_S, 2 * uncertainty_s))
    if votes is None:
        return _undecided(group, times - known_errors)
    true_time = float(np.median(votes))
    doubt = float(np.std(votes) / np.sqrt(max(len(votes) - 1, 1)))
    return {
        station: Estimate(
            error_s=round(time.seconds - true_time, 3),
            uncertainty_s=round(hypot(time.uncertainty_s, doubt), 3),
            neighbours=time.neighbours,
        )
        for station, time in group.items()
    }


def _winning_votes(times: Floats, known_errors: Floats, agreement_s: float) -> Floats | None:
    """Return where the stations that agree put true time, or None if no set of them prevails.

    Each station votes for having stayed as it was, and a wrong one also for having been put right.
    """
    was_wrong = known_errors != 0
    votes = np.concatenate([times - known_errors, times[was_wrong]])
    returns = np.full(was_wrong.sum(), _WEIGHT_OF_RETURN)
    weights = np.concatenate([np.ones(len(times)), returns])
    voters = np.concatenate([np.arange(len(times)), np.flatnonzero(was_wrong)])
    distances = np.abs(votes[:, np.newaxis] - votes) / agreement_s
    densest = ((1 - distances**2).clip(0) @ weights).argmax()
    winners = distances[densest] < 1
    best_rival = ((distances[~winners] < 1) @ (weights * ~winners)).max(initial=0)
    too_few = len(set(voters[winners])) < max(2, len(times) / 2)
    if too_few or weights[winners].sum() <= best_rival:
        return None
    # A wrong clock may be drifting, so it sets the time only if no right one can.
    from_right_clocks = winners & ~was_wrong[voters]
    winning: Floats = votes[from_right_clocks if from_right_clocks.any() else winners]
    return winning


def _undecided(group: Mapping[str, RelativeTime], changes: Floats) -> dict[str, Estimate]:
    """Return estimates without an error, which name the stations that each disagrees with."""
    estimates = {}
    for (station, time), own_change in zip(group.items(), changes, strict=True):
        apart = {}
        if len(group) <= _LARGEST_DISPUTE:
            gaps = dict(zip(group, np.abs(changes - own_change).tolist(), strict=True))
            clear = LIMIT_S + 4 * time.uncertainty_s
            apart = {other: round(gap, 3) for other, gap in gaps.items() if gap > clear}
        estimates[station] = Estimate(neighbours=time.neighbours, disputes=apart)
    return estimates
