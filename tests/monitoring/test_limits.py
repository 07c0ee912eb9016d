from math import inf

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from monitoring.alarms import operator_actions
from monitoring.alarms.limits import Limits
from monitoring.models import Alarm, Limit
from monitoring.status import inbox
from monitoring.thresholds import LimitState, Rule, Sample
from tests.support.records import TESTER, attempt, places, take

HEADER = "station,metric,severity,low,high,hysteresis,samples\n"
TWO_LEVELS = HEADER + ",v,warning,29,31,0.5,2\n,v,critical,27,33,0,1\n"


def spells(rules, values):
    found = LimitState(rules).follow(Sample(n, v, v) for n, v in enumerate(values))
    return [(s.opened, s.closed, s.severity) for s in found]


def test_limits_are_inclusive_and_a_run_must_be_unbroken():
    assert spells([Rule("warning", 29, 31, samples=2)], [29, 31, 28, 30, 28, 28, 30]) == [
        (5, 6, "warning")
    ]


def test_hysteresis_keeps_an_alarm_open_until_the_value_is_well_back():
    assert spells([Rule("warning", 11.1, inf, 0.2)], [11, 11.2, 11, 11.3]) == [(0, 3, "warning")]


def test_one_spell_rises_and_falls_and_closes_as_its_worst():
    rules = [Rule("warning", 29, 31), Rule("critical", 27, 33)]
    assert spells(rules, [28, 26, 28]) == [(0, None, "warning")]
    assert spells(rules, [28, 26, 28, 30]) == [(0, 3, "critical")]


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("station", "expected"),
    [("XX.A0", [11]), ("XX.B1", [28.5, 27]), ("XX.B2", [28, 27]), ("YY.C1", [29, 27])],
)
def test_the_most_specific_limit_wins_and_drops_what_contradicts_it(array, station, expected):
    take(
        "limits", TWO_LEVELS + "A0,v,,11,14,,\nxx.b*,v,,28,31,,\nXX.B1,v,,28.5,,,\nX*,v,,20,31,,\n"
    )
    assert (
        sorted((limit.low for limit in Limits().for_metric(station, "v")), reverse=True) == expected
    )


@pytest.mark.parametrize("together", [False, True])
def test_the_reason_follows_the_severity(array, together):
    take("limits", TWO_LEVELS.replace("0.5,2", "0.5,1"))
    critical, rows = ("critical", "v 26, below 27"), []
    steps = [(26, critical), (28, ("warning", "v 28, below 29")), (26, critical)]
    steps += [(29.2, ("warning", "v 29.2, still near 29")), (30, critical)]
    for minute, (value, expected) in enumerate(steps):
        rows.append(f"2026-01-05T10:0{minute}Z,A0,{value}\n")
        if together:
            # A late reading has the whole spell judged again.
            rows.append(f"2026-01-05T09:0{minute}Z,A0,30\n")
        take("status", "time,station,v\n" + "".join(rows))
        assert list(Alarm.objects.values_list("severity", "reason")) == [expected]
    assert Alarm.objects.get().closed


def test_limits_that_cannot_work_are_refused(array):
    rows = "AO,v,,1,2,,\n,v,,3,2,,\n,w,,1,2,0.6,\n,x,urgent,1,2,,0\nA[0],v,,1,2,,\n"
    expected = [
        (2, "station"),
        (3, "high"),
        (4, "hysteresis"),
        (5, "severity"),
        (5, "samples"),
        (6, "station"),
    ]
    assert places(attempt("limits", HEADER + rows)) == expected


def test_an_alarm_opens_is_acknowledged_and_closes(array, clock, api):
    take("limits", "metric,high,severity\nvault_water,false,critical\n")
    clock.send("A0", vault_water=True)
    client = api("operator")
    [alarm] = client.get("/api/v1/alarms/?station=XX.A0&state=open").json()["results"]
    assert [alarm[k] for k in ("metric", "severity", "opened", "closed", "reason")] == [
        "vault_water", "critical", "2026-01-05T10:00:00Z", None, "vault water is true",
    ]  # fmt: skip
    assert (
        client.post(f"/api/v1/alarms/{alarm['id']}/acknowledge/").json()["acknowledged_by"]
        == "token operator"
    )
    clock.send("A0", at=60, vault_water=False)
    assert Alarm.objects.get().closed == clock.at(60)


@pytest.fixture
def two_levels(array):
    take("limits", TWO_LEVELS)


