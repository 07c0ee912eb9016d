from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arraycenter import times
from arraycenter.models import Message, User
from maintenance import orders, tasks
from maintenance.models import Interval, WorkOrder
from maintenance.routines.recurrence import Recurrence
from tests.support.records import TESTER, attempt, places, take

HEADER = "title,station,group,first_due,every,interval,notice_days,assignee\n"
DAYS = st.dates(date(1990, 1, 1), date(2050, 1, 1))


@pytest.fixture
def on(array, monkeypatch):
    """`on(day)` sets the clock, runs the schedule twice, and lists every order."""

    def run(day):
        monkeypatch.setattr(times, "now", lambda: times.parse_time(day))
        tasks.raise_routine_orders.run()
        tasks.raise_routine_orders.run()
        return [f"{o.station.code[3:]} {o.due}" for o in WorkOrder.objects.order_by("pk")]

    return run


def test_month_ends_and_leap_days_do_not_drift():
    monthly = Recurrence(date(2024, 1, 31), 1, "months")
    assert [monthly.nth(n).day for n in range(4)] == [31, 29, 31, 30]
    assert Recurrence(date(2024, 2, 29), 1, "years").after(date(2027, 3, 1)) == date(2028, 2, 29)


@given(DAYS, st.integers(1, 1000), st.sampled_from(Interval.values), DAYS)
def test_a_day_lies_between_two_dates_that_follow_each_other(first, every, interval, day):
    dates = Recurrence(first, every, interval)
    before, after = dates.latest(day), dates.after(day)
    assert (before or day) <= day < after
    assert dates.latest(after - timedelta(1)) == before
    assert dates.latest(after) == after


def test_each_date_raises_one_order_whatever_becomes_of_it(on):
    on("2020-01-01")
    take("routines", HEADER + "Batteries,,a RING,2020-01-31,1,month,7,\n")
    assert on("2020-01-23") == []
    assert on("2020-01-24") == ["A0 2020-01-31"]
    orders.change(WorkOrder.objects.get().pk, {"state": "cancelled", "due": date.min}, TESTER)
    assert len(on("2020-02-21")) == 1
    assert on("2020-02-22")[1:] == ["A0 2020-02-29"]
    assert on("2020-09-10")[2:] == ["A0 2020-08-31"]


@pytest.mark.one_database
def test_a_long_notice_does_not_pile_up_orders(on):
    on("2020-01-01")
    take("routines", HEADER + "Look,A0,,2020-01-02,1,days,14,\n")
    assert on("2020-01-01") == ["A0 2020-01-02"]
    assert on("2020-01-02") == ["A0 2020-01-02", "A0 2020-01-03"]


@pytest.mark.one_database
def test_a_routine_for_all_sends_one_mail_and_skips_closed_stations(on, person):
    User.objects.create(username="crew", role="maintainer", email="crew@example.org")
    take("inventory", "network,station,start,end\nXX,OLD,1960-01-01,1961-01-01\n")
    on("2020-01-01")
    take("routines", HEADER + "Fence,,,2020-01-05,1,years,,crew\n")
    assert on("2020-01-01") == ["A0 2020-01-05", "B1 2020-01-05"]
    assert Message.objects.get().subject == "Due: Fence (every station)"
    assert take("routines", person("viewer").get("/routines/?format=csv").content).unchanged == 1


@pytest.mark.one_database
def test_routines_are_made_paused_and_deleted_in_the_api(on, api):
    on("2020-01-01")
    client = api("maintainer")
    body = {"title": "Fence", "station": "B1", "first_due": "2020-01-05"}
    address = f"/api/v1/routines/{client.post('/api/v1/routines/', body).json()['id']}/"
    assert client.post("/api/v1/routines/", body).status_code == 400
    client.patch(address, {"active": False})
    assert on("2022-01-01") == ["B1 2020-01-05"]
    assert client.delete(address).status_code == 204
    assert WorkOrder.objects.count() == 1
    rows = HEADER + "A,A0,A ring,2020-01-01,1,days,,\nB,,Z ring,2020-01-01,1,days,,\n"
    assert places(attempt("routines", rows)) == [(2, "group"), (3, "group")]


def test_the_trip_sheet_lists_what_is_open_or_soon_due(on, api, person):
    on("2020-01-01")
    take("routines", HEADER + "Soon,A0,,2020-01-25,1,years,0,\nLater,A0,,2020-03-01,1,years,0,\n")
    take(
        "work-orders",
        """
        opened,completed,station,due,title
        2019-01-01,,A0,2019-06-01,Late
        2019-01-01,2019-01-02,A0,,Done
        """,
    )
    take("calibrations", "time,channel,sensitivity,unit\n2019-06-01,A0.10.SHZ,5,mV/nm\n")
    take("interruptions", "station,start,cause\nB1,2019-12-01,power\n")
    client = api("maintainer")
    client.put("/api/v1/stations/XX.A0/access/", {"text": "Key under the <stone>"})
    b1, a0 = client.get("/api/v1/trip-sheet/?stations=B1&group=A ring").json()["stops"]
    assert [task["title"] for task in b1["tasks"]] == ["XX.B1: power"]
    assert [(task["title"], task["state"]) for task in a0["tasks"]] == [
        ("Late", "overdue"),
        ("Soon", "due"),
        ("XX.A0.10.SHZ sensitivity", "defective"),
    ]
    page = person("viewer").get("/trip-sheet/?stations=A0&days=90").text
    assert all(words in page for words in ("Later", "46.68900°, -106.22200°", "&lt;stone&gt;"))
    assert "did you mean A0" in person("viewer").get("/trip-sheet/?stations=AO").text


@pytest.mark.one_database
def test_the_first_access_notes_of_two_people_do_not_overwrite_each_other(array, person):
    address = "/stations/XX.A0/access/"
    seen = person("maintainer").get(address).context["form"]["revision"].value()
    person("operator").post(address, {"text": "North gate", "revision": seen})
    assert (
        "North gate" in person("maintainer").post(address, {"text": "Bull", "revision": seen}).text
    )
