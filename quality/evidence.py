"""The results of the daily checks and of the event checks, in one shape."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from arraycenter import database
from arraycenter.periods import Period
from monitoring.models import Ruling
from quality import disturbances
from quality.failure_episodes import Observation
from quality.models import ChannelResult, Finding, NoiseDay, Verdict
from quality.noise import limits, rules
from stations.models import Channel
from stations.scope import Scope
from waveforms import spans

DAILY = tuple(limits.LIMITS)
ON_EVENTS = ChannelResult.CHECKS
QUANTITIES = (*DAILY, *ON_EVENTS)

# A channel's id and a quantity.
Key = tuple[int, str]


def observations(keys: Collection[Key]) -> dict[Key, list[Observation]]:
    """Each in order of time."""
    return _gather(keys, NoiseDay.objects.all())


def during_faults(keys: Collection[Key]) -> dict[Key, list[Observation]]:
    """The same, without the years of good days that neither a finding nor a ruling reaches."""
    own = {"channel": OuterRef("channel"), "quantity__in": DAILY}
    going_on = Q(ended=None) | Q(ended__date__gte=OuterRef("date"))
    found = Finding.objects.filter(going_on, first__date__lte=OuterRef("date"), **own)
    ruled = Ruling.objects.filter(time__date__lte=OuterRef("date"), sound=False, **own)
    return _gather(keys, NoiseDay.objects.filter(Exists(found) | Exists(ruled)))


def _gather(keys: Collection[Key], days: QuerySet[NoiseDay]) -> dict[Key, list[Observation]]:
    found: dict[Key, list[Observation]] = {key: [] for key in keys}
    for source, quantities in ((partial(_daily, days), DAILY), (_on_events, ON_EVENTS)):
        for chunk in database.chunks({channel for channel, q in keys if q in quantities}):
            for key, seen in source(chunk):
                if key in found:
                    found[key].append(seen)
    return found


def ever_failed(channel_ids: list[int]) -> set[Key]:
    days = NoiseDay.objects.filter(channel__in=channel_ids, state=Verdict.FAILED).order_by()
    keys = {
        (channel, quantity)
        for channel, checks in days.values_list("channel", "checks")
        for quantity, check in checks.items()
        if not check["sound"]
    }
    ids = _ids_by_code(channel_ids)
    for result in ChannelResult.objects.filter(ChannelResult.failing(), channel__in=ids):
        keys |= {(ids[result.channel], q) for q in result.faults}
    return keys


def last_passes(channel_ids: list[int]) -> dict[Key, Observation]:
    """Of the daily checks, only each channel's last day that passed them all is read."""
    passed = NoiseDay.objects.filter(channel=OuterRef("pk"), state=Verdict.PASSED).order_by("-date")
    channels = Channel.objects.filter(pk__in=channel_ids)
    last = channels.annotate(day=Subquery(passed.values("pk")[:1])).values("day")
    found = {
        (day.channel_id, quantity): seen
        for day in NoiseDay.objects.filter(pk__in=last).select_related("channel")
        for quantity, seen in _of_day(day)
    }
    return found | {key: seen for key, seen in _on_events(channel_ids) if seen.sound}


def any_in(period: Period, scope: Scope) -> bool:
    """Whether a daily check or an event check of the period reached a verdict."""
    return Channel.objects.filter(scope.reaching(), is_checked(period)).exists()


def is_checked(period: Period) -> Q:
    """Return a condition on channels: that a check of the period reached a verdict on them."""
    first, end = map(spans.date_of, spans.whole_days(*spans.between(period.start, period.end)))
    days = NoiseDay.objects.filter(channel=OuterRef("pk"), date__gte=first, date__lt=end)
    events = ChannelResult.objects.filter(
        channel=OuterRef("code"), detection__time__gte=period.start, detection__time__lt=period.end
    )
    unknown = {f"{quantity}_verdict": Verdict.UNKNOWN for quantity in ON_EVENTS}
    return Q(Exists(days.exclude(checks={}))) | Q(Exists(events.exclude(**unknown)))


