"""Alarms for readings outside their limits. Callers hold `Lock.STATUS`."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from datetime import datetime
from itertools import islice

from django.db.models import Max, Q, QuerySet

from arraycenter import history, times
from arraycenter.accounts.roles import SERVICE
from monitoring.alarms import backfill, unjudged
from monitoring.alarms.limits import MAX_SAMPLES, Limits
from monitoring.formats.messages import JUMP
from monitoring.models import Alarm, Series
from monitoring.models.status import latest
from monitoring.status import retention
from monitoring.thresholds import RANK, AlarmSpan, LimitState, Rule, Sample


def samples(series: Series, order: str = "time", **when: datetime) -> Iterator[Sample]:
    """Yield a series' numeric readings in this order. `when` holds filters on their time."""
    rows = series.readings.filter(number__isnull=False, **when).order_by(order)
    for time, number, text, low, high in rows.values_list(
        "time", "number", "text", "low", "high"
    ).iterator():
        if number is not None:
            yield Sample.from_reading(time, number, text, low, high)


def close_clock_jump(alarm: Alarm) -> None:
    """Close an acknowledged alarm if it is for a clock jump, which no reading can end.

    The caller saves the alarm.
    """
    if alarm.metric == JUMP and alarm.source == Alarm.Source.LIMIT and not alarm.closed:
        alarm.closed, alarm.severity = max(times.now(), alarm.opened), alarm.worst
        alarm.settled = True
        jumps = Series.objects.filter(station=alarm.station_id, metric=JUMP, channel=alarm.channel)
        jumps.update(gauge="")


def _since_last_closed_jump(series: Series) -> dict[str, datetime]:
    """Return a filter that skips the clock jumps that someone has seen. Other metrics get none."""
    if series.metric != JUMP:
        return {}
    acknowledged = alarms_of(series).exclude(acknowledged=None)
    last_closed = acknowledged.aggregate(last=Max("closed"))["last"]
    return {"time__gt": last_closed} if last_closed else {}


def judge_new_readings(
    series_id: int,
    rules: Sequence[Rule],
    saved: str,
    fresh: list[Sample],
    arrived: datetime | None = None,
) -> str:
    """Judge readings that are later than all before them, and return the new `Series.gauge`.

    `arrived` is when they came in, if that was not just now.
    """
    # Most often no alarm opens, changes or closes, so try that first without the database.
    state = LimitState(rules, saved)
    before = state.active
    if before is None:
        has_changes = bool(state.follow(fresh))
    else:
        stand_in = AlarmSpan(fresh[0].time, before.severity, before.severity)
        state.follow(fresh, stand_in)
        has_changes = bool(stand_in.closed or stand_in.rule) or state.active != before
    if has_changes:
        series = Series.objects.get(pk=series_id)
        alarm = alarms_of(series).filter(closed=None).first()
        open_span = _span_of_open_alarm(alarm, rules) if alarm else None
        for span in LimitState(rules, saved).follow(fresh, open_span):
            _save_span(series, span, alarm if span is open_span else None, arrived)
    return str(state)


def _span_of_open_alarm(alarm: Alarm, rules: Sequence[Rule]) -> AlarmSpan:
    span = AlarmSpan(alarm.opened, alarm.severity, alarm.worst, alarm.value)
    if alarm.severity != alarm.worst:
        # It has eased. Once it closes, its reason is that of its worst again.
        span.rule = next((rule for rule in rules if rule.severity == alarm.worst), None)
    return span


def judge_late_readings(
    series: Series,
    rules: Sequence[Rule],
    first: datetime,
    last: datetime,
    *,
    to_end: bool,
    arrived: datetime | None = None,
) -> None:
    """Judge again around readings from `first` to `last` that came late or were corrected.

    It starts from a moment of calm before them, and ends at the first one after them. `to_end` says
    that newer readings came too, so that it must go on to the end.
    """
    if cutoff := retention.cutoff():
        if last < cutoff:
            return  # The readings around these are gone, so the alarms of that time must stand.
        first = max(first, cutoff)
    start = _calm_before(series, first, _longest_run(rules))
    since_start = alarms_of(series).filter(Q(closed=None) | Q(closed__gte=start), opened__gte=start)
    alarms = list(since_start.order_by("opened"))
    replay = _Replay(rules, alarms, may_stop_after=None if to_end else last)
    spans = replay.run(samples(series, "time", time__gte=start, **_since_last_closed_jump(series)))
    if replay.stopped_at is None:
        Series.objects.filter(pk=series.pk).update(gauge=str(replay.state))
    else:
        alarms = [alarm for alarm in alarms if alarm.opened <= replay.stopped_at]
    _replace_alarms(series, alarms, spans, arrived)


