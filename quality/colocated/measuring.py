"""Comparing the sensors at a station on each finished day, from the archive."""

from dataclasses import asdict, dataclass
from datetime import date, timedelta

from arraycenter import times
from arraycenter.errors import Refusal
from calibrations.analysis import nominal
from calibrations.analysis.nominal import NominalResponse
from calibrations.analysis.recordings import SampleSegment
from quality import disturbances
from quality.colocated import stored_responses
from quality.colocated.analysis import comparison
from quality.events import array_checks
from quality.models import SiteDay
from quality.orientation import archive
from quality.orientation.analysis import sensors
from quality.orientation.analysis.sensors import Sensor
from quality.orientation.archive import StationArchive
from quality.orientation.sensor_inventory import with_samples
from stations.models import epoch_at
from waveforms import spans
from waveforms.spans import DAY, SECOND, Range

# Of a station's days with two sensors, so many of the latest are compared. Older ones that were
# compared before are compared again when their data or their inventory changes.
DAYS = 30
PER_JOB = 10
MAX_SENSORS = 6
# The slowest rate that has both bands.
_ENOUGH_RATE = 5
_FIRST_DATE = date(1970, 1, 1)


@dataclass(frozen=True)
class _Member:
    """A sensor on one day, with all that its spectra depend on besides the samples."""

    sensor: Sensor
    depth_m: float
    responses: dict[str, NominalResponse | None]
    # By channel, the parts of the day outside logged work, in microseconds.
    undisturbed: dict[str, list[Range]]

    @property
    def inputs(self) -> object:
        sites = [component.site for component in self.sensor.components]
        return sites, self.depth_m, self.responses, self.undisturbed

    def fetch(self, code: str, start: float, end: float) -> list[SampleSegment]:
        return [
            segment.cut(first / SECOND, last / SECOND)
            for segment in array_checks.fetch(code, start, end)
            for first, last in self.undisturbed[code]
        ]


def update(station: StationArchive) -> bool:
    """Compare the days that are new or have changed, and return whether more are left."""
    if len({sensors.instrument_of(code) for code in station.rates}) < 2:
        return False
    stamps = dict(SiteDay.objects.filter(station=station.station).values_list("date", "stamp"))
    contents = archive.contents_by_day(station.rates)
    today = spans.micros(times.now()) // DAY
    paired = [
        day
        for day, entries in sorted(contents.items(), reverse=True)
        if day < today and len({sensors.instrument_of(code) for code, *_ in entries}) > 1
    ]
    days = paired[:DAYS] + [day for day in paired[DAYS:] if _date(day) in stamps]
    responses = stored_responses.of_channels(station.rates) if days else []
    disturbed = disturbances.disturbed_times(station.channel_ids.values())
    compared = 0
    for day in days:
        chosen = _chosen(station, {code for code, *_ in contents[day]}, day)
        members = [_member(station, sensor, day, responses, disturbed) for sensor in chosen]
        stamp = archive.stamp(contents[day], [member.inputs for member in members])
        if stamps.get(_date(day)) != stamp:
            compared += _compare(station.station, day, members, stamp)
        if compared >= PER_JOB:
            return True
    return False


def _date(day: int) -> date:
    return _FIRST_DATE + timedelta(days=day)


def _noon(day: int) -> float:
    return (day + 0.5) * DAY / SECOND


def _chosen(station: StationArchive, codes: set[str], day: int) -> list[Sensor]:
    """Return each instrument once: whole if it can be, and at the slowest rate that is enough."""

    def preference(sensor: Sensor) -> tuple[int, bool, float]:
        rate = station.rates[sensor.code]
        return -len(sensor.components), rate < _ENOUGH_RATE, abs(rate - _ENOUGH_RATE)

    by_instrument: dict[str, Sensor] = {}
    for sensor in sorted(station.inventory.sensors_at(sorted(codes), _noon(day)), key=preference):
        by_instrument.setdefault(sensors.instrument_of(sensor.code), sensor)
    return [by_instrument[name] for name in sorted(by_instrument)][:MAX_SENSORS]


def _member(
    station: StationArchive,
    sensor: Sensor,
    day: int,
    responses: list[NominalResponse],
    disturbed: dict[int, list[Range]],
) -> _Member:
    noon = _noon(day)
    epoch = epoch_at(station.inventory.epochs.get(sensor.code, []), spans.from_seconds(noon))
    # On a day when the epoch changes, only the part that is in noon's epoch is compared.
    start, end = day * DAY, (day + 1) * DAY
    if epoch and epoch.distance(spans.from_seconds(noon)) < 0:
        opened, closed = spans.between(epoch.start, epoch.end)
        start, end = max(start, opened), min(end, closed)
    return _Member(
        sensor,
        (epoch.depth or 0) if epoch else 0,
        {code: nominal.choose(responses, code, noon) for code in sensor.codes},
        {
            code: spans.subtract([(start, end)], disturbed[station.channel_ids[code]])
            for code in sensor.codes
        },
    )


def _compare(station: str, day: int, members: list[_Member], stamp: str) -> bool:
    """Store a day's comparisons, and return whether its files could be read."""
    span = day * DAY / SECOND, (day + 1) * DAY / SECOND
    try:
        recorded = [
            comparison.record(
                with_samples(member.sensor, member.fetch, *span),
                member.responses.get,
                span,
                member.depth_m,
            )
            for member in members
        ]
    except Refusal as error:
        # Without its stamp it is tried again. Any comparisons from before are kept.
        values = {"stamp": "", "note": str(error)[:200]}
        SiteDay.objects.update_or_create(values, station=station, date=_date(day))
        return False
    found = [asdict(each) for each in comparison.compare_all(recorded)]
    SiteDay.objects.update_or_create(
        {"stamp": stamp, "comparisons": found, "note": ""}, station=station, date=_date(day)
    )
    return True
