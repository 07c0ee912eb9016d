"""Delivering a webhook, signed as the Standard Webhooks specification describes."""

import base64
import hmac
import secrets
import socket
import time
from html import escape

from django.conf import settings

from arraycenter.errors import Refusal
from arraycenter.models import Message
from monitoring.models import Route
from monitoring.notifications import address_guard

TIMEOUT_S = 10


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def escape_for_chat(text: str) -> str:
    """Text that Slack and Mattermost show as it is, and that mentions or links no one."""
    return escape(text, quote=False).replace("@", "@\u200b").replace("](", "]\u200b(")


def signature(secret: str, identity: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix("whsec_"))
    digest = hmac.digest(key, f"{identity}.{timestamp}.".encode() + body, "sha256")
    return "v1," + base64.b64encode(digest).decode()


def send(message: Message) -> None:
    import urllib3

    _, route_id, identity = message.key.split()
    route = Route.objects.filter(pk=route_id, transport=Route.Transport.WEBHOOK).first()
    if route is None:
        raise Refusal("Its webhook has been removed.")
    url, body, now = address_guard.parse(route.address), bytes(message.content), int(time.time())
    host, secure = url.hostname or "", url.scheme == "https"
    port = url.port or (443 if secure else 80)
    found = [str(info[4][0]) for info in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]
    address_guard.check(host, found, settings.WEBHOOK_ALLOW)
    headers = {
        "Host": url.netloc,
        "Content-Type": "application/json",
        "webhook-id": identity,
        "webhook-timestamp": str(now),
        "webhook-signature": signature(route.secret, identity, now, body),
    }
    # Connect to an address that was checked, since a second look-up could give another.
    address = found[(message.attempts - 1) % len(found)]
    pool = (
        urllib3.HTTPSConnectionPool(address, port, server_hostname=host, assert_hostname=host)
        if secure
        else urllib3.HTTPConnectionPool(address, port)
    )
    path = (url.path or "/") + (f"?{url.query}" if url.query else "")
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
    if not 200 <= answer.status < 300:
        passing = answer.status >= 500 or answer.status in (408, 429)
        raise (OSError if passing else Refusal)(f"{host} answered {answer.status}.")