class _Replay:
    """Judges stored readings from a moment of calm, until the outcome can no longer differ."""

    def __init__(
        self, rules: Sequence[Rule], alarms: list[Alarm], may_stop_after: datetime | None
    ) -> None:
        self.state = LimitState(rules)
        self.alarms = alarms
        self.may_stop_after = may_stop_after
        # This stays None if it went on to the series' last reading.
        self.stopped_at: datetime | None = None

    def run(self, readings: Iterable[Sample]) -> list[AlarmSpan]:
        return self.state.follow(self._until_calm(readings))

    def _until_calm(self, readings: Iterable[Sample]) -> Iterator[Sample]:
        # A changed reading can complete or break a run that ends this many readings later.
        still_to_read = _longest_run(self.state.rules)
        for sample in readings:
            yield sample
            # By now `follow` has stepped the state past this sample.
            if self.may_stop_after is not None and sample.time > self.may_stop_after:
                still_to_read -= 1
                if still_to_read <= 0 and self._is_calm(sample.time):
                    self.stopped_at = sample.time
                    return

    def _is_calm(self, time: datetime) -> bool:
        """Return whether all is well at this time, both now and as it was judged before."""
        if str(self.state):
            return False
        return not any(_overlaps(alarm, time, time) for alarm in self.alarms)


def _longest_run(rules: Sequence[Rule]) -> int:
    """Return the most readings in a row that any of these rules needs to open an alarm."""
    return max(rule.samples for rule in rules)


def _replace_alarms(
    series: Series, alarms: list[Alarm], spans: list[AlarmSpan], arrived: datetime | None
) -> None:
    """Make the alarms agree with the spans. One that overlaps a span is updated, not replaced."""
    # An alarm that closed under earlier limits stands, and no other is put beside it.
    settled = [alarm for alarm in alarms if alarm.settled]
    unmatched = [alarm for alarm in alarms if not alarm.settled]
    # Copied, because the alarms change as the spans are saved.
    owed = [copy(alarm) for alarm in unmatched if alarm.awaits_message]
    # The latest goes first, so that an open alarm which is split keeps its id and acknowledgement.
    for span in reversed(spans):
        if span.closed and _last_overlapping(settled, span):
            continue
        alarm = _last_overlapping(unmatched, span)
        if alarm:
            unmatched.remove(alarm)
        alarm = _save_span(series, span, alarm, arrived)
        # When an alarm is split or joined to another, its message passes to what takes its place.
        replaced = _last_overlapping(owed, span)
        if replaced and replaced.news_since and not alarm.awaits_message:
            backfill.mark_as_news(alarm, replaced.news_since)
            alarm.save()
    for alarm in unmatched:
        history.delete(alarm, SERVICE)


def _last_overlapping(alarms: list[Alarm], span: AlarmSpan) -> Alarm | None:
    for alarm in reversed(alarms):
        if _overlaps(alarm, span.opened, span.closed):
            return alarm
    return None


def apply_changed_limits(metrics: Iterable[str]) -> None:
    """Apply these metrics' limits to the present. Alarms that have closed stay as they were."""
    limits = Limits()
    names = set(metrics)
    alarms = Alarm.objects.filter(source=Alarm.Source.LIMIT, metric__in=names)
    in_alarm = set(alarms.filter(closed=None).values_list("station", "metric", "channel"))
    all_series = Series.objects.filter(metric__in=names).select_related("station")
    for series in all_series.annotate(number=latest("number")):
        rules = limits.rules(series.station.code, series.metric, series.unit)
        has_alarm = (series.station_id, series.metric, series.channel) in in_alarm
        if has_alarm or series.gauge or _is_outside(series.number, rules):
            judge_present(series, rules)
    alarms.exclude(closed=None).filter(settled=False).update(settled=True)
    unjudged.review_metrics(names)


