"""Storing measured days, and judging again every day whose verdict may depend on them."""

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from datetime import date, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from arraycenter import database
from arraycenter.locks import Lock, acquire_lock
from monitoring.models import Ruling
from quality import findings
from quality.models import Decision, NoiseDay
from quality.noise import limits, rules
from quality.noise.neighbours import Neighbourhood
from stations.models import Epoch


@transaction.atomic
def store(measured: Sequence[NoiseDay], touched: Iterable[tuple[int, date]]) -> None:
    """Store the measured days, judge them, and bring the findings up to date.

    `touched` are the channels and dates to judge, including those that were measured. The
    findings read the `NoiseDay` rows through `quality.evidence.observations`.
    """
    acquire_lock(Lock.NOISE)
    for day in measured:
        stored = NoiseDay.objects.filter(channel=day.channel_id, date=day.date)
        day.pk = stored.values_list("pk", flat=True).first()
        day.save()
    dates: dict[int, set[date]] = defaultdict(set)
    for channel, when in touched:
        dates[channel].add(when)
    neighbourhood = Neighbourhood()
    starts = fresh_starts(dates)
    to_judge: dict[date, set[int]] = defaultdict(set)
    for channel, channel_dates in dates.items():
        affected = {channel, *neighbourhood.related_channels(channel)}
        for when in _follow_history(channel, channel_dates, starts[channel]):
            to_judge[when] |= affected
    since = {channel: min(channel_dates) for channel, channel_dates in dates.items()}
    for when, channels in to_judge.items():
        for channel in _judge(when, channels, neighbourhood):
            since[channel] = min(when, since.get(channel, when))
    concerned = findings.channels_to_reconsider(since)
    findings.reconsider(neighbourhood.channels[channel].code for channel in concerned)


def judge_again(channel: int, around: Neighbourhood) -> None:
    """Judge all of a channel's stored days by today's rules. No waveform is read."""
    dates = NoiseDay.objects.filter(channel=channel).values_list("date", flat=True)
    # Short transactions, so that years of days don't keep other writers waiting.
    for chunk in database.chunks(list(dates), 100):
        with transaction.atomic():
            acquire_lock(Lock.NOISE)
            for when in chunk:
                _judge(when, {channel}, around)
    findings.reconsider([around.channels[channel].code])


def fresh_starts(channel_ids: Iterable[int], quantity: str = "noise") -> dict[int, list[date]]:
    """Return, by channel, the sorted dates from which its earlier levels no longer count.

    Such a date is a new epoch, or an operator's word that the quantity is as it should be. Only
    what people entered is read, never a finding or a defect, so no verdict feeds on itself.
    """
    starts: dict[int, list[date]] = defaultdict(list)
    for chunk in database.chunks(channel_ids):
        same_check = {"channel__in": chunk, "quantity": quantity}
        for channel, time in (
            *Epoch.objects.filter(channel__in=chunk).values_list("channel", "start"),
            *Ruling.objects.filter(**same_check, sound=True).values_list("channel", "time"),
        ):
            if time:
                starts[channel].append(time.date())
        undone = Decision.objects.filter(
            channel=OuterRef("channel"),
            quantity=quantity,
            first=OuterRef("first"),
            pk__gt=OuterRef("pk"),
        )
        lasting = Decision.objects.filter(~Exists(undone), **same_check, lasting=True)
        for channel, last in lasting.values_list("channel", "last"):
            starts[channel].append(last.date() + timedelta(days=1))
    return defaultdict(list, {channel: sorted(dates) for channel, dates in starts.items()})


def _days() -> QuerySet[NoiseDay]:
    return NoiseDay.objects.defer("spectrum", "note").order_by("date")


def _follow_history(channel: int, dates: set[date], starts: list[date]) -> set[date]:
    """Bring the usual levels up to date from the earliest date on, as far as they can differ.

    Returns the dates to judge again.
    """
    days = _days().filter(channel=channel)
    first, last = min(dates), max(dates)
    before = days.filter(date__lt=first, ordinary=True).reverse()[: limits.HISTORY_DAYS]
    earlier = deque(list(before)[::-1], limits.HISTORY_DAYS)
    changed = []
    # The latest day that may change the usual levels of those after it.
    unsettled = first
    for day in days.filter(date__gte=first).iterator(100):
        if day.date > last and len(earlier) == earlier.maxlen and earlier[0].date > unsettled:
            break
        old_usual, was_ordinary = day.usual, day.ordinary
        day.usual = rules.usual_levels(_comparable_levels(day, earlier, starts))
        day.ordinary = rules.is_ordinary(day)
        if day.date in dates or day.ordinary != was_ordinary:
            unsettled = day.date
        if day.usual != old_usual or day.ordinary != was_ordinary:
            changed.append(day)
        if day.ordinary:
            earlier.append(day)
    for day in changed:
        day.save(update_fields=["usual", "ordinary"])
    return dates | {day.date for day in changed}


def _comparable_levels(
    day: NoiseDay, earlier: Iterable[NoiseDay], starts: list[date]
) -> list[dict[str, float]]:
    """Return the levels of the earlier days since the last fresh start, if measured alike."""
    era = bisect_right(starts, day.date)
    return [
        other.levels
        for other in earlier
        if bisect_right(starts, other.date) == era
        and (other.basis, other.rate) == (day.basis, day.rate)
    ]


def _judge(when: date, channels: set[int], neighbourhood: Neighbourhood) -> set[int]:
    """Judge these channels' day again, and return those whose verdicts or figures changed."""
    needed = channels.union(*map(neighbourhood.related_channels, channels))
    days = {
        day.channel_id: day
        for chunk in database.chunks(needed)
        for day in _days().filter(date=when, channel__in=chunk)
    }
    changed = set()
    for channel in channels & days.keys():
        day = days[channel]
        neighbours = [days[other] for other in neighbourhood.neighbours(channel, days)]
        siblings = [days[other] for other in neighbourhood.siblings(channel) if other in days]
        checks = rules.judge(day, neighbours, siblings)
        state = rules.day_state(checks)
        if (checks, state) != (day.checks, day.state):
            day.checks, day.state = checks, state
            day.save(update_fields=["checks", "state"])
            changed.add(channel)
    return changed
