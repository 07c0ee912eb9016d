"""Whether messages are getting through to each destination, whatever happens to the others."""

from collections.abc import Iterator
from datetime import timedelta

from django.db.models import Count, Min, Q

from arraycenter import outbox, times
from arraycenter.models import FailingDestination
from arraycenter.wording import counted
from system.check_results import CheckResult, State
from system.vitals import Vitals

# How long an alarm, and any message, may wait for a failing destination before that is critical.
LONGEST_ALARM_WAIT = timedelta(minutes=2)
LONGEST_WAIT = timedelta(minutes=15)
MAX_LISTED = 10


def check_destinations(vitals: Vitals) -> Iterator[CheckResult]:
    if vitals.outbox.waiting:
        yield from _failing_destinations()
        yield from _deferred_recipients()


def _failing_destinations() -> Iterator[CheckResult]:
    now = times.now()
    failures = FailingDestination.objects.in_bulk()
    held_up = (
        outbox.waiting()
        .filter(destination__in=failures)
        .values("destination")
        .annotate(
            count=Count("pk"),
            alarms_late=Count("pk", filter=Q(urgent=True, created__lt=now - LONGEST_ALARM_WAIT)),
            oldest=Min("created"),
        )
        .order_by("-alarms_late", "oldest")
    )
    for row in held_up[:MAX_LISTED]:
        failure = failures[row["destination"]]
        age = now - row["oldest"]
        state: State = "critical" if row["alarms_late"] or age > LONGEST_WAIT else "warning"
        detail = (
            f"Nothing is getting through to {failure.name}: {counted(row['count'], 'message')} "
            f"waiting, the oldest for {times.describe(age)}. {failure.error}"
        )
        remedy = f"Check that server. It is tried again at {failure.retry_at:%H:%M:%S} UTC."
        yield CheckResult("destinations", state, detail, remedy)


def _deferred_recipients() -> Iterator[CheckResult]:
    """Report the recipients whose alarms a working destination has long been putting off."""
    now = times.now()
    stuck = outbox.waiting().filter(urgent=True, created__lt=now - LONGEST_WAIT)
    for message in stuck.exclude(deferred=None).defer("content").order_by("pk")[:MAX_LISTED]:
        age = times.describe(now - message.created)
        detail = f"No alarm has reached {message.recipient} for {age}. {message.error}"
        yield CheckResult("destinations", "critical", detail, "Mend or remove that recipient.")
