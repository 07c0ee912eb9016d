"""Mailing a link to a new password. Whoever asks learns nothing of which accounts exist."""

from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest

from arraycenter import mail, outbox, tasks, times
from arraycenter.accounts import access, credentials, throttle
from arraycenter.errors import Refusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import Access, Message, User

LINK_LIFE = WINDOW = timedelta(hours=1)
PER_ADDRESS = 10
PER_PERSON = 3

LETTER = """\
Someone asked for a new password for the account {name} at {site}.
This link lets you choose one. It works once, for an hour:

{link}

If you didn't ask, do nothing: your password stays as it is.
"""


def request_reset(request: HttpRequest, name: str) -> None:
    """Queue a mail to each account with this name or address, or raise Throttled."""
    people = User.objects.filter(Q(username=name) | Q(email__iexact=name), is_active=True)
    # An account without a password is the proxy's, and mail must not be a way round the proxy.
    recipients = [person for person in people if person.email and person.has_usable_password()]
    who = recipients[0].username if recipients else throttle.UNKNOWN
    entry = access.entry(request, Access.Event.RESET_ASKED, who)
    since = entry.time - WINDOW
    earlier = Access.objects.filter(event=entry.event, origin=entry.origin, time__gt=since)
    with transaction.atomic():
        acquire_lock(Lock.PASSWORD_RESET)
        if oldest := earlier[PER_ADDRESS - 1 :].first():
            raise throttle.Throttled(oldest.time - since)
        entry.save()
        # A job, even for nobody, so that the answer takes as long whether there is mail or not.
        tasks.mail_password_links.enqueue(asked=entry.pk, people=[p.pk for p in recipients])


@transaction.atomic
def mail_links(asked: int, people: list[int]) -> None:
    """Mail each person a link for the request with this id, unless they have had too many."""
    acquire_lock(Lock.ACCOUNTS)
    for person in User.objects.filter(pk__in=people, is_active=True):
        prefix = f"password-link {person.pk} "
        sent = Message.objects.filter(key__startswith=prefix)
        lately = sent.filter(created__gt=times.now() - WINDOW)
        if sent.filter(key=f"{prefix}{asked}").exists() or lately.count() >= PER_PERSON:
            continue
        try:
            address = mail.clean_address(person.email)
        except Refusal:
            continue
        link = credentials.make_link(person, LINK_LIFE)
        text = LETTER.format(name=person.username, site=settings.SITE_NAME, link=link)
        letter = mail.Letter(address, f"{settings.SITE_NAME}: choose a new password", text)
        outbox.queue_mail(f"{prefix}{asked}", letter)