def _is_outside(number: float | None, rules: Sequence[Rule]) -> bool:
    return number is not None and any(not rule.low <= number <= rule.high for rule in rules)


def judge_present(series: Series, rules: Sequence[Rule]) -> None:
    """Open, update or close a series' present alarm, from its recent readings under new rules."""
    open_alarm = alarms_of(series).filter(closed=None).first()
    newest_first = samples(series, "-time", **_since_last_closed_jump(series))
    recent = list(islice(newest_first, 2 * MAX_SAMPLES))
    state = LimitState(rules)
    spans = state.follow(reversed(recent))
    if spans and spans[-1].closed is None:
        present = spans[-1]
        if open_alarm:
            present.opened = open_alarm.opened
        elif last_closed := alarms_of(series).aggregate(last=Max("closed"))["last"]:
            # The new alarm must not reach back over one that has closed.
            present.opened = max(present.opened, last_closed)
        _save_span(series, present, open_alarm)
    elif open_alarm:
        open_alarm.closed = max(series.latest.time, open_alarm.opened)
        open_alarm.severity = open_alarm.worst
        open_alarm.reason = f"{open_alarm.reason[:250]} (closed by a change of limits)"
        open_alarm.save()
    Series.objects.filter(pk=series.pk).update(gauge=str(state))


def alarms_of(series: Series) -> QuerySet[Alarm]:
    """Return the alarms, open and closed, that limits have raised on this series."""
    return Alarm.objects.filter(
        station=series.station_id,
        metric=series.metric,
        channel=series.channel,
        source=Alarm.Source.LIMIT,
    )


def _overlaps(alarm: Alarm, start: datetime, end: datetime | None) -> bool:
    return (end is None or alarm.opened <= end) and (alarm.closed is None or start < alarm.closed)


def _calm_before(series: Series, time: datetime, longest_run: int) -> datetime:
    """Return a time from which a new `LimitState` agrees, by `time`, with one that saw all."""
    while True:
        earlier = [*islice(samples(series, "-time", time__lt=time), longest_run)]
        start = earlier[-1].time if earlier else time
        reaching = alarms_of(series).filter(Q(closed=None) | Q(closed__gt=start), opened__lt=time)
        alarm = reaching.order_by("opened").first()
        if alarm is None:
            return start
        time = alarm.opened


def _save_span(
    series: Series, span: AlarmSpan, alarm: Alarm | None, arrived: datetime | None = None
) -> Alarm:
    """Store a span in its alarm, or in a new one, and return that. It may become news."""
    alarm = alarm or Alarm(
        station_id=series.station_id, metric=series.metric, channel=series.channel
    )
    is_worse = RANK[span.worst] > RANK[alarm.worst]
    has_reopened = alarm.closed and not span.closed
    alarm.opened, alarm.closed = span.opened, span.closed
    alarm.severity, alarm.worst = span.severity, span.worst
    if is_worse or has_reopened:
        alarm.acknowledged = None
        alarm.acknowledged_by = ""
    if is_worse or has_reopened or (alarm.news and alarm.backfill):
        backfill.decide(alarm, arrived or times.now())
    _describe(alarm, series, span)
    alarm.save()
    return alarm


def _describe(alarm: Alarm, series: Series, span: AlarmSpan) -> None:
    """Set the alarm's value and reason. An open one that has eased gives its present reason."""
    if span.rule and span.value is not None:
        alarm.value = span.value
        alarm.reason = _reason(series, span.value, span.rule)
    if span.eased and not span.closed:
        alarm.reason = _reason(series, *span.eased)


def _reason(series: Series, value: float, rule: Rule) -> str:
    name = series.name
    if isinstance(series.value, bool):
        return f"{name} is {'true' if value else 'false'}"
    unit = f" {series.unit}" if series.unit else ""
    if value < rule.low:
        side, edge = "below", rule.low
    elif value > rule.high:
        side, edge = "above", rule.high
    else:
        # Only the hysteresis keeps the alarm open.
        side, edge = "still near", min(rule.low, rule.high, key=lambda edge: abs(edge - value))
    return f"{name} {value:g}{unit}, {side} {edge:g}{unit}"
