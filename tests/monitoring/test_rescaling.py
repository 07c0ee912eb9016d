"""Readings that were scaled from counts follow the datalogger, its profile and the response."""

from datetime import timedelta
from itertools import permutations

import pytest

from arraycenter import times
from arraycenter.intake.undo.playback import undo
from arraycenter.models import Import
from monitoring import tasks
from monitoring.models import Alarm, RawCounts, Reading, Rollup, Series
from monitoring.notifications import announcements
from monitoring.status import inbox, rescaling, retention, rollups
from stations.models import Epoch
from tests.monitoring.test_miniseed import START, record, station
from tests.support.records import TESTER, attempt, places, take

SLOW = 1 / 60
POLYNOMIAL = "<InputUnits><Name>DEGC</Name></InputUnits>" + "".join(
    f"<Coefficient>{term}</Coefficient>" for term in (12.5, 0.01, 1e-6)
)
WHOLE = f"<InstrumentPolynomial>{POLYNOMIAL}</InstrumentPolynomial>"


def response(content, code="LKI"):
    return (
        '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1"><Network code="XX">'
        f'<Station code="A"><Channel code="{code}" locationCode="" startDate="2019-01-01T00:00:00">'
        f"<Response>{content}</Response></Channel></Station></Network></FDSNStationXML>"
    )


@pytest.fixture(autouse=True)
def network(db):
    station("")
    take("limits", "metric,low,high\nsupply_voltage,11,15\n")


def stored():
    return {
        (series.metric, series.unit): [r.value for r in series.readings.order_by("time")]
        for series in Series.objects.all()
    }


def undo_last(kind):
    assert not undo(Import.objects.filter(kind=kind).latest("pk"), TESTER).refused


STEPS = {
    "early": lambda: take("status", record("VEI", [13046, 9000], SLOW)),
    "late": lambda: take("status", record("VEI", [13000], SLOW, after=120)),
    "name": lambda: station("Centaur"),
}


@pytest.mark.one_database
@pytest.mark.parametrize("order", list(permutations(STEPS)))
def test_counts_end_in_one_series_whatever_the_order(order, told):
    for step in order:
        STEPS[step]()
    announcements.announce()
    assert stored() == {("supply_voltage", "V"): [13.046, 9, 13]}
    [alarm] = Alarm.objects.all()
    assert (alarm.value, alarm.closed - alarm.opened) == (9, timedelta(minutes=1))
    assert told() == []
    assert STEPS["early"]().unchanged == 2


@pytest.mark.one_database
def test_a_fault_that_is_still_there_is_announced(clock, told):
    take("status", record("VEI", [9000], SLOW, after=clock.now.timestamp() - START.timestamp))
    station("Centaur")
    announcements.announce()
    assert len(told()) == 1


def test_another_datalogger_or_scale_corrects_extremes_summaries_and_alarms():
    station("Q330")
    take("status", record("VEP", [12000, 13000, 14000]))
    rollups.roll_up()
    assert Alarm.objects.get().value == 2100
    assert "scaled again" in str(
        take("inventory", "network,station,datalogger\nXX,A,Etna2\n").warnings
    )
    rollups.roll_up()
    assert list(Reading.objects.values_list("number", "low", "high")) == [(13, 12, 14)]
    assert set(Rollup.objects.values_list("mean", "low", "high")) == {(13, 12, 14)}
    assert not Alarm.objects.exists()

    take("dataloggers", "datalogger,channel,metric,per_count,unit\nEtna2,VEP,rail,-2,mV\n")
    assert list(Reading.objects.values_list("number", "low", "high")) == [(-26e3, -28e3, -24e3)]
    undo_last("dataloggers")
    assert stored() == {("supply_voltage", "V"): [13]}


def test_a_channel_that_the_new_datalogger_lacks_keeps_its_scale():
    station("Q330")
    take("status", record("VEP", [85]))
    station("Centaur")
    assert stored() == {("supply_voltage", "V"): [12.75]}


@pytest.mark.slow
@pytest.mark.one_database
def test_a_datalogger_that_was_named_wrongly_leaves_no_scale_behind():
    station("Q330")
    take("status", record("VPB", [10]))
    take("status", record("VPB", [20], after=7200) + record("VEI", [13000], after=7200))
    station("Centaur")
    assert stored() == {
        ("buffer_used", "%"): [1],
        ("VPB", "counts"): [20],
        ("supply_voltage", "V"): [13],
    }


