"""Checking the URL of a chat, pager or text message service, and delivering its messages.

Apprise is imported inside the functions, since it is slow to load and few installations need it.
"""

import json

from arraycenter.errors import Refusal
from arraycenter.models import Message
from monitoring.models import Route
from monitoring.notifications import address_guard, posting, services

TIMEOUT_S = 10


def describe(url: str) -> str:
    """Return a URL's service and host, which hold no secret, or refuse the URL."""
    from monitoring.notifications import apprise_requests

    request = apprise_requests.build(url, apprise_requests.Content("Test"))
    address_guard.check_without_look_up(request.url)
    return f"{apprise_requests.find_service(url).name} at {posting.destination(request.url)}"


def send(message: Message) -> None:
    """Post a queued message. Raise `OSError` if a retry may help, and `Refusal` if it can't."""
    # `sending.send` makes the key.
    _, route_id, _ = message.key.split()
    route = Route.objects.filter(pk=route_id, transport=Route.Transport.APPRISE).first()
    if route is None:
        raise Refusal("Its recipient has been removed.")
    posting.post(request_for(route.service_url, message), TIMEOUT_S)


def request_for(url: str, message: Message) -> posting.Request:
    """Return the request that takes a queued message to the service at this URL."""
    from monitoring.notifications import apprise_requests

    stored = json.loads(bytes(message.content))
    entries = [(entry["text"], entry["url"]) for entry in stored["entries"]]
    text = services.compose(apprise_requests.find_service(url), entries, stored["more"])
    content = apprise_requests.Content(text, stored["level"], stored["key"], link=entries[0][1])
    return apprise_requests.build(url, content)
