"""Starting the daily checks. They run in daily.py, on the long queue."""

from datetime import timedelta

from django.db import transaction
from django.db.models import Case, QuerySet, When

from arraycenter import database, jobs, runs, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.models import Job, Run
from quality.models import DueDay
from quality.models.events import Detection
from quality.noise.selection import Selection
from stations.models import Channel
from waveforms.models import File

JOB = "check-noise"
MOST_ASKED_DAYS = 2000


def waiting() -> QuerySet[DueDay]:
    """The days that can be checked now.

    The last two come first. The rest go from the oldest on, so that each is judged only once.
    """
    now, known = times.now(), Channel.objects.values("code")
    ready = DueDay.objects.filter(date__lt=now.date(), asked__lte=now, code__in=known)
    backlog = Case(When(date__gte=now.date() - timedelta(days=2), then=0), default=1)
    return ready.order_by(backlog, "date", "code")


@transaction.atomic
def start() -> None:
    """Unless it is under way, or there is nothing that it could concern."""
    database.take_turn("start noise checks")
    concerned = File.objects.exists() or Detection.objects.exists()
    if concerned and not Job.objects.filter(name=JOB).exists():
        jobs.enqueue_long(JOB)


def ask(selection: Selection, actor: Actor) -> Run:
    """Check these days ahead of any backlog."""
    if len(selection.days()) > MOST_ASKED_DAYS:
        raise FieldRefusal(
            "from",
            f"That is more than {MOST_ASKED_DAYS:,} channel-days. Choose fewer, or use "
            "`arraycenter check-noise`.",
        )
    return runs.start(JOB, "Noise checks", actor, **selection.query)


SCHEDULE = jobs.Schedule(timedelta(minutes=5), start)
