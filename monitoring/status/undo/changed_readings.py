"""Which readings a file of status added or changed, found by looking before and after it.

Readings are too many for the history, and storing them must stay as quick as it is. So a file
leaves its times, and for each series a mask with a bit for each of those times.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from typing import Any

from django.db.models import Count, Max

from arraycenter import database
from arraycenter.intake.kinds import Batch
from arraycenter.models import UndoRecord
from monitoring.models import LogLine, Reading, Series, StatusBit
from monitoring.models.status import at_times
from monitoring.status.metric_names import folded
from monitoring.status.store import Addressed, Values, values_at

TOPIC = "readings"


@dataclass
class Patch:
    """What the file did at stations that it has the same times for. Series are named by id."""

    times: list[datetime]
    created: dict[int, int] = field(default_factory=dict)
    # The readings that were there already, and that the file gives too.
    repeated: dict[int, int] = field(default_factory=dict)
    # A series, the index of a time, and its values before and after.
    corrected: list[tuple[int, int, Values, Values]] = field(default_factory=list)

    def moments(self, mask: int) -> list[datetime]:
        """Return the times whose bits are set in a mask. The lowest bit is the first time."""
        bits = f"{mask:b}"[::-1]
        return [time for time, bit in zip(self.times, bits, strict=False) if bit == "1"]

    def as_json(self) -> dict[str, Any]:
        return {
            "times": [time.isoformat() for time in self.times],
            "created": {pk: f"{mask:x}" for pk, mask in self.created.items()},
            "repeated": {pk: f"{mask:x}" for pk, mask in self.repeated.items()},
            "corrected": self.corrected,
        }

    @classmethod
    def from_json(cls, noted: dict[str, Any]) -> "Patch":
        created, repeated = (
            {int(pk): int(mask, 16) for pk, mask in noted[name].items()}
            for name in ("created", "repeated")
        )
        corrected = [(pk, at, tuple(old), tuple(new)) for pk, at, old, new in noted["corrected"]]
        return cls([*map(datetime.fromisoformat, noted["times"])], created, repeated, corrected)


@contextmanager
def noting_part(batch: Batch, messages: list[Addressed]) -> Iterator[None]:
    """Note what storing one batch of a file's messages changes, unless it is only a preview.

    The first batch's patches are kept with the file's other notes. Each later one has a record of
    its own, so that neither the import nor its undo holds more than one.
    """
    noted = batch.trail.get(TOPIC)
    if noted is None:
        yield
        return
    survey = Survey(batch, messages)
    yield
    found = survey.findings(batch)
    noted["units"] += found["units"]
    noted["new_series"] += found["new_series"]
    noted["parts"] += 1
    if noted["parts"] == 1:
        noted["patches"] = found["patches"]
    else:
        content = {"patches": found["patches"]}
        UndoRecord.pack(batch.source, part_topic(noted["parts"]), content).save()


def part_topic(number: int) -> str:
    """Return the topic of the record that has the patches of a file's batch, counted from 1."""
    return TOPIC if number == 1 else f"{TOPIC} {number}"


class Survey:
    """The stored readings at some messages' times, for comparing with those once they are stored.

    Create it before they are, while holding `Lock.STATUS`. The messages are by default the file's.
    """

    def __init__(self, batch: Batch, messages: list[Addressed] | None = None) -> None:
        moments, names = _given(_all_messages(batch) if messages is None else messages)
        self.groups: dict[frozenset[datetime], list[int]] = defaultdict(list)
        for station, station_times in moments.items():
            self.groups[frozenset(station_times)].append(station)
        self.stations = list(moments)
        self.series = _series(self.stations)
        self.last_line = last_line()
        self.before: list[tuple[Patch, dict[int, int], dict[tuple[int, datetime], Values]]] = []
        for times, stations in self.groups.items():
            patch = Patch(sorted(times))
            known = [series for station in stations for series in self.series[station]]
            masks = _present([series.pk for series in known], patch.times)
            patch.repeated = {
                series.pk: masks[series.pk]
                for series in known
                if series.pk in masks and folded(series.metric) in names[series.station_id]
            }
            self.before.append((patch, masks, values_at(patch.repeated, patch.times)))

    def findings(self, batch: Batch) -> dict[str, Any]:
        """Return, as JSON data, what the file has changed since this survey was made."""
        series = _series(self.stations)
        for stations, (patch, masks, old) in zip(self.groups.values(), self.before, strict=True):
            if batch.created:
                ids = [
                    station_series.pk for station in stations for station_series in series[station]
                ]
                patch.created = _created(ids, patch.times, masks)
            if batch.updated:
                patch.corrected = _corrected(patch.repeated, patch.times, old)
        return {
            "patches": [patch.as_json() for patch, _, _ in self.before],
            "lines": [self.last_line, last_line()],
            **self._series_changes(series),
        }

    def _series_changes(self, series_now: dict[int, list[Series]]) -> dict[str, Any]:
        old_units = {known.pk: known.unit for known in chain.from_iterable(self.series.values())}
        changed_units, new_series = [], []
        for series in chain.from_iterable(series_now.values()):
            if series.pk not in old_units:
                new_series.append(series.pk)
            elif series.unit != old_units[series.pk]:
                changed_units.append((series.pk, old_units[series.pk], series.unit))
        return {"units": changed_units, "new_series": new_series}


