"""Guessing which channel of the inventory an unmatched code is, and the rule that would say so."""

import difflib
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from monitoring.status.code_rules import as_written
from stations.models import Epoch
from waveforms import inventory_matching, spans
from waveforms.inventory_matching import Unmatched
from waveforms.mapping import reassignment
from waveforms.mapping.rules import NO_NETWORK, PARTS
from waveforms.models import Stream

# How alike two station codes must be, as difflib measures it.
_ALIKE = 0.75
_LOOKALIKES = str.maketrans("OIL", "011")


class Suggestion(NamedTuple):
    """A rule for an unmatched code. Without a likely `channel` it has no `changes`."""

    channel: str
    recorded: str
    changes: dict[str, str]

    @property
    def option(self) -> str:
        """Return the option of `scan` that makes this rule."""
        if self.recorded == NO_NETWORK:
            return f"--network {self.changes['network']}"
        target = ".".join(self.changes.get(name, "*") for name in PARTS)
        return f"--map='{self.recorded}={target}'"


class _Inventory:
    def __init__(self) -> None:
        # By station without its network, each channel's sample rates.
        self.rates: dict[str, dict[str, set[float | None]]] = defaultdict(dict)
        for code, rate in Epoch.objects.values_list("channel__code", "sample_rate"):
            self.rates[code.split(".")[1]].setdefault(code, set()).add(rate)
        with_data = Stream.objects.exclude(first=None).values_list("code", "first", "last")
        self.bounds = {code: (first or 0, last or 0) for code, first, last in with_data}
        self._alike: dict[str, list[str]] = {}

    def likely_channel(self, item: Unmatched) -> str:
        """Return the one channel that differs least from the item, or nothing if there are two."""
        by_distance = defaultdict(list)
        parts = item.channel.split(".")
        for station in self._stations_like(parts[1]):
            for code, rates in self.rates[station].items():
                if self._could_be(item, code, rates):
                    distance = sum(a != b for a, b in zip(parts, code.split("."), strict=True))
                    by_distance[distance].append(code)
        nearest = by_distance[min(by_distance, default=0)]
        return nearest[0] if len(nearest) == 1 else ""

    def _stations_like(self, name: str) -> list[str]:
        if name in self.rates:
            return [name]
        if name not in self._alike:
            shape = name.translate(_LOOKALIKES)
            same_shape = [known for known in self.rates if known.translate(_LOOKALIKES) == shape]
            self._alike[name] = same_shape or difflib.get_close_matches(name, self.rates, 5, _ALIKE)
        return self._alike[name]

    def _could_be(self, item: Unmatched, code: str, rates: set[float | None]) -> bool:
        network, _, _, recorded = item.channel.split(".")
        channel = code.split(".")[3]
        if recorded not in (channel, channel[0] + channel[-1]):
            return False
        if not any(rate is None or spans.same_rate(item.sample_rate, rate) for rate in rates):
            return False
        # A channel that has data of its own for that time is another sensor.
        first, last = self.bounds.get(code, (0, 0))
        return not network or last <= item.start or first >= item.end


def suggest(unmatched: Iterable[Unmatched]) -> dict[str, Suggestion]:
    """Return, by code, a rule for each item whose channel the inventory lacks."""
    lacking = [
        item
        for item in unmatched
        if item.reason in (inventory_matching.UNKNOWN, inventory_matching.INVALID)
    ]
    if not lacking:
        return {}
    inventory, mapped = _Inventory(), reassignment.recorded_codes()
    suggestions = {}
    for item in lacking:
        recorded = mapped.get(item.channel, [item.channel])[0]
        suggestions[item.channel] = _rule(as_written(recorded), inventory.likely_channel(item))
    _share_network_rule(suggestions)
    return suggestions


def _share_network_rule(suggestions: dict[str, Suggestion]) -> None:
    """Give all codes that only lack a network one rule, if they agree on the network."""
    blank = {
        code: suggestion
        for code, suggestion in suggestions.items()
        if code.startswith(".") and suggestion.channel
    }
    if len({suggestion.changes["network"] for suggestion in blank.values()}) == 1:
        for code, suggestion in blank.items():
            if list(suggestion.changes) == ["network"]:
                suggestions[code] = suggestion._replace(recorded=NO_NETWORK)


def _rule(recorded: str, channel: str) -> Suggestion:
    """Return the rule that maps a recorded code to a channel.

    It covers the station's other channels too, where they would differ in the same way.
    """
    network, station, location, name = parts = recorded.split(".")
    if not channel:
        return Suggestion("", recorded, {})
    changes = {
        part: new or "--"
        for part, old, new in zip(PARTS, parts, channel.split("."), strict=True)
        if new != old
    }
    location = location if "location" in changes else "*"
    name = name if "channel" in changes else "*"
    return Suggestion(channel, ".".join([network, station, location, name]), changes)
