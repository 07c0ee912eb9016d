"""Finding calibrations in a recording, from its blockettes and from the drive signal.

The drive is reduced to its moves: the moments when it passes to another of some two hundred levels.
Evenly spaced reversals are a sine, a dense burst of others is random, and what is left are steps.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from calibrations.analysis.fitting import Tone, strongest_tone
from calibrations.analysis.recordings import Array, CalibrationRun, Recording, flatten, stretches

SIGNAL = "drive signal"
# A hold this many times the usual one ends a random run. A 23-bit register holds for up to 23.
LONGEST_HOLD = 30
FEWEST_REVERSALS = 24
# A longer gap in the recording, in seconds, ends any run.
LONGEST_GAP = 3600.0
# The sensor's answer to a step is looked for within this many seconds.
LONGEST_ANSWER = 1800.0
# A drive is taken to be at rest from this many samples after a run.
RUN_MARGIN = 200


@dataclass(frozen=True)
class Edge:
    """A step or a short pulse. `size` is its furthest reach, and `net` what remains after it."""

    start: float
    end: float
    size: float
    net: float

    def undoes(self, other: "Edge") -> bool:
        """Return whether this edge takes the drive back to where it was before the other."""
        return abs(self.net + other.net) < 0.2 * abs(other.net) > 0.1 * other.size


class DriveSurvey:
    """The runs and edges that a drive holds in a span of time.

    One survey serves all the sensors on that drive.
    """

    def __init__(self, drive: Recording, start: float = -math.inf, end: float = math.inf) -> None:
        self.marks = drive.marks
        self.runs: list[CalibrationRun] = []
        self.edges: list[Edge] = []
        # These are no steps, but they disturb the sensor, so a step's span stops short of them.
        self.relay_jumps: list[Edge] = []
        segments = drive.cut(start, end)
        self.start, self.end = (segments[0].start, segments[-1].end) if segments else (0.0, 0.0)
        if sum(len(segment.samples) for segment in segments) < 16:
            return
        rate = segments[0].rate
        times, values = flatten(segments, self.start)
        moves, turns = _moves(values)
        sines = _sines(times, values, turns, rate)
        bursts = _random_bursts(times, values, _outside(turns, sines, 2))
        for method, spans in (("sine", sines), ("prbs", bursts)):
            self.runs += [
                CalibrationRun(
                    self.start + times[a], self.start + times[b] + 1 / rate, method, SIGNAL
                )
                for a, b in spans
            ]
        rest = _outside(_outside(moves, sines, 20), bursts, 20)
        self.edges = _edges(times, values, rest, self.start)
        self._add_weak_edges(times, values, sorted(sines + bursts))

    def _add_weak_edges(self, times: Array, values: Array, spans: list[tuple[int, int]]) -> None:
        """Look again between the runs, since a step may be a hundredth of the sines beside it.

        Only the largest edges there may be steps. The others are the jumps of relays.
        """
        starts = [0, *(last + RUN_MARGIN for _, last in spans)]
        ends = [*(first - RUN_MARGIN for first, _ in spans), len(values)]
        quiet = [(a, b) for a, b in zip(starts, ends, strict=True) if b - a >= 16]
        if not spans or not quiet:
            return
        # With only some forty levels, the noise of a drive at rest makes no moves.
        height = max(float(np.ptp(values[a:b])) for a, b in quiet) / 40
        moves = np.concatenate([_moves(values[a:b], height)[0] + a for a, b in quiet])
        found = _edges(times, values, moves, self.start)
        smallest = 0.5 * max((edge.size for edge in found), default=0)
        new = list(filter(self._is_new, found))
        self.relay_jumps = [edge for edge in new if edge.size < smallest]
        self.edges += [edge for edge in new if edge.size >= smallest]
        self.edges.sort(key=lambda edge: edge.start)

    def _is_new(self, edge: Edge) -> bool:
        return not any(known.start <= edge.end and edge.start <= known.end for known in self.edges)

    @property
    def _events(self) -> list[Edge | CalibrationRun]:
        return [*self.edges, *self.relay_jumps, *self.runs]

    def find(self, method: str, sensor: Recording) -> list[tuple[CalibrationRun, float, float]]:
        """Return each run of a method, with the start and end of the span to analyse.

        A step's span takes in the sensor's response.
        """
        all_marks = _announced(self.marks | sensor.marks)
        marks = [mark for mark in all_marks if mark.method == method]
        if method == "step":
            if all_marks:
                return [self._announced_step(mark, sensor) for mark in marks]
            return self._unannounced_steps(sensor)
        in_signal = [run for run in self.runs if run.method == method]
        runs = _reconcile(in_signal, marks, all_marks)
        return [(run, run.start, run.end) for run in sorted(runs)]

    def _announced_step(
        self, mark: CalibrationRun, sensor: Recording
    ) -> tuple[CalibrationRun, float, float]:
        slack = max(2.0, (mark.end - mark.start) / 50)
        edges = [
            edge for edge in self.edges if mark.start - slack <= edge.start <= mark.end + slack
        ]
        if edges:
            return self._step(edges, sensor, mark.found_by)
        # Without an edge, take a tenth of the announced length before it, and all of it after.
        return mark, 1.1 * mark.start - 0.1 * mark.end, 2 * mark.end - mark.start

    def _unannounced_steps(self, sensor: Recording) -> list[tuple[CalibrationRun, float, float]]:
        """Return a step for each edge that the sensor follows, or for an edge and its undoing."""
        gains = {
            edge: self._response(edge, sensor)[0] / edge.size
            for edge in self._edges_without_relays()
        }
        groups: list[list[Edge]] = []
        for edge, gain in gains.items():
            # A monitor's offset jumps when its relay switches, and the sensor hardly notices.
            if gain < 0.3 * max(gains.values()):
                continue
            last = groups[-1] if groups else []
            if (
                len(last) == 1
                and edge.undoes(last[0])
                and self._next_event(last[0].end) == edge.start
            ):
                last.append(edge)
            else:
                groups.append([edge])
        return [self._step(group, sensor, SIGNAL) for group in groups]

    def _edges_without_relays(self) -> list[Edge]:
        """Return the edges, less the equal and opposite pairs of a relay around another run."""
        relays = {
            edge
            for a, b in pairwise(self.edges)
            if b.undoes(a) and any(a.end <= run.start < b.start for run in self.runs)
            for edge in (a, b)
        }
        return [edge for edge in self.edges if edge not in relays]

    def _step(
        self, edges: list[Edge], sensor: Recording, found_by: str
    ) -> tuple[CalibrationRun, float, float]:
        """Return the run that these edges make, with the start and end of the span to analyse."""
        first, last = edges[0], edges[-1]
        tail = max(last.end - first.start, 8 * self._response(last, sensor)[1])
        ends = [x.end for x in self._events if x.end < first.start]
        start = max(first.start - tail / 4, (max(ends) + first.start) / 2 if ends else self.start)
        quiet_seconds = 0.98 * (self._next_event(last.end) - last.end)
        # An overdamped sensor creeps on, too faintly to disturb its data but enough to fit.
        settled, end = (last.end + min(multiple * tail, quiet_seconds) for multiple in (1, 3))
        return CalibrationRun(first.start, settled, "step", found_by), start, end

    def _next_event(self, time: float) -> float:
        """Return when the drive next does something, or else the end of the survey."""
        return min((x.start for x in self._events if x.start > time), default=self.end)

    def _response(self, edge: Edge, sensor: Recording) -> tuple[float, float]:
        """Return the range of the sensor's output after an edge, and how long it rings.

        That is the seconds until it last reaches a quarter of its furthest swing.
        """
        pieces = sensor.cut(edge.start, min(self._next_event(edge.end), edge.end + LONGEST_ANSWER))
        if not pieces:
            return 0.0, 0.0
        times, values = flatten(pieces, edge.start)
        swing = np.abs(values - np.median(values))
        return float(np.ptp(values)), float(times[swing >= swing.max() / 4][-1])


def _reconcile(
    in_signal: list[CalibrationRun], marks: list[CalibrationRun], all_marks: list[CalibrationRun]
) -> list[CalibrationRun]:
    """Return one method's runs, from those in the signal and those that blockettes announce."""
    runs = [run for run in in_signal if not _is_announced(run, all_marks)]
    for announced in marks:
        mark = _trimmed_to_signal(announced, in_signal)
        runs = [r for r in runs if r.overlap(mark.start, mark.end) < (r.end - r.start) / 2]
        runs.append(mark)
    for run in in_signal:
        if run not in runs:
            runs += _part_before_marks(run, all_marks)
    return runs


