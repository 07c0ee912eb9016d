"""Composing mail, and handing it to the SMTP server or the mail folder."""

import smtplib
from contextlib import suppress
from dataclasses import dataclass, field
from email import message_from_bytes, policy
from email.message import EmailMessage
from email.utils import format_datetime, make_msgid, parseaddr

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail.backends.smtp import EmailBackend
from django.core.validators import validate_email

from arraycenter import times
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.home import write_whole
from arraycenter.models import Message

# Seven-bit bodies pass every server. Folding is left to the format's own limit, because a folded
# address in List-Unsubscribe is encoded in a way that mail programs don't follow.
_POLICY = policy.SMTP.clone(cte_type="7bit")


@dataclass(frozen=True)
class Attachment:
    name: str
    media_type: str
    content: bytes


@dataclass(frozen=True)
class Letter:
    to: str
    subject: str
    text: str
    html: str = ""
    attachments: tuple[Attachment, ...] = ()
    headers: dict[str, str] = field(default_factory=dict)


def clean_address(text: str) -> str:
    address = text.strip().lower()
    try:
        validate_email(address)
        local, _, domain = address.rpartition("@")
        if len(address) > 254 or '"' in local:
            raise ValueError
        return f"{local}@{domain.encode('idna').decode()}"
    except (ValidationError, ValueError):
        raise FieldRefusal("email", f"{quoted(text)} is not a mail address.") from None


def compose(letter: Letter) -> bytes:
    message = EmailMessage(_POLICY)
    message["From"] = settings.DEFAULT_FROM_EMAIL
    message["To"] = letter.to
    message["Subject"] = " ".join(letter.subject.split())[:300]
    message["Date"] = format_datetime(times.now())
    message["Message-ID"] = make_msgid(domain=_sender().rpartition("@")[2])
    message["Auto-Submitted"] = "auto-generated"
    for name, value in letter.headers.items():
        message[name] = value
    message.set_content(letter.text)
    if letter.html:
        message.add_alternative(letter.html, subtype="html")
    for attachment in letter.attachments:
        main, _, sub = attachment.media_type.partition("/")
        message.add_attachment(attachment.content, main, sub, filename=attachment.name)
    return message.as_bytes(policy=_POLICY.clone(max_line_length=998))


def parse(message: Message) -> EmailMessage:
    return message_from_bytes(bytes(message.content), policy=policy.default)


def send(message: Message) -> None:
    if not settings.EMAIL_URL:
        folder = settings.HOME / "mail"
        folder.mkdir(exist_ok=True)
        write_whole(folder / f"{message.pk:06}.eml", bytes(message.content))
        return
    backend = EmailBackend()
    try:
        backend.open()
        if backend.connection:
            backend.connection.sendmail(_sender(), [message.recipient], bytes(message.content))
    except smtplib.SMTPRecipientsRefused as error:
        raise _answer(*error.recipients[message.recipient]) from error
    except smtplib.SMTPDataError as error:
        raise _answer(error.smtp_code, error.smtp_error) from error
    except OSError as error:
        raise OSError(f"Mail server {backend.host}:{backend.port}: {error}") from error
    finally:
        # The mail has been accepted or not by now; a failed goodbye must not send it again.
        with suppress(OSError):
            backend.close()


def _answer(code: int, text: bytes | str) -> Exception:
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return (Refusal if code >= 500 else OSError)(f"The mail server answered {code} {words}")


def _sender() -> str:
    return parseaddr(settings.DEFAULT_FROM_EMAIL)[1]
