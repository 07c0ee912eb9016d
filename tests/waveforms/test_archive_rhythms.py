"""Days in the life of archives whose stations come at different paces."""

from types import SimpleNamespace

import pytest

from monitoring.models import Alarm, Incident
from monitoring.notifications import announcements
from stations import editing
from stations.models import Channel, Expectation, Station
from tests.support.records import TESTER
from tests.waveforms import test_archive_alarms as archives
from tests.waveforms.making import scan
from tests.waveforms.test_archive_alarms import EVER, fill, incidents, raised, states, subjects
from waveforms import unexplained_gaps, upgrade
from waveforms.archive import delays
from waveforms.models import Archive, Holding

pytestmark = pytest.mark.django_db
clock, root = archives.clock, archives.root


def continuous(now):
    return now - 0.1


def batches(hours, ending=0, after=1):
    """A copy every so many hours, of the data up to the hour `ending`, made `after` hours later."""
    return lambda now: (now - after - ending) // hours * hours + ending


def stopping(pace, at):
    return lambda now: min(pace(now), at)


@pytest.fixture
def live_through(root, clock):
    """Scan at each of these hours. Each station's pace says how far its data has got by then."""
    reached = {}

    def run(hours, **paces):
        for now in hours:
            for station, pace in paces.items():
                if pace(now) > reached.get(station, 0):
                    fill(root, pace(now), station, since=reached.get(station, 0))
                    reached[station] = pace(now)
            clock(now)
            scan(root)

    return run


@pytest.mark.slow
@pytest.mark.one_database
def test_nightly_stations_among_continuous_ones_have_a_delay_of_their_own(live_through):
    paces = {"A": continuous, "B": stopping(continuous, 72), "C": stopping(batches(24), 48)}
    live_through([36, 48.5, 52, 71], **paces)
    assert (Alarm.objects.count(), set(states().values())) == (0, {"healthy"})
    assert unexplained_gaps.queue(Station.objects.all(), EVER) == []
    live_through([77], **paces)
    assert raised() == {"B": "critical"}
    live_through([86], **paces)
    assert raised() == {"B": "critical", "C": "critical"}


@pytest.mark.slow
@pytest.mark.one_database
def test_a_late_copy_of_mostly_nightly_stations_raises_nothing(live_through, monkeypatch):
    # Frequent scans soon push yesterday's wait out of what is remembered.
    monkeypatch.setattr(delays, "SIGHTINGS_KEPT", 2)
    nightly = batches(24, after=7)
    live_through([36, 50, 51, 52, 56, 74, 75, 76], A=continuous, B=nightly, C=nightly)
    assert (Alarm.objects.count(), Incident.objects.count()) == (0, 0)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_station_that_comes_every_six_hours_is_learned_and_unlearned(live_through):
    live_through(range(8, 21, 3), A=continuous, B=batches(6))
    alarms_while_learning = Alarm.objects.count()
    live_through(range(23, 33, 3), A=continuous, B=batches(6))
    assert (Alarm.objects.count(), raised()) == (alarms_while_learning, {})
    live_through([33, 34, 37], A=continuous, B=stopping(continuous, 34))
    assert raised() == {"B": "critical"}


@pytest.mark.slow
@pytest.mark.one_database
def test_one_outage_of_a_station_teaches_nothing(live_through):
    live_through([5, 6, 14], A=continuous, B=stopping(continuous, 6))
    live_through([15, 18], A=continuous, B=stopping(continuous, 15))
    assert raised() == {"B": "critical"}


@pytest.mark.slow
@pytest.mark.one_database
def test_a_stop_shortly_before_a_daily_scan_is_no_rhythm(live_through):
    live_through([8, 32, 56], A=continuous, B=stopping(continuous, 53.6))
    assert raised() == {"B": "critical"}


@pytest.mark.slow
@pytest.mark.one_database
def test_a_six_hourly_archive_is_learned_from_its_first_wait(live_through):
    live_through([7, 12.5, 13, 18.5, 19, 24.5], A=batches(6), B=batches(6))
    assert (Incident.objects.count(), incidents(), Alarm.objects.count()) == (1, 0, 0)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_nightly_copy_is_learned_although_scans_fall_within_it(live_through):
    paces = {"A": batches(24, ending=3), "B": batches(24, ending=4)}
    live_through([day * 24 + hour for day in (1, 2, 3) for hour in (3.5, 4.5, 5.5)], **paces)
    while_learning = Incident.objects.count(), Alarm.objects.count()
    live_through([99.5, 100.5, 101.5], **paces)
    assert (Incident.objects.count(), Alarm.objects.count()) == while_learning
    assert set(states().values()) == {"healthy"}


def test_setting_a_stopped_channel_aside_is_no_recovery(root, clock):
    fill(root, 96, "A")
    fill(root, 30, "A..LHN")
    clock(100)
    scan(root)
    assert len(subjects()) == 1
    stopped = Channel.objects.filter(code="XX.A..LHN")
    editing.set_expectation(stopped, Expectation.NOT_RECORDED, TESTER)
    clock(101)
    assert (raised(), len(subjects())) == ({}, 1)


@pytest.mark.slow
@pytest.mark.one_database
def test_an_alarm_is_not_called_announced_while_there_is_no_recipient(live_through, person):
    live_through([10], A=continuous, B=stopping(continuous, 2))
    announcements.announce()
    viewer, address = person("viewer"), Alarm.objects.get().get_absolute_url()
    assert "Nobody is told" in viewer.get(address).text
    subjects()
    assert "Announced" in viewer.get(address).text


def test_an_upgrade_learns_the_delay_from_the_last_scan(live_through):
    live_through([40], A=batches(24))
    Archive.objects.update(sightings=None)
    Holding.objects.all().delete()
    assert states() == {"A": "degraded"}
    upgrade.after_migrate([(SimpleNamespace(name="0003_usual_delay_of_archives"), False)])
    assert states() == {"A": "healthy"}
