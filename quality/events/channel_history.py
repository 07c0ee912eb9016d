"""Judging stored results against each channel's history, in the order of the earthquakes.

A result keeps its `measurements`, with the verdicts that they get without any history. Its columns
are worked out from those and from the `samples` of earlier results. So when an arrival is stored or
removed, the later ones of its group are judged again, and the order of checking leaves no trace.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any, NamedTuple

from arraycenter.locks import Lock, acquire_lock
from quality.events.analysis import usual_values, wavefront
from quality.events.analysis.results import Measurement, Reading
from quality.events.analysis.usual_values import Comparison, Entry, Sample
from quality.failure_episodes import APART, SLACK
from quality.models import ChannelResult, Decision, Detection, Verdict

VERDICTS = {True: Verdict.PASSED, False: Verdict.FAILED, None: Verdict.UNKNOWN}
_COMPARE = {"amplitude": usual_values.compare_amplitudes, "timing": usual_values.compare_delays}
# Beside each quantity's sample, a result may hold what the next amplitude needs to know of it.
_LAST_CHANGE = "last change"
_DERIVED = (
    "amplitude_verdict",
    "amplitude_limit",
    "usual_amplitude_ratio",
    "timing_verdict",
    "timing_limit_s",
    "usual_time_residual_s",
    "note",
    "samples",
)


def measurements_of(reading: Reading, check_time: float) -> dict[str, Any]:
    """Return a reading's measurements as JSON. `check_time` tells one check's from another's."""
    if not reading.measurements:
        return {}
    limits = {"amplitude": reading.amplitude_limit, "timing": reading.timing_limit_s}
    own_notes = {measurement.note for measurement in reading.measurements.values()}
    stored: dict[str, Any] = {
        "check": check_time,
        "notes": [note for note in reading.notes if note not in own_notes],
    }
    for quantity, measurement in reading.measurements.items():
        stored[quantity] = {
            "measurement": asdict(measurement),
            "verdict": reading.verdicts[quantity],
            "limit": limits[quantity],
        }
    return stored


def judge(detection: Detection, results: Sequence[ChannelResult]) -> None:
    """Judge results that are not stored against the stored history before them."""
    _History(detection.group, detection.time).judge(detection, results)


def judge_again(groups: Iterable[str], since: datetime) -> set[str]:
    """Judge these groups' stored results from a time on. Return the channels of those changed.

    Call it in a transaction.
    """
    acquire_lock(Lock.DETECTIONS)
    changed_channels: set[str] = set()
    for group in set(groups):
        history = _History(group, since)
        later = Detection.objects.filter(group=group, time__gte=since).defer("section")
        for detection in later.order_by("time"):
            results = list(detection.results.all())
            before = {result.pk: _derived(result) for result in results}
            history.judge(detection, results)
            changed = [result for result in results if _derived(result) != before[result.pk]]
            ChannelResult.objects.bulk_update(changed, _DERIVED, batch_size=50)
            changed_channels.update(result.channel for result in changed)
    return changed_channels


def follow_decision(decision: Decision) -> set[str]:
    """Judge again what came after an operator's decision. Return the channels that changed."""
    later = Detection.objects.filter(results__channel=decision.channel.code, time__gt=decision.last)
    return judge_again(later.values_list("group", flat=True), decision.last)


def _derived(result: ChannelResult) -> list[Any]:
    return [getattr(result, name) for name in _DERIVED]


class _Key(NamedTuple):
    """Samples compare only within one key. `fresh_starts` counts the operators' dismissals."""

    channel: str
    quantity: str
    series: str
    fresh_starts: int


