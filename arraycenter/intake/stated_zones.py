"""The time zone that a table states in its title or remarks: "All times are NZST"."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, tzinfo
from typing import NamedTuple

from arraycenter import time_zones, times
from arraycenter.errors import quoted
from arraycenter.intake import option_hints
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Line

_LONGEST_REMARK = 500
_ABBREVIATIONS = "|".join([*time_zones.ABBREVIATIONS, *time_zones.AMBIGUOUS])
_NAME = re.compile(
    r"(?i:\b(?:utc|gmt) ?[+\-−–] ?\d\d?(?::?\d\d|\.\d+)?(?![\d/.-]))"
    r"|(?i:\b(?:africa|america|antarctica|asia|atlantic|australia|europe|indian|pacific|us|etc)"
    r"/[a-z_/+\d-]+)"
    rf"|(?i:\b(?:{'|'.join(time_zones.FULL_NAMES)})\b)"
    rf"|(?<![\w.])(?:{_ABBREVIATIONS})\b|\b(?:utc|gmt)\b"
)
_ABOUT_TIMES = re.compile(r"(?i)\b(times?|time ?zone|timestamps?|tz|zeit\w*|heures?|horas?)\b")
_AFTER_A_CLOCK = re.compile(r"(?i)\d:\d\d(\.\d+)? ?([ap]m)? ?\(?$")
_AFTER_STATION = re.compile(r"(?i)\b(station|site)s?[ :=]*$")
_LABELLED = re.compile(r"(?i)\b(?:time ?zone|tz|utc offset)\b(?: is)?[ :=]*([^,;()]{1,40})")
_VAGUE = re.compile(
    r"(?i)\b(?:(?:local|standard|daylight|summer|winter)(?: savings?)? times?"
    r"|times?:? (?:are |is |in )*\(?local|ortszeit|heure locale|hora local)\b"
)


class _Mention(NamedTuple):
    """Words about a zone. `zone` is None where they don't settle which it is."""

    line: int
    words: str
    zone: tzinfo | None


def apply(remarks: Iterable[Line], options: Options) -> tuple[Options, list[str]]:
    """Return the options with the zone that the remarks state, and warnings that tell of it.

    A zone that the sender gives comes first. If the remarks leave the zone in doubt, every time
    that needs one is refused.
    """
    mentions = [mention for line, cells in remarks for mention in _mentions(line, cells)]
    if not mentions:
        return options, []
    first, zones = mentions[0], {mention.zone for mention in mentions}
    stated = first.zone if len(zones) == 1 else None
    said = f"line {first.line} says {quoted(first.words)}"
    if options.timezone:
        if stated is None or stated == options.zone:
            return options, []
        return options, [f"{said}, but times are read in {options.timezone}, as was asked"]
    if stated is None:
        other = next((mention for mention in mentions if mention.zone != first.zone), None)
        also = f" and line {other.line} {quoted(other.words)}" if other else ""
        cause = option_hints.compose(
            f"{said}{also}, which doesn't settle the time zone: name it with ",
            option_hints.TIMEZONE,
        )
        return replace(options, stated_zone=time_zones.UnsettledZone(cause)), []
    if stated == UTC:
        return options, []
    warning = option_hints.compose(
        f"{said}, so times are read in {stated}; if that is wrong, give ", option_hints.TIMEZONE
    )
    return replace(options, stated_zone=stated), [warning]


def _mentions(line: int, cells: list[str]) -> list[_Mention]:
    text = " ".join(" ".join(cell[:_LONGEST_REMARK] for cell in cells[:20]).split())
    if named := list(_named_zones(line, text)):
        return named
    if labelled := _LABELLED.search(text):
        return [_Mention(line, labelled[0].strip(), time_zones.find(labelled[1]))]
    if vague := _VAGUE.search(text):
        return [_Mention(line, vague[0], None)]
    return []


def _named_zones(line: int, text: str) -> Iterator[_Mention]:
    is_about_times = bool(_ABOUT_TIMES.search(text))
    for match in _NAME.finditer(text):
        words, before = match[0], text[: match.start()]
        zone = _zone(words)
        is_unknown_path = "/" in words and zone is None
        if not is_about_times and (words in time_zones.WORDS or is_unknown_path):
            continue
        if _AFTER_STATION.search(before):
            continue
        if _AFTER_A_CLOCK.search(before):
            # "Printed 09:00 MST" hints at the zone of the rows, and doesn't state it.
            if zone != UTC:
                yield _Mention(line, words, None)
        else:
            yield _Mention(line, words, zone)


def _zone(words: str) -> tzinfo | None:
    """Return the zone that would be meant if a sender gave these words as the option."""
    zone = time_zones.find(words)
    if zone is None or zone == UTC:
        return zone
    return times.zone_named(words)