@pytest.mark.slow
@pytest.mark.one_database
@settings(max_examples=40)
@given(st.lists(st.sampled_from([26, 28, 28, 29.2, 30, 30]), min_size=1, max_size=10), st.randoms())
def test_alarms_do_not_depend_on_the_order_of_arrival(two_levels, clock, values, chance):
    rules = [Rule("warning", 29, 31, 0.5, 2), Rule("critical", 27, 33)]
    with transaction.atomic():
        order = chance.sample(range(len(values)), len(values))
        while order:
            size = chance.randint(1, 3)
            batch, order = order[:size], order[size:]
            sent = [
                {"station": "A0", "time": str(clock.at(n)), "readings": {"v": values[n]}}
                for n in batch
            ]
            assert inbox.receive(sent, TESTER).accepted == len(batch)
        found = [
            (a.opened.second, a.closed and a.closed.second, a.severity)
            for a in Alarm.objects.order_by("opened")
        ]
        transaction.set_rollback(True)
    assert found == spells(rules, values)


def test_a_corrected_reading_withdraws_its_alarm(array, clock):
    take("limits", TWO_LEVELS)
    clock.send("A0", v=3)
    clock.send("A0", v=30)
    assert not Alarm.objects.exists()


def test_a_change_of_limits_applies_to_the_present_only(array, clock, api):
    for second, value in enumerate([20, 30, 20]):
        clock.send("A0", at=second, v=value)
    client = api("operator")
    made = client.post("/api/v1/limits/", {"metric": "v", "low": 29}).json()
    assert [(a.opened.second, a.closed) for a in Alarm.objects.all()] == [(2, None)]
    assert client.post("/api/v1/limits/", {"metric": "v", "low": 28}).status_code == 400
    client.delete(f"/api/v1/limits/{made['id']}/")
    assert Alarm.objects.get().closed is not None


def test_the_preview_counts_last_months_alarms_and_saves_nothing(array, clock, person):
    for days, value in [(40, 20), (39, 30), (9, 20), (8, 30), (2, 20), (1, 30)]:
        clock.send("A0", at=-days * 86400, v=value)
    form = {"metric": "v", "severity": "warning", "low": 29, "hysteresis": 0, "samples": 1}
    client = person("operator")
    preview = client.post("/alarms/limits/new/", form | {"preview": ""}).context["preview"]
    assert (preview.fired, Limit.objects.count()) == (
        [{"station": "XX.A0", "alarms": 2, "hours": 48}],
        0,
    )
    assert client.post("/alarms/limits/new/", form).url == "/alarms/limits/"


@pytest.mark.one_database
@pytest.mark.parametrize("name", operator_actions.PRESETS)
def test_each_preset_can_be_added_for_some_stations(array, person, name):
    person("operator").post("/alarms/limits/", {"preset": name, "station": "xx.b*"})
    assert {limit.station for limit in Limit.objects.all()} == {"XX.B*"}


@pytest.mark.one_database
def test_late_data_leaves_alarms_that_closed_under_earlier_limits(array, clock):
    take("limits", "metric,high\nv,30\n")
    for second, value in [(-50, 35), (-40, 20), (0, 20)]:
        clock.send("A0", at=second, v=value)
    take("limits", "metric,high\nv,40\n")
    for second in (-60, -45):
        clock.send("A0", at=second, v=20)
    assert Alarm.objects.get().value == 35


@pytest.mark.one_database
def test_numbers_and_flags_sent_as_text_are_judged(array, clock, api):
    take("limits", "metric,low,high,hysteresis\nv,11,,\nwater,,0,0.5\n")
    clock.send("A0", at=-1, v="9.10", water="True")
    assert Alarm.objects.filter(closed=None).count() == 2
    assert api().get("/api/v1/readings/?metric=v").json()["results"][0]["value"] == "9.10"
    clock.send("A0", v=12, water=False)
    assert not Alarm.objects.filter(closed=None).exists()


@pytest.mark.one_database
def test_a_wider_limit_loses_only_the_side_that_conflicts(array):
    take("limits", HEADER + ",v,critical,11,16,,\nA0,v,warning,11.8,16.5,,\nB1,v,warning,,,,\n")
    assert [(x.low, x.high) for x in Limits().for_metric("XX.A0", "v")] == [
        (11.8, 16.5),
        (11, None),
    ]
    assert [(x.low, x.high) for x in Limits().for_metric("XX.B1", "v")] == [(None, None)]


@pytest.mark.one_database
@pytest.mark.parametrize("heading", ["batteryVoltage", "Battery voltage (V)"])
def test_a_heading_finds_the_metric_that_a_limit_names(array, heading):
    take("limits", "metric,low\nbatteryVoltage,11\n")
    take("status", f"time,station,{heading}\n2020-01-01,A0,9\n")
    assert Alarm.objects.get().metric == "batteryVoltage"
    assert "batery" in take("limits", "metric,low\nbatery,11\n").warnings[0]


def test_a_reading_a_little_ahead_does_not_hide_an_alarm(array, clock, told):
    take("limits", TWO_LEVELS)
    clock.send("A0", at=100, v=30)
    clock.send("A0", v=5)
    clock.run(10)
    assert len(told()) == 1