class _History:
    """The samples of a group's channels up to a time, which grow as later results are judged."""

    def __init__(self, group: str, before: datetime) -> None:
        self.samples: dict[_Key, list[Sample]] = defaultdict(list)
        self.latest: dict[_Key, datetime] = {}
        self.last_changes: dict[_Key, tuple[float, datetime]] = {}
        self.fresh_starts = _fresh_starts()
        earlier = ChannelResult.objects.filter(
            detection__group=group, detection__time__lt=before, samples__isnull=False
        )
        rows = earlier.order_by("detection__time").values_list(
            "channel", "samples", "detection__time", "detection__back_azimuth"
        )
        for channel, samples, time, back_azimuth in rows:
            for name, (series, value) in (samples or {}).items():
                key = self._key(
                    channel, "amplitude" if name == _LAST_CHANGE else name, series, time
                )
                self._take_in(name, key, Sample(value, back_azimuth), time)

    def judge(self, detection: Detection, results: Sequence[ChannelResult]) -> None:
        """Set the results' derived columns, and take in their samples."""
        measured = [result for result in results if result.measurements]
        notes = {result.channel: list(result.measurements["notes"]) for result in measured}
        for result in measured:
            result.samples = None
        for quantity in _COMPARE:
            for family in _families(measured, quantity):
                for result, comparison in self._compare(detection, family, quantity):
                    notes[result.channel].append(_apply(result, quantity, comparison))
        for result in measured:
            result.note = " ".join(filter(None, notes[result.channel]))[:200]

    def _compare(
        self, detection: Detection, family: list[ChannelResult], quantity: str
    ) -> list[tuple[ChannelResult, Comparison]]:
        """Return each result with its comparison, and give a sample to those that add one."""
        keys, entries = [], []
        for result in family:
            stored = result.measurements[quantity]
            measurement = Measurement(**stored["measurement"])
            series = f"{measurement.basis}; {measurement.setup}"
            if quantity == "timing" and len(family) < wavefront.FEWEST_FOR_PLANE:
                # A fitted plane takes up part of the delays, so those without one are kept apart.
                series += "no plane"
            key = self._key(result.channel, quantity, series, detection.time)
            trusted = stored["verdict"] is not False or key.fresh_starts > 0
            last_change = self._last_change(key, detection.time)
            keys.append(key)
            entries.append(Entry(measurement, self.samples[key], trusted, last_change))
        comparisons = _COMPARE[quantity](entries, detection.back_azimuth)
        for result, key, comparison in zip(family, keys, comparisons, strict=True):
            for name, exact in self._news(key, comparison, detection.time).items():
                value = round(exact, 4)
                result.samples = (result.samples or {}) | {name: [key.series, value]}
                self._take_in(name, key, Sample(value, detection.back_azimuth), detection.time)
        return list(zip(family, comparisons, strict=True))

    def _key(self, channel: str, quantity: str, series: str, time: datetime) -> _Key:
        count = sum(start < time for start in self.fresh_starts.get((channel, quantity), []))
        return _Key(channel, quantity, series, count)

    def _last_change(self, key: _Key, time: datetime) -> float:
        """Return the change that did not pass on the earthquake before this one, or 0."""
        change, seen = self.last_changes.get(key, (0.0, time))
        return change if time - seen >= APART else 0.0

    def _news(self, key: _Key, comparison: Comparison, time: datetime) -> dict[str, float]:
        """Return what the history gains from a comparison, by its name in `samples`."""
        news = {}
        later_phase = key in self.latest and time - self.latest[key] < APART
        has_room = len(self.samples[key]) < usual_values.MOST_SAMPLES
        if comparison.sample is not None and has_room and not later_phase:
            news[key.quantity] = comparison.sample
        if comparison.last_change not in (None, self.last_changes.get(key, (0.0,))[0]):
            news[_LAST_CHANGE] = comparison.last_change or 0.0
        return news

    def _take_in(self, name: str, key: _Key, sample: Sample, time: datetime) -> None:
        if name == _LAST_CHANGE:
            self.last_changes[key] = sample.value, time
        else:
            self.samples[key].append(sample)
            self.latest[key] = time


def _fresh_starts() -> dict[tuple[str, str], list[datetime]]:
    """Return, by channel and quantity, the times from which an operator called a change normal."""
    holding = {
        (decision.channel.code, decision.quantity, decision.first): decision
        for decision in Decision.objects.filter(quantity__in=_COMPARE).select_related("channel")
    }
    starts = defaultdict(list)
    for (channel, quantity, _), decision in holding.items():
        if decision.lasting and not decision.confirmed:
            starts[channel, quantity].append(decision.last + SLACK)
    return starts


def _families(results: Sequence[ChannelResult], quantity: str) -> list[list[ChannelResult]]:
    """Return the results whose levels of a quantity were measured together."""
    families = defaultdict(list)
    for result in sorted(results, key=lambda result: result.channel):
        if stored := result.measurements.get(quantity):
            families[result.measurements["check"], stored["measurement"]["basis"]].append(result)
    return list(families.values())


def _apply(result: ChannelResult, quantity: str, comparison: Comparison) -> str:
    """Set a quantity's columns from its comparison or, without one, as it was first judged.

    Return the note that goes with the verdict.
    """
    stored = result.measurements[quantity]
    verdict, limit, note = stored["verdict"], stored["limit"], stored["measurement"]["note"]
    change = comparison.change
    if change is not None:
        verdict, limit, note = comparison.verdict, comparison.limit, comparison.note
    if quantity == "amplitude":
        result.amplitude_verdict, result.amplitude_limit = VERDICTS[verdict], limit
        ratio = result.amplitude_ratio or 0
        result.usual_amplitude_ratio = None if change is None else ratio / change
    else:
        result.timing_verdict, result.timing_limit_s = VERDICTS[verdict], limit
        residual = result.time_residual_s or 0
        result.usual_time_residual_s = None if change is None else residual - change
    return str(note)
