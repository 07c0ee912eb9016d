"""The chat, pager and text message services that a recipient can be, and how text is put to each.

This is an allow-list. Apprise knows many more services and options, among them some that run a
command, read a file or open a socket of their own.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from html import escape

ZERO_WIDTH_SPACE = "\u200b"


def _as_it_is(text: str) -> str:
    return text


def _escape_markdown(text: str) -> str:
    text = re.sub(r"([\\*_~`|\[\]])", r"\\\1", text)
    # These start mentions and tags, and the functions of a Teams card.
    return re.sub(r"([@<{])", rf"\1{ZERO_WIDTH_SPACE}", text)


def _escape_telegram(text: str) -> str:
    return escape(text, quote=False).replace("@", f"@{ZERO_WIDTH_SPACE}")


@dataclass(frozen=True)
class Service:
    name: str
    example: str
    schemes: tuple[str, ...]
    # The module under `apprise.plugins`, and the class in it.
    module: str
    plugin: str
    # The options that its URL may have.
    options: tuple[str, ...]
    # The most characters in one message.
    max_length: int
    # Returns text that the service shows as it is, and that mentions no one.
    escape: Callable[[str], str] = _as_it_is
    separator: str = "\n"


TEAMS = Service(
    name="Teams",
    example="workflows://HOST/WORKFLOW_ID/SIGNATURE",
    schemes=("workflows", "workflow"),
    module="workflows",
    plugin="NotifyWorkflows",
    options=("api-version", "pa", "route", "sig", "sp", "sv"),
    max_length=4000,
    escape=_escape_markdown,
    separator="\n\n",
)
DISCORD = Service(
    name="Discord",
    example="discord://WEBHOOK_ID/WEBHOOK_TOKEN",
    schemes=("discord",),
    module="discord",
    plugin="NotifyDiscord",
    options=("botname", "thread"),
    max_length=1900,
    escape=_escape_markdown,
)
TELEGRAM = Service(
    name="Telegram",
    example="tgram://BOT_TOKEN/CHAT_ID",
    schemes=("tgram", "telegram"),
    module="telegram",
    plugin="NotifyTelegram",
    options=("silent", "topic"),
    max_length=3500,
    escape=_escape_telegram,
)
NTFY = Service(
    name="ntfy",
    example="ntfys://ntfy.sh/TOPIC",
    schemes=("ntfys", "ntfy"),
    module="ntfy",
    plugin="NotifyNtfy",
    options=("auth", "mode", "priority", "tags", "token"),
    max_length=1000,
)
PAGERDUTY = Service(
    name="PagerDuty",
    example="pagerduty://INTEGRATION_KEY@API_KEY",
    schemes=("pagerduty",),
    module="pagerduty",
    plugin="NotifyPagerDuty",
    options=("class", "component", "group", "region", "source"),
    max_length=1000,
)
TWILIO = Service(
    name="Text message (Twilio)",
    example="twilio://ACCOUNT_SID:AUTH_TOKEN@FROM_NUMBER/TO_NUMBER",
    schemes=("twilio",),
    module="twilio",
    plugin="NotifyTwilio",
    options=("apikey",),
    max_length=300,
)
SERVICES = (TEAMS, DISCORD, TELEGRAM, NTFY, PAGERDUTY, TWILIO)


def by_scheme(url: str) -> Service | None:
    """Return the service whose scheme the URL has, if there is one."""
    scheme = url.partition("://")[0].lower()
    return next((service for service in SERVICES if scheme in service.schemes), None)


def compose(service: Service, entries: list[tuple[str, str]], more_url: str) -> str:
    """Return a message with as many (text, link) entries as fit, which counts the others."""
    lines: list[str] = []
    for number, (text, url) in enumerate(entries, start=1):
        room = service.max_length
        if number < len(entries):
            room -= len(service.separator + _more(len(entries), more_url))
        text = " ".join(text.split())
        if not lines:
            text = _shorten(service, text, room - len(url) - 1)
        line = f"{service.escape(text)} {url}"
        if lines and len(service.separator.join([*lines, line])) > room:
            lines.append(_more(len(entries) - len(lines), more_url))
            break
        lines.append(line)
    return service.separator.join(lines)


def _more(count: int, url: str) -> str:
    return f"And {count:,} more: {url}"


def _shorten(service: Service, text: str, room: int) -> str:
    """Return the start of a text that fits once it is escaped. A cut after that could undo it."""
    if len(service.escape(text)) <= room:
        return text
    text = text[: max(room, 0)]
    while text and len(service.escape(text)) + 3 > room:
        text = text[:-1]
    return f"{text}..."
