"""The sensors that some channels make up, as the inventory describes them at any time."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from calibrations.analysis.recordings import SampleSegment
from quality.events import sites
from quality.events.analysis.elements import Element
from quality.orientation.analysis import sensors
from quality.orientation.analysis.sensors import Sensor
from stations.models import Epoch
from waveforms import spans

# Returns a channel's samples between two times in seconds since 1970.
Fetch = Callable[[str, float, float], list[SampleSegment]]


@dataclass(frozen=True)
class SensorInventory:
    """Epochs by the code of a channel or a station. Times are in seconds since 1970."""

    epochs: dict[str, list[Epoch]]

    def sensors_at(self, codes: Collection[str], time: float) -> list[Sensor]:
        """Return the sensors that these channels make up at a time, without any samples."""
        site_by_code = sites.at(codes, self.epochs, spans.from_seconds(time))
        return sensors.assemble(Element(code, site) for code, site in site_by_code.items())

    def at(self, sensor: Sensor, time: float) -> Sensor:
        """Return a sensor as it is described at another time."""
        site_by_code = sites.at(sensor.codes, self.epochs, spans.from_seconds(time))
        return sensor.changed(lambda element: replace(element, site=site_by_code[element.code]))


def with_samples(sensor: Sensor, fetch: Fetch, start: float, end: float) -> Sensor:
    """Return the sensor with its samples between two times."""
    return sensor.changed(
        lambda element: replace(element, segments=fetch(element.code, start, end))
    )
