"""Figures that are right by their definition, and would mislead without a word beside them."""

from datetime import timedelta

import pytest

from arraycenter import times
from arraycenter.periods import Period
from dashboard import availability_snapshot
from reports.builders import availability, missed_tests, reliability
from stations.scope import Scope
from tests.support.records import TESTER, take
from tests.waveforms.making import DAY, records, scan, write
from waveforms import network_logs

START = times.parse_time(DAY)
PERIOD = Period(START, START + timedelta(hours=1))


def lead(headlines):
    return {headline.column.key: headline for headline in headlines}


@pytest.mark.slow
@pytest.mark.one_database
def test_the_measured_figure_stands_beside_a_mixed_one(array, tmp_path, run_jobs, person):
    network_logs.choose("XX", "yes", None, TESTER)
    run_jobs()
    assert availability_snapshot.current().figures["availability_pct"] == 100
    write(tmp_path / "a", records(0, 1800))
    scan(tmp_path)
    report = availability.build(PERIOD)
    shown = lead(report.headlines)
    assert (shown["availability_pct"].value, shown["measured_pct"].value) == (87.5, 50)
    assert report.cautions[0].startswith("3 of 4 channels are not measured.")
    run_jobs()
    assert "0.00 % where measured; 3 of 4 channels" in person().get("/").text


@pytest.mark.one_database
def test_a_report_names_the_stations_that_it_cannot_count(array):
    take("inventory", "network,station\nXX,C2")
    take("interruptions", f"station,start\nB1,{DAY}\nC2,{DAY}")
    report = availability.build(PERIOD)
    assert report.cautions[0].startswith("1 station has no channels (XX.C2)")
    assert report.headlines[-1].detail == "most of it of unknown cause"


@pytest.mark.slow
@pytest.mark.one_database
def test_orders_without_a_failure_type_are_owned_up_to(array, person):
    take("work-orders", f"number,opened,station,title\n1,{DAY},A0,Modem\n2,{DAY},A0,Battery")
    report = reliability.build(PERIOD)
    assert any("2 work orders have no failure type" in words for words in report.cautions)
    assert "not counting 2 orders" in report.headlines[0].detail
    assert lead(person().get("/").context["headlines"])["orders"].detail == "at 1 station"


@pytest.mark.django_db
def test_an_occasional_test_makes_no_other_channel_due():
    take("inventory", "network,station,channel\nXX,A0,SHZ\nXX,B1,SHZ")
    take("calibrations", "time,channel,sensitivity,unit\n2020-01-01,A0..SHZ,20,mV/nm")
    assert missed_tests.missed(PERIOD, Scope()).empty.startswith("None was due")
    take("tolerances", "profile,quantity,low,high,unit\nSP,sensitivity,17,23,mV/nm")
    assert [row["channel"] for row in missed_tests.missed(PERIOD, Scope()).rows] == ["XX.A0..SHZ"]


@pytest.mark.slow
@pytest.mark.one_database
def test_no_status_is_not_the_same_as_no_healthy_station(array, person):
    def healthy():
        return lead(person().get("/").context["headlines"])["healthy"]

    assert (healthy().value, healthy().detail) == (None, "no status comes in: 2 unknown")
    take("limits", "metric,low\nbattery_voltage,0\n")
    take("status", f"station,time,battery_voltage\nA0,{times.iso(times.now())},12.5")
    assert (healthy().value, healthy().detail) == (1, "1 on one report alone; 1 unknown")
