"""Keeping track of the destinations that are failing, and of when each is tried again."""

from datetime import timedelta

from arraycenter import jobs, times
from arraycenter.delivery.errors import AskedToWait
from arraycenter.models import FailingDestination

# One message tries for all that wait, so asking this often costs the destination little.
LONGEST_WAIT = timedelta(minutes=1)
# The most that a destination can ask for.
LONGEST_ASKED_WAIT = timedelta(hours=1)


def note_failure(name: str, error: OSError, cause: str) -> None:
    """Record that a destination failed, and when to try it again. Hold `Lock.OUTBOX`."""
    now = times.now()
    failure = FailingDestination.objects.filter(name=name).first()
    if failure is None:
        failure = FailingDestination(name=name, first_failure=now)
    elif failure.asked_to_wait and failure.retry_at > now:
        return  # This message was already on its way when the destination asked for time.
    failure.last_failure = now
    failure.error = cause
    failure.asked_to_wait = isinstance(error, AskedToWait)
    if isinstance(error, AskedToWait):
        wait = min(error.wait, LONGEST_ASKED_WAIT)
    else:
        # Waiting as long as the failure has lasted doubles the wait, however many messages fail.
        wait = min(max(now - failure.first_failure, jobs.FIRST_RETRY), LONGEST_WAIT)
    failure.retry_at = now + wait
    failure.save()


def note_answer(name: str) -> None:
    """Record that a destination works. A wait that it has asked for still holds."""
    failures = FailingDestination.objects.filter(name=name)
    failures.exclude(asked_to_wait=True, retry_at__gt=times.now()).delete()