def latest(seen: Iterable[Observation], since: datetime, before: datetime) -> Observation | None:
    within = (o for o in seen if since <= o.time < before and not o.excused)
    return max(within, key=lambda o: o.time, default=None)


def _of_day(day: NoiseDay) -> Iterator[tuple[str, Observation]]:
    link = day.get_absolute_url()
    for quantity, check in day.checks.items():
        figures = day.start, check["sound"], check["value"], *limits.LIMITS[quantity]
        yield quantity, Observation(*figures, check["words"], link, check["excused"])


def _daily(days: QuerySet[NoiseDay], channel_ids: list[int]) -> Iterator[tuple[Key, Observation]]:
    days = days.filter(channel__in=channel_ids).select_related("channel")
    faults: dict[int, _NoiseFault] = defaultdict(_NoiseFault)
    read = days.only("channel__code", "date", "checks", "levels", "rate")
    for day in read.order_by("date").iterator():
        for quantity, seen in _of_day(day):
            if quantity == "noise":
                seen = faults[day.channel_id].follow(day, seen)
            yield (day.channel_id, quantity), seen


@dataclass
class _NoiseFault:
    """How a channel's noise check has failed since it last passed."""

    # By sample rate, since at another rate those bands may never come again.
    bands: dict[float | None, set[str]] = field(default_factory=lambda: defaultdict(set))
    # The comparisons that could show the fault to be gone.
    cleared_by: set[str] = field(default_factory=set)

    def follow(self, day: NoiseDay, seen: Observation) -> Observation:
        """Take in the next day. Return its check, excused if it could not have seen the fault."""
        check = day.checks["noise"]
        if not seen.sound:
            self.bands[day.rate] |= rules.bands_of(check)
            self.cleared_by |= rules.CLEARED_BY.get(check.get("against"), set())
            return seen
        if unjudged := sorted(self.bands[day.rate] - day.levels.keys()):
            words = f"It could not be judged at {' and '.join(unjudged)}, where the fault is."
            return replace(seen, excused=True, words=words)
        if seen.excused:
            return seen
        if self.cleared_by and self.cleared_by.isdisjoint(check.get("compared", ())):
            words = "The comparison that found the fault could not be made."
            return replace(seen, excused=True, words=words)
        self.bands.clear()
        self.cleared_by.clear()
        return seen


def _on_events(channel_ids: list[int]) -> Iterator[tuple[Key, Observation]]:
    ids, disturbed = _ids_by_code(channel_ids), disturbances.disturbed_times(channel_ids)
    results = ChannelResult.objects.filter(channel__in=ids).select_related("detection")
    for result in results.defer("detection__section").order_by("detection__time").iterator():
        channel, time = ids[result.channel], spans.micros(result.detection.time)
        if any(start <= time < end for start, end in disturbed[channel]):
            continue
        for quantity, verdict in result.verdicts.items():
            if verdict != Verdict.UNKNOWN:
                sound = verdict == Verdict.PASSED
                yield (channel, quantity), _observation(result, quantity, sound)


def _observation(result: ChannelResult, quantity: str, sound: bool) -> Observation:
    value = low = high = None
    unit, words = "", f"The polarity was {result.polarity} against the other channels."
    if quantity == "amplitude" and result.amplitude_ratio is not None:
        value, high = _short(result.amplitude_ratio), result.amplitude_limit
        low, unit = _short(1 / high) if high else None, "× the array's"
        words = f"The amplitude was {value:g} times that of the other channels."
    elif quantity == "timing" and result.time_residual_s is not None:
        value, high = _short(result.time_residual_s), result.timing_limit_s
        low, unit = -_short(high) if high else None, "s"
        words = f"The wave came {abs(value):g} s {'late' if value > 0 else 'early'}."
    elif quantity != "polarity":
        words = ""
    limit = high and _short(high)
    time = result.detection.time
    return Observation(time, sound, value, low, limit, unit, words, result.get_absolute_url())


def _short(value: float) -> float:
    return float(f"{value:.3g}")


def _ids_by_code(channel_ids: list[int]) -> dict[str, int]:
    return dict(Channel.objects.filter(pk__in=channel_ids).values_list("code", "pk"))
