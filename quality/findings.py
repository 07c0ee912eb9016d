"""Findings: keeping them equal to the checks' results, and operators' decisions on them.

`reconsider` is where a stored result becomes a finding, and a finding a defect.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime

from django.db import transaction
from django.db.models import Q

from arraycenter import database, history
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.periods import Period
from monitoring.defects import lifecycle
from monitoring.models import Defect
from quality import defect_verdicts, evidence, failure_episodes, receivers
from quality.evidence import Key
from quality.failure_episodes import Episode, Observation
from quality.models import ChannelResult, Decision, Finding, NoiseDay, Verdict
from stations.models import Channel

State = Finding.State


@transaction.atomic
def reconsider(channel_codes: Iterable[str]) -> None:
    """Work out these channels' findings from their stored results, and then their defects.

    Call it in the transaction that changes the results.
    """
    acquire_lock(Lock.DEFECTS)
    for chunk in database.chunks(set(channel_codes)):
        ids = list(Channel.objects.filter(code__in=chunk).values_list("pk", flat=True))
        keys = _update_findings(ids) | defect_verdicts.keys_with_rulings(ids)
        if keys:
            _update_defects(sorted({channel for channel, _ in keys}))


def _update_findings(channel_ids: list[int]) -> set[Key]:
    """Make the `Finding` rows agree with the results. Return the keys that have or had any."""
    stored: dict[Key, list[Finding]] = defaultdict(list)
    for finding in Finding.objects.filter(channel__in=channel_ids).order_by("first"):
        stored[finding.channel_id, finding.quantity].append(finding)
    keys = evidence.ever_failed(channel_ids) | stored.keys()
    episodes = evidence.episodes_of(evidence.observations(keys))
    for key in sorted(episodes):
        _reconcile(key, episodes[key], stored[key])
    return keys


def _update_defects(channel_ids: list[int]) -> None:
    """Hand the checks' verdicts to the defects, with those of calibrations and of people."""
    verdicts = lifecycle.collect_verdicts(channel_ids, leave_out=receivers.quality_verdicts)
    verdicts.extend(defect_verdicts.verdicts(channel_ids))
    lifecycle.update_defects(channel_ids, verdicts)


def channels_to_reconsider(changed_since: dict[int, date]) -> Iterator[int]:
    """Of the channels whose days changed from these dates on, yield those whose findings may too.

    It spares reading a channel's whole history for one more good day.
    """
    for chunk in database.chunks(changed_since):
        earliest = min(changed_since.values())
        failed = NoiseDay.objects.filter(
            channel__in=chunk, state=Verdict.FAILED, date__gte=earliest
        )
        for channel, day in failed.values_list("channel", "date"):
            if day >= changed_since[channel]:
                yield channel
        daily = {"channel__in": chunk, "quantity__in": evidence.DAILY}
        for channel, end in (
            *Finding.objects.filter(**daily).values_list("channel", "ended"),
            *Defect.objects.filter(**daily).values_list("channel", "closed"),
        ):
            if end is None or end.date() >= changed_since[channel]:
                yield channel


def reconsider_failed_events() -> None:
    """Reconsider every channel that failed an event check, perhaps before it was registered."""
    failed = ChannelResult.objects.filter(ChannelResult.failing()).values("channel")
    reconsider(Channel.objects.filter(code__in=failed).values_list("code", flat=True))


