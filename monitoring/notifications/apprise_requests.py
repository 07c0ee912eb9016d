"""Having Apprise write the request for a service, without letting it send anything.

Each allowed plugin reaches the network only through `requests.post`. That call is recorded here,
and `posting` sends what it recorded. So the address guard sees the very host that is contacted, and
Apprise's own redirects, proxies, retries and pauses never come into play.

Apprise's errors and log lines repeat keys, so none of them is passed on.
"""

import logging
from contextvars import ContextVar
from dataclasses import dataclass
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

import requests
from apprise import AppriseAsset, NotifyType
from django.conf import settings

from arraycenter.errors import FieldRefusal
from monitoring.notifications import posting, services
from monitoring.notifications.services import Service

# The requests of the plugin that this thread is running.
_recorded: ContextVar[list[requests.PreparedRequest] | None] = ContextVar("recorded", default=None)

logging.getLogger("apprise").propagate = False


@dataclass(frozen=True)
class Content:
    """What to say. `text` is escaped already. Messages with one `key` are about one fault."""

    text: str
    # "info", "warning", "failure", or "success" for a recovery.
    level: str = "info"
    key: str = ""
    link: str = ""


class _RecordingRequests:
    """Stands for the `requests` module inside a plugin. Others who use Apprise see no change."""

    def __getattr__(self, name: str) -> Any:
        if _recorded.get() is not None and name not in ("codes", "RequestException"):
            raise RuntimeError(f"A plugin uses requests.{name}, which is not guarded.")
        return getattr(requests, name)

    def post(self, url: str, **options: Any) -> requests.Response:
        recorded = _recorded.get()
        if recorded is None:
            return requests.post(url, **options)  # noqa: S113
        parts = {name: options.get(name) for name in ("params", "data", "headers", "auth")}
        recorded.append(requests.Request("POST", url, **parts).prepare())
        response = requests.Response()
        response.status_code = 200
        return response


def find_service(url: str) -> Service:
    """Return the service that a URL is for, or refuse the URL."""
    if service := services.by_scheme(url):
        return service
    if url.startswith("https://"):
        # These two hand out a URL of their own, which can be pasted as it is.
        for service in (services.TEAMS, services.DISCORD):
            if _plugin_class(service).parse_native_url(url):
                return service
    schemes = ", ".join(f"{service.schemes[0]}://" for service in services.SERVICES)
    raise FieldRefusal("address", f"start the URL with one of {schemes}")


def build(url: str, content: Content) -> posting.Request:
    """Return the one request that sends this content, or refuse the URL."""
    recorded: list[requests.PreparedRequest] = []
    token = _recorded.set(recorded)
    try:
        service = find_service(url)
        plugin = _make_plugin(service, url, content)
        plugin.send(body=content.text, notify_type=NotifyType(content.level))
    except FieldRefusal:
        raise
    except Exception:
        # What a malformed URL raises differs from plugin to plugin.
        raise _malformed(services.by_scheme(url)) from None
    finally:
        _recorded.reset(token)
    # With several, a retry for one would repeat the message to the others.
    if len(recorded) != 1:
        raise _not_one_target(service)
    [prepared] = recorded
    body: Any = prepared.body
    if isinstance(body, str):
        body = body.encode()
    headers = {name: str(value) for name, value in prepared.headers.items()}
    secrets = _secrets(url, plugin, prepared)
    return posting.Request(prepared.url or "", headers, body, secrets)


def _plugin_class(service: Service) -> Any:
    # Apprise's own look-up by scheme would import every plugin that it has.
    module: Any = import_module(f"apprise.plugins.{service.module}")
    module.requests = _RecordingRequests()
    return getattr(module, service.plugin)


def _make_plugin(service: Service, url: str, content: Content) -> Any:
    """Return Apprise's plugin for a URL, set up for this content, or refuse the URL."""
    plugin_class = _plugin_class(service)
    if url.startswith("https://"):
        arguments = plugin_class.parse_native_url(url)
    else:
        arguments = plugin_class.parse_url(url)
    # This comes before the plugin is made, which would already open a `template`.
    _check_arguments(service, url, arguments)
    _adapt_arguments(service, arguments, content)

    # Without masks, no message points at Apprise's pictures on the internet.
    asset = AppriseAsset(app_id="ArrayCenter", image_url_mask="", image_url_logo="")
    plugin = plugin_class(**arguments, asset=asset)
    # Apprise drops a number that it can't read, and Twilio's plugin then writes to the sender.
    if service is services.TWILIO and not plugin.targets:
        raise _not_one_target(service)
    return plugin


def _check_arguments(service: Service, url: str, arguments: dict[str, Any] | None) -> None:
    """Refuse a URL that is malformed, has other options than ours, or has no clear target."""
    if not arguments or not url.isprintable() or " " in url:
        raise _malformed(service)
    if set(arguments["qsd"]) - set(service.options):
        allowed = ", ".join(service.options)
        raise FieldRefusal("address", f"the only options for {service.name} are {allowed}")
    if service is services.NTFY and _falls_back_to_public_ntfy(url, arguments):
        raise FieldRefusal(
            "address",
            "the ntfy server's name or port can't be read. In a password, write / as %2F",
        )
    if service in (services.TELEGRAM, services.TWILIO) and len(arguments["targets"]) != 1:
        raise _not_one_target(service)


def _adapt_arguments(service: Service, arguments: dict[str, Any], content: Content) -> None:
    """Change a plugin's arguments, in place, to what its service needs for this content."""
    # Discord's `thread` sets a format, in which Apprise looks for mentions.
    arguments.pop("format", None)
    if service is services.TELEGRAM:
        arguments["detect_owner"] = False
    if service is services.NTFY and content.level == "failure":
        arguments.setdefault("priority", "high")
    if service is services.PAGERDUTY:
        arguments |= {"action": "map", "dedup": content.key, "click": content.link}
        arguments["source"] = arguments["source"] or settings.SITE_NAME
        arguments["component"] = arguments["component"] or "alarms"


def _falls_back_to_public_ntfy(url: str, arguments: dict[str, Any]) -> bool:
    """Return whether Apprise would post to ntfy.sh, though the URL names another server.

    It does so when it can't read the server's name, and anyone could then read the alarms.
    """
    parts = urlsplit(url)
    names_server = bool(parts.path.strip("/"))
    return names_server and arguments["mode"] == "cloud" and parts.hostname != "ntfy.sh"


def _secrets(url: str, plugin: Any, prepared: requests.PreparedRequest) -> tuple[str, ...]:
    """Return what of a service's URL no error may repeat, which is all but the host."""
    parts = posting.secret_parts(url.partition("://")[2])
    parts += posting.secret_parts(str(prepared.headers.get("Authorization", "")))
    # These are secret however short they are.
    parts += [plugin.password, *getattr(plugin, "topics", [])]
    host = urlsplit(prepared.url or "").hostname
    return tuple(part for part in parts if part and part != host)


def _malformed(service: Service | None) -> FieldRefusal:
    if service is None:
        return FieldRefusal("address", "this URL can't be read")
    return FieldRefusal("address", f"write the URL for {service.name} as {service.example}")


def _not_one_target(service: Service) -> FieldRefusal:
    return FieldRefusal(
        "address",
        f"name one chat, topic or number, as in {service.example}, and add a recipient for each",
    )
