"""Starting the daily checks. They run in daily_checks.py, on the long queue."""

from datetime import timedelta

from django.db import transaction
from django.db.models import Case, QuerySet, When

from arraycenter import times
from arraycenter.locks import Lock, acquire_lock
from quality import tasks
from quality.models import Bookmark, Detection, DueDay
from stations.models import Channel
from waveforms.models import File

# The bookmark in which a migration lists the channels whose stored days are to be judged again.
OUTDATED = "outdated verdicts"


def waiting() -> QuerySet[DueDay]:
    """Return the due days that can be checked now.

    The last two dates come first. The rest go from the oldest on, so each is judged only once.
    """
    now = times.now()
    registered = Channel.objects.values("code")
    ready = DueDay.objects.filter(date__lt=now.date(), asked__lte=now, code__in=registered)
    backlog = Case(When(date__gte=now.date() - timedelta(days=2), then=0), default=1)
    return ready.order_by(backlog, "date", "code")


@transaction.atomic
def start() -> None:
    """Enqueue the noise checks, unless they are under way or have nothing to look at."""
    acquire_lock(Lock.START_NOISE_CHECKS)
    has_work = File.objects.exists() or Detection.objects.exists()
    has_work = has_work or Bookmark.objects.filter(name=OUTDATED).exists()
    if has_work:
        tasks.check_noise.enqueue_once()
