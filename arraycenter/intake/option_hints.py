"""Messages name the command's flag that settles a matter. A page names its own field instead."""

import re
from collections.abc import Iterable

# By option: how messages write it, and the label of its field.
_OPTIONS = {
    "network": ("--network", "Network"),
    "channels": ("--channels", "Channels for every station"),
    "free_text": ("--free-text", "Causes in your own words"),
    "timezone": ("--timezone", "Time zone"),
    "date_order": ("--day-first or --month-first", "Date order"),
    "station": ("--station", "Station"),
    "encoding": ("--encoding", "Encoding"),
    "sheet": ("--sheet", "Sheet"),
}
LABELS = {name: label for name, (_, label) in _OPTIONS.items()}


def for_page(message: str) -> str:
    for flag, label in _OPTIONS.values():
        message = message.replace(f" {flag}", f" the field “{label}”")
    return re.sub(r"--map '[^']*'", "“Match the file's columns”", message)


def named_in(messages: Iterable[str]) -> list[str]:
    """The options that these messages ask for."""
    said = "\n".join(messages)
    return [name for name, (flag, _) in _OPTIONS.items() if f" {flag}" in said]
