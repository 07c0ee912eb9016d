"""Keeping the counts behind readings that came in miniSEED. Callers hold `Lock.STATUS`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

from arraycenter import database
from monitoring.formats.counts import Counted, Meaning
from monitoring.formats.messages import Message
from monitoring.models import RawCounts, Series

# The fields of a `RawCounts` that say which channel its counts are from, and how they were scaled.
ORIGIN = ("location", "code", "suffix", "coefficients", "unit")


def keep_for_messages(messages: Iterable[tuple[int, Message]]) -> None:
    """Keep the counts of these stored messages, each of which follows its station's id."""
    by_series: dict[tuple[int, str], dict[datetime, Counted]] = defaultdict(dict)
    for station, message in messages:
        if (counted := message.counted) and counted.metric in message.readings:
            by_series[station, counted.metric][message.time] = counted
    for (station, metric), samples in by_series.items():
        keep(Series.objects.get(station=station, metric=metric, channel=""), samples)


def keep(series: Series, samples: dict[datetime, Counted], moved_from: Sequence[int] = ()) -> None:
    """Add samples to the rows of their hours."""
    hours = {_hour(time) for time in samples}
    rows = {
        (row.hour, *(getattr(row, name) for name in ORIGIN)): row
        for chunk in database.chunks(hours)
        for row in series.raw_counts.filter(hour__in=chunk)
    }
    changed = {}
    for time, counted in samples.items():
        hour, origin = _hour(time), _origin(counted)
        key = (hour, *origin)
        if key not in rows:
            fields = dict(zip(ORIGIN, origin, strict=True))
            rows[key] = RawCounts(series=series, hour=hour, samples={}, **fields)
        row = rows[key]
        seconds = f"{(time - hour).total_seconds():.10g}"
        old = row.samples.get(seconds)
        row.samples[seconds] = _merge(old, [counted.value, *(counted.extremes or ())])
        if row.samples[seconds] != old:
            changed[key] = row
    for row in changed.values():
        row.moved_from = sorted({*(row.moved_from or ()), *moved_from}) or None
        if row.pk:
            row.save(update_fields=["samples", "moved_from"])
    RawCounts.objects.bulk_create([row for row in changed.values() if not row.pk], batch_size=100)


def _hour(time: datetime) -> datetime:
    return time.replace(minute=0, second=0, microsecond=0)


def _origin(counted: Counted) -> tuple[str, ...]:
    coefficients = " ".join(repr(float(number)) for number in counted.meaning.coefficients)
    return counted.location, counted.code, counted.suffix, coefficients, counted.meaning.unit


def _merge(old: list[float] | None, new: list[float]) -> list[float]:
    """Join two parts of a minute as their readings are joined: both extremes, the larger's mean."""
    if old is None or len(old) == 1 or len(new) == 1:
        return new
    samples, mean = max((old[3], old[0]), (new[3], new[0]))
    return [mean, min(old[1], new[1]), max(old[2], new[2]), samples]


def meaning_used(series: Series, suffix: str, coefficients: str, unit: str) -> Meaning:
    """Return the scale with which a row's counts were stored in this series."""
    polynomial = tuple(map(float, coefficients.split()))
    return Meaning(series.metric.removesuffix(suffix), 1, unit, polynomial)


def samples_of(series: Series, row: RawCounts) -> Iterator[tuple[datetime, Counted]]:
    """Yield the time and the counts of each of a row's samples."""
    meaning = meaning_used(series, row.suffix, row.coefficients, row.unit)
    for seconds, (value, *rest) in row.samples.items():
        extremes = (rest[0], rest[1], rest[2]) if rest else None
        counted = Counted(row.location, row.code, row.suffix, meaning, value, extremes)
        yield row.hour + timedelta(seconds=float(seconds)), counted


class Moves:
    """Where rescaling has taken readings, for an undo that knows them by their first series."""

    def __init__(self) -> None:
        self._targets: dict[int, set[int]] = defaultdict(set)
        moved = RawCounts.objects.filter(moved_from__isnull=False)
        for target, sources in moved.values_list("series", "moved_from").distinct():
            for source in sources or ():
                self._targets[source].add(target)

    def follow(self, masks: dict[int, int], times: Sequence[datetime]) -> dict[int, int]:
        """Return masks of these ordered times, by the series that holds each reading today."""
        result: dict[int, int] = defaultdict(int, masks)
        for source in masks.keys() & self._targets.keys():
            for target in self._targets[source] - {source}:
                moved = self._moved(source, target, times) & masks[source]
                result[source] &= ~moved
                result[target] |= moved
        return dict(result)

    def _moved(self, source: int, target: int, times: Sequence[datetime]) -> int:
        series = Series.objects.get(pk=target)
        rows = series.raw_counts.filter(hour__range=(_hour(times[0]), times[-1]))
        there = {
            time
            for row in rows.iterator(100)
            if source in (row.moved_from or ())
            for time, _ in samples_of(series, row)
        }
        return int("".join("1" if time in there else "0" for time in reversed(times)), 2)
