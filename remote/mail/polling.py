"""Polling a mailbox for the status that accepted senders have mailed since the last time."""

from collections.abc import Iterator

from django.conf import settings
from django.db import transaction

from arraycenter import times
from arraycenter.accounts.roles import Actor, Role
from arraycenter.errors import Refusal, quoted
from arraycenter.locks import Lock, acquire_lock
from remote import received_files, tasks
from remote.mail import bodies, imap, parsing, senders
from remote.mail.parsing import Envelope, MailPart
from remote.models import Arrival, Mailbox
from remote.received_files import ArrivalResult

# Bounds one look. If there are more, the next follows at once.
MAX_MESSAGES = 200


def poll(mailbox_id: int) -> None:
    """Import the mailbox's new messages, and those that are to be tried again.

    An outage of the database is raised, and the message in hand is read again next time.
    """
    if (mailbox := Mailbox.objects.filter(pk=mailbox_id, active=True).first()) is None:
        return
    place = {name: getattr(mailbox, name) for name in ("host", "port", "username", "folder")}
    # Someone may point it elsewhere meanwhile, and our UIDs would mean nothing there.
    stored = Mailbox.objects.filter(pk=mailbox_id, **place)
    account = imap.ImapAccount(security=mailbox.security, password=mailbox.password, **place)
    try:
        with imap.connect(account) as session:
            if (validity := session.enter()) != mailbox.uid_validity:
                mailbox.uid_validity, mailbox.last_uid = validity, 0
                stored.update(uid_validity=validity, last_uid=0)
            new_uids = session.after(mailbox.last_uid, MAX_MESSAGES + 1)
            for uid in new_uids[:MAX_MESSAGES]:
                _import_message(mailbox, session, uid)
                stored.update(last_uid=uid)
            if len(new_uids) > MAX_MESSAGES:
                tasks.look_at_mailbox.enqueue_once(mailbox_id=mailbox_id)
            else:
                _retry(mailbox, session)
    except imap.MailboxError as error:
        stored.update(looked=times.now(), error=received_files.printable(error, 500))
    else:
        stored.update(looked=times.now(), error="")


def _retry(mailbox: Mailbox, session: imap.ImapSession) -> None:
    waiting = mailbox.arrivals.filter(state=Arrival.State.WAITING)
    for place in set(waiting.values_list("place", flat=True)):
        validity, uid = map(int, place.split("/"))
        if validity != mailbox.uid_validity or not _import_message(mailbox, session, uid):
            waiting.filter(place=place).update(
                state=Arrival.State.REFUSED, result="The message is no longer on the server."
            )


def _import_message(mailbox: Mailbox, session: imap.ImapSession, uid: int) -> bool:
    """Import one message and record its arrivals. Return False if it is gone."""
    if (summary := session.summary(uid)) is None:
        return False
    envelope = parsing.envelope(summary.header, summary.delivered)
    place = f"{mailbox.uid_validity}/{uid}"
    retried = list(mailbox.arrivals.filter(place=place, state=Arrival.State.WAITING))
    for part, result in _import_parts(mailbox, session, uid, summary.size, envelope):
        arrival = Arrival(
            mailbox=mailbox,
            ticket=parsing.ticket(mailbox.pk, envelope, part),
            name=_name(envelope, part),
            sender=envelope.sender,
            size=len(part.content) if part else summary.size,
            place=place,
        )
        with transaction.atomic():
            acquire_lock(Lock.ARRIVALS)
            if result and not received_files.settled(arrival.ticket):
                received_files.record(arrival, result)
            else:
                Arrival.objects.filter(ticket=arrival.ticket).update(place=place)
    # A message that was refused whole has now been replaced by its parts.
    Arrival.objects.filter(
        pk__in=[earlier.pk for earlier in retried], state=Arrival.State.WAITING
    ).delete()
    return True


def _import_parts(
    mailbox: Mailbox, session: imap.ImapSession, uid: int, size: int, envelope: Envelope
) -> Iterator[tuple[MailPart | None, ArrivalResult | None]]:
    """Yield each part with its result, or None with the result of the whole message.

    A part that was settled before has None for its result.
    """
    stations = senders.stations_of(senders.parse(mailbox.senders), envelope.sender)
    if stations is None:
        who = quoted(envelope.sender, 100) if envelope.sender else "a mail without one From address"
        yield (
            None,
            ArrivalResult(Arrival.State.IGNORED, f"Not read: {who} is not an accepted sender."),
        )
        return
    if size > settings.MAX_FILE_BYTES:
        yield None, received_files.too_large()
        return
    raw = session.message(uid, settings.MAX_FILE_BYTES + 1) or b""
    try:
        if not (parts := bodies.with_body(envelope.subject, parsing.parts(raw))):
            raise Refusal("the message has no text and no attachment")
    except Refusal as error:
        yield None, received_files.refusal(error)
        return
    # Anyone can write any From, so mail may do only what a station's token may.
    actor = Actor(
        received_files.printable(f"mail from {envelope.sender}", 200), Role.STATION, stations
    )
    station = stations[0] if len(stations) == 1 else bodies.station_in(envelope.subject)
    options = received_files.options_of(mailbox, station, envelope.sent)
    for part in parts:
        if received_files.settled(parsing.ticket(mailbox.pk, envelope, part)):
            yield part, None
        elif part.name:
            yield (
                part,
                received_files.import_file(_name(envelope, part), part.content, actor, options),
            )
        else:
            yield part, bodies.import_body(envelope.subject, part.content, parts, actor, options)


def _name(envelope: Envelope, part: MailPart | None) -> str:
    subject = envelope.subject or "(no subject)"
    return f"{subject}: {part.name}" if part and part.name else subject
