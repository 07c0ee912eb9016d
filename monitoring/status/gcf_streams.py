"""Which station and channel a GCF stream is.

A stream ID is four characters of the digitiser's serial number, the component, and the tap. Even
taps are a digitiser's first sensor, and odd ones its second.
"""

from collections import defaultdict
from contextlib import suppress
from math import isclose
from typing import NamedTuple

from arraycenter import times
from arraycenter.errors import Refusal
from monitoring.formats.gcf import Source
from monitoring.status import serial_numbers
from monitoring.status.code_rules import Rules
from stations.codes import system_of
from stations.directory import Directory
from stations.models import Epoch

_ORIENTATIONS = {"Z": "Z", "N": "N1", "E": "E2"}
# The mass positions and the temperature.
_HOUSEKEEPING = {"M8": "MZ", "M9": "MN", "MA": "ME", "ME": "KI"}
_BANDS = ((1000, "F"), (250, "C"), (80, "H"), (10, "B"), (1.01, "M"), (0.5, "L"), (0, "V"))


class Target(NamedTuple):
    """The station and channel that a stream belongs to.

    If there is no `station`, `why` gives the reason, or is empty for a stream that a rule passes
    over.
    """

    station: str = ""
    location: str = ""
    channel: str = ""
    why: str = ""

    @property
    def code(self) -> str:
        return f"{self.station}.{self.location}.{self.channel}" if self.channel else self.station


def band(rate: float) -> str:
    """Return SEED's band code for a broadband sensor at this sample rate."""
    return next(letter for least, letter in _BANDS if rate >= least)


class Streams:
    """The mapping and the inventory, read once."""

    def __init__(self) -> None:
        self._directory = Directory()
        self._found: dict[tuple[Source, str], Target] = {}
        self._rules = Rules()

    def target(self, source: Source, given: str = "") -> Target:
        """Return where a stream belongs. `given` is the station of streams that no rule names."""
        if (source, given) not in self._found:
            self._found[source, given] = self._find(source, given)
        return self._found[source, given]

    def _find(self, source: Source, given: str) -> Target:
        rule = self._rules.for_gcf(source)
        if rule.ignored:
            return Target()
        station = rule.station or (given and self._known(given)) or given or self._station(source)
        if not station:
            return Target(why="no station is known for it")
        if rule.channel or not source.rate:
            return Target(station, rule.location, rule.channel if source.rate else "")
        return _channel(source, station, rule.location)

    def _known(self, name: str) -> str:
        with suppress(Refusal):
            return self._directory.station(name).code
        return ""

    def _station(self, source: Source) -> str:
        """Return the station that a stream's ID, its system or its serial number names, or ""."""
        unit = source.stream.zfill(6)[:4]
        names = (unit, source.stream[:-2], source.system)
        return next(filter(None, map(self._known, names)), "") or serial_numbers.station_with(
            unit, times.now()
        )


def _channel(source: Source, station: str, location: str) -> Target:
    """Return the station's channel of this component and rate, or else the usual code for one."""
    component, tap = tuple(source.stream.zfill(2)[-2:])
    if housekeeping := _HOUSEKEEPING.get(component + tap):
        return Target(station, location, band(source.rate) + housekeeping)
    if component not in _ORIENTATIONS:
        return Target(why=f"its component, {component}, is not Z, N or E")
    is_second_sensor = int(tap, 36) % 2 == 1
    fitting = _fitting_channels(source, station, location, component)
    # A second sensor is usually an accelerometer, and a first one usually isn't.
    candidates = sorted(fitting[is_second_sensor] or fitting[not is_second_sensor])
    if len(candidates) > 1:
        return Target(why=f"it could be {' or '.join(target.code for target in candidates[:4])}")
    if candidates:
        return candidates[0]
    if is_second_sensor and not location:
        location = "01"
    return Target(station, location, f"{band(source.rate)}H{component}")


def _fitting_channels(
    source: Source, station: str, location: str, component: str
) -> dict[bool, set[Target]]:
    """Return the station's channels that a stream could be, by whether they are accelerometers."""
    fitting: dict[bool, set[Target]] = defaultdict(set)
    epochs = Epoch.objects.filter(channel__station__code=station)
    for code, rate in epochs.values_list("channel__code", "sample_rate"):
        place, name = code.split(".")[2:]
        if (
            name[-1] in _ORIENTATIONS[component]
            and system_of(name) in ("SP", "LP", "BB", "SM")
            and (isclose(rate, source.rate, rel_tol=1e-4) if rate else name[0] == band(source.rate))
            and location in ("", place)
        ):
            fitting[system_of(name) == "SM"].add(Target(station, place, name))
    return fitting
