"""Stores the verdicts of a check, and has the findings and defects follow them."""

from collections.abc import Collection, Iterable, Iterator
from datetime import datetime

from django.db import transaction

from arraycenter import database
from arraycenter.locks import Lock, acquire_lock
from monitoring.models import Defect
from quality import findings
from quality.models import CheckResult, Finding, Verdict
from stations.models import Channel

_COMPARED = ("verdict", "value", "low", "high", "unit", "words", "link", "conclusive")


@transaction.atomic
def store(
    quantity: str,
    channel_ids: Collection[int],
    results: Iterable[CheckResult],
    start: datetime | None = None,
    end: datetime | None = None,
) -> None:
    """Make `results` all that these channels have of this quantity from `start` up to `end`.

    Without a start or an end, that side has no bound. Rows that have not changed are left alone,
    so a check may hand over its whole history each time.
    """
    acquire_lock(Lock.DEFECTS)
    stored = {(row.channel_id, row.time): row for row in _stored(quantity, channel_ids, start, end)}
    new = []
    for result in results:
        result.quantity = quantity
        key = result.channel_id, result.time
        if key in stored and _says_the_same(stored[key], result):
            del stored[key]
        else:
            new.append(result)
    outdated = list(stored.values())
    for chunk in database.chunks(row.pk for row in outdated):
        CheckResult.objects.filter(pk__in=chunk).delete()
    CheckResult.objects.bulk_create(new, batch_size=500)
    findings.reconsider(_codes_to_reconsider(quantity, [*outdated, *new]))


def _stored(
    quantity: str, channel_ids: Collection[int], start: datetime | None, end: datetime | None
) -> Iterator[CheckResult]:
    rows = CheckResult.objects.filter(quantity=quantity)
    if start:
        rows = rows.filter(time__gte=start)
    if end:
        rows = rows.filter(time__lt=end)
    for chunk in database.chunks(channel_ids):
        yield from rows.filter(channel__in=chunk)


def _says_the_same(first: CheckResult, second: CheckResult) -> bool:
    return all(getattr(first, name) == getattr(second, name) for name in _COMPARED)


def _codes_to_reconsider(quantity: str, changed: list[CheckResult]) -> Iterator[str]:
    """Yield the channels whose findings may change. One more pass of a sound one changes none."""
    failed = {row.channel_id for row in changed if row.verdict == Verdict.FAILED}
    for chunk in database.chunks({row.channel_id for row in changed}):
        suspected = Finding.objects.filter(channel__in=chunk, quantity=quantity)
        defective = Defect.objects.filter(channel__in=chunk, quantity=quantity)
        ids = failed.intersection(chunk)
        ids.update(suspected.values_list("channel", flat=True))
        ids.update(defective.values_list("channel", flat=True))
        yield from Channel.objects.filter(pk__in=ids).values_list("code", flat=True)
