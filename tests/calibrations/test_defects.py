import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from calibrations.models import Result
from monitoring.models import Defect
from tests.support.records import attempt, places, report, take

pytestmark = pytest.mark.usefixtures("array")


def measure(values, unit="mV/nm"):
    """Sensitivities of one channel, by day of January."""
    rows = "".join(
        f"1973-01-{day:02},XX.A0.10.SHZ,{value},{unit}\n" for day, value in values.items()
    )
    return take("calibrations", "time,channel,sensitivity,unit\n" + rows)


def spans():
    return [(d.opened.day, d.closed and d.closed.day) for d in Defect.objects.order_by("opened")]


@pytest.mark.slow
@pytest.mark.one_database
@settings(max_examples=12)
@given(st.lists(st.sampled_from([16.9, 17, 20, 23, 23.1]), min_size=1, max_size=7), st.randoms())
def test_defects_do_not_depend_on_the_order_of_arrival(values, chance):
    bad = [False, *(not 17 <= value <= 23 for value in values)]
    days = range(1, len(bad))
    expected = [
        (day, next((later for later in days if later > day and not bad[later]), None))
        for day in days
        if bad[day] and not bad[day - 1]
    ]
    with transaction.atomic():
        for day in chance.sample(days, len(days)):
            measure({day: values[day - 1]})
        assert spans() == expected
        transaction.set_rollback(True)


def test_a_defect_keeps_its_identity_when_evidence_moves_its_start():
    measure({5: 10})
    first = Defect.objects.get().pk
    measure({2: 11})
    assert Defect.objects.values_list("pk", "value").get() == (first, 11)


def test_a_corrected_result_withdraws_its_defect():
    measure({1: 2.0})
    measure({1: 20})
    assert spans() == []


def test_units_are_converted_without_moving_a_value_off_its_limit():
    measure({1: 17000, 2: 23000, 3: 23001}, "mV/µm")
    measure({4: 0.017}, "V/nm")
    assert spans() == [(3, 4)]


@pytest.mark.one_database
@pytest.mark.parametrize("unit", ["", "mm", "furlongs"])
def test_a_missing_or_foreign_unit_is_refused(unit):
    outcome = attempt(
        "calibrations", f"time,channel,sensitivity,unit\n1973-01-01,A0.10.SHZ,20,{unit}\n"
    )
    assert places(outcome) == [(2, "unit")]


def test_output_over_input_gives_the_sensitivity():
    take(
        "calibrations",
        "time,channel,output_v,input_nm,input_um\n1973-01-01,A0.10.SHZ,6.8,400,\n1973-01-01,A0..LHZ,7,,20\n",
    )
    assert sorted(Result.objects.values_list("value", "within")) == [(17, True), (350, True)]


def test_only_the_same_quantity_closes_a_defect_and_an_adjustment_opens_none():
    take(
        "calibrations",
        """
        time,channel,sensitivity,unit,mass_position,adjusted
        1973-01-01,XX.A0..LHZ,,,2.5,yes
        1973-01-02,XX.A0..LHZ,,,2.5,no
        1973-01-03,XX.A0..LHZ,350,mV/um,,
        1973-01-04,XX.A0..LHZ,250,mV/um,0.1,yes
        """,
    )
    assert spans() == [(2, 4), (4, None)]


def test_a_result_waits_for_its_tolerance_and_a_later_change_leaves_it():
    results = "time,channel,damping\n1973-01-01,A0.10.SHZ,0.5\n"
    assert "no damping tolerance" in take("calibrations", results).warnings[0]
    take("tolerances", "profile,quantity,low,high\nsp,Damping,0.6,0.8\n")
    assert spans() == [(1, None)]
    take("tolerances", "profile,quantity,low,high\nSP,damping,0.4,0.8\n")
    assert take("calibrations", results).unchanged == 1
    assert spans() == [(1, None)]


