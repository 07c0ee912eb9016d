"""Reading an IMAP folder. Nothing on the server is changed, not even a message's seen flag."""

import base64
import imaplib
import re
import ssl
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

from arraycenter import times
from arraycenter.errors import Refusal

TIMEOUT_S = 30
MAX_HEADER_BYTES = 2**18
# A search is answered in one line, with up to 11 bytes for each message. imaplib refuses a line of
# over 1,000,000 bytes.
MESSAGES_PER_SEARCH = 20_000


class MailboxError(Refusal):
    """The mailbox can't be read just now. It is no fault of any message."""


@dataclass(frozen=True)
class ImapAccount:
    host: str
    port: int
    security: str
    username: str
    password: str = field(repr=False)
    folder: str


class MessageSummary(NamedTuple):
    header: bytes
    size: int
    delivered: datetime


class ImapSession:
    """A connection to one folder. Its UIDs hold for as long as its UIDVALIDITY does."""

    def __init__(self, client: imaplib.IMAP4, account: ImapAccount) -> None:
        self._client, self._account = client, account
        self._message_count = 0

    def enter(self) -> int:
        """Sign in and open the folder, and return its UIDVALIDITY."""
        account, client = self._account, self._client
        with _as_mailbox_error(account, "The server refused the sign-in"):
            if (account.username + account.password).isascii():
                client.login(_quoted(account.username), account.password)
            else:
                secret = f"\0{account.username}\0{account.password}".encode()
                client.authenticate("PLAIN", lambda _: secret)
        with _as_mailbox_error(account, f"The folder {account.folder} can't be opened"):
            counts = _checked(client.select(_quoted(_utf7(account.folder)), readonly=True))
            self._message_count = int(counts[-1] or 0)
            return int(client.response("UIDVALIDITY")[1][-1] or 0)

    def after(self, uid: int, limit: int | None = None) -> list[int]:
        """Return the UIDs above this one in order, or the first `limit` of them."""
        uids: list[int] = []
        for positions in _pieces(self._message_count):
            found = self._search(f"{positions} UID {uid + 1}:*".lstrip())
            # `n:*` always includes the last message, even if that is before n.
            newer = {number for number in found if number > uid}
            uids = sorted(newer.union(uids))[:limit]
        return uids

    def summary(self, uid: int) -> MessageSummary | None:
        """Return a message's header, size and time of delivery, or None if it is gone."""
        items = f"(RFC822.SIZE INTERNALDATE BODY.PEEK[HEADER]<0.{MAX_HEADER_BYTES}>)"
        facts, header = self._fetch(uid, items)
        if not (size := re.search(rb"RFC822\.SIZE (\d{1,18})", facts)):
            return None
        delivered = times.now()
        with suppress(KeyError, ValueError, OverflowError):
            if local := imaplib.Internaldate2tuple(facts):
                delivered = datetime.fromtimestamp(time.mktime(local), UTC)
        return MessageSummary(header or b"", int(size[1]), delivered)

    def message(self, uid: int, limit: int) -> bytes | None:
        return self._fetch(uid, f"(BODY.PEEK[]<0.{limit}>)")[1]

    def _search(self, criteria: str) -> list[int]:
        with _as_mailbox_error(self._account, "The server would not list the messages"):
            lines = _checked(self._client.uid("SEARCH", criteria))
            return [int(word) for line in lines for word in (line or b"").split()]

    def _fetch(self, uid: int, items: str) -> tuple[bytes, bytes | None]:
        """Return the answer's text, from both sides of its one literal, and that literal."""
        with _as_mailbox_error(self._account, f"The server would not give the message {uid}"):
            pieces = _checked(self._client.uid("FETCH", str(uid), items))
        text = b" ".join(p[0] if isinstance(p, tuple) else p or b"" for p in pieces)
        return text, next((p[1] for p in pieces if isinstance(p, tuple)), None)


@contextmanager
def connect(account: ImapAccount) -> Iterator[ImapSession]:
    """Open a session. The certificate is verified before the password is sent."""
    where, context = (account.host, account.port), ssl.create_default_context()
    with _as_mailbox_error(account, "The server can't be reached"):
        client = (
            imaplib.IMAP4_SSL(*where, ssl_context=context, timeout=TIMEOUT_S)
            if account.security == "tls"
            else imaplib.IMAP4(*where, timeout=TIMEOUT_S)
        )
    try:
        if account.security == "starttls":
            with _as_mailbox_error(account, "The connection can't be encrypted"):
                client.starttls(context)
        yield ImapSession(client, account)
        with suppress(imaplib.IMAP4.error, OSError):
            client.logout()
    finally:
        with suppress(OSError):
            client.shutdown()


@contextmanager
def _as_mailbox_error(account: ImapAccount, what: str) -> Iterator[None]:
    try:
        yield
    except ssl.SSLCertVerificationError as error:
        raise MailboxError(
            f"The server's certificate is not trusted: {error.verify_message}"
        ) from None
    except (imaplib.IMAP4.error, OSError, ValueError) as error:
        cause = error.args[-1] if error.args else type(error).__name__
        text = cause.decode(errors="replace") if isinstance(cause, bytes) else str(cause)
        if "WRONG_VERSION_NUMBER" in text:
            text = "it doesn't speak TLS on this port, so try STARTTLS"
        # A server may quote the command that it refuses.
        for secret in filter(None, (_quoted(account.password)[1:-1], account.password)):
            text = text.replace(secret, "(hidden)")
        raise MailboxError(f"{what}: {text}") from None


def _pieces(message_count: int) -> Iterator[str]:
    """Yield the ranges of positions in which to search a folder. An empty one is all of it.

    UIDs can lie far apart, so ranges of them would not do. The last positions come first, because
    a deletion moves later messages down: one may then be found twice, but none is missed.
    """
    if message_count <= MESSAGES_PER_SEARCH:
        yield ""
        return
    last = "*"
    for first in reversed(range(1, message_count + 1, MESSAGES_PER_SEARCH)):
        yield f"{first}:{last}"
        last = str(first - 1)


def _checked(answer: tuple[str, list[Any]]) -> list[Any]:
    if answer[0] != "OK":
        raise imaplib.IMAP4.error(answer[1][-1])
    return answer[1]


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _utf7(name: str) -> str:
    """IMAP's own spelling of a folder's name, from RFC 3501, section 5.1.3."""

    def shifted(run: re.Match[str]) -> str:
        return f"&{base64.b64encode(run[0].encode('utf-16-be'), b'+,').decode().rstrip('=')}-"

    return re.sub(r"[^ -~]+", shifted, name.replace("&", "&-"))
