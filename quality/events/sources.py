"""Which catalogued earthquake an arrival is from, and its travel time to each channel."""

from collections.abc import Iterable, Sequence
from datetime import timedelta

from arraycenter.errors import Refusal
from arraycenter.intake.options import Options
from quality.events.analysis import traveltimes
from quality.events.analysis.elements import Element
from quality.events.analysis.layout import Source
from quality.models import Quake
from waveforms import spans

# No first wave takes longer to reach anywhere.
LONGEST_S = 1250
ASSUMED_DEPTH_KM = 10.0
# Of the earthquakes that could be the source, so many of the largest are tried.
_CANDIDATES = 10


def depth_of(quake: Quake) -> float:
    """Return an earthquake's depth in km, as the travel times take it."""
    return ASSUMED_DEPTH_KM if quake.depth_km is None else max(quake.depth_km, 0)


def from_files(files: Iterable[tuple[str, bytes]]) -> list[Quake]:
    """Return the earthquakes in files that `ingest events` takes. Nothing is stored."""
    from quality.events.kinds import EVENTS  # which imports this module

    quakes = []
    for name, content in files:
        try:
            table = EVENTS.read(content, Options())
        except Refusal as error:
            raise Refusal(f"{name}: {error}") from None
        if table.problems:
            raise Refusal(f"{name}: {table.problems[0]}")
        fields = "time", "latitude", "longitude", "depth_km", "magnitude"
        quakes += [Quake(**row.given(*fields)) for row in table.rows]
    return quakes


def of_arrival(
    channels: Sequence[Element], time: float, catalogue: Sequence[Quake] | None = None
) -> Source | None:
    """Return the largest earthquake whose first wave is due at a time in seconds, or None.

    Without a `catalogue`, the stored one is used.
    """
    located = [channel for channel in channels if channel.site.located]
    latest = spans.from_seconds(time + traveltimes.DUE_WITHIN_S)
    earliest = latest - timedelta(seconds=LONGEST_S + 2 * traveltimes.DUE_WITHIN_S)
    if catalogue is None:
        catalogue = list(Quake.objects.filter(time__range=(earliest, latest)))
    candidates = [quake for quake in catalogue if located and earliest <= quake.time <= latest]
    candidates.sort(key=lambda quake: (-(quake.magnitude or 0), quake.time))
    for quake in candidates[:_CANDIDATES]:
        epicentre, travel_s = (quake.latitude, quake.longitude), time - quake.time.timestamp()
        if source := traveltimes.as_source(epicentre, depth_of(quake), located, travel_s):
            return source
    return None
