"""Running the checks of orientation, and of the sensors at one site, a station to a job."""

from collections import defaultdict
from collections.abc import Collection

from arraycenter import times
from quality import tasks
from quality.models import Bookmark, Quake, QuakeBearings
from stations.models import Station
from waveforms import spans
from waveforms.models import Day, Stream

_FINISHED_DAYS = "finished days of sensors"


def start(station_ids: Collection[int] | None = None) -> None:
    """Queue each station that has something to check, or those of them with these ids."""
    streams = Stream.objects.filter(station__in=Station.objects.values("code"))
    if not streams.exists():
        return
    from quality.orientation.analysis import sensors  # which loads NumPy

    ids = dict(Station.objects.values_list("code", "pk"))
    by_station: dict[str, list[str]] = defaultdict(list)
    for station, code in streams.values_list("station", "code"):
        if sensors.is_seismometer(code) and (station_ids is None or ids[station] in station_ids):
            by_station[station].append(code)
    has_earthquakes = Quake.objects.exists() or QuakeBearings.objects.exists()
    for station, codes in sorted(by_station.items()):
        has_two_sensors = len({sensors.instrument_of(code) for code in codes}) > 1
        if has_two_sensors or (has_earthquakes and len(codes) >= 3):
            tasks.check_sensors.enqueue_once(station=station)


def start_if_days_came() -> None:
    """Queue the stations if a scan has changed the number of finished days.

    Most scans only add to today's files, which the hourly round takes up.
    """
    today = spans.midnight(times.now().date())
    count = Day.objects.filter(start__lt=today).count()
    if not Bookmark.objects.filter(name=_FINISHED_DAYS, value=count).exists():
        Bookmark.objects.update_or_create({"value": count}, name=_FINISHED_DAYS)
        start()


def check(code: str) -> None:
    """Bring a station's measurements and verdicts up to date, and queue it again if more is due."""
    from quality.colocated import judging as site_judging
    from quality.colocated import measuring as site_measuring
    from quality.orientation import judging, measuring
    from quality.orientation.archive import StationArchive

    station = StationArchive(code)
    more_earthquakes = measuring.update(station)
    more_days = site_measuring.update(station)
    # Someone may have edited the inventory during the measurements.
    station = StationArchive(code)
    judging.store(station)
    site_judging.store(station)
    if more_earthquakes or more_days:
        tasks.check_sensors.enqueue_once(station=code)
