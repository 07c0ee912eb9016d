"""Which channel of the inventory a recorded code is, by the rules that operators have made.

A rule names either SEED codes or GCF streams. gcf_streams.py adds what a GCF stream's ID implies.
"""

import re
from fnmatch import fnmatchcase

from monitoring import station_patterns
from monitoring.formats.gcf import Source
from monitoring.models.dataloggers import CodeRule

BLANK = "--"

# libmseed spells out a channel that has a blank in it: SZ comes as S_Z_, S__Z or _S_Z.
_SHORT_CHANNEL = re.compile(r"[A-Z0-9]?_[A-Z0-9]?_[A-Z0-9]?")


def as_written(code: str) -> str:
    """Return a recorded NET.STA.LOC.CHA with a channel of one or two letters as people write it."""
    start, _, channel = code.rpartition(".")
    if len(channel) in (3, 4) and _SHORT_CHANNEL.fullmatch(channel):
        return f"{start}.{channel.replace('_', '')}"
    return code


class Rules:
    """The rules, read once. Make a new one for each file or request."""

    def __init__(self) -> None:
        rules = list(CodeRule.objects.all())
        self._for_codes = sorted((rule for rule in rules if rule.recorded), key=_precedence)
        self._for_gcf = sorted(
            (rule for rule in rules if not rule.recorded),
            key=lambda rule: (station_patterns.specificity(rule.stream)[:3], bool(rule.system)),
            reverse=True,
        )
        self._mapped: dict[str, str] = {}

    def map_code(self, recorded: str) -> str:
        """Return the NET.STA.LOC.CHA that a recorded code stands for.

        Each part comes from the most specific rule that fits and sets it. Rules are held against
        the recorded code only, so one rule never feeds another.
        """
        if recorded not in self._mapped:
            self._mapped[recorded] = self._apply(as_written(recorded).split("."))
        return self._mapped[recorded]

    def _apply(self, recorded: list[str]) -> str:
        network, station, location, channel = recorded
        # The least specific come first, so that the more specific overwrite them.
        for rule in self._for_codes:
            if all(map(fnmatchcase, recorded, rule.recorded.split("."))):
                network = rule.network or network
                station = rule.station or station
                location = rule.location or location
                channel = rule.channel.replace("?", recorded[3][-1:]) or channel
        return ".".join([network, station, "" if location == BLANK else location, channel])

    def for_gcf(self, source: Source) -> CodeRule:
        """Return the most specific rule for a GCF stream, or else an empty one."""
        names = (source.stream, source.stream.zfill(6))
        for rule in self._for_gcf:
            fits = any(fnmatchcase(name, rule.stream) for name in names)
            if fits and rule.system in ("", source.system):
                return rule
        return CodeRule()


def _precedence(rule: CodeRule) -> tuple[object, ...]:
    """Return a sort key: the narrower station wins, then channel, location and network."""
    network, station, location, channel = rule.recorded.split(".")
    narrowness = [
        ("*" not in part and "?" not in part, len(part.replace("*", "").replace("?", "")))
        for part in (station, channel, location, network)
    ]
    return (*narrowness, rule.recorded)
