"""Delivering a webhook, signed as the Standard Webhooks specification describes."""

import base64
import hmac
import secrets
import socket
import time
from html import escape
from urllib.parse import SplitResult

from django.conf import settings

from arraycenter.errors import Refusal
from arraycenter.models import Message
from monitoring.models import Route
from monitoring.notifications import address_guard

TIMEOUT_S = 10


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def escape_for_chat(text: str) -> str:
    """Return text that Slack and Mattermost show as it is, and that mentions or links no one."""
    return escape(text, quote=False).replace("@", "@\u200b").replace("](", "]\u200b(")


def signature(secret: str, identity: str, timestamp: int, body: bytes) -> str:
    """Return the value of the webhook-signature header."""
    key = base64.b64decode(secret.removeprefix("whsec_"))
    digest = hmac.digest(key, f"{identity}.{timestamp}.".encode() + body, "sha256")
    return "v1," + base64.b64encode(digest).decode()


def send(message: Message) -> None:
    """Post a queued webhook. Raise `OSError` if a retry may help, and `Refusal` if it can't."""
    # `sending.send` makes the key.
    _, route_id, identity = message.key.split()
    route = Route.objects.filter(pk=route_id, transport=Route.Transport.WEBHOOK).first()
    if route is None:
        raise Refusal("Its webhook has been removed.")
    url = address_guard.parse(route.address)
    body = bytes(message.content)
    now = int(time.time())
    host = url.hostname or ""
    port = url.port or (443 if url.scheme == "https" else 80)
    addresses = [
        str(info[4][0]) for info in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    ]
    address_guard.check(host, addresses, settings.WEBHOOK_ALLOW)
    headers = {
        "Host": url.netloc,
        "Content-Type": "application/json",
        "webhook-id": identity,
        "webhook-timestamp": str(now),
        "webhook-signature": signature(route.secret, identity, now, body),
    }
    # Connect to an address that was checked, since a second look-up could give another.
    address = addresses[(message.attempts - 1) % len(addresses)]
    status = _post(url, address, port, body, headers)
    if status >= 500 or status in (408, 429):
        raise OSError(f"{host} answered {status}.")
    if not 200 <= status < 300:
        raise Refusal(f"{host} answered {status}.")


def _post(url: SplitResult, address: str, port: int, body: bytes, headers: dict[str, str]) -> int:
    """Post to the URL at this IP address, without following redirects, and return the status."""
    import urllib3

    host = url.hostname or ""
    pool: urllib3.HTTPConnectionPool
    if url.scheme == "https":
        pool = urllib3.HTTPSConnectionPool(
            address, port, server_hostname=host, assert_hostname=host
        )
    else:
        pool = urllib3.HTTPConnectionPool(address, port)
    path = url.path or "/"
    if url.query:
        path += f"?{url.query}"
    try:
        with pool:
            answer = pool.urlopen(
                "POST",
                path,
                body,
                headers,
                retries=False,
                redirect=False,
                timeout=TIMEOUT_S,
                preload_content=False,
            )
            answer.close()
    except urllib3.exceptions.HTTPError as error:
        raise OSError(f"{host} can't be reached: {error.__cause__ or error}") from error
    return answer.status