@pytest.mark.slow
@pytest.mark.one_database
def test_readings_from_elsewhere_are_left_alone():
    station("Q330")
    take("status", record("VEP", [85, 86], SLOW))
    sent = {"station": "XX.A", "time": "2020-01-01T00:01Z", "readings": {"supply_voltage": 12}}
    inbox.receive([sent, sent | {"time": "2020-01-02T00:00Z"}], TESTER)
    station("Etna2")
    assert stored() == {("supply_voltage", "V"): [0.085, 12, 12]}


def test_the_naming_and_the_file_can_each_be_undone():
    STEPS["early"]()
    STEPS["name"]()
    undo_last("inventory")
    assert stored() == {("VEI", "counts"): [13046, 9000]}
    assert not Alarm.objects.exists()
    STEPS["name"]()
    undo_last("status")
    assert stored() == {}
    assert not RawCounts.objects.exists()


def test_an_epoch_scales_only_its_own_time_and_the_rest_gets_a_series_of_its_own():
    counts = record("EX1", [100, 200, 300], SLOW)
    take("status", counts)
    take(
        "inventory",
        "network,station,channel,start,scale,scale_unit\nXX,A,EX1,2020-01-01 00:01,100,V\n",
    )
    expected = {("EX1_counts", "counts"): [100], ("EX1", "V"): [2, 3]}
    assert stored() == expected
    assert take("status", counts).unchanged == 3
    undo_last("inventory")
    assert stored() == {("EX1", "counts"): [100, 200, 300]}


def test_counts_of_release_0_2_0_are_scaled_in_batches_with_their_purged_summaries(monkeypatch):
    now = times.now().timestamp() - START.timestamp - 86400
    take("status", record("VEI", [12000], SLOW) + record("VEI", [13000] * 5, SLOW, after=now))
    rollups.roll_up()
    retention.set_days(31, TESTER)
    retention.purge()
    assert RawCounts.objects.filter(hour__year=2020).count() == 0
    RawCounts.objects.all().delete()
    monkeypatch.setattr(rescaling, "AT_ONCE", 2)
    monkeypatch.setattr(rescaling, "BATCH", 2)
    station("Centaur")
    assert len(stored()["VEI", "counts"]) == 3
    assert tasks.rescale_counts.pending().count() == 1
    rescaling.rescale_all()
    assert stored() == {("supply_voltage", "V"): [13] * 5}
    assert {summary.mean for summary in Rollup.objects.filter(start__year=2020)} == {12}


@pytest.mark.one_database
def test_counts_stay_if_their_metric_is_kept_in_another_kind_of_unit():
    take("status", "time,station,supply_voltage (%)\n2020-02-01,A,80\n")
    STEPS["late"]()
    outcome = take("inventory", "network,station,datalogger\nXX,A,Centaur\n")
    assert "supply_voltage is kept in %" in str(outcome.warnings)
    assert stored()["VEI", "counts"] == [13000]


STAGES = (
    "<Stage><Polynomial><InputUnits><Name>degC</Name></InputUnits>"
    '<Coefficient number="1">10</Coefficient><Coefficient number="0">12.5</Coefficient>'
    '<Coefficient number="2">1</Coefficient></Polynomial></Stage>'
    "<Stage><StageGain><Value>2</Value></StageGain></Stage>"
    "<Stage><StageGain><Value>500</Value></StageGain></Stage>"
)


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("content", "comes_first"), [(WHOLE, True), (WHOLE, False), (STAGES, False)]
)
def test_a_polynomial_response_is_used(content, comes_first):
    steps = [("inventory", response(content)), ("status", record("LKI", [1000]))]
    for kind, file in steps if comes_first else reversed(steps):
        take(kind, file)
    assert stored() == {("temperature", "°C"): [23.5]}


@pytest.mark.one_database
def test_a_polynomial_that_names_no_unit_gives_plain_numbers():
    take("status", record("LKI", [1000]))
    take("inventory", response(WHOLE.replace("DEGC", "")))
    assert stored() == {("temperature", ""): [23.5]}


def test_a_sensitivity_replaces_a_polynomial():
    take("inventory", response(WHOLE))
    take("status", record("LKI", [2900]))
    linear = "<Value>10</Value><InputUnits><Name>K</Name></InputUnits>"
    take("inventory", response(f"<InstrumentSensitivity>{linear}</InstrumentSensitivity>"))
    assert stored() == {("temperature", "°C"): [16.85]}


def test_a_polynomial_that_cannot_work_is_not_used():
    constant = "<InstrumentPolynomial><Coefficient>5</Coefficient></InstrumentPolynomial>"
    assert "is a constant" in str(take("inventory", response(constant)).warnings)
    assert Epoch.objects.get().polynomial == ""
    outcome = attempt("inventory", "network,station,channel,polynomial\nXX,A,LKO,1 nan\n")
    assert places(outcome) == [(2, "polynomial")]