def _created(series: list[int], times: list[datetime], before: dict[int, int]) -> dict[int, int]:
    """Return, by series, a mask of the times at which it has a reading now and had none before."""
    created = {}
    for pk, mask in _present(series, times).items():
        if added := mask & ~before.get(pk, 0):
            created[pk] = added
    return created


def _corrected(
    series: Iterable[int], times: list[datetime], before: dict[tuple[int, datetime], Values]
) -> list[tuple[int, int, Values, Values]]:
    """Return the readings whose values have changed, as `Patch.corrected` holds them."""
    index = {time: number for number, time in enumerate(times)}
    return [
        (pk, index[time], before[pk, time], values)
        for (pk, time), values in values_at(series, times).items()
        if before.get((pk, time), values) != values
    ]


def _all_messages(batch: Batch) -> list[Addressed]:
    from monitoring.status import kinds  # which imports this module

    return [(station, message) for station, _, _, message in kinds.placed_messages(batch)]


def _given(messages: list[Addressed]) -> tuple[dict[int, set[datetime]], dict[int, set[str]]]:
    """Return the messages' times and metrics, by station id. A word's flags count as given."""
    moments: dict[int, set[datetime]] = defaultdict(set)
    metrics: dict[int, set[str]] = defaultdict(set)
    for station, message in messages:
        moments[station].add(message.time)
        metrics[station].update(message.readings)
    flags = list(StatusBit.objects.values_list("metric", "flag"))
    names = {station: set(map(folded, own)) for station, own in metrics.items()}
    for own in names.values():
        own.update([folded(flag) for word, flag in flags if folded(word) in own])
    return moments, names


def _series(stations: list[int]) -> dict[int, list[Series]]:
    by_station: dict[int, list[Series]] = defaultdict(list)
    for chunk in database.chunks(stations):
        for series in Series.objects.filter(station__in=chunk).only("station", "metric", "unit"):
            by_station[series.station_id].append(series)
    return by_station


def last_line() -> int:
    """Return the id of the newest line of any log, or 0."""
    return LogLine.objects.aggregate(last=Max("pk"))["last"] or 0


def _present(series: list[int], times: list[datetime]) -> dict[int, int]:
    """Return, by series, a mask with a bit for each of these times at which it has a reading."""
    masks: dict[int, int] = defaultdict(int)
    for ids in database.chunks(series):
        offset = 0
        for chunk in database.chunks(times):
            for pk, mask in _present_in_chunk(ids, chunk).items():
                masks[pk] |= mask << offset
            offset += len(chunk)
    return dict(masks)


def _present_in_chunk(series: Sequence[int], times: Sequence[datetime]) -> dict[int, int]:
    # A file mostly brings a stretch of time that has nothing yet, and that is quick to see.
    if not Reading.objects.filter(series__in=series, time__range=(times[0], times[-1])).exists():
        return {}
    rows = Reading.objects.filter(at_times(times)).order_by()
    # Counting settles nearly every series, which has either all of these times or none.
    counts = dict(rows.filter(series__in=series).values_list("series").annotate(Count("time")))
    masks = {pk: 2**count - 1 if count == len(times) else 0 for pk, count in counts.items()}
    if incomplete := [pk for pk, mask in masks.items() if not mask]:
        bit = {time: 1 << number for number, time in enumerate(times)}
        for pk, time in rows.filter(series__in=incomplete).values_list("series", "time"):
            masks[pk] |= bit[time]
    return masks
