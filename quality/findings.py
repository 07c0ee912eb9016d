"""Keeping suspicions and defects equal to what the checks have found."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime

from django.db import transaction
from django.db.models import Q

from arraycenter import database, history
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.periods import Period
from monitoring.defects import lifecycle
from monitoring.models import Defect, Ruling
from monitoring.verdicts import Verdict
from quality import episode_ends, evidence, failure_episodes
from quality.evidence import Key
from quality.failure_episodes import Episode, Observation
from quality.models import ChannelResult, Decision, Finding
from stations.models import Channel

State = Finding.State


@transaction.atomic
def reconsider(channel_codes: Iterable[str]) -> None:
    """Call it in the transaction that changes these channels' results."""
    acquire_lock(Lock.DEFECTS)
    for chunk in database.chunks(set(channel_codes)):
        ids = list(Channel.objects.filter(code__in=chunk).values_list("pk", flat=True))
        stored: dict[Key, list[Finding]] = defaultdict(list)
        for finding in Finding.objects.filter(channel__in=ids).order_by("first"):
            stored[finding.channel_id, finding.quantity].append(finding)
        keys = evidence.ever_failed(ids) | stored.keys()
        for key, episodes in sorted(episodes_of(evidence.observations(keys)).items()):
            _reconcile(key, episodes, stored[key])
        lifecycle.rebuild({channel for channel, _ in keys | _ruled(ids)})


def reconsider_failed_events() -> None:
    """An event may have been checked before its channels were in the inventory."""
    failed = ChannelResult.objects.filter(ChannelResult.failing()).values("channel")
    reconsider(Channel.objects.filter(code__in=failed).values_list("code", flat=True))


def episodes_of(observations: dict[Key, list[Observation]]) -> dict[Key, list[Episode]]:
    decisions: dict[Key, list[Decision]] = defaultdict(list)
    for chunk in database.chunks({channel for channel, _ in observations}):
        for decision in Decision.objects.filter(channel__in=chunk):
            decisions[decision.channel_id, decision.quantity].append(decision)
    daily = {channel for channel, quantity in observations if quantity in evidence.DAILY}
    closed, backlog = (
        episode_ends.closings({c for c, _ in observations}),
        episode_ends.backlogs(daily),
    )
    found = {}
    for key, seen in observations.items():
        channel, quantity = key
        end = closed.get(channel)
        pause = backlog.get(channel) if quantity in evidence.DAILY else None
        running = [o for o in seen if end is None or o.time < end]
        found[key] = failure_episodes.episodes(
            running, decisions[key], [t for t in (end, pause) if t]
        )
    return found


def _reconcile(key: Key, episodes: list[Episode], stored: list[Finding]) -> None:
    """An episode takes over the row that it overlaps, so that its address stays."""
    for episode in episodes:
        first, last = episode.failures[0], episode.failures[-1]
        reach = first.time - failure_episodes.SLACK, last.time + failure_episodes.SLACK
        same = next((f for f in stored if f.last >= reach[0] and f.first <= reach[1]), None)
        if same:
            stored.remove(same)
        finding = Finding(
            pk=same.pk if same else None,
            channel_id=key[0],
            quantity=key[1],
            state=_state(episode),
            confirmed=bool(episode.confirmation),
            first=first.time,
            last=last.time,
            count=len(episode.failures),
            last_good=episode.last_good,
            ended=episode.ended,
            words=last.words,
        )
        if same is None or history.snapshot(same) != history.snapshot(finding):
            finding.save()
    for finding in stored:
        finding.delete()


def _state(episode: Episode) -> str:
    if episode.dismissed:
        return State.DISMISSED
    if episode.is_defect:
        return State.CLEARED if episode.ended else State.DEFECTIVE
    return State.LAPSED if episode.ended else State.SUSPICION


def verdicts(channel_ids: list[int]) -> Iterator[Verdict]:
    """Every pass, and the failures that repeated or were confirmed.

    Passes matter only where something opens a defect, so the others are never read.
    """
    defects = Finding.objects.filter(
        channel__in=channel_ids, state__in=[State.DEFECTIVE, State.CLEARED]
    )
    observations = evidence.during_faults(
        {*defects.values_list("channel", "quantity"), *_ruled(channel_ids)}
    )
    for key, episodes in episodes_of(observations).items():
        for seen in observations[key]:
            if seen.sound and not seen.excused:
                yield _verdict(key, seen)
        for episode in (episode for episode in episodes if episode.is_defect):
            for seen in episode.failures:
                yield _verdict(key, seen, episode.confirmation)
            if episode.ended:
                yield Verdict(*key, episode.ended, sound=True)


