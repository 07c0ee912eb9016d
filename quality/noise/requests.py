"""Checks that a person or a program asks for. They are carried out on the long queue."""

from urllib.parse import urlencode

from django.urls import reverse

from arraycenter import runs
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal
from arraycenter.models import Run
from quality import tasks
from quality.noise.selection import Selection

MOST_ASKED_DAYS = 2000


def start(selection: Selection, actor: Actor) -> Run:
    """Check these days ahead of any backlog."""
    if len(selection.days()) > MOST_ASKED_DAYS:
        raise FieldRefusal(
            "from",
            f"That is more than {MOST_ASKED_DAYS:,} channel-days. Choose fewer, or use "
            "`arraycenter check-noise`.",
        )
    return tasks.check_noise_on_request.start("Noise checks", actor, **selection.query)


def check_days(progress: runs.Progress, **query: str) -> str:
    from quality.noise import daily_checks

    daily_checks.check(Selection.parse(query), progress)
    return f"{reverse('noise-days')}?{urlencode(query)}"
