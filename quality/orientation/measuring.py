"""Measuring the catalogue's earthquakes at a station, from the archive."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass

from arraycenter import database, times
from arraycenter.errors import Refusal
from quality.events import array_checks
from quality.models import Quake, QuakeBearings
from quality.orientation import archive
from quality.orientation.analysis import bearings, earthquakes
from quality.orientation.analysis.earthquakes import Earthquake, Path
from quality.orientation.analysis.sensors import Sensor
from quality.orientation.archive import StationArchive
from quality.orientation.sensor_inventory import with_samples

# A job measures so many, and then lets other work have a turn.
PER_JOB = 100
_DAY_S = 86_400


@dataclass(frozen=True)
class _Planned:
    """An earthquake that a sensor may have seen. The stamp is empty if there is no data for it."""

    sensor: Sensor
    path: Path
    stamp: str

    @property
    def key(self) -> tuple[str, str]:
        return self.sensor.code, self.path.earthquake.identifier


def update(station: StationArchive) -> bool:
    """Measure what is new or has changed, and return whether more is left for another job.

    Bearings outlive the files that they were measured on, but not their earthquake.
    """
    rows = QuakeBearings.objects.filter(station=station.station)
    stored = {(row.channel, row.quake): row for row in rows.defer("bearings")}
    planned = {each.key: each for each in _plan(station)}
    for chunk in database.chunks(row.pk for key, row in stored.items() if key not in planned):
        rows.filter(pk__in=chunk).delete()
    due = [
        each
        for key, each in planned.items()
        if each.stamp and (key not in stored or stored[key].stamp != each.stamp)
    ]
    due.sort(key=lambda each: -each.path.earthquake.time)
    measured = 0
    for each in due:
        measured += _measure(station.station, each)
        if measured >= PER_JOB:
            return True
    return False


def _plan(station: StationArchive) -> Iterator[_Planned]:
    now = times.now().timestamp()
    whole = [each for each in station.inventory.sensors_at(station.rates, now) if each.whole]
    catalogue = _catalogue() if whole else []
    paths_by_position: dict[tuple[float, float], list[Path]] = {}
    for sensor in whole:
        if sensor.position is None:
            continue
        if sensor.position not in paths_by_position:
            usable = earthquakes.usable_paths(catalogue, sensor.position)
            paths_by_position[sensor.position] = usable
        contents = archive.contents_by_day(sensor.codes)
        for path in paths_by_position[sensor.position]:
            start, end = path.span
            days = [contents.get(day) for day in sorted({int(start // _DAY_S), int(end // _DAY_S)})]
            if not any(days):
                yield _Planned(sensor, path, "")
                continue
            then = station.inventory.at(sensor, path.earthquake.time)
            path_then = earthquakes.path(path.earthquake, then.position or sensor.position)
            gains = [component.gain for component in then.components]
            yield _Planned(then, path_then, archive.stamp(path_then, gains, days))


def _catalogue() -> list[Earthquake]:
    fields = "time", "latitude", "longitude", "depth_km", "magnitude", "identifier"
    return [
        Earthquake(time.timestamp(), *rest) for time, *rest in Quake.objects.values_list(*fields)
    ]


def _measure(station: str, planned: _Planned) -> bool:
    """Store a sensor's bearings of an earthquake, and return whether its files could be read."""
    channel, quake = planned.key
    try:
        sensor = with_samples(planned.sensor, array_checks.fetch, *planned.path.span)
    except Refusal as error:
        # Without its stamp it is tried again. Any bearings from before are kept.
        values = {"station": station, "stamp": "", "note": str(error)[:200]}
        QuakeBearings.objects.update_or_create(values, channel=channel, quake=quake)
        return False
    found, note = bearings.measure(sensor, planned.path)
    QuakeBearings.objects.update_or_create(
        {
            "station": station,
            "stamp": planned.stamp,
            "bearings": [asdict(bearing) for bearing in found],
            "note": note,
        },
        channel=channel,
        quake=quake,
    )
    return True