def _part_before_marks(run: CalibrationRun, marks: list[CalibrationRun]) -> list[CalibrationRun]:
    """Return the part of a run before its first blockette, if that is more than a fifth of it.

    It may be a run that was announced the day before.
    """
    starts = [mark.start for mark in marks if run.overlap(mark.start, mark.end) > 0]
    if starts and starts[0] - run.start > (run.end - run.start) / 5:
        return [replace(run, end=starts[0])]
    return []


def _is_announced(run: CalibrationRun, marks: list[CalibrationRun]) -> bool:
    return any(run.overlap(mark.start, mark.end) >= (mark.end - mark.start) / 10 for mark in marks)


def _trimmed_to_signal(mark: CalibrationRun, in_signal: list[CalibrationRun]) -> CalibrationRun:
    """Return an announced run, cut to the time in which the signal shows that it really ran."""
    parts = [run for run in in_signal if run.overlap(mark.start, mark.end) > 0]
    if not parts:
        return mark
    start = max(mark.start, parts[0].start)
    end = min(mark.end, parts[-1].end)
    if end - start < 0.99 * (mark.end - mark.start):
        return replace(mark, start=start, end=end)
    return mark


def _announced(marks: set[CalibrationRun]) -> list[CalibrationRun]:
    """Return the announced runs, each ended by an abort or by the start of the next."""
    ordered = sorted(marks)
    ends = [later.start for later in ordered[1:]] + [math.inf]
    return [
        replace(mark, end=min(mark.end, end))
        for mark, end in zip(ordered, ends, strict=False)
        if mark.method != "abort" and end > mark.start
    ]


