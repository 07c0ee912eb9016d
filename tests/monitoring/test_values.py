"""Values are read alike by every way in, and what can't be judged or stored is heard of."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arraycenter import times
from arraycenter.errors import Refusal
from arraycenter.intake.undo.playback import undo
from dashboard import station_states, station_status
from monitoring.formats import values
from monitoring.models import Alarm, Contact, Reading, Rejection, Series
from monitoring.status import inbox, metric_cap, rejections
from remote.visits import readings as typed
from stations.models import Station
from tests.monitoring.making import stored
from tests.support.records import TESTER, attempt, take

TIME = "2026-01-05T10:00:00Z"
LIMITS = "metric,low,high\nbattery_voltage,28,32\nvault_water,,0\n"
WRITTEN = {
    "exponent": ("1.21E+01", 12.1, ""),
    "spaced": ("12.1 V", 12.1, "V"),
    "joined": ("12V", 12, "V"),
    "comma": ("12,1", 12.1, ""),
    "minus": ("−4.5 °C", -4.5, "°C"),
    "yes": ("Yes", True, ""),
    "off": ("OFF", False, ""),
    "french": ("VRAI", True, ""),
    "german": ("falsch", False, ""),
    "fix": ("3D", "3D", ""),
    "modem": ("4G", "4G", ""),
    "counter": ("0042", "0042", ""),
    "satellites": ("08", 8, ""),
    "door_sw": ("1", 1, ""),
    "firmware": ("1.10", "1.10", ""),
    "gps_version": ("2.1", "2.1", ""),
    "serial_number": ("1E5", "1E5", ""),
    "serial_errors": ("7", 7, ""),
    "sim": ("89640501234567890123", "89640501234567890123", ""),
}
NO_VALUES = ["NaN", "-nan", "inf", "-Infinity", "-", "N/A", "#N/A", "null", "1e999"]


def message(readings, time=TIME, station="XX.A0"):
    return {"station": station, "time": time, "readings": readings}


def by_http(texts):
    inbox.receive([message(texts)], TESTER)


def by_json(texts):
    take("status", json.dumps(message(texts)))


def by_wide_table(texts):
    take("status", f"time;station;{';'.join(texts)}\n{TIME};A0;{';'.join(texts.values())}\n")


def by_long_table(texts):
    rows = "".join(f"{TIME};A0;{metric};{text}\n" for metric, text in texts.items())
    take("status", f"time;station;metric;value\n{rows}")


def by_typing(texts):
    readings = {metric: typed.value_of(text, metric=metric) for metric, text in texts.items()}
    station = Station.objects.get(code="XX.A0")
    typed.record(typed.FieldReport(station, "radio", times.parse_time(TIME), readings), TESTER)


def open_alarms():
    return sorted(Alarm.objects.filter(closed=None).values_list("metric", "source"))


def state():
    return station_states.assess(Station.objects.filter(code="XX.A0"))[0].state


@pytest.mark.one_database
@pytest.mark.parametrize("send", [by_http, by_json, by_wide_table, by_long_table, by_typing])
def test_a_value_is_read_alike_by_every_way_in(array, send):
    send({metric: text for metric, (text, _, _) in WRITTEN.items()})
    found = {one.metric: (one.value, type(one.value), one.unit) for one in Series.objects.all()}
    assert found == {
        metric: (value, float if type(value) is int else type(value), unit)
        for metric, (_, value, unit) in WRITTEN.items()
    }


@pytest.mark.parametrize("send", [by_http, by_json, by_wide_table, by_long_table])
def test_no_value_is_dropped_alone(array, send):
    send({"v": "1", **{f"m{n}": text for n, text in enumerate(NO_VALUES)}})
    assert [one.metric for one in Series.objects.all()] == ["v"]
    assert Rejection.objects.filter(metric="m0", cause="'NaN' is no value").exists()


def test_a_typed_value_is_converted_or_refused():
    assert typed.value_of("12100 mV", "V", numeric=True) == 12.1
    assert typed.value_of("0012", numeric=True) == 12
    for text, cause in (("2 A", "can't be converted"), ("NaN", "leave the box"), ("on", "number")):
        with pytest.raises(Refusal, match=cause):
            typed.value_of(text, "V", numeric=True)


@settings(max_examples=50, derandomize=True)
@given(st.floats(-1e99, 1e99), st.text("0123456789.,eE+- Vm°/an\t−٣", max_size=12))
def test_a_number_reads_back_and_any_text_is_read_or_refused(number, text):
    assert values.read(f"{number:.17E} mV") == (number, "mV")
    with suppress(Refusal):
        value, _ = values.read(text)
        assert not isinstance(value, str) or value == " ".join(text.split())


@pytest.mark.one_database
@pytest.mark.parametrize(
    "content",
    [
        "time,station,vault_water\n2025-01-06T09:00Z,A0,OFF\n2025-01-06T10:00Z,A0,ON\n",
        "time;station;vault_water\n2025-01-06T09:00Z;A0;FALSCH\n2025-01-06T10:00Z;A0;WAHR\n",
    ],
)
def test_a_spreadsheets_flags_are_judged(array, content):
    take("limits", LIMITS)
    take("status", content)
    assert (stored("vault_water"), open_alarms()) == ([False, True], [("vault_water", "limit")])


def test_a_networks_code_is_no_flag(db):
    take("inventory", "network,station\nNO,A0\n")
    take("status", f"time,network,station,v\n{TIME},NO,A0,1\n")
    assert stored("v", "NO.A0") == [1]


@pytest.mark.one_database
def test_a_report_is_read_by_the_same_rules(array):
    take("limits", "metric,low\nsupply_voltage,11\n")
    take("report-fields", "name,metric\nLid,lid\n")
    report = "Site: XX.A0\nTime: 2026-01-05 10:0{}:00\nSupply voltage: {}\nLid: ja\n"
    take("status", report.format(0, "1.21E+04 mV"))
    take("status", report.format(1, "NaN"))
    assert (stored("supply_voltage"), stored("lid")) == ([12.1], [True, True])
    assert open_alarms() == [("supply_voltage", "unjudged")]


def test_a_nan_costs_one_reading_and_not_the_alarm_beside_it(array, api):
    take("limits", LIMITS)
    body = json.dumps(message({"heat": float("nan"), "": 1, "odd": [1], "vault_water": "yes"}))
    reply = api("station").post("/api/v1/status/", body, content_type="application/json").json()
    assert (reply["accepted"], reply["rejected"]) == (1, [])
    assert reply["dropped"][0] == {"index": 0, "metric": "heat", "error": "NaN is no value"}
    assert (len(reply["dropped"]), open_alarms()) == (3, [("vault_water", "limit")])


def test_a_message_of_nothing_but_nan_is_a_heartbeat(clock):
    take("inventory", "network,station,heartbeat_s\nXX,A0,10\n")
    clock.run(20, sending=["XX.A0"])
    for _ in range(8):
        receipt = inbox.receive([message({"v": float("inf")}, times.iso(clock.now))], TESTER)
        clock.run(10)
    assert "infinity is no value" in receipt.rejected[0]["error"]
    assert (Contact.objects.get().heard, open_alarms()) == (clock.at(90), [])


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize("bad", ["NaN", "ERR", None, "3 A"])
def test_what_a_limit_cannot_judge_is_told_until_a_number_comes(array, clock, told, bad):
    take("limits", LIMITS)
    clock.send("XX.A0", battery_voltage="30 V")
    assert state() == "healthy"
    for _ in range(2):
        clock.run(10)
        clock.send("XX.A0", battery_voltage=bad, heat=20)
    clock.run(10)
    assert (state(), open_alarms()) == ("degraded", [("battery_voltage", "unjudged")])
    assert ["battery voltage can't be judged" in line for line in told()] == [True]
    clock.send("XX.A0", battery_voltage="1.21E+01")
    clock.run(10)
    assert open_alarms() == [("battery_voltage", "limit")]
    assert "12.1 V, below 28 V" in told()[1]


def test_null_for_a_sensor_that_never_gave_a_reading_is_no_fault(array, clock):
    take("limits", LIMITS)
    receipt = inbox.receive([message({"battery_voltage": None, "heat": 20})], TESTER)
    assert ("dropped" in receipt.as_json(), open_alarms()) == (False, [])
    assert not Rejection.objects.exists()


@pytest.mark.one_database
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_only_the_latest_reading_decides_and_backfill_wakes_nobody(array, clock, told, order):
    take("limits", LIMITS)
    sent = [(30, "NaN"), ("NaN", 0), (30, "wet")]
    for n in order:
        clock.send("XX.A0", n - 7200, battery_voltage=sent[n][0], vault_water=sent[n][1], v=1)
    clock.run(10)
    assert (open_alarms(), told()) == ([("vault_water", "unjudged")], [])


@pytest.mark.slow
@pytest.mark.one_database
def test_the_alarm_follows_the_limits_and_an_undo(array):
    outcome = take("status", f"time,station,battery_voltage,vault_water\n{TIME},A0,NaN,wet\n")
    assert "line 2: the reading of 'battery_voltage' is left out" in outcome.warnings[0]
    limits = take("limits", LIMITS)
    assert len(open_alarms()) == 2
    undo(limits.source, TESTER)
    assert open_alarms() == []
    take("limits", LIMITS)
    undo(outcome.source, TESTER)
    assert (open_alarms(), Rejection.objects.count()) == ([], 0)


def test_a_limit_in_another_kind_of_unit_is_told(array, clock):
    take("limits", "metric,low,unit\nsupply,11,V\n")
    clock.send("XX.A0", supply="2 A")
    assert "its limit is in V" in Alarm.objects.get(closed=None).reason


def test_rejections_are_counted_under_the_station_that_sent_them(array, api):
    client = api("station", ["XX.A0"])
    bad = [
        message({"v": 1}, "soon 1"),
        message({"v": 1}, "later"),
        message({"v": 1}, TIME, "XX.B1"),
    ]
    client.post("/api/v1/status/", bad)
    client.post("/api/v1/status/", "{oops", content_type="application/json")
    client.post("/api/v1/ingest/status/", "v\n1\n", content_type="text/csv")
    found = api("viewer").get("/api/v1/rejections/").json()["results"]
    assert sorted((one["station"], one["count"], one["cause"][:16]) for one in found) == [
        ("XX.A0", 1, "This is not JSON"),
        ("XX.A0", 1, "a file was refus"),
        ("XX.A0", 1, "this token may o"),
        ("XX.A0", 2, "'later' is not a"),
    ]


def test_rejections_are_bounded_and_keep_what_an_alarm_rests_on(array, clock):
    take("limits", LIMITS)
    clock.send("XX.A0", battery_voltage="NaN", v=1)
    clock.skip(1)
    clock.send("XX.A0", v=1, **{f"m{n}": "NaN" for n in range(2 * rejections.MAX_KEPT)})
    assert Rejection.objects.count() == rejections.MAX_KEPT
    assert Rejection.objects.filter(metric="battery_voltage").exists()


def test_a_full_station_takes_only_new_metrics_that_have_a_limit(array, clock, monkeypatch):
    monkeypatch.setattr(metric_cap, "MAX_METRICS", 3)
    take("limits", LIMITS)
    clock.send("XX.A0", a=1, b=1, c=1, d=1, e=1, vault_water=True)
    assert sorted(Series.objects.values_list("metric", flat=True)) == [*"abc", "vault_water"]
    assert list(Rejection.objects.values_list("count", "cause")) == [
        (2, metric_cap.TOO_MANY_METRICS)
    ]
    outcome = attempt("status", "time,station,a,f\n2026-01-01,A0,1,1\n")
    assert (outcome.refused, outcome.problems[0].column, Reading.objects.count()) == (True, "f", 4)


def test_the_page_shows_rejections_and_a_part_of_very_many_metrics(array, person, monkeypatch):
    monkeypatch.setattr(station_status, "MAX_SHOWN", 3)
    take("limits", LIMITS)
    by_http({**{f"m{n}": n for n in range(9)}, "vault_water": "no", "<b>": "NaN"})
    client = person("viewer")
    page = client.get("/stations/XX.A0/")
    assert [one.metric for one in page.context["metrics"].series] == ["vault_water", "m0", "m1"]
    assert "Showing 3 of 10 metrics" in page.text
    assert "&lt;b&gt;" in page.text
    found = client.get("/stations/XX.A0/?metrics=M7").context["metrics"]
    assert [one.metric for one in found.series] == ["m7"]
