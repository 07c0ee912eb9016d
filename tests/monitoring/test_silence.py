import pytest

from monitoring.alarms import silence
from monitoring.interruptions import log
from monitoring.models import Alarm, Incident, Interruption, ServerUptime
from tests.support.records import TESTER, take
from tests.support.servers import eventually

LINKED = ["L1", "L2", "L3"]


@pytest.fixture
def stations(clock):
    rows = "".join(f"XX,{code},20,{'R1' if code in LINKED else ''}\n" for code in ["A", *LINKED])
    take("inventory", "network,station,heartbeat_s,link\n" + rows)
    clock.run(10, ["A", *LINKED])


def logged(clock):
    entries = Interruption.objects.filter(station__code="XX.A").order_by("start")
    return [
        tuple(t and (t - clock.zero).total_seconds() for t in (e.start, e.end)) for e in entries
    ]


@pytest.mark.slow
@pytest.mark.one_database
def test_silence_is_an_alarm_and_an_interruption_until_the_station_returns(stations, clock, told):
    clock.run(20, LINKED)
    assert not Alarm.objects.exists()
    clock.run(40, LINKED)
    assert Interruption.objects.values_list("cause", "provisional").get() == ("unknown", True)
    assert logged(clock) == [(10, None)]
    clock.run(320, ["A", *LINKED])
    assert (logged(clock), Alarm.objects.get().closed) == ([(10, 80)], clock.at(80))
    assert [line.split(":")[0] for line in told()] == ["Critical", "Recovered"]


def test_late_data_shortens_splits_and_withdraws_the_interruption(stations, clock):
    clock.run(110, LINKED)
    clock.send("A", at=30)
    assert logged(clock) == [(30, None)]
    clock.run(10, ["A"])
    clock.send("A", at=70)
    assert logged(clock) == [(30, 70), (70, 130)]
    for second in (50, 90, 110):
        clock.send("A", at=second)
    assert logged(clock) == []


def test_a_confirmed_interruption_is_ended_and_otherwise_left_alone(stations, clock):
    clock.run(60, LINKED)
    entry = Interruption.objects.get()
    entry.cause = "power"
    log.save(entry, TESTER)
    clock.run(10, ["A", *LINKED])
    clock.send("A", at=40)
    assert logged(clock) == [(10, 80)]


def test_no_entry_is_added_for_time_that_is_already_logged(stations, clock):
    take("interruptions", f"station,start,cause\nA,{clock.zero},maintenance\n")
    clock.run(60, LINKED)
    assert logged(clock) == [(0, None)]


def test_our_own_downtime_is_not_blamed_on_the_stations(stations, clock):
    clock.skip(3600)
    silence.check()
    clock.run(20)
    clock.run(20, ["A", *LINKED])
    assert (Alarm.objects.count(), Interruption.objects.count()) == (0, 0)


def test_our_downtime_is_cut_out_of_a_silence_that_spans_it(stations, clock):
    clock.run(50, LINKED)
    clock.skip(1000)
    clock.run(50, LINKED)
    silence.review_outages()
    assert logged(clock) == [(10, 60), (1070, None)]


def test_a_station_never_heard_raises_an_alarm_and_logs_nothing(clock):
    take("inventory", "network,station,heartbeat_s,end\nXX,A,20,\nXX,GONE,20,2020-01-01\n")
    clock.run(60)
    assert ([a.station.code for a in Alarm.objects.all()], logged(clock)) == (["XX.A"], [])
    take("inventory", "network,station,heartbeat_s\nXX,A,\n")
    clock.run(10)
    assert Alarm.objects.get().closed


@pytest.mark.slow
@pytest.mark.one_database
def test_a_link_that_fails_is_one_incident_and_one_message(stations, clock, told):
    clock.run(10, ["A", "L2", "L3"])
    clock.run(10, ["A", "L3"])
    clock.run(60, ["A"])
    assert Incident.objects.get().alarms.count() == 3
    assert [line[:17] for line in told()] == ["Critical: Link R1"]
    clock.run(10, ["A", "L1"])
    clock.run(320, ["A", *LINKED])
    assert [line[:18] for line in told()[1:]] == ["Recovered: Link R1"]


def test_a_station_that_stays_silent_after_its_link_returns_is_announced(stations, clock, told):
    clock.run(60, ["A"])
    clock.run(60, ["A", "L1", "L2"])
    assert [line[:15] for line in told()] == ["Critical: Link ", "Critical: XX.L3"]


def test_stations_that_fail_on_a_working_link_are_no_incident(stations, clock, told):
    clock.run(60, ["A", "L1"])
    assert (Incident.objects.count(), len(told())) == (0, 1)


