"""The stored results of all the checks, read in one shape.

`quality.noise.day_verdicts.store` writes the `NoiseDay` rows that are read here,
`quality.events.detections.store` the `ChannelResult` rows, and `quality.check_results.store` the
`CheckResult` rows. Nothing here reads findings or defects.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from arraycenter import database
from arraycenter.periods import Period
from quality import disturbances, episode_ends, failure_episodes
from quality.failure_episodes import Episode, Observation
from quality.models import ChannelResult, CheckResult, Decision, NoiseDay, Verdict
from quality.noise import limits, rules
from stations.models import Channel
from stations.scope import Scope
from waveforms import spans

DAILY = tuple(limits.LIMITS)
ON_EVENTS = ChannelResult.CHECKS
OTHERS = tuple(CheckResult.Quantity.values)
QUANTITIES = (*DAILY, *ON_EVENTS, *OTHERS)
# These are judged as the days are measured, and so wait for a backlog of days.
_DAY_BY_DAY = (*DAILY, CheckResult.Quantity.SAMPLE_RATE, CheckResult.Quantity.TIME_FLAGS)

# A channel's id and a quantity.
Key = tuple[int, str]


def observations(keys: Collection[Key]) -> dict[Key, list[Observation]]:
    """Return every check of each channel and quantity, in order of time."""
    return observations_on_days(keys, NoiseDay.objects.all())


def observations_on_days(
    keys: Collection[Key], days: QuerySet[NoiseDay]
) -> dict[Key, list[Observation]]:
    """Return the daily checks of these days and every other check, by key and in order of time."""
    by_key: dict[Key, list[Observation]] = {key: [] for key in keys}
    others = CheckResult.objects.filter(quantity__in={quantity for _, quantity in keys})
    for source, quantities in (
        (partial(_daily, days), DAILY),
        (_on_events, ON_EVENTS),
        (partial(_others, others), OTHERS),
    ):
        channel_ids = {channel for channel, quantity in keys if quantity in quantities}
        for chunk in database.chunks(channel_ids):
            for key, observation in source(chunk):
                if key in by_key:
                    by_key[key].append(observation)
    return by_key


def episodes_of(observations: dict[Key, list[Observation]]) -> dict[Key, list[Episode]]:
    """Group each key's failures into episodes, with what operators decided about them."""
    channel_ids = {channel for channel, _ in observations}
    decisions = _decisions(channel_ids)
    closings = episode_ends.closings(channel_ids)
    checked_daily = {channel for channel, quantity in observations if quantity in _DAY_BY_DAY}
    backlogs = episode_ends.backlogs(checked_daily)
    episodes = {}
    for key, checks in observations.items():
        channel, quantity = key
        counted = checks
        stops = []
        if channel in closings:
            counted = [check for check in checks if check.time < closings[channel]]
            stops.append(closings[channel])
        if quantity in _DAY_BY_DAY and channel in backlogs:
            stops.append(backlogs[channel])
        episodes[key] = failure_episodes.episodes(counted, decisions[key], stops)
    return episodes


def _decisions(channel_ids: set[int]) -> dict[Key, list[Decision]]:
    decisions: dict[Key, list[Decision]] = defaultdict(list)
    for chunk in database.chunks(channel_ids):
        for decision in Decision.objects.filter(channel__in=chunk):
            decisions[decision.channel_id, decision.quantity].append(decision)
    return decisions


def ever_failed(channel_ids: list[int]) -> set[Key]:
    """Return each channel and quantity that has a stored failure."""
    days = NoiseDay.objects.filter(channel__in=channel_ids, state=Verdict.FAILED).order_by()
    keys = {
        (channel, quantity)
        for channel, checks in days.values_list("channel", "checks")
        for quantity, check in checks.items()
        if rules.has_failed(check)
    }
    ids = _ids_by_code(channel_ids)
    for result in ChannelResult.objects.filter(ChannelResult.failing(), channel__in=ids):
        keys |= {(ids[result.channel], q) for q in result.faults}
    failed = CheckResult.objects.filter(channel__in=channel_ids, verdict=Verdict.FAILED)
    return keys.union(failed.order_by().values_list("channel", "quantity").distinct())


