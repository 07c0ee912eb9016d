"""Scaling counts again when a station's datalogger, a profile or a response has changed.

The readings end up as they would have if the scale had been known when they came.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Exists, Max, Min, OuterRef, Q

from arraycenter import database, units
from arraycenter.accounts.roles import SERVICE
from arraycenter.hooks import RecordsChanged
from arraycenter.locks import Lock, acquire_lock
from monitoring import tasks
from monitoring.alarms import breaches, unjudged
from monitoring.alarms.limits import Limits
from monitoring.formats.counts import Counted, Meaning
from monitoring.models import RawCounts, Rollup, Series
from monitoring.status import raw_counts, revisions, scales
from monitoring.status.rollups import DAY, floor
from monitoring.status.scales import Scales
from monitoring.status.store import Values
from stations.models import Station

# The readings that are rescaled with the change itself, so that a command needs no worker for them.
AT_ONCE = 200_000
# A job does the rest in transactions of this many, since live status waits for each.
BATCH = 10_000
_HOUR = timedelta(hours=1, microseconds=-1)
# How release 0.2.0, which kept no `RawCounts`, named a channel that it had no scale for.
_UNSCALED_METRIC = re.compile(r"([A-Z0-9]{1,8})(_[A-Z0-9]{1,8})?")


def follow_change(change: RecordsChanged, station_ids: Iterable[int] | None = None) -> None:
    """Rescale the counts of these stations, or of all, and say in the change what was done."""
    is_undo = change.source is not None and change.batch is None
    rescaler = Rescaler(AT_ONCE, strictly=is_undo)
    rescaler.run(station_ids)
    if rescaler.count:
        names = ", ".join(sorted(rescaler.metrics)[:20])
        change.warn(f"readings scaled again from their counts: {rescaler.count:,} ({names})")
    for text in sorted(rescaler.obstacles)[:20]:
        change.warn(text)
    if rescaler.is_spent:
        change.warn("any other readings are scaled again in the background")
        tasks.rescale_counts.enqueue_once(strictly=is_undo)


def rescale_all(*, strictly: bool = False) -> None:
    """Rescale whatever is still to be, in one transaction after another."""
    for station_id in _stations_with_counts():
        while Rescaler(BATCH, strictly=strictly).run([station_id]).is_spent:
            pass


def _with_counts() -> Q:
    return Q(Exists(RawCounts.objects.filter(series=OuterRef("pk")))) | Q(unit=units.COUNTS)


def _stations_with_counts() -> set[int]:
    return set(Series.objects.filter(_with_counts()).values_list("station", flat=True))


class Rescaler:
    """One transaction's work, which stops soon after `most` readings.

    A channel that the station's new datalogger doesn't have may have come from the one before, and
    keeps its scale. `strictly` takes it back to counts instead, as an undo must.
    """

    def __init__(self, most: int, *, strictly: bool = False) -> None:
        self.most = most
        self.strictly = strictly
        self.count = 0
        self.metrics: set[str] = set()
        self.obstacles: set[str] = set()
        self._touched: dict[int, set[datetime]] = defaultdict(set)

    @property
    def is_spent(self) -> bool:
        return self.count >= self.most

    @transaction.atomic
    def run(self, station_ids: Iterable[int] | None = None) -> "Rescaler":
        acquire_lock(Lock.STATUS)
        wanted = _stations_with_counts()
        if station_ids is not None:
            wanted.intersection_update(station_ids)
        profiles = scales.profiles() if wanted else []
        for chunk in database.chunks(sorted(wanted)):
            for station in Station.objects.filter(pk__in=chunk):
                own = Scales(station, profiles)
                earlier_obstacles = set(self.obstacles)
                self._rescale_station(station, own)
                if self.obstacles != earlier_obstacles:
                    # The series that was in the way may have moved since.
                    self.obstacles = earlier_obstacles
                    self._rescale_station(station, own)
        self._follow()
        return self

    def _rescale_station(self, station: Station, own: Scales) -> None:
        for series in station.series.filter(_with_counts(), channel="").order_by("pk"):
            if not self.is_spent:
                self._rescale(series, own)

    def _rescale(self, series: Series, own: Scales) -> None:
        _adopt_old_counts(series, own, self.most - self.count)
        origins = series.raw_counts.values(*raw_counts.ORIGIN).order_by()
        for origin in origins.annotate(first=Min("hour"), last=Max("hour")):
            first, last = origin.pop("first"), origin.pop("last")
            spans = own.spans(origin["location"], origin["code"], first, last + _HOUR)
            # The latest goes first, so that the present state is right at once.
            for start, end, meaning in reversed(spans):
                used = raw_counts.meaning_used(
                    series, origin["suffix"], origin["coefficients"], origin["unit"]
                )
                since = start
                if (
                    used.is_scaled
                    and not meaning.is_scaled
                    and own.datalogger
                    and not self.strictly
                ):
                    since = max(start, _new_datalogger_since(series, origin["code"], own) or end)
                if since < end and not _is_same(used, meaning):
                    self._rescale_span(series, origin, since, end, meaning)
                    self._carry_summaries(series, used, meaning, origin["suffix"])

    def _rescale_span(
        self, series: Series, origin: dict[str, str], start: datetime, end: datetime, new: Meaning
    ) -> None:
        rows = series.raw_counts.filter(hour__range=(start - _HOUR, end), **origin)
        ids = list(rows.order_by("-hour").values_list("pk", flat=True))
        if not ids or self.is_spent:
            return
        target = self._target(series, new.metric + origin["suffix"], new.unit)
        for chunk in database.chunks(ids, 100):
            if target is None or self.is_spent:
                return
            taken, earlier_series = _take_samples(series, chunk, start, end)
            self._move(series, target, taken, new, earlier_series)

    def _target(self, source: Series, metric: str, unit: str) -> Series | None:
        """Return the series for the rescaled readings, or None if it has another kind of unit."""
        if source.metric == metric and not _can_hold(source, unit):
            _set_aside(source)
        target, _ = Series.objects.get_or_create(
            station=source.station, metric=metric, channel="", defaults={"unit": unit}
        )
        if not _can_hold(target, unit):
            self.obstacles.add(
                f"{source} is not scaled again, since {metric} is kept in {target.unit}, "
                f"to which {unit} can't be converted"
            )
            return None
        if unit and not target.unit:
            target.unit = unit
            target.save(update_fields=["unit"])
        self._touched.setdefault(target.pk, set())
        return target

    def _move(
        self,
        source: Series,
        target: Series,
        taken: dict[datetime, Counted],
        new: Meaning,
        earlier_series: set[int],
    ) -> None:
        """Replace the source's readings of these counts with readings of the target."""
        stored = revisions.values_of(source, taken)
        # A reading may have been undone, purged or corrected since.
        samples = {
            time: counted._replace(meaning=new)
            for time, counted in taken.items()
            if _came_from(stored.get(time), counted, source.unit)
        }
        revisions.delete_readings(source, samples)
        occupied = revisions.values_of(target, samples)
        readings = {
            time: _reading(counted, target.unit)
            for time, counted in samples.items()
            if time not in occupied
        }
        revisions.insert_readings(target, readings)
        if target != source:
            earlier_series.add(source.pk)
        raw_counts.keep(target, samples, sorted(earlier_series))
        for series in (source, target):
            self._touched[series.pk].update(samples)
        self.count += len(samples)
        if samples:
            self.metrics.add(target.metric)

    def _carry_summaries(self, source: Series, used: Meaning, new: Meaning, suffix: str) -> None:
        """Move the roll-ups of purged readings, which would be lost with an emptied series."""
        touched = self._touched.get(source.pk)
        offset, per_count, *higher = used.coefficients
        if not touched or higher or not per_count or source.readings.exists():
            return
        target = source.station.series.filter(metric=new.metric + suffix, channel="").first()
        if not (target and _can_hold(target, new.unit) and _can_hold(source, used.unit)):
            return

        def rescaled(value: float) -> float:
            counts = (_in_unit(value, source.unit, used.unit) - offset) / per_count
            return _in_unit(new.scaled(counts), new.unit, target.unit)

        summaries = list(source.rollups.filter(start__lt=floor(min(touched), DAY)))
        for summary in summaries:
            summary.series, summary.mean = target, rescaled(summary.mean)
            summary.low, summary.high = sorted(map(rescaled, (summary.low, summary.high)))
        Rollup.objects.bulk_create(summaries, batch_size=500, ignore_conflicts=True)

    def _follow(self) -> None:
        """Bring roll-ups and alarms in line with the readings that have moved."""
        limits = Limits() if self._touched else Limits([])
        stations = set()
        for series_id, moments in self._touched.items():
            series = Series.objects.select_related("station").get(pk=series_id)
            stations.add(series.station_id)
            if revisions.remove_if_empty(series, SERVICE) or not moments:
                continue
            touched = sorted(moments)
            revisions.roll_again(series, touched)
            revisions.unsettle_alarms(series, touched[0], touched[-1])
            revisions.judge_again(series, touched, limits)
        unjudged.review_stations(stations)


