"""Judging what the records' headers say: their sample rate, and their flags on the time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta

from arraycenter import database
from quality import check_results
from quality.models import CheckResult, NoiseDay, Verdict
from quality.noise import limits
from stations.models import Epoch
from waveforms import spans

Quantity = CheckResult.Quantity
# A datalogger is taken to use a flag for this long after it last set it.
MEMORY = timedelta(days=90)
_DAY = timedelta(days=1)


def judge(touched: Iterable[tuple[int, date]]) -> None:
    """Bring the results up to date for these channels and dates, and for the days they bear on."""
    dates = defaultdict(list)
    for channel, when in touched:
        dates[channel].append(when)
    by_period = defaultdict(list)
    for channel, channel_dates in dates.items():
        by_period[min(channel_dates), max(channel_dates) + MEMORY + _DAY].append(channel)
    for (first, end), channels in by_period.items():
        for chunk in database.chunks(channels):
            _judge_period(chunk, first, end)


def _judge_period(channels: list[int], first: date, end: date) -> None:
    epochs, days = defaultdict(list), defaultdict(list)
    for epoch in Epoch.objects.filter(channel__in=channels):
        epochs[epoch.channel_id].append(epoch)
    stored = NoiseDay.objects.filter(
        channel__in=channels, date__gte=first - MEMORY, date__lt=end, hours__gte=limits.FEWEST_HOURS
    )
    read = stored.select_related("channel").only(
        "channel__code", "date", "rate", "flags", "records"
    )
    for day in read.order_by("date"):
        days[day.channel_id].append(day)
    start, stop = NoiseDay(date=first).start, NoiseDay(date=end).start
    rates = [
        result
        for channel in channels
        for day in days[channel]
        if day.date >= first and (result := _sample_rate(day, epochs[channel]))
    ]
    clocks = [
        result
        for channel in channels
        for result in _time_flags(days[channel], epochs[channel])
        if result.time >= start
    ]
    check_results.store(Quantity.SAMPLE_RATE, channels, rates, start, stop)
    check_results.store(Quantity.TIME_FLAGS, channels, clocks, start, stop)


def _sample_rate(day: NoiseDay, epochs: Sequence[Epoch]) -> CheckResult | None:
    """Compare the day's main rate with the nearest that an epoch of that day states, if any."""
    midnight = spans.midnight(day.date)
    stated = []
    for epoch in epochs:
        start, end = spans.between(epoch.start, epoch.end)
        if epoch.sample_rate and start < midnight + spans.DAY and end > midnight:
            stated.append(epoch.sample_rate)
    if not stated or not (rate := day.rate):
        return None
    nearest = min(stated, key=lambda other: abs(other - rate))
    low, high = (round(nearest * (1 + side * limits.RATE_TOLERANCE), 9) for side in (-1, 1))
    words = f"The records are at {rate:g} Hz, and the inventory says {nearest:g} Hz."
    result = _result(day, "" if low <= rate <= high else words)
    result.value, result.low, result.high, result.unit = rate, low, high, "Hz"
    return result


def _time_flags(days: Sequence[NoiseDay], epochs: Sequence[Epoch]) -> Iterator[CheckResult]:
    """Yield a result for each day on which the flags mean something. The days are in order.

    Many dataloggers never set either flag, so an unset one counts only soon after it was set.
    """
    last_locked = last_suspect = date.min
    for day in days:
        if "clock_locked" in day.flags:
            last_locked = day.date
        if "suspect_time" in day.flags:
            last_suspect = day.date
        if not day.records or day.date - max(last_locked, last_suspect) > MEMORY:
            continue
        suspect_pct = day.flags.get("suspect_time", {}).get("time_pct", 0)
        if suspect_pct > limits.SUSPECT_TIME_PCT:
            words = (
                f"The datalogger flagged the time of {suspect_pct:.0f} % of the data as suspect."
            )
            result = _result(day, words)
        elif _has_lost_lock(day, last_locked, epochs):
            words = f"The records have not said that the clock is locked since {last_locked}."
            # New firmware, or another way into the archive, can drop the flag too.
            result = _result(day, words, conclusive=False)
        else:
            result = _result(day, "")
        result.value, result.high = suspect_pct, limits.SUSPECT_TIME_PCT
        result.unit = "% suspect"
        yield result


def _has_lost_lock(day: NoiseDay, last_locked: date, epochs: Sequence[Epoch]) -> bool:
    """Return whether the lock has been missing for days, with no new epoch to explain it."""
    if not timedelta(days=limits.UNLOCKED_DAYS) <= day.date - last_locked <= MEMORY:
        return False
    starts = (epoch.start.date() for epoch in epochs if epoch.start)
    return not any(last_locked <= start <= day.date for start in starts)


def _result(day: NoiseDay, fault: str, *, conclusive: bool = True) -> CheckResult:
    """Return a failure that says `fault`, or a pass if that is empty."""
    return CheckResult(
        channel_id=day.channel_id,
        time=day.start,
        verdict=Verdict.FAILED if fault else Verdict.PASSED,
        words=fault,
        link=day.get_absolute_url(),
        conclusive=conclusive,
    )
