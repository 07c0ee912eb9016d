"""The one outbox. Queue a message in the transaction that causes it; a job delivers it.

A transport raises Refusal when trying again can't help, and OSError when it may.
"""

from collections.abc import Iterable
from datetime import timedelta

from django.db import transaction

from arraycenter import database, hooks, jobs, mail, tasks, times
from arraycenter.errors import Refusal
from arraycenter.models import Message

MAIL = "mail"
GIVE_UP_AFTER = timedelta(days=4)


@transaction.atomic
def queue(key: str, transport: str, recipient: str, subject: str, content: bytes) -> Message:
    """Queue a message, unless one with this key was ever queued."""
    message, created = Message.objects.get_or_create(
        key=key,
        defaults={
            "transport": transport,
            "recipient": recipient,
            "subject": " ".join(subject.split())[:300],
            "content": content,
        },
    )
    if created:
        tasks.send_message.enqueue(message_id=message.pk)
    return message


def queue_mail(key: str, letter: mail.Letter) -> Message:
    return queue(key, MAIL, letter.to, letter.subject, mail.compose(letter))


def deliver(message_id: int) -> None:
    """Try once to send a waiting message, and raise TryLater if another try may help."""
    message = Message.objects.filter(pk=message_id, state=Message.State.WAITING).first()
    if message is None:
        return
    message.attempts += 1
    try:
        _transmit(message)
    except (Refusal, OSError) as error:
        message.error = str(error)[:1000] or type(error).__name__
        if isinstance(error, Refusal) or times.now() - message.created > GIVE_UP_AFTER:
            message.state = Message.State.FAILED
    else:
        message.state, message.sent, message.error = Message.State.SENT, times.now(), ""
    # If this were lost, the message would be sent again.
    # Not save(): the message may have been withdrawn meanwhile.
    outcome = {name: getattr(message, name) for name in ("state", "sent", "error", "attempts")}
    database.persist(lambda: Message.objects.filter(pk=message_id).update(**outcome))
    if message.state == Message.State.WAITING:
        raise jobs.TryLater(message.error)


def _transmit(message: Message) -> None:
    if message.transport == MAIL:
        mail.send(message)
    else:
        # Higher packages add transports, as monitoring/receivers.py does for webhooks.
        hooks.transports.get(message.transport)(message)


def deliver_now(messages: Iterable[Message]) -> None:
    """Try these in this process, for a command that may have no worker beside it."""
    wanted = {message.pk for message in messages}
    for job in tasks.send_message.pending().order_by("pk"):
        if job.arguments["message_id"] in wanted:
            jobs.run(job.pk, early=True)


@transaction.atomic
def try_again(message: Message) -> None:
    failed = Message.objects.filter(pk=message.pk, state=Message.State.FAILED)
    if failed.update(state=Message.State.WAITING):
        tasks.send_message.enqueue(message_id=message.pk)
