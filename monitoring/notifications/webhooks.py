"""Delivering a webhook, signed as the Standard Webhooks specification describes."""

import base64
import hmac
import secrets
import time
from html import escape

from arraycenter.errors import Refusal
from arraycenter.models import Message
from monitoring.models import Route
from monitoring.notifications import posting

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
    body = bytes(message.content)
    now = int(time.time())
    headers = {
        "Content-Type": "application/json",
        "webhook-id": identity,
        "webhook-timestamp": str(now),
        "webhook-signature": signature(route.secret, identity, now, body),
    }
    posting.post(posting.Request(route.address, headers, body), TIMEOUT_S)