def _is_same(used: Meaning, meaning: Meaning) -> bool:
    is_same_scale = used.coefficients == meaning.coefficients and used.unit == meaning.unit
    return is_same_scale and used.metric == meaning.metric


def _new_datalogger_since(series: Series, code: str, own: Scales) -> datetime | None:
    """Return the first hour with a channel that shows the datalogger to be the one now named."""
    rows = RawCounts.objects.filter(series__station=series.station_id, code__in=own.telltales(code))
    return rows.order_by("hour").values_list("hour", flat=True).first()


def _can_hold(series: Series, unit: str) -> bool:
    return scales.share_series(series.unit, unit)


def _set_aside(series: Series) -> None:
    """Rename a series whose name is needed for readings in another kind of unit."""
    metric = scales.with_unit(series.metric, series.unit)
    while series.station.series.filter(metric=metric).exists():
        metric += "_"
    breaches.alarms_of(series).update(metric=metric)
    series.metric = metric
    series.save(update_fields=["metric"])


def _take_samples(
    series: Series, row_ids: list[int], start: datetime, end: datetime
) -> tuple[dict[datetime, Counted], set[int]]:
    """Remove and return these rows' samples in a span, with the series that held them before."""
    taken = {}
    earlier_series: set[int] = set()
    rows = RawCounts.objects.filter(pk__in=row_ids)
    emptied = []
    for row in rows:
        earlier_series.update(row.moved_from or ())
        samples = zip(list(row.samples), list(raw_counts.samples_of(series, row)), strict=True)
        for seconds, (time, counted) in samples:
            if start <= time < end:
                taken[time] = counted
                del row.samples[seconds]
        if row.samples:
            row.save(update_fields=["samples"])
        else:
            emptied.append(row.pk)
    rows.filter(pk__in=emptied).delete()
    return taken, earlier_series


