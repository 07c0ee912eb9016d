"""From an alarm, defect or interruption to an order, and on to the retest."""

import re
from datetime import timedelta

import pytest
from django.urls import reverse

from arraycenter import times
from maintenance import categories, order_entries, orders, retests
from maintenance.models import WorkOrder
from monitoring.models import Alarm, Defect, Interruption, Window
from quality import findings
from quality.models import NoiseDay
from quality.models.events import ChannelResult, Detection
from stations.models import Channel, Station
from tests.support.records import TESTER, take

pytestmark = pytest.mark.usefixtures("array")


def result(time, value, channel="A0.10.SHZ"):
    take("calibrations", f"time,channel,sensitivity,unit\n{time},{channel},{value},mV/nm\n")


def alarm(metric="battery_voltage"):
    return Alarm.objects.create(
        station=Station.objects.get(code="XX.A0"),
        metric=metric,
        severity="critical",
        worst="critical",
        reason="Battery is low",
        opened=times.now(),
    )


def click(client, kind, record):
    answer = client.post(reverse("work-order-from", args=[kind, record.pk]))
    return WorkOrder.objects.get(pk=answer.url.split("/")[-2])


@pytest.mark.one_database
def test_an_alarm_that_comes_back_points_to_the_order_still_open(person):
    client, first = person("maintainer"), alarm()
    order = click(client, "alarm", first)
    assert (order.title, order.priority, order.alarm) == ("Battery is low", "high", first)
    assert click(client, "alarm", first) == click(client, "alarm", alarm()) == order
    assert click(client, "alarm", alarm("vault_water")) != order
    orders.complete(order.pk, "Charged", TESTER)
    assert click(client, "alarm", first) != order


@pytest.mark.one_database
def test_an_order_outlives_the_interruption_it_came_from(person):
    take("interruptions", "station,start,cause\nB1,1973-01-01,power\n")
    client, interruption = person("maintainer"), Interruption.objects.get()
    order = click(client, "interruption", interruption)
    assert (order.station.code, order.system, order.failure_type) == ("XX.B1", "Power", 1)
    address = reverse("work-order-from", args=["interruption", interruption.pk])
    assert person("viewer").post(address).status_code == 403
    assert client.get(address).status_code == 405
    interruption.delete()
    assert client.get(order.get_absolute_url()).status_code == 200
    assert "no such interruption" in client.post(address).text


@pytest.mark.one_database
def test_a_completed_order_awaits_its_retest_until_a_good_result(person):
    result("1973-01-01", 5)
    order = click(person("maintainer"), "defect", Defect.objects.get())
    assert "It measured 5 mV/nm; the tolerance is at least 17 and at most 23" in order.description
    assert (order.system, order.failure_type) == ("SP", 3)
    assert retests.awaiting(Defect.objects.all()) == set()
    orders.complete(order.pk, "New amplifier", TESTER)
    assert retests.awaiting(Defect.objects.all()) == {order.defect_id}
    result(times.iso(times.now()), 6)
    assert retests.awaiting(Defect.objects.all()) == {order.defect_id}
    result(times.iso(times.now() + timedelta(seconds=1)), 20)
    assert retests.awaiting(Defect.objects.all()) == set()


def test_imported_orders_are_found_by_channel_and_time(django_assert_num_queries):
    result("1973-02-01", 5)
    result("1973-02-01", 5, "B1.10.SHZ")
    take(
        "work-orders",
        """
        number,opened,completed,channel,state,title
        1,1973-01-01,1973-01-02,XX.B1.10.SHZ,,Before the defect
        2,1973-02-02,1973-02-03,XX.A0.10.SHZ,,The repair
        3,1973-02-04,,XX.A0.10.SHZ,cancelled,Filed twice
        """,
    )
    defects = list(Defect.objects.all())
    with django_assert_num_queries(1):
        assert [order.number for order in retests.orders_for(defects).values()] == ["2"]


def test_the_order_page_tells_of_the_retest(person):
    result("1973-01-01", 5)
    client = person("maintainer")
    order = click(client, "defect", Defect.objects.get())
    assert click(client, "defect", order.defect) == order
    assert "awaiting retest" in client.post(order.get_absolute_url(), {}, follow=True).text
    result(times.iso(times.now()), 6)
    assert "still outside tolerance" in client.get(order.get_absolute_url()).text
    assert WorkOrder.objects.get().failure_type == 3


def test_a_retest_that_was_adjusted_back_into_tolerance_has_not_failed():
    header = "time,channel,mass_position,adjusted\n"
    take("calibrations", header + "1973-01-01,XX.A0..LHZ,2.5,no")
    defect = Defect.objects.get()
    take("calibrations", header + "1973-01-03,XX.A0..LHZ,2.5,yes")
    assert retests.failed_since(defect, times.parse_time("1973-01-02")) is None


