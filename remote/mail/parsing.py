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
from itertools import chain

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
    """A mail's attachment, or its body, which has no name."""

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
    return Envelope(sender, _decode_header(fields.get("Subject", "")), sent or delivered, identity)


def ticket(mailbox: int, envelope: Envelope, part: MailPart | None = None) -> str:
    """Return a key for one part of a message, or the whole, that is the same in each copy."""
    digest = hashlib.sha256(ascii([mailbox, envelope.identity, part and part.name]).encode())
    digest.update(part.content if part else b"")
    return digest.hexdigest()[:32]


def parts(raw: bytes) -> list[MailPart]:
    """Return bodies as UTF-8 text, and attachments as they are, but no picture or signature."""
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
    """Yield the bodies and attachments of a message, or of one of its MIME parts."""
    media_type = message.get_content_type().replace("/x-", "/")
    payload = message.get_payload()
    if isinstance(payload, list):
        children = [list(_parts(item)) for item in payload if isinstance(item, Message)]
        if media_type == "multipart/alternative":
            yield from _plainest_alternative(children)
        else:
            yield from chain.from_iterable(children)
        return
    if media_type.startswith("image/") or media_type in _SIGNATURES:
        return
    content = message.get_payload(decode=True)
    if isinstance(content, bytes):
        yield _single_part(message, media_type, content)


def _plainest_alternative(alternatives: list[list[MailPart]]) -> Iterator[MailPart]:
    """Yield the parts of the first alternative that has content, and the others' attachments."""
    # The plainest comes first, but some programs leave it empty.
    filled = [one for one in alternatives if any(part.content.strip() for part in one)]
    if filled:
        yield from filled[0]
    for alternative in filled[1:]:
        yield from (part for part in alternative if part.name)


def _single_part(message: Message, media_type: str, content: bytes) -> MailPart:
    name = _file_name(message)
    attached = bool(name) or message.get_content_disposition() == "attachment"
    if media_type == "text/html":
        content = html_text.text_of(_text(message, content)).encode(errors="replace")
    elif media_type.startswith("text/") and not attached:
        text = _text(message, content).replace("\r\n", "\n")
        content = _unwrapped(message, text).encode(errors="replace")
    elif not name:
        name = "attachment"
    if attached or name:
        return MailPart(name, content)
    return MailPart("", _without_signature(content))


def _unwrapped(message: Message, text: str) -> str:
    """In format=flowed (RFC 3676), a line that ends in a space goes on in the next."""
    if str(message.get_param("format", "")).lower() != "flowed":
        return text
    space = "" if str(message.get_param("delsp", "")).lower() == "yes" else " "
    return re.sub(r"(?m)(?<!^--) \n(?!-- $)", space, re.sub(r"(?m)^ ", "", text))


def _without_signature(text: bytes) -> bytes:
    """Cut the signature under a line of "-- ", and end the last line, which is whole."""
    return re.split(rb"(?m)^-- $", text)[0].removesuffix(b"\n") + b"\n"


def _file_name(message: Message) -> str:
    try:
        return _decode_header(message.get_filename() or "")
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


def _decode_header(value: object) -> str:
    text = str(value)[:1000]
    with suppress(LookupError, ValueError, HeaderParseError):
        text = str(make_header(decode_header(text)))
    return " ".join(text.split())[:200]
