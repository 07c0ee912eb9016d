"""Putting right a unit that was given wrongly, or keeping a series in another one."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

from django.db import transaction
from django.db.models import Count, F, Max, Min, QuerySet
from django.db.models.functions import Coalesce

from arraycenter import history, times, units
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.units import Conversion
from monitoring.alarms import breaches, unit_doubts, unjudged
from monitoring.alarms.limits import Limits
from monitoring.models import Reading, Series
from monitoring.status import decoded_messages, retention, revisions, store
from monitoring.status.rollups import DAY, HOUR, floor
from monitoring.status.store import Values

RELABEL, CONVERT = "relabel", "convert"
ACTIONS = (
    (RELABEL, "The label was wrong: the numbers were in this unit all along"),
    (CONVERT, "The label is right: convert the numbers to this unit"),
)
_AT_A_TIME = 5000


@dataclass(frozen=True)
class Correction:
    """What an operator asks for.

    Relabelling only a period converts its numbers to the series' unit, since a series has one.
    """

    action: str
    unit: str
    start: datetime | None = None
    end: datetime | None = None

    @property
    def has_period(self) -> bool:
        return bool(self.start or self.end)


@dataclass
class Summary:
    """The numbers that a correction is about, and the alarms of their whole series."""

    unit: str
    lowest: float | None
    highest: float | None
    latest: float | None
    alarms: int
    open_alarm: str


@dataclass
class Outcome:
    readings: int
    before: Summary
    after: Summary
    warnings: list[str] = field(default_factory=list)


@transaction.atomic
def correct(series: Series, asked: Correction, actor: Actor, *, dry_run: bool = False) -> Outcome:
    """Correct a series with its roll-ups and alarms, and return what that changes.

    A dry run does it all and rolls it back, so that its preview is exact.
    """
    acquire_lock(Lock.STATUS)
    series = Series.objects.select_related("station").get(pk=series.pk)
    unit, conversion = _plan(series, asked)
    count = _numbers(series, asked).count()
    if asked.has_period and not (
        count or series.rollups.filter(**_within(asked, "start")).exists()
    ):
        raise FieldRefusal("from", f"{series} has no number in this period")
    before = _summarise(series, asked)
    _apply(series, asked, unit, conversion, actor)
    if not series.channel:
        _follow_with_hourly_means(series, asked, before.unit, conversion, actor)
    unjudged.review_stations([series.station_id])
    outcome = Outcome(count, before, _summarise(series, asked), unit_doubts.find([series.metric]))
    if dry_run:
        transaction.set_rollback(True)
    return outcome


def _plan(series: Series, asked: Correction) -> tuple[str, Conversion]:
    """Return the series' new unit and what to do to its numbers, or refuse the correction."""
    unit = units.normalise(asked.unit)
    if len(unit) > units.MAX_LENGTH or not unit.isprintable():
        raise FieldRefusal("unit", f"a unit has up to {units.MAX_LENGTH} printable characters")
    if unit == series.unit:
        raise FieldRefusal("unit", f"{series} is in {unit or 'no unit'} already")
    if asked.action == RELABEL and not asked.has_period:
        return unit, Conversion()
    _check_period(asked)
    if not series.unit:
        raise FieldRefusal("action", f"{series} has no unit yet: first give the whole its label")
    if not unit:
        raise FieldRefusal("unit", "give a unit")
    try:
        if asked.has_period:
            return series.unit, units.conversion(unit, series.unit)
        return unit, units.conversion(series.unit, unit)
    except Refusal as error:
        raise FieldRefusal("unit", str(error)) from None


def _check_period(asked: Correction) -> None:
    if asked.has_period and asked.action == CONVERT:
        raise FieldRefusal("action", "a series has one unit, so only the whole can be converted")
    if asked.start and asked.end and asked.end <= asked.start:
        raise FieldRefusal("to", "a period ends after it starts")
    cutoff = retention.cutoff()
    for name, edge in (("from", asked.start), ("to", asked.end)):
        if cutoff and edge and edge < cutoff and edge != floor(edge, DAY):
            cause = f"only summaries are kept before {cutoff:%Y-%m-%d}, so give a midnight"
            raise FieldRefusal(name, cause)


def _within(asked: Correction, name: str) -> dict[str, datetime]:
    edges = {f"{name}__gte": asked.start, f"{name}__lt": asked.end}
    return {lookup: time for lookup, time in edges.items() if time}


