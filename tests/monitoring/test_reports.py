from contextlib import suppress
from datetime import timedelta

import pytest
from hypothesis import given

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake.options import Options
from arraycenter.intake.undo.playback import undo
from monitoring.alarms.operator_actions import PRESETS
from monitoring.formats import report
from monitoring.formats.report_fields import Field, Mapping
from monitoring.models import Alarm, LogLine, Route, StationEvent, Window
from tests.monitoring.making import damaged, stored
from tests.support.records import TESTER, attempt, take

REPORT = """\
CUSP-3 health report
--------------------
Site: XX.A0
Serial No.: 3041
Date: 2026-01-05
Time: 09:00:30
Supply voltage: 13.25 V (min 9.8, max 13.6)
Case temperature: 24.5 °C
GPS: locked
GPS position: 43.53 S, 172.63 E
Free storage: 812 MB
Recording: normal
Door: shut
Software version: 2.1.14
"""
MAPPING = Mapping()


def read(text, mapping=MAPPING, **options):
    return report.read(text.encode(), mapping, Options(**options))


def trigger(time, station="A0"):
    return f"CUSP trigger\nStation: {station}\nTrigger time: {time}\nPGA: 52 mg\n"


@pytest.mark.parametrize(
    ("line", "readings"),
    [
        ("SUPPLY_VOLTAGE = 13200mV", {"supply_voltage": 13.2}),
        ("Supply volts (mV) .....: 13200", {"supply_voltage": 13.2}),
        ("supply_voltage_v: 13,2", {"supply_voltage": 13.2}),
        ("MinSupplyVoltage:12.9V", {"supply_voltage_min": 12.9}),
        ("Case temp. (max): 77 F", {"temperature_max": 25}),
        ("Temperature min/max: -2/31 deg C", {"temperature_min": -2, "temperature_max": 31}),
        ("Voltage range: 12.9 to 13.6 V", {"supply_voltage_min": 12.9, "supply_voltage_max": 13.6}),
        ("Disk free: 1.5 GB (79 %)", {"storage_free": 1500, "storage_free_pct": 79}),
        ("Free space: 1,024 MB of 2,048 MB", {"storage_free": 1024}),
        ("Storage free: 45%", {"storage_free_pct": 45}),
        ("GPS status: NOT LOCKED (2 satellites)", {"gps_lock": False}),
        ("Recording state: Yes", {"recording": True}),
        ("Position: -43.5 172.25 12 m", {"latitude": -43.5, "longitude": 172.25, "elevation": 12}),
        ("Lat: 43°30'36\"S", {"latitude": -43.51}),
        ("Peak acceleration: 98.0665 cm/s/s", {"peak_acceleration": 0.1}),
        ("Supply voltage: 13.2 kg", {}),
        ("Supply voltage: n/a", {}),
        ("Supply voltage: 13 2", {}),
        ("Recording: 7", {}),
        ("Latitude: 143.5", {}),
    ],
)
def test_likely_spellings(line, readings):
    [found] = read(f"{line}\n")
    assert (found.readings, bool(found.log)) == (readings, not readings)


@pytest.mark.parametrize(
    "lines",
    [
        "Date: Mon, 5 Jan 2026 23:00:00 +1300 (NZDT)",
        "Date: 4 Jan 2026 01:00\nReport time: 2026/01/05 10:00:00 UT",
        "Time: 10:00:00 UTC\nDate: 5 January 2026",
        "Generated: Mon Jan  5 10:00:00 UTC 2026",
        "Timestamp: 1767607200",
        "Heartbeat of 2026-01-05T10:00:00Z",
    ],
)
def test_likely_times(lines):
    assert times.iso(read(f"{lines}\nVoltage: 12\n")[0].time) == "2026-01-05T10:00:00Z"


def test_a_time_is_never_guessed():
    now = times.now()
    assert read("Voltage: 12\n", received=now)[0].time == now
    assert "no time" in read("Voltage: 12\n")[0].problem
    assert "day first" in read("Time: 03/04/2026 10:00\n", received=now)[0].problem


def test_the_users_fields_override_and_add():
    own = [
        Field("Voltage", metric="v", unit="V", scale=0.1),
        Field("ADC1", metric="door", states="open=2"),
    ]
    [found] = read("Voltage: 132\nMax voltage: 14 V\nadc1: OPEN\n", Mapping(own))
    assert found.readings == {"v": 13.2, "v_max": 14, "door": 2}


@pytest.mark.parametrize(
    "line", ["Last trigger: 2026-01-01 10:00:00", "Trigger: armed", "Subject: no trigger today"]
)
def test_a_health_report_that_speaks_of_triggers_is_none(line):
    assert not read(f"{line}\n{REPORT}")[0].trigger


def test_no_cut_invents_a_value():
    text = REPORT + "Battery: 12600 mV\nStorage used: 1.5 GB\n"
    [whole] = read(text)
    for end in range(1, len(text)):
        for found in read(text[:end]):
            assert found.readings.items() <= whole.readings.items(), text[:end]