def last_passes(channel_ids: list[int]) -> dict[Key, Observation]:
    """Return the latest pass of each channel and quantity.

    Of the daily checks, only each channel's last day that passed them all is read.
    """
    passed = NoiseDay.objects.filter(channel=OuterRef("pk"), state=Verdict.PASSED).order_by("-date")
    channels = Channel.objects.filter(pk__in=channel_ids)
    last = channels.annotate(day=Subquery(passed.values("pk")[:1])).values("day")
    passes = {
        (day.channel_id, quantity): observation
        for day in NoiseDay.objects.filter(pk__in=last).select_related("channel")
        for quantity, observation in _of_day(day)
    }
    passes.update((key, check) for key, check in _on_events(channel_ids) if check.passed)
    passed_results = CheckResult.objects.filter(verdict=Verdict.PASSED)
    later = passed_results.filter(
        channel=OuterRef("channel"), quantity=OuterRef("quantity"), time__gt=OuterRef("time")
    )
    passes.update(_others(passed_results.filter(~Exists(later)), channel_ids))
    return passes


def any_in(period: Period, scope: Scope) -> bool:
    """Return whether any check of the period reached a verdict."""
    return Channel.objects.filter(scope.reaching(), is_checked(period)).exists()


def is_checked(period: Period) -> Q:
    """Return a condition on channels: that a check of the period reached a verdict on them."""
    first, end = map(spans.date_of, spans.whole_days(*spans.between(period.start, period.end)))
    days = NoiseDay.objects.filter(channel=OuterRef("pk"), date__gte=first, date__lt=end)
    events = ChannelResult.objects.filter(
        channel=OuterRef("code"), detection__time__gte=period.start, detection__time__lt=period.end
    )
    unknown = {f"{quantity}_verdict": Verdict.UNKNOWN for quantity in ON_EVENTS}
    others = CheckResult.objects.filter(
        channel=OuterRef("pk"), time__gte=period.start, time__lt=period.end
    )
    return (
        Q(Exists(days.exclude(checks={})))
        | Q(Exists(events.exclude(**unknown)))
        | Q(Exists(others.exclude(verdict=Verdict.UNKNOWN)))
    )


def latest(seen: Iterable[Observation], since: datetime, before: datetime) -> Observation | None:
    """Return the last check from `since` up to `before` that was not excused, or None."""
    within = (check for check in seen if since <= check.time < before and not check.excused)
    return max(within, key=lambda check: check.time, default=None)


def _of_day(day: NoiseDay) -> Iterator[tuple[str, Observation]]:
    link = day.get_absolute_url()
    for quantity, check in day.checks.items():
        low, high, unit = limits.LIMITS[quantity]
        observation = Observation(
            time=day.start,
            sound=not rules.has_failed(check),
            value=check["value"],
            low=low,
            high=high,
            unit=unit,
            words=check["words"],
            link=link,
            excused=check["excused"],
        )
        yield quantity, observation


def _daily(days: QuerySet[NoiseDay], channel_ids: list[int]) -> Iterator[tuple[Key, Observation]]:
    days = days.filter(channel__in=channel_ids).select_related("channel")
    faults: dict[int, _NoiseFault] = defaultdict(_NoiseFault)
    read = days.only("channel__code", "date", "checks", "levels", "rate")
    for day in read.order_by("date").iterator():
        for quantity, observation in _of_day(day):
            if quantity == "noise":
                observation = faults[day.channel_id].follow(day, observation)
            yield (day.channel_id, quantity), observation


@dataclass
class _NoiseFault:
    """How a channel's noise check has failed since it last passed."""

    # By sample rate, since at another rate those bands may never come again.
    bands: dict[float | None, set[str]] = field(default_factory=lambda: defaultdict(set))
    # The comparisons that could show the fault to be gone.
    cleared_by: set[str] = field(default_factory=set)

    def follow(self, day: NoiseDay, observation: Observation) -> Observation:
        """Take in the next day. Return its check, excused if it could not have seen the fault."""
        check = day.checks["noise"]
        if observation.failed:
            self.bands[day.rate] |= rules.bands_of(check)
            self.cleared_by |= rules.CLEARED_BY.get(check.get("against"), set())
            return observation
        if unjudged := sorted(self.bands[day.rate] - day.levels.keys()):
            reason = f"It could not be judged at {' and '.join(unjudged)}, where the fault is."
            return replace(observation, excused=True, words=reason)
        if observation.excused:
            return observation
        if self.cleared_by and self.cleared_by.isdisjoint(check.get("compared", ())):
            reason = "The comparison that found the fault could not be made."
            return replace(observation, excused=True, words=reason)
        self.bands.clear()
        self.cleared_by.clear()
        return observation


