"""Alarms for readings outside their limits. Callers hold `Lock.STATUS`."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import islice

from django.db.models import Max, Q, QuerySet

from arraycenter import history, times
from arraycenter.accounts.roles import SERVICE
from monitoring import tasks
from monitoring.alarms.limits import MAX_SAMPLES, Limits
from monitoring.formats.messages import JUMP
from monitoring.models import Alarm, Series
from monitoring.models.status import latest
from monitoring.status import retention
from monitoring.thresholds import RANK, AlarmSpan, LimitState, Rule, Sample


def samples(series: Series, order: str = "time", **when: datetime) -> Iterator[Sample]:
    rows = series.readings.filter(number__isnull=False, **when).order_by(order)
    for time, number, text, low, high in rows.values_list(
        "time", "number", "text", "low", "high"
    ).iterator():
        if number is not None:
            yield Sample.from_reading(time, number, text, low, high)


def close_clock_jump(alarm: Alarm) -> None:
    """No reading says that a clock jump is over, so its alarm ends when someone has seen it."""
    if alarm.metric == JUMP and alarm.source == Alarm.Source.LIMIT and not alarm.closed:
        alarm.closed, alarm.severity = max(times.now(), alarm.opened), alarm.worst
        alarm.settled = True
        Series.objects.filter(station=alarm.station_id, metric=JUMP).update(gauge="")


def _undismissed(series: Series) -> dict[str, datetime]:
    seen = alarms_of(series).exclude(acknowledged=None)
    last = seen.aggregate(last=Max("closed"))["last"] if series.metric == JUMP else None
    return {"time__gt": last} if last else {}


def judge_new_readings(
    series_id: int, rules: Sequence[Rule], saved: str, fresh: list[Sample]
) -> str:
    """Judge readings that are later than all before them, and return the gauge to save."""
    gauge = LimitState(rules, saved)
    before = gauge.active
    # Most often nothing changes, and then the database need not be asked.
    spells = gauge.follow(
        fresh, AlarmSpan(fresh[0].time, before.severity, before.severity) if before else None
    )
    unchanged = before and len(spells) == 1 and spells[0].rule is None and gauge.active == before
    if spells and not unchanged:
        series = Series.objects.get(pk=series_id)
        alarm = alarms_of(series).filter(closed=None).first()
        spell = _resumed(alarm, rules) if alarm else None
        for number, item in enumerate(LimitState(rules, saved).follow(fresh, spell)):
            _record(series, item, alarm if number == 0 else None, news=True)
    return str(gauge)


def _resumed(alarm: Alarm, rules: Sequence[Rule]) -> AlarmSpan:
    """One that has eased needs the rule of its worst again, to give its reason once it closes."""
    spell = AlarmSpan(alarm.opened, alarm.severity, alarm.worst, alarm.value)
    if alarm.severity != alarm.worst:
        spell.rule = next((rule for rule in rules if rule.severity == alarm.worst), None)
    return spell


def judge_late_readings(
    series: Series, rules: Sequence[Rule], first: datetime, last: datetime, *, to_end: bool
) -> None:
    """Judge again around readings from `first` to `last` that came late or were corrected.

    It starts from a moment of calm before them, and ends at the first one after them. `to_end` says
    that newer readings came too, so that it must go on to the end.
    """
    if (kept := retention.cutoff()) and last < kept:
        return  # The readings around these are gone, so the alarms of that time must stand.
    first = max(first, kept or first)
    memory = max(rule.samples for rule in rules)
    start = _calm_before(series, first, memory)
    stored = list(
        alarms_of(series)
        .filter(Q(closed=None) | Q(closed__gte=start), opened__gte=start)
        .order_by("opened")
    )
    gauge, end = LimitState(rules), None

    def until_calm() -> Iterator[Sample]:
        nonlocal end
        past = 0
        for sample in samples(series, "time", time__gte=start, **_undismissed(series)):
            yield sample
            past += sample.time > last
            if (
                past >= memory
                and not to_end
                and not str(gauge)
                and not any(_meets(a, sample.time, sample.time) for a in stored)
            ):
                end = sample.time
                return

    spells = gauge.follow(until_calm())
    stored = [alarm for alarm in stored if end is None or alarm.opened <= end]
    settled = [alarm for alarm in stored if alarm.settled]
    stored = [alarm for alarm in stored if not alarm.settled]
    for spell in reversed(spells):
        if spell.closed and any(_meets(a, spell.opened, spell.closed) for a in settled):
            continue
        same = next((a for a in reversed(stored) if _meets(a, spell.opened, spell.closed)), None)
        if same:
            stored.remove(same)
        _record(
            series, spell, same, news=not spell.closed or (not same and spell.closed > times.now())
        )
    for alarm in stored:
        history.delete(alarm, SERVICE)
    if end is None:
        Series.objects.filter(pk=series.pk).update(gauge=str(gauge))


def apply_changed_limits(metrics: Iterable[str]) -> None:
    """Apply changed limits to the present. Alarms that have closed stay as they were."""
    limits, names = Limits(), set(metrics)
    opened = Alarm.objects.filter(source=Alarm.Source.LIMIT, closed=None, metric__in=names)
    alarms = {(alarm.station_id, alarm.metric): alarm for alarm in opened}
    for series in (
        Series.objects.filter(metric__in=names)
        .select_related("station")
        .annotate(number=latest("number"))
    ):
        rules = limits.rules(series.station.code, series.metric)
        alarm = alarms.get((series.station_id, series.metric))
        number = series.number
        if not (
            alarm
            or series.gauge
            or (number is not None and any(not r.low <= number <= r.high for r in rules))
        ):
            continue
        gauge = LimitState(rules)
        recent = samples(series, "-time", **_undismissed(series))
        spells = gauge.follow(reversed([*islice(recent, 2 * MAX_SAMPLES)]))
        if spells and spells[-1].closed is None:
            ended = alarms_of(series).exclude(closed=None).order_by("-closed").first()
            opening = (
                max(spells[-1].opened, ended.closed)
                if ended and ended.closed
                else spells[-1].opened
            )
            spells[-1].opened = alarm.opened if alarm else opening
            _record(series, spells[-1], alarm, news=True)
        elif alarm:
            alarm.closed, alarm.severity = max(series.latest.time, alarm.opened), alarm.worst
            alarm.reason = f"{alarm.reason[:250]} (closed by a change of limits)"
            alarm.save()
        Series.objects.filter(pk=series.pk).update(gauge=str(gauge))
    closed = Alarm.objects.filter(source=Alarm.Source.LIMIT, metric__in=names).exclude(closed=None)
    closed.filter(settled=False).update(settled=True)


def alarms_of(series: Series) -> QuerySet[Alarm]:
    return Alarm.objects.filter(
        station=series.station_id, metric=series.metric, source=Alarm.Source.LIMIT
    )


def _meets(alarm: Alarm, start: datetime, end: datetime | None) -> bool:
    return (end is None or alarm.opened <= end) and (alarm.closed is None or start < alarm.closed)


def _calm_before(series: Series, time: datetime, memory: int) -> datetime:
    """A time from which a fresh gauge reaches the same state as one that saw everything."""
    while True:
        earlier = [*islice(samples(series, "-time", time__lt=time), memory)]
        start = earlier[-1].time if earlier else time
        reaching = alarms_of(series).filter(Q(closed=None) | Q(closed__gt=start), opened__lt=time)
        alarm = reaching.order_by("opened").first()
        if alarm is None:
            return start
        time = alarm.opened


def _record(series: Series, spell: AlarmSpan, alarm: Alarm | None, *, news: bool) -> None:
    alarm = alarm or Alarm(station_id=series.station_id, metric=series.metric)
    if RANK[spell.worst] > RANK[alarm.worst] or (alarm.closed and not spell.closed):
        alarm.news, alarm.acknowledged, alarm.acknowledged_by = news, None, ""
        if news and (spell.closed is None or times.now() - spell.opened < timedelta(hours=1)):
            tasks.announce.enqueue_once()
    alarm.opened, alarm.closed = spell.opened, spell.closed
    alarm.severity, alarm.worst = spell.severity, spell.worst
    if spell.rule and spell.value is not None:
        alarm.value, alarm.reason = spell.value, _reason(series, spell.value, spell.rule)
    if spell.eased and not spell.closed:
        alarm.reason = _reason(series, *spell.eased)
    alarm.save()


def _reason(series: Series, value: float, rule: Rule) -> str:
    name = series.metric.replace("_", " ")
    if isinstance(series.value, bool):
        return f"{name} is {'true' if value else 'false'}"
    unit = f" {series.unit}" if series.unit else ""
    side, edge = ("below", rule.low) if value < rule.low else ("above", rule.high)
    if rule.low <= value <= rule.high:
        side, edge = "still near", min(rule.low, rule.high, key=lambda edge: abs(edge - value))
    return f"{name} {value:g}{unit}, {side} {edge:g}{unit}"
