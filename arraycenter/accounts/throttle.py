"""Limits on guessing passwords, counted in the access log and so shared by every web process."""

from datetime import timedelta

from django.db import transaction
from django.http import HttpRequest

from arraycenter.accounts import access
from arraycenter.errors import Refusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Access, User

WINDOW = timedelta(minutes=15)
PER_NAME_AND_ADDRESS = 5
PER_ADDRESS = 20
PER_NAME = 30
# What is typed as a name is sometimes a password, so only the names of accounts are logged.
UNKNOWN = "an unknown name"


class Throttled(Refusal):
    def __init__(self, wait: timedelta) -> None:
        self.seconds = int(wait.total_seconds()) + 1
        minutes = -(-int(wait.total_seconds()) // 60) or 1
        super().__init__(f"Too many attempts. Try again in {minutes} min.")


def begin(request: HttpRequest, name: str) -> Access:
    """Log an attempt as failed and return its entry, or raise `Throttled`.

    It is counted before its password is checked, so that many sent at once gain nothing. Pass the
    entry to `succeed` if the password was right.
    """
    attempt = access.entry(request, Access.Event.FAILED, name, "Wrong name or password")
    if not User.objects.filter(username=name).exists():
        attempt.actor = UNKNOWN
    # The first look takes no lock, so that a flood that is already throttled holds nobody up.
    if not (wait := _wait(attempt)):
        with transaction.atomic():
            acquire_lock(Lock.SIGN_IN)
            if not (wait := _wait(attempt)):
                attempt.save()
                return attempt
    access.note(request, Access.Event.THROTTLED, attempt.actor, "Too many wrong passwords")
    raise Throttled(wait)


def succeed(attempt: Access, event: str, detail: str) -> None:
    attempt.event, attempt.detail = event, detail
    attempt.save()


def _wait(attempt: Access) -> timedelta | None:
    """Return how long this attempt must wait, or None if it is within every limit."""
    here = Access.objects.filter(account=attempt.account, origin=attempt.origin)
    proven = here.filter(event__in=[Access.Event.SIGNED_IN, Access.Event.PASSWORD_SET]).first()
    if proven:
        # Guesses from elsewhere, or at other names, never lock a person out of their usual place.
        limits = [(here.filter(pk__gt=proven.pk), PER_NAME_AND_ADDRESS)]
    else:
        limits = [
            (here, PER_NAME_AND_ADDRESS),
            (Access.objects.filter(origin=attempt.origin), PER_ADDRESS),
            (Access.objects.filter(account=attempt.account), PER_NAME),
        ]
    since = attempt.time - WINDOW
    waits = [
        oldest.time - since
        for entries, limit in limits
        for oldest in entries.filter(event=Access.Event.FAILED, time__gt=since)[limit - 1 : limit]
    ]
    return max(waits, default=None)
