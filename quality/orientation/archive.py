"""A station's sensors as the waveform archive holds them, for the checks that run by themselves."""

import hashlib
from collections import defaultdict
from collections.abc import Collection

from django.db.models import BigIntegerField, Count, ExpressionWrapper, F, Max, Min

from quality.events import sites
from quality.orientation.analysis import sensors
from quality.orientation.analysis.bearings import MIN_RATE
from quality.orientation.sensor_inventory import SensorInventory
from stations.models import Channel
from waveforms.models import Segment, Stream
from waveforms.spans import DAY, HOUR

# A day's file often begins or ends with a record that is partly of the next or the last day.
_OVERHANG = HOUR // 6


class StationArchive:
    """The seismic channels of a station that are both in the inventory and in the waveforms."""

    def __init__(self, station: str) -> None:
        self.station = station
        registered = dict(Channel.objects.filter(station__code=station).values_list("code", "pk"))
        streams = Stream.objects.filter(station=station, rate__gte=MIN_RATE)
        self.rates = {
            code: rate
            for code, rate in streams.values_list("code", "rate")
            if code in registered and sensors.is_seismometer(code)
        }
        self.channel_ids = {code: registered[code] for code in self.rates}
        self.inventory = SensorInventory(sites.stored_epochs(self.rates))


def contents_by_day(codes: Collection[str]) -> dict[int, list[tuple[str, int, int, int, int]]]:
    """Return a summary of these channels' files for each day, numbered from 1970.

    A day's summary changes whenever its data does. Each entry begins with a channel's code.
    """
    day = ExpressionWrapper((F("start") + _OVERHANG) / DAY, BigIntegerField())
    segments = Segment.objects.filter(stream__code__in=codes).exclude(file=None).annotate(day=day)
    groups = segments.values("stream__code", "day").annotate(
        first=Min("start"), last=Max("end"), count=Count("pk"), changed=Max("updated")
    )
    contents = defaultdict(list)
    for code, first, last, count, changed in groups.order_by("stream__code", "day").values_list(
        "stream__code", "first", "last", "count", "changed"
    ):
        edges = (first + _OVERHANG) // DAY, (last - _OVERHANG) // DAY
        for number in range(min(edges), max(edges) + 1):
            contents[number].append((code, first, last, count, changed))
    return dict(contents)


def stamp(*inputs: object) -> str:
    """Return a checksum of the inputs of a measurement."""
    return hashlib.sha256(repr(inputs).encode()).hexdigest()
