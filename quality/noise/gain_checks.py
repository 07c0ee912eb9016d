"""Running the gain check on the stored days, a month at a time. No waveform is read.

Each month keeps the channels' histories as they were at its end. A changed day makes its month
due, and that month the next if its histories come out otherwise. So the results are those of one
pass through all the days, in whatever order they came.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from django.db import transaction

from arraycenter.locks import Lock, acquire_lock
from quality import check_results
from quality.models import Basis, CheckResult, GainMonth, NoiseDay
from quality.noise import day_verdicts, gain_steps, limits, measurement, rules, spectra
from quality.noise.neighbours import Witnesses

GAIN = CheckResult.Quantity.GAIN
# The primary microseism, in seconds.
_PRIMARY = (10, 20)
_REACH = timedelta(days=gain_steps.REACH_DAYS)


def make_due(dates: Iterable[date]) -> None:
    """Mark the months whose results may depend on these dates. Call it under `Lock.NOISE`."""
    months = {(day - back).replace(day=1) for day in dates for back in (timedelta(0), _REACH)}
    if not GainMonth.objects.exists():
        # An earlier release may have left days that were never checked for gain.
        months.update(NoiseDay.objects.dates("date", "month"))
    GainMonth.objects.bulk_create(
        [GainMonth(start=month) for month in sorted(months)],
        batch_size=300,
        update_conflicts=True,
        unique_fields=["start"],
        update_fields=["due"],
    )


@transaction.atomic
def check_next_month() -> bool:
    """Check the earliest month that is due. Return False if there was none."""
    acquire_lock(Lock.NOISE)
    make_due([])
    month = GainMonth.objects.filter(due=True).first()
    if month is None:
        return False
    before = GainMonth.objects.filter(start__lt=month.start).last()
    network = gain_steps.Network(before.histories if before else None)
    end = (month.start + timedelta(days=31)).replace(day=1)
    witnesses = Witnesses()
    starts = day_verdicts.fresh_starts(witnesses.channels, GAIN)
    days = list(_add_days(network, month.start, end, witnesses, starts))
    histories = network.save()
    # The days that follow may show that a departure at the month's end was a step.
    for _ in _add_days(network, end, end + _REACH, witnesses, starts):
        pass
    results = [
        _result(day, verdict)
        for day in days
        if (verdict := network.verdicts.get((day.channel.code, day.date.toordinal())))
    ]
    edges = (NoiseDay(date=month.start).start, NoiseDay(date=end).start)
    check_results.store(GAIN, list(witnesses.channels), results, *edges)
    if histories != month.histories:
        following = GainMonth.objects.filter(start__gt=month.start).values("pk")[:1]
        GainMonth.objects.filter(pk__in=following).update(due=True)
    month.histories, month.due = histories, False
    month.save()
    return True


def _add_days(
    network: gain_steps.Network,
    first: date,
    end: date,
    witnesses: Witnesses,
    starts: dict[int, list[date]],
) -> Iterator[NoiseDay]:
    """Add the usable days from `first` up to `end` to the network, and yield them."""
    by_date: dict[date, dict[int, NoiseDay]] = defaultdict(dict)
    stored = NoiseDay.objects.filter(date__gte=first, date__lt=end).order_by("date", "channel")
    for day in stored.defer("note", "usual", "checks", "flags").iterator():
        if day.channel_id in witnesses.channels and is_usable(day):
            day.channel = witnesses.channels[day.channel_id]
            by_date[day.date][day.channel_id] = day
    for when, days in by_date.items():
        hours = {channel: day.hours for channel, day in days.items()}
        levels, chosen = {}, {}
        for channel, day in days.items():
            levels[day.channel.code] = level_of(day, bisect_right(starts[channel], when))
            chosen[day.channel.code] = witnesses.codes(channel, hours)
        network.add_day(when.toordinal(), levels, chosen)
        yield from days.values()


def is_usable(day: NoiseDay) -> bool:
    """Return whether the day has a working channel's level of the microseism."""
    return limits.MICROSEISM in day.levels and rules.is_healthy(day)


def level_of(day: NoiseDay, fresh_starts: int = 0) -> gain_steps.Level:
    """Return a usable day's levels. `fresh_starts` counts the channel's, up to that day."""
    primary = None
    if limits.LONG_PERIODS in day.levels and (unpacked := measurement.unpack(day)):
        periods, (quiet, _middle, _loud) = unpacked
        primary = round(spectra.mean_between(periods, quiet, *_PRIMARY), 1)
    # The rates in records' headers wander a little, which must not begin a new history.
    rough_rate = round(10 * math.log10(day.rate or 1))
    era = f"{fresh_starts} {day.basis} {rough_rate}"
    return gain_steps.Level(day.levels[limits.MICROSEISM], primary, era, day.basis != Basis.COUNTS)


def _result(day: NoiseDay, verdict: gain_steps.Verdict) -> CheckResult:
    return CheckResult(
        channel_id=day.channel_id,
        time=day.start,
        verdict=verdict.state,
        value=gain_steps.factor(verdict.change),
        low=gain_steps.factor(-verdict.limit),
        high=gain_steps.factor(verdict.limit),
        unit="× its usual",
        words=verdict.words,
        link=day.get_absolute_url(),
    )