def test_a_last_line_that_must_be_whole_needs_no_end(array):
    take("status", trigger("2026-01-05 10:00:00").rstrip())
    assert StationEvent.objects.get().text == "PGA: 52 mg"
    text = "Time: 2026-01-05 10:00:00\nVin: 13 V\nSite: B1"
    assert not take("status", text).warnings
    assert stored("supply_voltage", "XX.B1") == [13]
    take("inventory", "network,station\nXX,B12\n")
    assert attempt("status", text).refused


@given(damaged(REPORT.encode("latin-1")))
def test_damage_never_invents_a_value(content):
    [whole] = read(REPORT)
    with suppress(Refusal):
        for found in report.read(content, MAPPING, Options()):
            assert found.time in (None, whole.time)
            # A letter of noise in free text is still text.
            numbers = {k: v for k, v in found.readings.items() if not isinstance(v, str)}
            assert numbers.items() <= whole.readings.items()


def test_tables_and_yaml_are_not_taken_for_reports(array):
    assert not report.recognises(b"network:\n  stations:\n    A0:\n      site: Hill\n")
    assert not report.recognises(b"Station: A0\nBy: me\ntime\tvolts\n2026-01-05 10:00\t12\n")
    assert report.recognises(b"Station health, daily\nTime: 2026-01-05 10:00:00\nVolts: 12,5\n")
    assert not report.recognises(b"Station: A0\nBy: me\ntime,volts\n2026-01-05T10:00:00Z,12\n")
    take("status", "station,time,note\nXX.A0,2026-01-05T10:00,a: b\nXX.A0,2026-01-05 10:01,c=d\n")
    assert stored("note") == ["a: b", "c=d"]


def test_reports_work_with_the_preset_alone(array):
    take("limits", PRESETS["cusp-accelerograph"])
    later = REPORT.replace("09:00", "10:00").replace("normal", "stopped")
    assert "Door" in take("status", f"{REPORT}\n{later}").warnings[0]
    assert stored("supply_voltage") == [13.25, 13.25]
    assert (stored("latitude")[0], stored("software_version")[0]) == (-43.53, "2.1.14")
    assert {alarm.metric for alarm in Alarm.objects.all()} == {"supply_voltage_min", "recording"}
    assert LogLine.objects.filter(text="Door: shut").count() == 2
    assert take("status", later).created == 0


@pytest.mark.one_database
def test_a_serial_number_finds_the_station(array):
    nameless = REPORT.replace("Site: XX.A0\n", "")
    assert "serial number '3041'" in attempt("status", nameless).problems[0].cause
    take("status", nameless, station="A0")
    take("status", nameless.replace("09:00", "10:00"))
    take("equipment", "model,serial,station,start\nCUSP-3,3041,B1,2026-01-05T10:30Z")
    take("status", nameless.replace("09:00", "11:00"))
    assert (len(stored("recording")), len(stored("recording", "XX.B1"))) == (2, 1)


def test_only_fresh_triggers_notify_those_who_asked(array, told, run_jobs, api):
    Route.objects.create(name="Shaking", address="shaking@example.org", triggers=True)
    now, margin = times.now(), timedelta(minutes=10)
    Window.objects.create(station="XX.B1", start=now - margin, end=now + margin, reason="Visit")
    fresh = f"{now:%F %T}"
    for text in (
        trigger("2020-01-04 09:00:00"),
        trigger(fresh),
        trigger(fresh),
        trigger(fresh, "B1"),
    ):
        take("status", text)
        run_jobs()
    assert told("shaking@example.org") == [f"Trigger: XX.A0 at {fresh} UTC (PGA: 52 mg)"]
    assert told() == []
    assert stored("peak_acceleration") == [0.052, 0.052]
    history = api().get("/api/v1/stations/XX.A0/history/?kind=datalogger").json()["results"]
    assert [event["event"] for event in history] == ["Trigger", "Trigger"]
    assert api().get("/api/v1/station-events/?kind=trigger&station=B1").json()["count"] == 1


def test_undoing_a_trigger_message_takes_it_out_of_the_history(array, run_jobs):
    source = take("status", trigger(f"{times.now():%F %T}")).source
    run_jobs()
    assert not undo(source, TESTER).refused
    assert not StationEvent.objects.exists()


@pytest.mark.one_database
def test_the_mapping_is_edited_and_tried(array, api, person):
    client, page = api("operator"), person("operator")
    assert "Door: shut" in page.post("/status/health-reports/", {"sample": REPORT}).text
    form = {"name": "Door", "role": "reading", "scale": 1, "states": "shut=false; open=true"}
    assert "door = false" in page.post("/status/health-reports/new/", form, follow=True).text
    for bad in ({"name": "DOOR:"}, {"name": "Lid", "states": "open"}, {"name": "Lid", "scale": 0}):
        assert client.post("/api/v1/report-fields/", bad).status_code == 400
    take("report-fields", "name,role\nSoftware version,ignore")
    [tried] = client.post("/api/v1/report-fields/try/", {"sample": REPORT}).json()["reports"]
    assert (tried["station"], tried["time"]) == ("XX.A0", "2026-01-05T09:00:30Z")
    assert (tried["readings"]["door"], tried["log"]) == (False, ["CUSP-3 health report"])
    assert "software_version" not in tried["readings"]
    assert stored("door") == []