def _noise_level(values: Array) -> float:
    """Return the scatter of the quietest blocks, each without its strongest oscillation."""
    size = min(64, len(values))
    blocks = values[: len(values) // size * size].reshape(-1, size)
    changes = np.diff(blocks[:: len(blocks) // 5000 + 1])
    middle, sides = changes[:, 1:-1], changes[:, 2:] + changes[:, :-2]
    factor = (middle * sides).sum(axis=1) / ((middle**2).sum(axis=1) + 1e-300)
    scatter = np.median(np.abs(sides - factor[:, None] * middle), axis=1) / 0.6745
    return float(np.quantile(scatter / np.sqrt(2 + 2 * (1 + factor) ** 2), 0.05))


def _moves(values: Array, least_height: float = 0) -> tuple[Array, Array]:
    """Return the samples at which the level changes, and those at which it turns back.

    Levels lie at least `least_height` apart.
    """
    noise = _noise_level(values)
    reach = float(np.ptp(values))
    height = max(min(max(14 * noise, reach / 200), reach / 3), least_height)
    if noise >= reach / 20:  # It is never at rest, so nothing stands out.
        return np.zeros(0, int), np.zeros(0, int)
    levels = np.rint((values - np.median(values)) / height)
    changes = np.flatnonzero(np.diff(levels)) + 1
    reached, steps = levels[changes], levels[changes] - levels[changes - 1]
    # A leap of three levels is a move whatever went before, so one that follows another is plain.
    leaps = np.abs(steps) >= 3
    plain = leaps & np.append(False, leaps[:-1])
    moves, turns = plain.copy(), plain & (steps * np.roll(steps, 1) < 0)
    others = np.flatnonzero(~plain)
    # A level counts once it is two from the last that counted, so noise on a border is no move.
    counted_level, direction, last = levels[0], 0, -1
    for n, level in zip(others.tolist(), reached[others].tolist(), strict=True):
        if n > last + 1:
            counted_level, direction = reached.item(n - 1), 1 if steps.item(n - 1) > 0 else -1
        change, last = level - counted_level, n
        if abs(change) >= 2:
            moves[n], turns[n] = True, change * direction <= 0
            counted_level, direction = level, 1 if change > 0 else -1
        elif change * direction > 0:
            counted_level = level
    return changes[moves], changes[turns]


def _sines(times: Array, values: Array, turns: Array, rate: float) -> list[tuple[int, int]]:
    """Return the first and last sample of each stretch in which the drive is a steady sine."""
    if len(turns) < 5:
        return []
    periods = times[turns[2:]] - times[turns[:-2]]
    even = np.abs(np.diff(periods)) <= np.maximum(0.15 * periods[1:], 1.01 / rate)
    sines: list[tuple[int, int, float]] = []
    for a, b in stretches(even).tolist():
        first, last = turns[a + 1], turns[b + 1]
        if b - a < 3 or last - first < 24:
            continue
        cycle = math.ceil(periods[(a + b) // 2] * rate)
        near = np.searchsorted(turns, [turns[a] - 2 * cycle, turns[b + 2] + 2 * cycle])
        # A random signal also alternates evenly now and then, but briefly and among other moves.
        crowded = b - a < 30 and near[1] - near[0] > b - a + 5
        if crowded and _is_too_brief(b - a, cycle):
            continue
        tone = strongest_tone(times[first:last], values[first:last], rate)
        if tone.purity < (0.99 if crowded else 0.9):
            continue
        first, last = _extent_of_tone(times, values, tone, first, last, cycle)
        if (
            sines
            and first - sines[-1][1] < 4 * cycle
            and times[first] - times[sines[-1][1]] < LONGEST_GAP
            and abs(sines[-1][2] / tone.frequency - 1) < 0.01
        ):
            first = sines.pop()[0]  # Only a gap or a glitch lies between.
        sines.append((first, last, tone.frequency))
    return [(first, last) for first, last, _ in sines]


def _extent_of_tone(
    times: Array, values: Array, tone: Tone, first: int, last: int, cycle: int
) -> tuple[int, int]:
    """Return the first and last sample that fit a tone, up to two cycles beyond those given."""
    low, high = max(first - 2 * cycle, 0), min(last + 2 * cycle, len(values))
    error = np.abs(values[low:high] - tone.at(times[low:high]))
    allowed = max(1.5 * error[first - low : last - low].max(), 0.01 * np.ptp(values[first:last]))
    wrong = low + np.flatnonzero(error > allowed)
    first = wrong[wrong < first].max(initial=low - 1) + 1
    last = wrong[wrong >= last].min(initial=high) - 1
    return first, last


def _is_too_brief(alternations: int, cycle: int) -> bool:
    """Return whether so few even reversals, of `cycle` samples a period, may be a random signal."""
    shortest_cycle = 12 if alternations < 10 else 8
    return cycle < shortest_cycle or alternations < 5


def _random_bursts(times: Array, values: Array, turns: Array) -> list[tuple[int, int]]:
    """Return the first and last sample of each stretch in which the drive is random.

    Holds are counted in samples, so a short gap in the recording doesn't end a burst.
    """
    if len(turns) < FEWEST_REVERSALS:
        return []
    # Filters ring after each edge, so small swings among large ones are not counted.
    swings = np.maximum.reduceat(values, turns - 1) - np.minimum.reduceat(values, turns - 1)
    swings = np.maximum(swings, np.abs(values[turns] - values[turns - 1]))
    turns = turns[swings >= 0.3 * _windows(swings, 20, 41).max(axis=1)]
    if len(turns) < FEWEST_REVERSALS:
        return []
    holds = np.diff(turns)
    short = holds < 2 * LONGEST_HOLD
    doubtful, sides = np.flatnonzero(~short), _windows(holds, 20, 20)
    usual_hold = np.minimum(*(np.quantile(sides[doubtful + k], 0.75, axis=1) for k in (0, 21)))
    short[doubtful] = holds[doubtful] < LONGEST_HOLD * usual_hold
    short &= np.diff(times[turns]) < LONGEST_GAP
    return [
        (turns[a], turns[b])
        for a, b in stretches(short).tolist()
        if b - a >= FEWEST_REVERSALS and turns[b] - turns[a] > 100
    ]


def _windows(values: Array, margin: int, width: int) -> Array:
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, margin, "reflect"), width)


def _outside(indices: Array, spans: list[tuple[int, int]], margin: int) -> Array:
    """Return the indices that lie more than `margin` samples outside every span."""
    for first, last in spans:
        indices = indices[(indices < first - margin) | (indices > last + margin)]
    return indices


def _edges(times: Array, values: Array, moves: Array, origin: float) -> list[Edge]:
    """Return an edge for each group of moves that are at most 20 samples apart."""
    edges = []
    for group in np.split(moves, np.flatnonzero(np.diff(moves) > 20) + 1) if len(moves) else ():
        first, last = group[0] - 1, group[-1]
        before = np.median(values[max(first - 15, 0) : first + 1])
        size = float(np.abs(values[first : last + 1] - before).max())
        net = float(np.median(values[last : last + 15]) - before)
        if size:
            edges.append(Edge(origin + times[first], origin + times[last], size, net))
    return edges
