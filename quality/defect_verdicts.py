"""What the findings mean for defects: the verdicts that the noise and event checks give.

It only reads. The `Finding` rows are those that `quality.findings.reconsider` has written.
"""

from collections.abc import Collection, Iterator

from django.db.models import Exists, OuterRef, Q

from monitoring.models import Ruling
from monitoring.verdicts import Verdict
from quality import evidence
from quality.evidence import Key
from quality.failure_episodes import Observation
from quality.models import Finding, NoiseDay


def verdicts(channel_ids: list[int]) -> Iterator[Verdict]:
    """Yield these channels' passes, and their failures that repeated or were confirmed.

    Passes matter only where something opens a defect, so the others are never read.
    """
    states = [Finding.State.DEFECTIVE, Finding.State.CLEARED]
    defective = Finding.objects.filter(channel__in=channel_ids, state__in=states)
    keys = set(defective.values_list("channel", "quantity")) | keys_with_rulings(channel_ids)
    observations = during_faults(keys)
    for key, episodes in evidence.episodes_of(observations).items():
        for check in observations[key]:
            if check.passed:
                yield _verdict(key, check)
        for episode in episodes:
            if not episode.is_defect:
                continue
            for failure in episode.failures:
                yield _verdict(key, failure, episode.confirmation)
            # An episode can end without a pass, as when its channel is closed.
            if episode.ended:
                yield _verdict(key, Observation(episode.ended, True))


def during_faults(keys: Collection[Key]) -> dict[Key, list[Observation]]:
    """Return each key's checks, without the good days that no finding or ruling reaches.

    Those days can be years of rows, and have no defect to close.
    """
    same_channel = {"channel": OuterRef("channel"), "quantity__in": evidence.DAILY}
    not_ended = Q(ended=None) | Q(ended__date__gte=OuterRef("date"))
    findings = Finding.objects.filter(not_ended, first__date__lte=OuterRef("date"), **same_channel)
    openings = Ruling.objects.filter(time__date__lte=OuterRef("date"), sound=False, **same_channel)
    days = NoiseDay.objects.filter(Exists(findings) | Exists(openings))
    return evidence.observations_on_days(keys, days)


def keys_with_rulings(channel_ids: Collection[int]) -> set[Key]:
    """Return each channel and checked quantity on which a person has opened or closed a defect."""
    rulings = Ruling.objects.filter(channel__in=channel_ids, quantity__in=evidence.QUANTITIES)
    return set(rulings.values_list("channel", "quantity"))


def _verdict(key: Key, check: Observation, reason: str = "") -> Verdict:
    return Verdict(
        *key, check.time, check.passed, check.value, check.low, check.high, check.unit, reason
    )
