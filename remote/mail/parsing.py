"""From the bytes of a mail to its sender, its date and the parts that could hold status."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email import message_from_bytes
from email.errors import HeaderParseError
from email.header import decode_header, make_header
from email.message import Message
from email.parser import BytesHeaderParser
from email.utils import getaddresses, parsedate_to_datetime

from arraycenter.errors import Refusal
from remote.mail import html_text

MAX_PARTS = 100
# A station that has lost its clock dates its mail 1970, or 2000, or far ahead.
LONGEST_DELIVERY = timedelta(days=365)
CLOCK_SLACK = timedelta(minutes=10)
_SIGNATURES = ("application/pgp-signature", "application/pkcs7-signature")


@dataclass(frozen=True)
class Envelope:
    """`sender` is empty unless From holds exactly one address. Copies share their `identity`."""

    sender: str
    subject: str
    sent: datetime
    identity: str


@dataclass(frozen=True)
class MailPart:
    """A body has no name."""

    name: str
    content: bytes


def envelope(header: bytes, delivered: datetime) -> Envelope:
    fields = BytesHeaderParser().parsebytes(header)
    addresses = []
    with suppress(RecursionError):
        addresses = [a for _, a in getaddresses([str(v) for v in fields.get_all("From", [])])]
    sender = addresses[0].lower() if len(addresses) == 1 else ""
    sent = _date(str(fields.get("Date", "")))
    if sent and not -CLOCK_SLACK <= delivered - sent <= LONGEST_DELIVERY:
        sent = None
    # With no date to go by, two reports that read alike are told apart by their delivery.
    marks = [sender, *(str(fields.get(name, "")).split() for name in ("Message-ID", "Subject"))]
    identity = ascii([*marks, (sent or delivered).timestamp()])
    return Envelope(sender, _words(fields.get("Subject", "")), sent or delivered, identity)


def ticket(mailbox: int, envelope: Envelope, part: MailPart | None = None) -> str:
    """Names one part of a message, or the whole, however often and wherever it is delivered."""
    digest = hashlib.sha256(ascii([mailbox, envelope.identity, part and part.name]).encode())
    digest.update(part.content if part else b"")
    return digest.hexdigest()[:32]


def parts(raw: bytes) -> list[MailPart]:
    """Bodies as UTF-8 text, and attachments as they are. Pictures and signatures stay out."""
    try:
        found = [
            part for part in _parts(message_from_bytes(raw)) if part.name or part.content.strip()
        ]
    except RecursionError:
        raise Refusal("the message is nested too deeply") from None
    if len(found) > MAX_PARTS:
        raise Refusal(f"the message has more than {MAX_PARTS} parts")
    return found


def _parts(message: Message) -> Iterator[MailPart]:
    media, payload = message.get_content_type().replace("/x-", "/"), message.get_payload()
    if isinstance(payload, list):
        inner = [list(_parts(item)) for item in payload if isinstance(item, Message)]
        if media == "multipart/alternative":
            # The plainest comes first, but some programs leave it empty.
            filled = [own for own in inner if any(part.content.strip() for part in own)]
            inner = [*filled[:1], *([p for p in own if p.name] for own in filled[1:])]
        yield from (part for own in inner for part in own)
        return
    content = message.get_payload(decode=True)
    if not isinstance(content, bytes) or media.startswith("image/") or media in _SIGNATURES:
        return
    name = _file_name(message)
    attached = bool(name) or message.get_content_disposition() == "attachment"
    if media == "text/html":
        content = html_text.text_of(_text(message, content)).encode(errors="replace")
    elif media.startswith("text/") and not attached:
        text = _text(message, content).replace("\r\n", "\n")
        content = _unwrapped(message, text).encode(errors="replace")
    elif not name:
        name = "attachment"
    yield MailPart(name, content if attached or name else _body(content))


def _unwrapped(message: Message, text: str) -> str:
    """In format=flowed (RFC 3676), a line that ends in a space goes on in the next."""
    if str(message.get_param("format", "")).lower() != "flowed":
        return text
    space = "" if str(message.get_param("delsp", "")).lower() == "yes" else " "
    return re.sub(r"(?m)(?<!^--) \n(?!-- $)", space, re.sub(r"(?m)^ ", "", text))


def _body(text: bytes) -> bytes:
    """Less the signature under a line of "-- ". Mail arrives whole, so its last line is too."""
    return re.split(rb"(?m)^-- $", text)[0].removesuffix(b"\n") + b"\n"


def _file_name(message: Message) -> str:
    try:
        return _words(message.get_filename() or "")
    except (ValueError, TypeError):
        return "attachment"


def _text(message: Message, content: bytes) -> str:
    """Small devices often declare the wrong character set, or none."""
    with suppress(LookupError, ValueError, TypeError):
        return content.decode(message.get_content_charset() or "utf-8")
    with suppress(UnicodeError):
        return content.decode()
    return content.decode("cp1252", errors="replace")


def _date(text: str) -> datetime | None:
    try:
        sent = parsedate_to_datetime(text)
        return sent.astimezone(UTC) if sent.tzinfo else sent.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None


def _words(value: object) -> str:
    text = str(value)[:1000]
    with suppress(LookupError, ValueError, HeaderParseError):
        text = str(make_header(decode_header(text)))
    return " ".join(text.split())[:200]