def _on_events(channel_ids: list[int]) -> Iterator[tuple[Key, Observation]]:
    """Yield the event checks that reached a verdict, except those during logged work."""
    ids = _ids_by_code(channel_ids)
    disturbed = disturbances.disturbed_times(channel_ids)
    results = ChannelResult.objects.filter(channel__in=ids).select_related("detection")
    results = results.defer("detection__section", "measurements", "samples")
    # The latest failure against a usual value, where no check that could see it has passed since.
    changes: dict[Key, Observation] = {}
    for result in results.order_by("detection__time").iterator():
        channel = ids[result.channel]
        time = spans.micros(result.detection.time)
        if any(start <= time < end for start, end in disturbed[channel]):
            continue
        for quantity, verdict in result.verdicts.items():
            if verdict == Verdict.UNKNOWN:
                continue
            key = channel, quantity
            observation = _event_observation(result, quantity, verdict == Verdict.PASSED)
            if observation.passed and _too_wide_to_see(observation, changes.get(key)):
                reason = "Its limit was too wide to show the change that was found before."
                observation = replace(observation, excused=True, words=reason)
            elif observation.failed and result.usual(quantity) is not None:
                changes[key] = observation
            else:
                changes.pop(key, None)
            yield key, observation


def _too_wide_to_see(check: Observation, failure: Observation | None) -> bool:
    """Return whether a check would have passed the value of an earlier failure."""
    return failure is not None and replace(check, value=failure.value).side == 0


def _event_observation(result: ChannelResult, quantity: str, passed: bool) -> Observation:
    words = f"The polarity was {result.polarity} against the other channels."
    observation = Observation(result.detection.time, passed, link=result.get_absolute_url())
    if quantity == "amplitude" and result.amplitude_ratio is not None:
        return _with_amplitude(observation, result.amplitude_ratio, result)
    if quantity == "timing" and result.time_residual_s is not None:
        return _with_delay(observation, result.time_residual_s, result)
    return replace(observation, words=words if quantity == "polarity" else "")


def _with_amplitude(check: Observation, ratio: float, result: ChannelResult) -> Observation:
    value = _three_digits(ratio / (result.usual_amplitude_ratio or 1))
    if result.usual_amplitude_ratio:
        unit = "× its usual"
        words = f"The amplitude was {value:g} times its usual one, against the other channels."
    else:
        unit = "× the array's"
        words = f"The amplitude was {value:g} times that of the other channels."
    if limit := result.amplitude_limit:
        check = replace(check, low=_three_digits(1 / limit), high=_three_digits(limit))
    return replace(check, value=value, unit=unit, words=words if ratio else "It was flat.")


def _with_delay(check: Observation, residual: float, result: ChannelResult) -> Observation:
    value = _three_digits(residual - (result.usual_time_residual_s or 0))
    words = f"The wave came {abs(value):g} s {'late' if value > 0 else 'early'}"
    if result.usual_time_residual_s is not None:
        words += ", beyond its usual delay"
    if limit := result.timing_limit_s:
        check = replace(check, low=-_three_digits(limit), high=_three_digits(limit))
    return replace(check, value=value, unit="s", words=f"{words}.")


def _others(
    results: QuerySet[CheckResult], channel_ids: list[int]
) -> Iterator[tuple[Key, Observation]]:
    """Yield those of these results that reached a verdict."""
    judged = results.filter(channel__in=channel_ids).exclude(verdict=Verdict.UNKNOWN)
    for result in judged.iterator():
        observation = Observation(
            time=result.time,
            sound=result.verdict == Verdict.PASSED,
            value=result.value,
            low=result.low,
            high=result.high,
            unit=result.unit,
            words=result.words,
            link=result.link,
            conclusive=result.conclusive,
        )
        yield (result.channel_id, result.quantity), observation


def _three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def _ids_by_code(channel_ids: list[int]) -> dict[str, int]:
    return dict(Channel.objects.filter(pk__in=channel_ids).values_list("code", "pk"))
