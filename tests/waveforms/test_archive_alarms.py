"""Archives that are filled nightly or continuously, that stop, or that ended long ago."""

import numpy as np
import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from arraycenter import jobs, times
from arraycenter.models import Change, Job, Message
from dashboard import station_states
from monitoring.alarms import external_alarms
from monitoring.models import Alarm, Incident, Route
from monitoring.notifications import announcements
from stations.models import Channel, Epoch, Expectation, Station
from tests.support.records import TESTER, take
from tests.waveforms.making import at, records, scan, write
from waveforms import measured_time, spans, unexplained_gaps
from waveforms.archive import alarms, ended_experiments, schedule
from waveforms.live import latency
from waveforms.models import Archive, Server, Stream

pytestmark = pytest.mark.django_db
HOUR = 3600
EVER = (0, at(1000 * HOUR))


@pytest.fixture
def clock(monkeypatch):
    """`clock(30)` sets the time to so many hours after the first midnight."""

    def set_to(hours):
        monkeypatch.setattr(times, "now", lambda: spans.moment(at(hours * HOUR)))

    return set_to


@pytest.fixture
def root(tmp_path):
    return tmp_path / "archive"


def fill(root, until, *names, since=0):
    """Give each channel (`A` is XX.A..LHZ) data between these hours."""
    start, flat = since * HOUR, np.zeros(round((until - since) * HOUR), np.int32)
    for name in names:
        code = f"XX.{name}" if "." in name else f"XX.{name}..LHZ"
        write(root / f"{code}.{since}", records(start, 0, code, samples=flat))


def states():
    return {
        item.station.code[3:]: item.state for item in station_states.assess(Station.objects.all())
    }


def raised():
    alarms = Alarm.objects.filter(closed=None)
    return {alarm.station.code[3:]: alarm.severity for alarm in alarms}


def incidents():
    return Incident.objects.filter(closed=None).count()


def subjects():
    """Announce what there is to tell, and return the subjects of all mail so far."""
    Route.objects.get_or_create(name="Duty", address="duty@example.org")
    announcements.announce()
    return [message.subject for message in Message.objects.order_by("pk")]


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("hour", [0.5, 6, 23.5, 26])
def test_a_nightly_archive_is_healthy_whatever_the_hour_of_its_first_scan(root, clock, hour):
    fill(root, 24, "A", "B")
    for now in (24 + hour, 48 + hour):
        clock(now)
        scan(root)
        assert (states(), raised(), incidents()) == ({"A": "healthy", "B": "healthy"}, {}, 0)
        assert unexplained_gaps.queue(Station.objects.all(), EVER) == []
    covered = measured_time.of_streams(Stream.objects.all(), EVER)["XX.A..LHZ"]
    assert covered == ((at(0), at(24 * HOUR)), [], (at(24 * HOUR), at(now * HOUR)))


def test_a_station_behind_is_mailed_and_recovers_when_data_comes(root, clock):
    fill(root, 96, "A", "B", "C..LHN")
    fill(root, 30, "C", "D", "D..LHN")
    clock(100)
    scan(root)
    assert raised() == {"C": "warning", "D": "critical"}
    assert states() == {"A": "healthy", "B": "healthy", "C": "degraded", "D": "silent"}
    assert Alarm.objects.get(severity="warning").reason.endswith("03-02 06:00 UTC on LHZ")
    assert "XX.D: Behind the rest of its archive" in subjects()[0]
    fill(root, 96, "D", "D..LHN")
    scan(root)
    assert raised() == {"C": "warning"}
    clock(101)
    assert "XX.D data behind is back to normal" in subjects()[1]


@pytest.mark.slow
@pytest.mark.one_database
def test_a_copy_half_done_and_a_clock_in_the_future_raise_nothing(root, clock):
    fill(root, 24, "A", "B", "C")
    fill(root, 48, "D", "E")
    fill(root, 65, "F")
    for now in (50, 66):
        clock(now)
        scan(root)
        assert (raised(), incidents()) == ({}, 0)
        fill(root, 48, "A", "B", "C")


@pytest.mark.slow
def test_a_whole_archive_that_stops_is_one_incident_and_teaches_nothing(root, clock):
    def scan_at(hour):
        clock(hour + 0.1)
        schedule.start(Archive.objects.get())
        while job := Job.objects.first():
            jobs.run(job.pk, early=True)

    fill(root, 5, "A", "B", "C")
    clock(5.1)
    scan(root)
    for hour in (7.5, 40):
        scan_at(hour)
        assert (raised(), incidents(), set(states().values())) == ({}, 1, {"unknown"})
    assert Incident.objects.count() == 1
    fill(root, 41, "A", "B", "C")
    scan_at(41)
    assert (incidents(), set(states().values())) == (0, {"healthy"})
    fill(root, 43.2, "A", "B")
    scan_at(43.2)
    assert raised() == {"C": "critical"}
    scan_at(50)
    assert (raised(), incidents()) == ({"C": "critical"}, 1)


