"""Status that belongs to a channel."""

import pytest

from arraycenter import times
from monitoring.models import Alarm, Series
from monitoring.notifications import announcements
from monitoring.status import inbox
from tests.support.records import TESTER, attempt, places, take

PER_CHANNEL = """
    time,station,channel,latency
    2025-03-10 00:00,XX.A1,HHZ,2.5
    2025-03-10 00:00,XX.A1,HHN,900
    2025-03-10 00:00,XX.A1,HHE,2.7
"""


@pytest.fixture(autouse=True)
def network(db):
    take("inventory", "network,station\nXX,A1\n")
    take("limits", "metric,high\nlatency,60\n")


def latest():
    return {(s.channel, s.metric): s.value for s in Series.objects.all()}


def message(channel, latency, time="2025-03-10T00:00:00Z", station="XX.A1"):
    return {"station": station, "channel": channel, "time": time, "readings": {"latency": latency}}


def test_each_channel_has_its_own_readings_alarm_and_plot(api, person):
    take("status", PER_CHANNEL)
    assert take("status", PER_CHANNEL).unchanged == 3
    client = api("viewer")
    rows = client.get("/api/v1/readings/?metric=latency").json()["results"]
    assert {row["channel"][-3:]: row["value"] for row in rows} == {
        "HHZ": 2.5,
        "HHN": 900,
        "HHE": 2.7,
    }
    assert list(rows[0])[-1] == "channel"
    assert len(client.get("/api/v1/readings/?channel=XX.A1..HHN").json()["results"]) == 1
    [alarm] = client.get("/api/v1/alarms/").json()["results"]
    assert (alarm["metric"], alarm["channel"]) == ("latency", "XX.A1..HHN")
    assert alarm["reason"] == "latency of HHN 900, above 60"

    viewer = person("viewer")
    assert "Latency of HHN" in viewer.get("/stations/XX.A1/").text
    assert "XX.A1..HHN" in viewer.get("/alarms/?format=csv").getvalue().decode()
    plot = "/stations/XX.A1/plot/?metric=latency&from=2025-03-09&to=2025-03-11&channel=XX.A1.."
    for code, value, marks in (("HHN", 900, 1), ("HHZ", 2.5, 0)):
        line, alarms, _ = viewer.get(plot + code).json()["data"]
        assert (line["y"], len(alarms["x"])) == ([value], marks)


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("header", "cells", "code"),
    [
        ("channel", "XX.A1..VHZ", "XX.A1..VHZ"),
        ("channel", "a1.--.vhz", "XX.A1..VHZ"),
        ("station", "XX.A1.00.VHZ", "XX.A1.00.VHZ"),
        ("station,channel", "A1,10.VHZ", "XX.A1.10.VHZ"),
        ("station,channel", "A1,XX.A1.10.VHZ", "XX.A1.10.VHZ"),
        ("network,sta,location,cha", "XX,A1,00,VHZ", "XX.A1.00.VHZ"),
        ("station,channel", "A1,", ""),
    ],
)
def test_a_row_names_its_channel_in_any_usual_way(header, cells, code):
    take("status", f"timestamp,{header},latency\n2025/03/10 00:00:04.35,{cells},2.5\n")
    assert latest() == {(code, "latency"): 2.5}


@pytest.mark.one_database
@pytest.mark.parametrize("channel", ["XX.B2..HHZ", "H Z", "A.B.C.D.HHZ", "10.HHZ."])
def test_a_channel_that_is_no_code_or_another_stations_is_refused(channel):
    outcome = attempt("status", f"time,station,channel,latency\n2025-03-10,A1,{channel},1\n")
    assert places(outcome) == [(2, "channel")]
    assert len(inbox.receive([message(channel, 1)], TESTER).rejected) == 1
    assert not latest()


def test_a_radios_channel_is_still_a_reading():
    take("status", "time,station,channel,rssi\n2025-03-10,A1,6,-70\n")
    assert latest() == {("", "channel"): 6, ("", "rssi"): -70}


@pytest.mark.one_database
def test_a_token_is_held_to_its_station_whichever_field_names_it(api):
    take("inventory", "network,station\nXX,B2\n")
    client = api("station", ["XX.A1"])
    given = [message(code, 1, station=None) for code in ("XX.B2..HHZ", "HHZ")]
    assert client.post("/api/v1/status/", given).json()["rejected"][0]["index"] == 0
    assert latest() == {("XX.A1..HHZ", "latency"): 1}


def test_a_held_message_keeps_its_channel():
    given = [message(code, 1, station="XX.B2") for code in ("HHZ", "HHN")]
    assert inbox.receive(given, TESTER).held == 2
    take("inventory", "network,station\nXX,B2\n")
    assert set(latest()) == {("XX.B2..HHZ", "latency"), ("XX.B2..HHN", "latency")}


def test_channels_are_announced_and_recover_apart(clock, told):
    def send(seconds, **latencies):
        clock.skip(seconds)
        inbox.receive([message(*item, times.iso(clock.now)) for item in latencies.items()], TESTER)
        announcements.announce()

    send(0, HHZ=1, HHN=900)
    send(600, HHZ=900, HHN=900)
    assert ["HHN" in told()[0], "HHZ" in told()[1]] == [True, True]
    send(600, HHZ=900, HHN=1)
    take("limits", "metric,high\nlatency,61\n")
    assert [alarm.channel for alarm in Alarm.objects.filter(closed=None)] == ["XX.A1..HHZ"]
    send(3600, HHZ=900, HHN=1)
    assert len(told()) == 3
    assert "latency of HHN" in told()[2]
