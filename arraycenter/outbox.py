"""The one outbox. Queue a message in the transaction that causes it; a job delivers it.

The courier runs those jobs, and no worker does; see delivery/courier.py. A transport raises Refusal
when trying again can't help, and OSError when it may; see delivery/errors.py.
"""

import logging
from collections.abc import Iterable
from datetime import timedelta

from django.db import transaction
from django.db.models import QuerySet

from arraycenter import database, hooks, jobs, mail, tasks, times
from arraycenter.delivery import destinations
from arraycenter.delivery.errors import RecipientUnavailable
from arraycenter.errors import Refusal
from arraycenter.locks import Lock, acquire_lock
from arraycenter.models import FailingDestination, Message
from arraycenter.wording import printable

log = logging.getLogger(__name__)

MAIL = "mail"
MAIL_SERVER = "the mail server"
GIVE_UP_AFTER = timedelta(days=4)


@transaction.atomic
def queue(
    key: str,
    transport: str,
    recipient: str,
    subject: str,
    content: bytes,
    destination: str = "",
    urgent: bool = False,
) -> Message:
    """Queue a message, unless one with this key was ever queued.

    Messages with one `destination`, such as a host, wait together while it fails. Those that are
    `urgent` go before the others.
    """
    message, created = Message.objects.get_or_create(
        key=key,
        defaults={
            "transport": transport,
            "recipient": recipient,
            "subject": " ".join(subject.split())[:300],
            "content": content,
            "destination": destination or _default_destination(transport, recipient),
            "urgent": urgent,
        },
    )
    if created:
        tasks.send_message.enqueue(message_id=message.pk)
    return message


def queue_mail(key: str, letter: mail.Letter, urgent: bool = False) -> Message:
    return queue(key, MAIL, letter.to, letter.subject, mail.compose(letter), urgent=urgent)


def waiting() -> QuerySet[Message]:
    return Message.objects.filter(state=Message.State.WAITING)


def destination_of(message: Message) -> str:
    """Return a message's destination. One that release 0.2.0 queued has none stored."""
    return message.destination or _default_destination(message.transport, message.recipient)


def _default_destination(transport: str, recipient: str) -> str:
    if transport == MAIL:
        return MAIL_SERVER
    return f"the {transport} {recipient}"[:300]


def deliver(message_id: int) -> None:
    """Try once to send a waiting message, and raise TryLater if another try may help."""
    message = waiting().filter(pk=message_id).first()
    if message is None:
        return
    message.attempts += 1
    error = _transmit(message)
    # If this were lost, the message would be sent again.
    database.persist(lambda: _record_attempt(message, error))
    if message.state == Message.State.WAITING:
        raise jobs.TryLater(message.error)


def _transmit(message: Message) -> Refusal | OSError | None:
    """Hand a message to its transport, and return what went wrong, if anything did."""
    try:
        if message.transport == MAIL:
            mail.send(message)
        else:
            # Higher packages add transports, as monitoring/receivers.py does for webhooks.
            hooks.transports.get(message.transport)(message)
    except (Refusal, OSError) as error:
        return error
    except Exception as error:
        if database.outage(error):
            raise
        log.exception("Message %s could not be sent", message.pk)
        return RecipientUnavailable(f"Sending failed with {type(error).__name__}; see the log.")
    return None


@transaction.atomic
def _record_attempt(message: Message, error: Refusal | OSError | None) -> None:
    acquire_lock(Lock.OUTBOX)
    now = times.now()
    message.deferred = now if isinstance(error, RecipientUnavailable) else None
    if error is None:
        message.state, message.sent, message.error = Message.State.SENT, now, ""
    else:
        message.error = printable(str(error), " ")[:1000] or type(error).__name__
        if isinstance(error, Refusal) or now - message.created > GIVE_UP_AFTER:
            message.state = Message.State.FAILED
    # Not save(): the message may have been withdrawn meanwhile.
    fields = ("state", "sent", "error", "attempts", "deferred")
    row = Message.objects.filter(pk=message.pk)
    if error is not None:
        row = row.filter(state=Message.State.WAITING)
    row.update(**{field: getattr(message, field) for field in fields})

    destination = destination_of(message)
    if not isinstance(error, OSError) or isinstance(error, RecipientUnavailable):
        destinations.note_answer(destination)
        return
    destinations.note_failure(destination, error, message.error)
    # The attempt stands for all that wait for this destination.
    held_up = waiting().filter(destination=destination)
    held_up.exclude(error=message.error).update(error=message.error)
    held_up.filter(created__lt=now - GIVE_UP_AFTER).update(state=Message.State.FAILED)


def deliver_now(messages: Iterable[Message]) -> None:
    """Try these in this process, for a command that may have no worker beside it.

    Once a destination fails, its other messages are left in the outbox.
    """
    wanted = {message.pk: message for message in messages}
    failed_meanwhile = FailingDestination.objects.filter(last_failure__gt=times.now())
    for job in tasks.send_message.pending().order_by("pk"):
        message = wanted.get(job.arguments["message_id"])
        if message and not failed_meanwhile.filter(name=message.destination).exists():
            jobs.run(job.pk, early=True)


@transaction.atomic
def try_again(message: Message) -> None:
    failed = Message.objects.filter(pk=message.pk, state=Message.State.FAILED)
    if failed.update(state=Message.State.WAITING, deferred=None):
        tasks.send_message.enqueue_once(message_id=message.pk)