@pytest.mark.slow
@pytest.mark.one_database
def test_stations_get_one_more_scan_to_come_back_from_an_outage(root, clock):
    fill(root, 5, "A", "B", "C")
    for hour in (5.1, 9):
        clock(hour)
        scan(root)
    fill(root, 9, "A")
    scan(root)
    assert (raised(), incidents(), states()["B"]) == ({}, 0, "unknown")
    fill(root, 9, "B")
    clock(9.2)
    scan(root)
    assert raised() == {"C": "critical"}


@pytest.mark.slow
@pytest.mark.one_database
def test_a_slow_channel_has_time_to_fill_its_record(root, clock):
    fill(root, 12, "A")
    write(root / "slow", records(0, 6 * HOUR, "XX.A..VHZ", rate=0.1))
    clock(12.1)
    scan(root)
    assert (raised(), states()) == ({}, {"A": "healthy"})
    assert measured_time.of_streams(Stream.objects.all(), EVER)["XX.A..VHZ"].gaps == []


def test_the_inventory_may_come_after_the_scan_and_its_end_is_no_recovery(root, clock):
    fill(root, 96, "A")
    fill(root, 30, "B")
    clock(100)
    scan(root, register=False)
    take("inventory", "network,station,channel\nXX,B,LHZ\n")
    assert (raised(), len(subjects())) == ({"B": "critical"}, 1)
    Epoch.objects.update(end=times.now())
    alarms.judge()
    clock(101)
    assert (raised(), len(subjects())) == ({}, 1)


@pytest.mark.slow
@pytest.mark.one_database
def test_data_may_move_to_another_archive(tmp_path, clock):
    fill(tmp_path / "one", 5, "A", "B")
    clock(5.1)
    scan(tmp_path / "one")
    fill(tmp_path / "two", 30, "A", "B")
    clock(30.1)
    scan(tmp_path / "one", tmp_path / "two")
    assert (raised(), incidents(), set(states().values())) == ({}, 0, {"healthy"})
    clock(40)
    scan(tmp_path / "one")
    assert measured_time.of_streams(Stream.objects.all(), EVER)["XX.A..LHZ"].measured[1] == at(
        30 * HOUR
    )


def test_the_latency_alarm_is_not_doubled_and_removing_the_archive_ends_all(root, clock):
    fill(root, 96, "A")
    fill(root, 30, "B", "C")
    clock(100)
    scan(root)
    server = Server.objects.create(host="127.0.0.1")
    Stream.objects.filter(station="XX.B").update(server=server, live_end=at(30 * HOUR))
    external_alarms.raise_alarm(
        Station.objects.get(code="XX.B"), latency.LATENCY, "critical", "Late"
    )
    alarms.judge()
    still_open = Alarm.objects.filter(closed=None).order_by("station__code")
    assert list(still_open.values_list("metric", flat=True)) == [latency.LATENCY, latency.BEHIND]
    schedule.remove(Archive.objects.get(), TESTER)
    assert list(raised()) == ["B"]


def test_a_channel_never_seen_is_missing_only_once_it_is_expected(root, clock):
    take("inventory", "network,station,channel\nXX,A,LHZ\nXX,A,LHN\nXX,B,LHZ\nYY,C,LHZ\n")
    fill(root, 96, "A")
    clock(100)
    scan(root)
    assert (raised(), states()) == ({}, {"A": "healthy", "B": "unknown", "C": "unknown"})
    assert list(measured_time.of_stations(Station.objects.all(), EVER)) == ["XX.A..LHZ"]
    Channel.objects.update(expectation=Expectation.EXPECTED)
    alarms.judge()
    assert raised() == {"A": "warning", "B": "critical"}
    covered = measured_time.of_stations(Station.objects.all(), EVER)
    due = at(66 * HOUR)
    assert covered["XX.B..LHZ"] == ((at(0), due), [(at(0), due)], (due, at(100 * HOUR)))
    assert "YY.C..LHZ" not in covered


def test_a_gap_within_the_delay_counts_unless_the_delay_was_set(root, clock):
    fill(root, 10, "A")
    fill(root, 24, "A", since=16)
    clock(30)
    scan(root)
    assert len(unexplained_gaps.queue(Station.objects.all(), EVER)) == 1
    scan(root, delay_hours=22)
    covered = measured_time.of_streams(Stream.objects.all(), EVER)["XX.A..LHZ"]
    assert covered == ((at(0), at(8 * HOUR)), [], (at(8 * HOUR), at(30 * HOUR)))


def test_an_archive_vouches_only_while_it_is_scanned_and_seen_to_grow(root, clock):
    fill(root, 24, "A")
    clock(100)
    scan(root)
    assert (states(), incidents()) == ({"A": "unknown"}, 0)
    fill(root, 48, "A")
    clock(124)
    scan(root)
    assert states() == {"A": "healthy"}
    Archive.objects.update(error="Not mounted")
    assert states() == {"A": "unknown"}
    Archive.objects.update(error="", every_minutes=60)
    clock(128)
    assert states() == {"A": "unknown"}


