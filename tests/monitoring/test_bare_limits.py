"""A limit without a unit, over readings in a unit in which bare numbers are seldom meant."""

from monitoring.models import Alarm, Limit, Series
from tests.support.records import take

MILLIVOLTS = "time,station,v (mV)\n2025-03-10 01:00,A0,13046\n"


def test_a_range_that_only_fits_in_volts_is_given_volts(array):
    take("status", MILLIVOLTS)
    outcome = take("limits", "metric,low,high\nv,11,15\n")
    assert "is given V" in outcome.warnings[0]
    assert Limit.objects.get().unit == "V"
    assert not Alarm.objects.exists()
    assert take("limits", "metric,low,high\nv,11,15\n").unchanged == 1


def test_the_same_holds_by_api(array, api):
    take("status", MILLIVOLTS)
    answer = api().post("/api/v1/limits/", {"metric": "v", "low": 11, "high": 15})
    assert answer.json()["unit"] == "V"
    assert not Alarm.objects.exists()


def test_a_range_that_the_readings_merely_miss_keeps_their_unit_and_says_so(array):
    take("status", MILLIVOLTS)
    outcome = take("limits", "metric,low,high\nv,14000,15000\n")
    assert "taken in mV" in outcome.warnings[0]
    assert (Limit.objects.get().unit, Alarm.objects.count()) == ("", 1)


def test_a_new_series_under_a_limit_of_one_side_is_remarked_on(array, person):
    take("limits", "metric,low\nv,11\n")
    assert "taken in mV" in take("status", MILLIVOLTS).warnings[0]
    assert "taken in mV" in person().get("/alarms/limits/").text


def test_the_page_for_a_unit_leads_back_to_its_station(array, person):
    take("status", MILLIVOLTS)
    page = person().get(f"/status/series/{Series.objects.get().pk}/unit/").text
    assert "Status inbox" not in page