def test_the_running_service_notices_silence_and_mails_it(site, smtp):
    from arraycenter import times

    site.env["EMAIL_URL"] = smtp.url
    token = site.token("admin")
    site.serve()
    site.request(
        "POST", "/api/v1/notifications/", token, {"name": "Duty", "address": "duty@example.org"}
    )
    site.request(
        "POST", "/api/v1/ingest/inventory/", token, b"network,station,heartbeat_s\nXX,A,3\n"
    )
    site.request(
        "POST",
        "/api/v1/status/",
        token,
        {"station": "A", "time": times.iso(times.now()), "readings": {"v": 1}},
    )
    assert "Critical: XX.A: no status" in eventually(lambda: smtp.received)[0]["Subject"]
    assert (
        site.request("GET", "/api/v1/alarms/?state=open", token)[1]["results"][0]["metric"]
        == "heartbeat"
    )


@pytest.mark.slow
@pytest.mark.one_database
def test_a_brief_restart_does_not_forget_the_silence_so_far(clock):
    take("inventory", "network,station,heartbeat_s\nXX,A,400\n")
    clock.run(10, ["A"])
    clock.run(100)
    clock.skip(10)
    clock.run(390)
    assert Alarm.objects.get().opened == clock.at(470)
    silence.review_outages()
    assert logged(clock) == [(10, 110), (130, None)]


def test_a_station_whose_messages_lag_is_not_silent(stations, clock):
    take("inventory", "network,station,heartbeat_s\nXX,LAG,20\n")
    for second in range(10, 100, 10):
        clock.send("LAG", at=second - 300)
        clock.run(10, ["A", *LINKED])
    assert not Alarm.objects.exists()


def test_a_station_without_a_heartbeat_shows_that_its_link_works(stations, clock):
    take("inventory", "network,station,link\nXX,L4,R1\n")
    clock.run(60, ["A", "L4"])
    assert (Incident.objects.count(), Alarm.objects.count()) == (0, 3)


def test_logged_maintenance_holds_back_the_message_of_its_silence(stations, clock, told):
    take("interruptions", f"station,start,end,cause\nA,{clock.zero},{clock.at(80)},maintenance\n")
    clock.run(60, LINKED)
    assert told() == []
    clock.run(10, LINKED)
    assert len(told()) == 1


def test_a_closed_station_is_not_silent_though_its_channel_has_no_end(clock):
    take("inventory", "network,station,channel,heartbeat_s\nXX,A,BHZ,20\nXX,B,BHZ,20\n")
    take("inventory", "network,station,end\nXX,A,2020-01-01\n")
    clock.run(10, ["A", "B"])
    clock.run(100)
    assert [alarm.station.code for alarm in Alarm.objects.all()] == ["XX.B"]


@pytest.fixture
def slow_station(clock):
    """A station that was last heard at 10 s, and may be silent for 460 s."""
    take("inventory", "network,station,heartbeat_s\nXX,A,400\n")
    clock.run(10, ["A"])


def serve(clock, *uptimes):
    """Have the server up in these spans of seconds, and check for silence at the end."""
    ServerUptime.objects.all().delete()
    for start, end in uptimes:
        ServerUptime.objects.create(start=clock.at(start), end=clock.at(end))
    clock.now = clock.at(uptimes[-1][1])
    silence.check()


@pytest.mark.parametrize(("until", "alarms"), [(470, 0), (471, 1)])
def test_a_station_is_overdue_only_after_its_allowed_silence(slow_station, clock, until, alarms):
    serve(clock, (0, until))
    assert Alarm.objects.count() == alarms


@pytest.mark.parametrize(
    ("down", "up", "opened"), [(100, 145, 470), (100, 146, 606), (330, 331, 470), (330, 332, 792)]
)
def test_the_wait_starts_again_after_downtime_that_is_long_or_late(
    slow_station, clock, down, up, opened
):
    serve(clock, (0, down), (up, 1000))
    assert Alarm.objects.get().opened == clock.at(opened)


@pytest.mark.parametrize(("age", "is_closed"), [(460, True), (461, False)])
def test_only_a_current_message_ends_a_silence(slow_station, clock, age, is_closed):
    serve(clock, (0, 1000))
    clock.send("A", at=1000 - age)
    assert bool(Alarm.objects.get().closed) == is_closed


@pytest.mark.parametrize(("neighbour", "hold"), [(100, 125), (3600, 600)])
def test_a_message_waits_for_the_neighbours_heartbeat_up_to_ten_minutes(clock, neighbour, hold):
    take("inventory", f"network,station,heartbeat_s,link\nXX,A,20,R1\nXX,B,{neighbour},R1\n")
    clock.run(10, ["A", "B"])
    serve(clock, (0, 40))
    assert Alarm.objects.get().held_until == clock.at(40 + hold)
