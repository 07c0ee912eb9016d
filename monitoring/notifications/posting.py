"""Posting to a webhook or a service, through the address guard and within a time limit.

No redirect is followed and no proxy is used, so the host that was checked is the only one reached.
"""

import re
import socket
import ssl
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import UTC, timedelta
from email.utils import parsedate_to_datetime
from http.client import HTTPConnection, HTTPException, HTTPResponse
from urllib.parse import SplitResult, quote, unquote, urlsplit

from django.conf import settings

from arraycenter import __version__, times
from arraycenter.delivery.deadline import Deadline
from arraycenter.delivery.errors import AskedToWait, RecipientUnavailable
from arraycenter.errors import Refusal
from arraycenter.history import HIDDEN
from monitoring.notifications import address_guard

# How much of a refusal's text is read, and how much of that is shown.
MAX_READ_BYTES = 4096
MAX_SHOWN = 200
# How many of a host's addresses are tried, and for how long while there is another to try.
MAX_ADDRESSES = 4
CONNECT_TIMEOUT_S = 2
# A shorter part of an address is too common a word to hide, and too short to be a key.
SHORTEST_SECRET = 6
SHORTEST_ASKED_WAIT = timedelta(seconds=1)


@dataclass(frozen=True)
class Request:
    """A POST. Any part of it may hold a key, so none is in its `repr`."""

    url: str = field(repr=False)
    headers: dict[str, str] = field(repr=False)
    body: bytes = field(repr=False)
    # What no error may repeat, besides the URL's path and query.
    secrets: tuple[str, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class _Answer:
    status: int
    retry_after: str = ""
    text: str = ""


def destination(url: str) -> str:
    """Return a URL's host and port, which is what the outbox backs off from."""
    return urlsplit(url).netloc.lower()[:300]


def post(request: Request, timeout_s: float) -> None:
    """Send a request. Raise `OSError` if a retry may help, and `Refusal` if it can't."""
    url = address_guard.parse(request.url)
    host = url.hostname or ""
    with Deadline(timeout_s) as deadline:
        try:
            answer = _exchange(url, request, deadline)
        except (OSError, HTTPException) as error:
            if deadline.has_passed or isinstance(error, TimeoutError):
                raise OSError(f"{host} gave no complete answer in {timeout_s:g} s.") from None
            raise OSError(f"{host} can't be reached: {_excerpt(str(error), request)}") from None
    if 200 <= answer.status < 300:
        return
    cause = f"{host} answered {answer.status}."
    if excerpt := _excerpt(answer.text, request):
        cause = f"{host} answered {answer.status}: {excerpt}"
    raise _error_for(answer, cause)


def asked_wait(retry_after: str) -> timedelta | None:
    """Return the wait that a Retry-After header asks for, in seconds or until a date, if any."""
    text = retry_after.strip()
    if re.fullmatch(r"[0-9]{1,100}(\.[0-9]+)?", text):
        wait = timedelta(seconds=min(float(text), 1e9))
    else:
        try:
            until = parsedate_to_datetime(text)
            wait = until.replace(tzinfo=until.tzinfo or UTC) - times.now()
        except (ValueError, OverflowError):
            return None
    # A date in the past, or no wait at all, must not make us ask again without a pause.
    return wait if wait >= SHORTEST_ASKED_WAIT else None


def secret_parts(text: str) -> list[str]:
    """Return the pieces of an address that are long enough to be a key, however they are quoted."""
    pieces = re.split(r"[/?&=:@;, ]", text)
    spellings = {*pieces, *map(unquote, pieces), *map(quote, pieces)}
    return [piece for piece in spellings if len(piece) >= SHORTEST_SECRET]


def _error_for(answer: _Answer, cause: str) -> Exception:
    if answer.status < 500 and answer.status not in (408, 429):
        return Refusal(cause)
    if wait := asked_wait(answer.retry_after):
        return AskedToWait(cause, wait)
    if answer.status in (429, 503):
        return OSError(cause)
    # One broken hook says nothing of the others on its host.
    return RecipientUnavailable(cause)


def _exchange(url: SplitResult, request: Request, deadline: Deadline) -> _Answer:
    path = url.path or "/"
    if url.query:
        path += f"?{url.query}"
    headers = {"User-Agent": f"ArrayCenter/{__version__}", **request.headers, "Host": url.netloc}
    with closing(HTTPConnection(url.netloc)) as connection:
        connection.sock = _connect(url, deadline)
        if url.scheme == "https":
            context = ssl.create_default_context()
            connection.sock = context.wrap_socket(connection.sock, server_hostname=url.hostname)
        connection.request("POST", path, request.body, headers)
        with connection.getresponse() as response:
            if 200 <= response.status < 300:
                return _Answer(response.status)
            retry_after = response.getheader("Retry-After", "")
            return _Answer(response.status, retry_after, _read_start(response))


def _connect(url: SplitResult, deadline: Deadline) -> socket.socket:
    """Return a socket to one of the host's addresses, once the guard has passed them all."""
    host = url.hostname or ""
    port = url.port or (443 if url.scheme == "https" else 80)
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    addresses = [str(info[4][0]) for info in found]
    address_guard.check(host, addresses, settings.WEBHOOK_ALLOW)
    # Connect to an address that was checked, since a second look-up could give another.
    connected = _connect_to_any(addresses[:MAX_ADDRESSES], port, deadline.seconds)
    connected.settimeout(deadline.seconds)
    deadline.watch(connected)
    return connected


def _connect_to_any(addresses: list[str], port: int, timeout_s: float) -> socket.socket:
    for address in addresses[:-1]:
        with suppress(OSError):
            return socket.create_connection((address, port), CONNECT_TIMEOUT_S)
    return socket.create_connection((addresses[-1], port), timeout_s)


def _read_start(response: HTTPResponse) -> str:
    """Return as much of an answer's text as comes in time. Its status counts all the same."""
    received = b""
    with suppress(OSError, HTTPException):
        while piece := response.read1(MAX_READ_BYTES - len(received)):
            received += piece
    return received.decode(errors="replace")


def _excerpt(text: str, request: Request) -> str:
    """Return the start of a server's text on one line, without the keys that it may repeat."""
    url = urlsplit(request.url)
    secrets = [*secret_parts(f"{url.path}?{url.query}"), *request.secrets]
    for secret in sorted(secrets, key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    text = " ".join(text.split())
    if len(text) > MAX_SHOWN:
        return text[:MAX_SHOWN] + "…"
    return text