def _numbers(series: Series, asked: Correction) -> QuerySet[Reading]:
    """Return the period's readings, without the flags and words, which have no unit."""
    readings = series.readings.filter(number__isnull=False, **_within(asked, "time"))
    return readings.exclude(text__in=("true", "false"))


def _summarise(series: Series, asked: Correction) -> Summary:
    numbers, alarms = _numbers(series, asked), breaches.alarms_of(series)
    extremes = numbers.aggregate(
        lowest=Min(Coalesce("low", "number")), highest=Max(Coalesce("high", "number"))
    )
    return Summary(
        unit=series.unit,
        latest=numbers.order_by("-time").values_list("number", flat=True).first(),
        alarms=alarms.count(),
        open_alarm=alarms.filter(closed=None).values_list("reason", flat=True).first() or "",
        **extremes,
    )


def _apply(
    series: Series, asked: Correction, unit: str, conversion: Conversion, actor: Actor
) -> None:
    numbers = _numbers(series, asked)
    extent = numbers.aggregate(first=Min("time"), last=Max("time"), count=Count("time"))
    _save_with_history(series, asked, unit, extent["count"], actor)
    if conversion != Conversion():
        for readings in _converted(numbers, conversion):
            revisions.delete_readings(series, readings)
            revisions.insert_readings(series, readings)
        _convert_summaries(series, asked, conversion)
    if asked.action == CONVERT:
        # Alarms that closed under earlier limits stand, but their values are in the series' unit.
        breaches.alarms_of(series).update(value=F("value") * conversion.factor + conversion.offset)
    if extent["count"]:
        if asked.action == RELABEL:
            revisions.unsettle_alarms(series, extent["first"], extent["last"])
        revisions.judge_again(series, [extent["first"], extent["last"]], Limits())


def _save_with_history(
    series: Series, asked: Correction, unit: str, count: int, actor: Actor
) -> None:
    before = history.snapshot(series)
    series.unit = unit
    series.save(update_fields=["unit"])
    what = "converted" if asked.action == CONVERT else "relabelled"
    if asked.has_period:
        # The entry gives the unit that the period's numbers were in, and the one they are in now.
        before["unit"] = units.normalise(asked.unit)
        edges = (("from", asked.start), ("to", asked.end))
        what = " ".join(["converted", *(f"{word} {times.iso(at)}" for word, at in edges if at)])
    if entry := history.change(series, before, actor):
        entry.label = f"{str(series)[:100]}: {count:,} readings {what}"
        entry.save()


def _converted(
    numbers: QuerySet[Reading], conversion: Conversion
) -> Iterator[dict[datetime, Values]]:
    """Yield the converted readings a few thousand at a time. Each part may be written back."""

    def convert(value: float | None) -> float | None:
        return None if value is None else conversion.apply(value)

    remaining = numbers = numbers.order_by("time")
    columns = ("time", "number", "low", "high", "samples")
    while rows := list(remaining.values_list(*columns)[:_AT_A_TIME]):
        yield {
            time: (convert(number), "", convert(low), convert(high), samples)
            for time, number, low, high, samples in rows
        }
        remaining = numbers.filter(time__gt=rows[-1][0])


def _convert_summaries(series: Series, asked: Correction, conversion: Conversion) -> None:
    """Convert the roll-ups, which may outlive their readings. Those at the edges are remade."""
    series.rollups.filter(**_within(asked, "start")).update(
        **{
            name: F(name) * conversion.factor + conversion.offset
            for name in ("mean", "low", "high")
        }
    )
    edges = [edge for edge in (asked.start, asked.end) if edge and edge != floor(edge, DAY)]
    if edges:
        revisions.roll_again(series, edges)


def _follow_with_hourly_means(
    series: Series, asked: Correction, old_unit: str, conversion: Conversion, actor: Actor
) -> None:
    """Correct the metric that holds this one's hourly means, if there is one."""
    name = series.metric + decoded_messages.MEAN
    means = series.station.series.filter(metric=name, channel="", unit=old_unit).first()
    if means is None:
        return
    _apply(means, asked, series.unit, conversion, actor)
    for edge in (asked.start, asked.end):
        if edge and edge != floor(edge, HOUR):
            remade = decoded_messages.hourly_means(series.station_id, series.metric, edge, edge)
            store.store_under_lock(remade, actor)