def established(period: Period) -> set[tuple[str, str, datetime]]:
    """The channel, quantity and start of each older suspicion that became a defect in it."""
    going_on = Finding.objects.filter(
        Q(ended=None) | Q(ended__gte=period.start),
        state__in=[State.DEFECTIVE, State.CLEARED],
        first__lt=period.start,
    )
    own = list(going_on.select_related("channel"))
    checks, found = evidence.during_faults({(f.channel_id, f.quantity) for f in own}), set()
    for finding in own:
        moments = [
            seen.time
            for seen in checks[finding.channel_id, finding.quantity]
            if not seen.sound
            and finding.first + failure_episodes.APART <= seen.time <= finding.last
        ]
        if finding.confirmed:
            moments += [word.time for word in decisions_on(finding) if word.confirmed]
        if moments and period.start <= min(moments) < period.end:
            found.add((finding.channel.code, finding.quantity, finding.first))
    return found


def _verdict(key: Key, o: Observation, reason: str = "") -> Verdict:
    return Verdict(*key, o.time, o.sound, o.value, o.low, o.high, o.unit, reason)


def _ruled(channel_ids: Collection[int]) -> set[Key]:
    rulings = Ruling.objects.filter(channel__in=channel_ids, quantity__in=evidence.QUANTITIES)
    return set(rulings.values_list("channel", "quantity"))


def confirm(finding: Finding, reason: str, actor: Actor) -> None:
    _decide(finding, Decision(confirmed=True, reason=reason), actor)


def dismiss(finding: Finding, reason: str, actor: Actor, lasting: bool = False) -> None:
    """A defect that it had opened is withdrawn."""
    _decide(finding, Decision(confirmed=False, lasting=lasting, reason=reason), actor)


@transaction.atomic
def _decide(finding: Finding, decision: Decision, actor: Actor) -> None:
    acquire_lock(Lock.DEFECTS)
    decision.reason = " ".join(decision.reason.split())
    if not decision.reason:
        raise FieldRefusal("reason", "Give a reason.")
    current = Finding.objects.filter(pk=finding.pk).first()
    if current is None:
        raise Refusal("Later evidence has withdrawn this finding.")
    if not (current.may_confirm if decision.confirmed else current.may_dismiss):
        raise Refusal(
            f"This finding is already {'a defect' if decision.confirmed else 'dismissed'}."
        )
    decision.channel, decision.quantity = current.channel, current.quantity
    decision.first, decision.last, decision.actor = current.first, current.last, actor.name
    history.save(decision, actor)
    reconsider([current.channel.code])


def holding(finding: Finding) -> Finding:
    """The finding as it is now, or the one that it has become part of."""
    own = Finding.objects.filter(channel=finding.channel_id, quantity=finding.quantity)
    around = own.filter(first__lte=finding.first, last__gte=finding.first)
    return own.filter(pk=finding.pk).first() or around.first() or finding


def decisions_on(finding: Finding) -> list[Decision]:
    own = Decision.objects.filter(channel=finding.channel_id, quantity=finding.quantity)
    reach = {
        "first__lte": finding.last + failure_episodes.SLACK,
        "last__gte": finding.first - failure_episodes.SLACK,
    }
    return list(own.filter(**reach))


def checks_in(finding: Finding) -> list[Observation]:
    """Its failures, with the passes before and after them."""
    key = finding.channel_id, finding.quantity
    first, last = finding.last_good or finding.first, finding.ended or finding.last
    return [seen for seen in evidence.observations([key])[key] if first <= seen.time <= last]


def defect_of(finding: Finding) -> Defect | None:
    """The latest, where a person closed one and the fault opened another."""
    if finding.may_confirm:
        return None
    own = Defect.objects.filter(channel=finding.channel_id, quantity=finding.quantity)
    return own.filter(opened__lte=finding.last).first()