def _in_unit(value: float, unit: str, target: str) -> float:
    return units.convert(value, unit, target) if unit and target and unit != target else value


def _reading(counted: Counted, unit: str) -> Values:
    """Return the stored values of a sample, in a series' unit."""
    number = _in_unit(counted.scaled, counted.meaning.unit, unit)
    if (extremes := counted.scaled_extremes) is None:
        return number, "", None, None, None
    low, high = (_in_unit(edge, counted.meaning.unit, unit) for edge in extremes[:2])
    return number, "", low, high, extremes[2]


def _came_from(stored: Values | None, counted: Counted, unit: str) -> bool:
    """Return whether a stored reading is still the one that was scaled from these counts."""
    if stored is None or stored[0] is None:
        return False
    if counted.extremes:
        return stored[4] is not None
    given = counted.meaning.unit
    value = _in_unit(counted.scaled, given, unit if units.convertible(given, unit) else given)
    return math.isclose(stored[0], value, rel_tol=1e-9, abs_tol=1e-12)


def _adopt_old_counts(series: Series, own: Scales, most: int) -> None:
    """Keep as `RawCounts` the latest counts that lack them, where a scale is now known."""
    name = _UNSCALED_METRIC.fullmatch(series.metric.removesuffix(f"_{units.COUNTS}"))
    if series.unit != units.COUNTS or not name:
        return
    code, suffix = name[1], name[2] or ""
    location = suffix[1:] or own.main_location(code)
    readings = series.readings.exclude(number=None)
    ends = readings.aggregate(first=Min("time"), last=Max("time"))
    if ends["first"] is None:
        return
    used = Meaning(code, 1, units.COUNTS)
    for start, end, meaning in own.spans(location, code, ends["first"], ends["last"]):
        if not meaning.is_scaled:
            continue
        latest = readings.filter(time__gte=start, time__lt=end).order_by("-time")[:most]
        rows: Iterable[Values] = latest.values_list("time", "number", "low", "high", "samples")
        samples = {
            time: Counted(location, code, suffix, used, number, (low, high, n) if n else None)
            for time, number, low, high, n in rows
        }
        kept = series.raw_counts.filter(hour__range=(min(samples, default=end) - _HOUR, end))
        for row in kept.iterator(100):
            for time, _ in raw_counts.samples_of(series, row):
                samples.pop(time, None)
        raw_counts.keep(series, samples)