def _reconcile(key: Key, episodes: list[Episode], stored: list[Finding]) -> None:
    """Store one finding for each episode, and delete the stored findings that are left over.

    An episode takes over the row that it overlaps, so that the finding's address stays.
    """
    for episode in episodes:
        first, last = episode.failures[0], episode.failures[-1]
        start = first.time - failure_episodes.SLACK
        end = last.time + failure_episodes.SLACK
        existing = next((row for row in stored if row.last >= start and row.first <= end), None)
        if existing:
            stored.remove(existing)
        finding = Finding(
            pk=existing.pk if existing else None,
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
        if existing is None or history.snapshot(existing) != history.snapshot(finding):
            finding.save()
    for finding in stored:
        finding.delete()


def _state(episode: Episode) -> str:
    if episode.dismissed:
        return State.DISMISSED
    if episode.is_defect:
        return State.CLEARED if episode.ended else State.DEFECTIVE
    return State.LAPSED if episode.ended else State.SUSPICION


def became_defects_in(period: Period) -> set[tuple[str, str, datetime]]:
    """Return the channel, quantity and start of each older suspicion that became a defect in it."""
    older = Finding.objects.filter(
        Q(ended=None) | Q(ended__gte=period.start),
        state__in=[State.DEFECTIVE, State.CLEARED],
        first__lt=period.start,
    ).select_related("channel")
    keys = {(finding.channel_id, finding.quantity) for finding in older}
    checks = defect_verdicts.during_faults(keys)
    new_defects = set()
    for finding in older:
        time = _became_defect(finding, checks[finding.channel_id, finding.quantity])
        if time and period.start <= time < period.end:
            new_defects.add((finding.channel.code, finding.quantity, finding.first))
    return new_defects


def _became_defect(finding: Finding, checks: list[Observation]) -> datetime | None:
    """Return when the failure first repeated or was confirmed, whichever came first."""
    repeat = failure_episodes.first_repeat(
        check for check in checks if check.failed and finding.first <= check.time <= finding.last
    )
    moments = [repeat] if repeat else []
    if finding.confirmed:
        moments += [decision.time for decision in decisions_on(finding) if decision.confirmed]
    return min(moments, default=None)


def confirm(finding: Finding, reason: str, actor: Actor) -> None:
    """Make a finding a defect on an operator's word, without waiting for it to repeat."""
    _decide(finding, Decision(confirmed=True, reason=reason), actor)


def dismiss(finding: Finding, reason: str, actor: Actor, lasting: bool = False) -> None:
    """Dismiss a finding, and withdraw any defect that it had opened.

    A `lasting` dismissal also covers later failures, until the check passes.
    """
    _decide(finding, Decision(confirmed=False, lasting=lasting, reason=reason), actor)


@transaction.atomic
def _decide(finding: Finding, decision: Decision, actor: Actor) -> None:
    from quality.events import channel_history  # which loads NumPy

    acquire_lock(Lock.DETECTIONS)
    acquire_lock(Lock.DEFECTS)
    decision.reason = " ".join(decision.reason.split())
    if not decision.reason:
        raise FieldRefusal("reason", "Give a reason.")
    current = Finding.objects.filter(pk=finding.pk).first()
    if current is None:
        raise Refusal("Later evidence has withdrawn this finding.")
    if decision.confirmed and not current.may_confirm:
        raise Refusal("This finding is already a defect.")
    if not decision.confirmed and not current.may_dismiss:
        raise Refusal("This finding is already dismissed.")
    decision.channel = current.channel
    decision.quantity = current.quantity
    decision.first = current.first
    decision.last = current.last
    decision.actor = actor.name
    history.save(decision, actor)
    reconsider({current.channel.code, *channel_history.follow_decision(decision)})


def current_version(finding: Finding) -> Finding:
    """Return the finding as it is now, or the one that it has become part of."""
    same_check = Finding.objects.filter(channel=finding.channel_id, quantity=finding.quantity)
    around = same_check.filter(first__lte=finding.first, last__gte=finding.first)
    return same_check.filter(pk=finding.pk).first() or around.first() or finding


def decisions_on(finding: Finding) -> list[Decision]:
    """Return the decisions that cover any of a finding's failures, the oldest first."""
    same_check = Decision.objects.filter(channel=finding.channel_id, quantity=finding.quantity)
    reach = {
        "first__lte": finding.last + failure_episodes.SLACK,
        "last__gte": finding.first - failure_episodes.SLACK,
    }
    return list(same_check.filter(**reach))


def checks_in(finding: Finding) -> list[Observation]:
    """Return a finding's failures, with the passes before and after them."""
    key = finding.channel_id, finding.quantity
    first = finding.last_good or finding.first
    last = finding.ended or finding.last
    return [
        observation
        for observation in evidence.observations([key])[key]
        if first <= observation.time <= last
    ]


def defect_of(finding: Finding) -> Defect | None:
    """Return the defect that a finding opened, or None.

    Where a person closed one and the fault opened another, it is the latest.
    """
    if finding.may_confirm:
        return None
    same_check = Defect.objects.filter(channel=finding.channel_id, quantity=finding.quantity)
    return same_check.filter(opened__lte=finding.last).first()
