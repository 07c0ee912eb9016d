"""Composing mail, and handing it to the SMTP server or the mail folder."""

import smtplib
import socket
import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from email import message_from_bytes, policy
from email.message import EmailMessage
from email.utils import format_datetime, make_msgid, parseaddr
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail.utils import DNS_NAME
from django.core.validators import validate_email

from arraycenter import times
from arraycenter.delivery.deadline import Deadline
from arraycenter.delivery.errors import RecipientUnavailable
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.home import write_whole
from arraycenter.models import Message

LOOPBACK = ("localhost", "127.0.0.1", "::1")
# "Sign in first" and the like: the fault is in our settings, not in the recipient's address.
_OUR_FAULT = (530, 534, 535, 538)
# The server is closing the connection, whoever the mail is for.
_SERVER_UNAVAILABLE = 421
# For one mail, from the greeting to the goodbye.
DEADLINE_S = 120
_ON_ONE_LINE = ("list-", "message-id", "references", "in-reply-to", "subject")


class _Policy(policy.EmailPolicy):
    """Leaves addresses, identifiers and plain subjects on one line. Folding would encode a long
    address, and mail programs don't follow an encoded List-Unsubscribe."""

    def fold_binary(self, name: str, value: Any) -> bytes:
        if name.lower().startswith(_ON_ONE_LINE) and value.isascii() and value.isprintable():
            return f"{name}: {value}{self.linesep}".encode()
        return super().fold_binary(name, value)


# Seven-bit bodies pass every server.
_POLICY = _Policy(linesep="\r\n", cte_type="7bit")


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
    """Return a mail address in lower case with an ASCII domain, or refuse it."""
    address = text.strip().lower()
    try:
        validate_email(address)
        local, _, domain = address.rpartition("@")
        # A header would decode "=?…?=" into another address.
        if len(address) > 254 or '"' in local or "=?" in local:
            raise ValueError
        return f"{local}@{domain.encode('idna').decode()}"
    except (ValidationError, ValueError):
        raise FieldRefusal("email", f"{quoted(text)} is not a mail address.") from None


def compose(letter: Letter) -> bytes:
    message = EmailMessage(_POLICY)
    message["From"] = settings.DEFAULT_FROM_EMAIL
    message["To"] = letter.to
    # Python would decode "=?…?=" in users' text, and it may hide a line break.
    message["Subject"] = " ".join(letter.subject.split())[:300].replace("=?", "= ?")
    message["Date"] = format_datetime(times.now())
    message["Message-ID"] = make_msgid(domain=_sender().rpartition("@")[2])
    message["Auto-Submitted"] = "auto-generated"
    for name, value in letter.headers.items():
        message[name] = value
    message.set_content(letter.text)
    if letter.html:
        message.add_alternative(letter.html, subtype="html")
    for attachment in letter.attachments:
        main, _, sub = attachment.media_type.partition(";")[0].partition("/")
        charset = {"charset": "utf-8"} if main == "text" else {}
        message.add_attachment(
            attachment.content, main, sub, filename=attachment.name, params=charset
        )
    return message.as_bytes()


def parse(message: Message) -> EmailMessage:
    return message_from_bytes(bytes(message.content), policy=policy.default)


def readdress(message: Message, address: str) -> bytes:
    """Return a queued mail's content with another address in its To header."""
    letter = message_from_bytes(bytes(message.content), policy=_POLICY)
    letter.replace_header("To", address)
    return letter.as_bytes()


def send(message: Message) -> None:
    """Hand a message to the SMTP server or, without EMAIL_URL, write it to the mail folder."""
    if not settings.EMAIL_URL:
        folder = settings.HOME / "mail"
        folder.mkdir(exist_ok=True)
        write_whole(folder / f"{message.pk:06}.eml", bytes(message.content))
        return
    with Deadline(DEADLINE_S) as deadline:
        _send_by_smtp(message, deadline)


def _send_by_smtp(message: Message, deadline: Deadline) -> None:
    host, port = server_address()
    server = None
    try:
        server = connect(host, port, deadline)
        sign_in(server, host)
        server.sendmail(_sender(), [message.recipient], bytes(message.content))
    except smtplib.SMTPRecipientsRefused as error:
        raise _answer(*error.recipients[message.recipient]) from error
    except smtplib.SMTPDataError as error:
        raise _answer(error.smtp_code, error.smtp_error) from error
    except smtplib.SMTPResponseException as error:
        answer = _answer(error.smtp_code, error.smtp_error)
        raise OSError(f"{answer} ({host}:{port})") from error
    except (OSError, UnicodeError) as error:
        cause = f"no complete answer in {deadline.seconds:g} s" if deadline.has_passed else error
        raise OSError(f"Mail server {host}:{port}: {cause}") from error
    finally:
        if server:
            # The mail has been accepted or not by now; a failed goodbye must not send it again.
            with suppress(OSError):
                server.quit()
            server.close()


def server_address() -> tuple[str, int]:
    """Return the mail server's host and port, which by default is that of its encryption."""
    if settings.EMAIL_USE_SSL:
        default_port = 465
    elif settings.EMAIL_USE_TLS:
        default_port = 587
    else:
        default_port = 25
    return settings.EMAIL_HOST, settings.EMAIL_PORT or default_port


def connect(host: str, port: int, deadline: Deadline | None = None) -> smtplib.SMTP:
    """Return a connection to the mail server, which has greeted us."""
    options: dict[str, Any] = {"local_hostname": str(DNS_NAME), "timeout": settings.EMAIL_TIMEOUT}
    client: Any = smtplib.SMTP
    if settings.EMAIL_USE_SSL:
        client = smtplib.SMTP_SSL
        options["context"] = ssl.create_default_context()

    # smtplib connects and reads the greeting in one call, and a server can trickle that too.
    class WatchedClient(client):  # type: ignore[misc]
        def _get_socket(self, *args: Any) -> socket.socket:
            connected: socket.socket = super()._get_socket(*args)
            if deadline:
                deadline.watch(connected)
            return connected

    return WatchedClient(host, port, **options)


def sign_in(server: smtplib.SMTP, host: str) -> None:
    """Start TLS and log in as the settings ask.

    A password never crosses a network unencrypted, even if EMAIL_URL does not ask for TLS.
    """
    user, password = settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD
    server.ehlo_or_helo_if_needed()
    guarded = user and (server.has_extn("starttls") or host not in LOOPBACK)
    if not settings.EMAIL_USE_SSL and (settings.EMAIL_USE_TLS or guarded):
        server.starttls(context=ssl.create_default_context())
    if user:
        server.login(user, password or "")


def _answer(code: int, text: bytes | str) -> Exception:
    """Return the error for a server's answer to a recipient or to a mail's text."""
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    cause = f"The mail server answered {code} {words}"
    if code in _OUR_FAULT or code == _SERVER_UNAVAILABLE:
        return OSError(cause)
    if code >= 500:
        return Refusal(cause)
    return RecipientUnavailable(cause)


def _sender() -> str:
    return parseaddr(settings.DEFAULT_FROM_EMAIL)[1]