def fail_daily_check(code, day):
    check = {"sound": False, "value": -30, "words": "Too quiet.", "excused": False}
    channel = Channel.objects.get(code=code)
    NoiseDay.objects.create(
        channel=channel, date=day, state="failed", checks={"dead_channel": check}
    )


def fail_event_check(code, day):
    event = Detection.objects.create(time=times.parse_time(day), group="XX", found_by="time")
    ChannelResult.objects.create(
        detection=event, channel=code, polarity="reversed", polarity_verdict="failed"
    )


@pytest.mark.one_database
@pytest.mark.parametrize("fail", [fail_daily_check, fail_event_check])
def test_the_order_page_tells_of_a_check_that_failed_after_the_repair(person, fail):
    client, code = person("viewer"), "XX.A0.10.SHZ"
    for day in ("1973-01-01", "1973-01-02"):
        fail(code, day)
    findings.reconsider([code])
    take("work-orders", f"opened,completed,channel,title\n1973-01-03,1973-01-04,{code},Mend\n")
    address = WorkOrder.objects.get().get_absolute_url()
    page = client.get(address).text
    assert ("awaiting retest" in page, "Tested again" in page) == (True, False)
    fail(code, "1973-01-05")
    findings.reconsider([code])
    assert re.search("Tested again at .*1973-01-05", client.get(address).text)


def test_a_station_has_one_history(api, person):
    result("1973-01-01", 5)
    result("1973-01-05", 20)
    take("interruptions", "station,start,end\nA0,1973-01-02,1973-01-02 06:00\nB1,1973-01-02,\n")
    take("work-orders", "opened,completed,station,title\n1973-01-03,1973-01-04,A0,Weak\n")
    take("equipment", "model,serial,station,start\nS1,7,A0,1973-01-03 12:00\n")
    order = click(person("maintainer"), "alarm", alarm())
    order_entries.comment(order.pk, "A false alarm", TESTER)
    orders.change(order.pk, {"state": "cancelled"}, TESTER)
    client = api("viewer")

    def events(query=""):
        answer = client.get(f"/api/v1/stations/XX.A0/history/?{query}").json()
        return [row["event"] for row in answer["results"]]

    assert events("to=1974-01-01") == [
        *("Defect cleared", "Calibration", "Order completed", "Unit installed", "Order opened"),
        *("Interruption ended", "Interruption began", "Defect opened", "Calibration"),
        "Channel epoch began",
    ]
    assert events("kind=work&from=1974-01-01") == ["Order cancelled", "Comment", "Order opened"]
    assert [event for n in (0, 5, 10) for event in events(f"limit=5&offset={n}")] == events()
    exported = person("viewer").get("/stations/XX.A0/history/?format=csv&kind=alarms")
    assert "Battery is low" in exported.text


@pytest.mark.one_database
def test_the_history_holds_only_the_windows_that_cover_the_station(api):
    for station, group in [("XX.A*", ""), ("XX.B1", ""), ("", "a ring"), ("", "B ring")]:
        span = {"start": times.now(), "end": times.now() + timedelta(hours=1)}
        Window.objects.create(station=station, group=group, reason=station or group, **span)
    found = api("viewer").get("/api/v1/stations/XX.A0/history/?kind=alarms").json()["results"]
    assert [row["detail"].partition(":")[0] for row in found] == ["a ring", "XX.A*"]


@pytest.mark.one_database
def test_a_second_attempt_filed_by_hand_takes_over_from_the_first(person):
    result("1973-01-01", 5)
    defect = Defect.objects.get()
    place = {"station": defect.channel.station, "channel": defect.channel}
    first = click(person("maintainer"), "defect", defect)
    orders.create(place | {"title": "Paint", "opened": first.opened - timedelta(1)}, TESTER)
    orders.complete(first.pk, "New amplifier", TESTER)
    assert retests.awaiting([defect]) == {defect.pk}
    second = orders.create(place | {"title": "Still weak"}, TESTER)
    assert (retests.orders_for([defect]), retests.awaiting([defect])) == (
        {defect.pk: second},
        set(),
    )
    orders.complete(second.pk, "New seismometer", TESTER)
    assert retests.orders_for([defect])[defect.pk] == second
    assert retests.awaiting([defect]) == {defect.pk}


@pytest.mark.one_database
def test_one_click_does_not_bring_back_a_renamed_category(person):
    client = person("maintainer")
    assert click(client, "alarm", alarm()).category == "System"
    categories.replace("System", "Field repair", TESTER)
    click(client, "alarm", alarm("vault_water"))
    assert "System" not in categories.names()


@pytest.mark.one_database
def test_an_order_from_an_alarm_does_not_claim_that_nothing_failed(person):
    client = person("maintainer")
    page = client.get(click(client, "alarm", alarm()).get_absolute_url()).text
    assert "None recorded" in page
    assert "Nothing failed" not in page