@pytest.mark.one_database
def test_the_profile_is_that_of_the_epoch_of_the_test():
    take(
        "inventory", "network,station,location,channel,start,profile\nXX,A0,10,SHZ,1973-01-02,LP\n"
    )
    measure({1: 20, 2: 20})
    assert spans() == [(2, None)]


@pytest.mark.one_database
def test_a_person_opens_and_closes_a_defect_with_a_reason(api):
    client, opening = (
        api("operator"),
        {"channel": "A0.10.SHZ", "quantity": "Sensitivity", "time": "1973-01-01"},
    )
    assert client.post("/api/v1/defects/", opening).status_code == 400
    made = client.post("/api/v1/defects/", opening | {"reason": "Cable chewed"}).json()
    closing = {"reason": "Replaced", "time": "1973-01-03"}
    assert client.post(f"/api/v1/defects/{made['id']}/close/", closing).json()["state"] == "closed"
    measure({2: 10, 4: 10})
    assert spans() == [(1, 3), (4, None)]


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("start", "end", "states"),
    [
        (1, 10, []),
        (10, 11, ["new"]),
        (11, 20, ["continuing"]),
        (20, 21, ["cleared"]),
        (1, 30, ["cleared"]),
        (21, 30, []),
    ],
)
def test_the_state_of_a_defect_in_a_period(start, end, states):
    measure({10: 10, 20: 20})
    rows = report("defective-channels", f"1973-01-{start}", f"1973-01-{end}")["defects"]
    assert [row["state"] for row in rows] == states


@pytest.mark.one_database
def test_a_completed_order_is_named_and_closes_nothing():
    measure({1: 10})
    take(
        "work-orders",
        "number,opened,completed,channel,title\nW1,1973-01-02,1973-01-03,A0.10.SHZ,Repair\n",
    )
    [row] = report("defective-channels", "1973-01-08", "1973-01-15")["defects"]
    assert (row["state"], row["work_order"], row["value"], row["low"]) == (
        "continuing",
        "W1",
        10,
        17,
    )


def test_a_run_takes_each_channels_last_result_of_the_day():
    take(
        "calibrations",
        """
        time,channel,sensitivity,unit
        1973-01-01 12:00,A0.10.SHZ,18,mV/nm
        1973-01-01 08:00,A0.10.SHZ,5,mV/nm
        1973-01-01 23:59,A0.20.SHZ,24,mV/nm
        1973-01-02 00:00,A0.20.SHZ,20,mV/nm
        """,
    )
    first, second = report("calibrations", "1973-01-01", "1973-01-03")["runs"]
    assert [first[k] for k in ("count", "mean", "min", "within_tolerance_pct")] == [2, 21, 18, 50]
    assert (first["std"], second["std"]) == (pytest.approx(18**0.5), None)


def test_a_network_column_tells_stations_of_one_name_apart():
    take("inventory", "network,station,location,channel\nYY,A0,10,SHZ\n")
    header = "time,network,station,location,channel,damping\n"
    take("calibrations", header + "1973-01-01,YY,A0,10,SHZ,0.7\n1973-01-02,YY,,,A0.10.SHZ,0.7\n")
    assert [result.channel.code for result in Result.objects.all()] == ["YY.A0.10.SHZ"] * 2
    wrong = "1973-01-03,YY,XX.A0,10,SHZ,0.7\n1973-01-04,YY,,,XX.A0.10.SHZ,0.7\n"
    assert places(attempt("calibrations", header + wrong)) == [(2, "network"), (3, "network")]


def test_a_program_keeps_its_spelling():
    rows = "time,channel,program,damping\n1973-01-01,A0.10.SHZ,{},1\n1973-01-02,A0.10.SHZ,{},1\n"
    take("calibrations", rows.format("TESP", "Weight lift"))
    assert take("calibrations", rows.format("tesp", "WEIGHT LIFT")).updated == 0
    assert {result.program for result in Result.objects.all()} == {"TESP", "Weight lift"}
