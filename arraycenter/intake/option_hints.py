"""Messages that point to an option, worded both for the command and for the upload page.

Build one from text and the options below, and use it as any refusal's message or as a warning:

    raise Refusal(option_hints.compose("name that time zone with ", option_hints.TIMEZONE))
"""

import re
from collections.abc import Iterable

# The labels of the upload page's fields, by the name of the option.
LABELS = {
    "network": "Network",
    "channels": "Channels for every station",
    "free_text": "Causes in your own words",
    "timezone": "Time zone",
    "date_order": "Date order",
    "station": "Station",
    "encoding": "Encoding",
    "sheet": "Sheet",
}
_MAPPING_LABEL = "“Match the file's columns”"


class Hint(str):
    """A message as the command words it, which carries the options that would settle the matter.

    Like Django's SafeString, it survives `str(error)`, but not an f-string or `+`. Use `compose`.
    """

    options: tuple[str, ...] = ()
    page_wording: str = ""

    def __str__(self) -> str:
        return self


def _hint(command_wording: str, page_wording: str, options: Iterable[str]) -> Hint:
    hint = Hint(command_wording)
    hint.page_wording = page_wording
    hint.options = tuple(options)
    return hint


def _option(name: str, flag: str) -> Hint:
    return _hint(flag, f"the field “{LABELS[name]}”", [name])


NETWORK = _option("network", "--network")
CHANNELS = _option("channels", "--channels")
FREE_TEXT = _option("free_text", "--free-text")
TIMEZONE = _option("timezone", "--timezone")
DATE_ORDER = _option("date_order", "--day-first or --month-first")
STATION = _option("station", "--station")
ENCODING = _option("encoding", "--encoding")
SHEET = _option("sheet", "--sheet")


def map_heading_to(column: str) -> Hint:
    """Return the way to say that a heading is this column. The page has a form of its own."""
    return _hint(f"--map 'HEADING={column}'", _MAPPING_LABEL, [])


def compose(*parts: str) -> Hint:
    """Join plain text, options and other hints into one message."""
    return _hint("".join(parts), "".join(map(page_wording, parts)), options_of(parts))


def page_wording(message: str) -> str:
    """Return a message as a page shows it, with fields in place of flags."""
    return message.page_wording if isinstance(message, Hint) else message


def options_of(messages: Iterable[str]) -> list[str]:
    """Return the names of the options that these messages carry, in the order of the form."""
    carried: set[str] = set()
    for message in messages:
        if isinstance(message, Hint):
            carried.update(message.options)
    return [name for name in LABELS if name in carried]


# Release 0.2.0 stored only the command's wording, so its messages have to be searched for flags.
_RELEASED_OPTIONS = (NETWORK, CHANNELS, FREE_TEXT, TIMEZONE, DATE_ORDER, STATION, ENCODING, SHEET)


def for_page(message: str) -> str:
    """Return the page's wording of a message that release 0.2.0 stored as plain text."""
    for option in _RELEASED_OPTIONS:
        message = message.replace(f" {option}", f" {option.page_wording}")
    return re.sub(r"--map '[^']*'", _MAPPING_LABEL, message)


def named_in(messages: Iterable[str]) -> list[str]:
    """Return the options named in plain text, for programs written against release 0.2.0."""
    text = "\n".join(messages)
    return options_of(option for option in _RELEASED_OPTIONS if f" {option}" in text)
