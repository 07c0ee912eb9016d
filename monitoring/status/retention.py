"""Deleting old readings and log lines, if an administrator asks for it. Roll-ups stay."""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q

from arraycenter import preferences, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.locks import Lock, acquire_lock
from monitoring.heartbeats import message_runs
from monitoring.models import LogLine, RawCounts, Reading, Series
from monitoring.models.status import latest

NAME = "status-retention-days"
# The preview of a limit and early warnings look a month back.
SHORTEST, LONGEST = 31, 36_500


def days() -> int | None:
    return preferences.get(NAME, 0) or None


def set_days(kept: int | None, actor: Actor) -> None:
    if kept is not None and not SHORTEST <= kept <= LONGEST:
        raise FieldRefusal("days", f"give {SHORTEST} to {LONGEST:,} days, or nothing to keep all")
    preferences.choose(NAME, kept or 0, actor)


def cutoff() -> datetime | None:
    """Return the midnight before which readings are deleted, or None if all are kept."""
    kept = days()
    midnight = times.now().replace(hour=0, minute=0, second=0, microsecond=0)
    return midnight - timedelta(days=kept) if kept else None


def purge() -> None:
    """Delete old status. A series keeps its latest reading, and whatever is not rolled up yet."""
    if (before := cutoff()) is None:
        return
    message_runs.before_purge(before)
    rolled = Series.objects.filter(Q(unrolled=None) | Q(unrolled__gte=before))
    for pk, last in list(rolled.values_list("pk", latest("time"))):
        old = Reading.objects.filter(series=pk, time__lt=min(before, last or before))
        while moments := list(old.order_by("time").values_list("time", flat=True)[:10_000]):
            with transaction.atomic():
                acquire_lock(Lock.STATUS)
                if not rolled.filter(pk=pk).exists():
                    break
                old.filter(time__lte=moments[-1]).delete()
                RawCounts.objects.filter(series=pk, hour__lte=moments[-1]).delete()
    lines = LogLine.objects.filter(time__lt=before).order_by()
    while ids := list(lines.values_list("pk", flat=True)[:500]):
        LogLine.objects.filter(pk__in=ids).delete()