@pytest.mark.one_database
def test_status_makes_a_station_healthy_only_if_something_checks_it(array, later):
    take("status", f"time,station,volts\n{times.iso(times.now())},A0,12\n")
    assert states()["A0"] == "unknown"
    take("limits", "station,metric,low\nXX.B1,volts,11\n")
    assert states()["A0"] == "unknown"
    take("limits", "metric,low\nvolts,11\n")
    assert states()["A0"] == "healthy"
    later(hours=25)
    assert states()["A0"] == "unknown"


@pytest.mark.slow
@pytest.mark.one_database
def test_more_stations_take_no_more_queries(root, clock):
    clock(100)
    counts = []
    for stations in (2, 12):
        fill(root, 96, *(f"S{n}" for n in range(stations)))
        fill(root, 24, *(f"T{n}" for n in range(stations)))
        scan(root)
        with CaptureQueriesContext(connection) as queries:
            alarms.judge()
            states()
            measured_time.of_stations(Station.objects.all(), EVER)
        counts.append(len(queries))
    assert counts[0] == counts[1]


@pytest.mark.slow
def test_an_old_experiment_wakes_nobody_and_is_closed_in_one_step(root, clock, person, api):
    take("inventory", "network,station,channel\nXX,A,LHZ\nXX,A,LHE\nXX,B,LHZ\nXX,B,LHN\n")
    clock(5000)
    fill(root, 5, "A", "B", "B..LHN")
    scan(root)
    fill(root, 9, "B")
    scan(root)
    assert (raised(), incidents(), states()) == ({}, 0, {"A": "unknown", "B": "unknown"})
    archive, operator = Archive.objects.get(), person("operator")
    shown = api().get(f"/api/v1/archives/{archive.pk}/").json()["progress"]
    assert (shown["state"], shown["epochs_to_close"]) == ("ended", 4)
    address = f"/waveforms/sources/archives/{archive.pk}/close-epochs/"
    assert address in operator.get("/").text
    assert address in operator.get("/waveforms/sources/").text
    assert operator.post(address).status_code == 302
    ends = dict(Epoch.objects.values_list("channel__code", "end"))
    assert ends["XX.A..LHE"] == ends["XX.A..LHZ"] == spans.moment(at(5 * HOUR))
    assert ends["XX.B..LHN"] == Station.objects.get(code="XX.B").end == spans.moment(at(9 * HOUR))
    assert Change.objects.filter(actor="operator", action=Change.Action.UPDATED).count() == 6
    assert states() == {"A": "closed", "B": "closed"}
    assert address not in operator.get("/").text


@pytest.mark.slow
def test_the_overview_plans_no_more_closings_than_it_offers(tmp_path, clock, person, monkeypatch):
    codes = "ABCDE"
    take("inventory", "network,station,channel\n" + "".join(f"XX,{c},LHZ\n" for c in codes))
    clock(5000)
    for code in codes:
        fill(tmp_path / code, 1, code)
        scan(tmp_path / code)
    ended_experiments.close_epochs(Archive.objects.first(), TESTER)
    planned, plan = [], ended_experiments.plan
    monkeypatch.setattr(ended_experiments, "plan", lambda a: planned.append(a) or plan(a))
    assert person("operator").get("/").text.count("Close its epochs") == len(planned) == 3


def test_closing_spares_what_goes_on_in_a_current_archive(tmp_path, clock, api):
    clock(5000)
    fill(tmp_path / "old", 5, "A", "A..LHN", "B")
    fill(tmp_path / "new", 5000, "A", since=4999)
    scan(tmp_path / "old", tmp_path / "new")
    new, old = (f"/api/v1/archives/{archive.pk}/close-epochs/" for archive in Archive.objects.all())
    operator = api("operator")
    assert operator.post(new).status_code == 400
    assert operator.post(old).json() == {"epochs": 2, "stations": ["XX.B"]}
    assert Epoch.objects.get(end=None).channel.code == "XX.A..LHZ"


def test_the_delay_is_set_by_command_and_api_and_takes_effect_at_once(root, clock, api, capsys):
    fill(root, 24, "A")
    clock(30)
    call_command("scan", root, "--register", "--delay", "2h")
    assert "is stopped. Usual delay: 2 h, as set." in capsys.readouterr().out
    admin, address = api(), f"/api/v1/archives/{Archive.objects.get().pk}/"
    for bad in (-1, 9000, "nan", "soon"):
        assert admin.patch(address, {"delay_hours": bad}).status_code == 400
    assert incidents() == 1
    shown = admin.patch(address, {"delay_hours": None}).json()["progress"]
    assert (shown["state"], shown["usual_delay_hours"], incidents()) == ("current", 36, 0)


@pytest.mark.slow
def test_the_overview_says_when_an_archive_is_no_longer_scanned(root, clock, person):
    fill(root, 24, "A")
    clock(30)
    scan(root)
    assert "lack of a recent scan" not in person().get("/").text
    clock(70)
    assert "lack of a recent scan" in person().get("/").text
