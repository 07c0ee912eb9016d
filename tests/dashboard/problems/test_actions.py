"""Acting on problems, from the pages and the API, and handing a shift over."""

from datetime import timedelta

import pytest
from django.contrib.messages import get_messages

from arraycenter import mail
from arraycenter.models import Message
from dashboard.models import ProblemEvent
from maintenance import orders
from maintenance.models import WorkOrder
from monitoring.models import Alarm, Incident, Route
from monitoring.notifications import announcements
from tests.support.records import TESTER


@pytest.fixture
def flood(net):
    net.send("A", ago=5, vault_water=True)
    return net.one()


def press(client, action, *problems, **fields):
    ids = [problem["id"] for problem in problems]
    return client.post(f"/problems/do/{action}/", {"ids": ids, **fields}, follow=True)


@pytest.mark.one_database
def test_an_order_filed_on_the_alarms_page_acknowledges_it_and_shows_who_has_it(net, flood, person):
    crew, alarm = person("maintainer"), Alarm.objects.get()
    crew.post(f"/work-orders/from/alarm/{alarm.pk}/")
    assert Alarm.objects.get().acknowledged_by == "maintainer"
    for path in ("/", "/states/", "/alarms/", alarm.get_absolute_url()):
        assert "AC-0001, with maintainer" in crew.get(path).text, path
    [state] = net.client.get("/api/v1/states/?state=degraded").json()["results"]
    assert state["in_hand"] == [{"work_order": "AC-0001", "person": "maintainer"}]
    problem = net.one()
    assert (problem["work_order"], problem["owner"], problem["needs"]) == (
        "AC-0001",
        "maintainer",
        "repair",
    )


@pytest.mark.slow
def test_a_links_outage_gets_one_order_that_acknowledges_all_its_alarms(net):
    net.run(2, "A L1 L2 L3")
    net.run(3, "A")
    assert net.do("order", net.one())["acknowledged_by"] == "token operator"
    order = WorkOrder.objects.get()
    assert (order.title, order.station, order.system) == ("Link R1 is down", None, "Telemetry")
    assert not Alarm.objects.filter(acknowledged=None).exists()
    assert Incident.objects.get().acknowledged
    again = net.client.post(f"/api/v1/problems/{net.one()['id']}/order/")
    assert (again.status_code, WorkOrder.objects.count()) == (400, 1)


@pytest.mark.slow
@pytest.mark.one_database
def test_an_acknowledgement_on_the_alarms_page_counts(net, flood, person):
    person("operator").post(f"/alarms/{Alarm.objects.get().pk}/acknowledge/")
    assert net.one()["acknowledged_by"] == "operator"
    assert [line["actor"] for line in net.story(flood)["timeline"]] == ["", "operator"]


@pytest.mark.slow
def test_several_at_once_pass_over_those_to_which_it_does_not_apply(net, flood, person):
    net.send("L1", vault_water=True)
    net.do("acknowledge", flood)
    page = press(person("operator"), "acknowledge", *net.problems()).text
    assert "It did not apply to 1 other" in page
    assert net.problems("unacknowledged") == []


REFUSALS = [
    ("own", {"owner": "stranger"}, "no user who may own"),
    ("note", {"note": " "}, "Write the note"),
    ("note", {"note": "x" * 5001}, "up to 5,000"),
    ("explain", {"cause": "gremlins"}, "is not one of"),
    ("explain", {}, "no likely cause"),
    ("confirm", {}, "no unconfirmed finding"),
    ("own", {"ids": "one"}, "whole number"),
    ("own", {"ids": 999}, "no problem 999"),
]


def test_a_refusal_says_why_and_changes_nothing(flood, person):
    operator = person("operator")
    for action, fields, words in REFUSALS:
        answer = operator.post(f"/problems/do/{action}/", {"ids": flood["id"]} | fields)
        assert words in str(list(get_messages(answer.wsgi_request))[-1])
    assert not ProblemEvent.objects.exists()


@pytest.mark.slow
@pytest.mark.one_database
def test_each_role_is_offered_and_allowed_only_its_own_actions(flood, person):
    viewer, crew = person("viewer"), person("maintainer")
    assert "/problems/do/acknowledge/" not in crew.get("/problems/").text
    for path in ("/problems/", flood["url"], "/problems/handover/"):
        assert "formaction" not in viewer.get(path).text
    assert press(viewer, "note", flood, note="x").status_code == 403
    assert press(crew, "acknowledge", flood).status_code == 403
    page = press(crew, "note", flood, note="<b>Wet</b>").text
    assert "&lt;b&gt;Wet" in page


@pytest.mark.slow
@pytest.mark.one_database
def test_a_message_links_to_the_problem(net, person):
    Route.objects.create(name="Duty", address="duty@example.org")
    net.send("A", vault_water=True)
    announcements.announce()
    link = mail.parse(Message.objects.get()).get_content().split()[-1]
    assert person("viewer").get(link[link.index("/problems/") :]).url == net.one()["url"]


@pytest.mark.slow
def test_the_page_has_the_plot_and_what_mended_the_same_trouble(net, flood, person):
    net.do("order", flood)
    orders.complete(WorkOrder.objects.get().pk, "Fitted a new sump pump", TESTER)
    assert net.one()["needs"] == "retest"
    net.send("L1", vault_water=True)
    net.send("L2", battery_voltage=11.5)
    pages = {p["stations"][0]: person("viewer").get(p["url"]).text for p in net.problems()}
    assert "Fitted a new sump pump" in pages["XX.L1"]
    assert "data-figure" in pages["XX.L1"]
    assert "sump" not in pages["XX.L2"]


def test_the_list_is_exported(flood, person):
    assert "XX.A: vault water is true" in person("viewer").get("/problems/?format=csv").text


@pytest.mark.slow
def test_a_handover_passes_problems_on_and_starts_the_next_summary(net, flood, person):
    night, day = person("operator"), person("admin")
    press(night, "own", flood)
    press(night, "acknowledge", flood)
    press(night, "note", flood, note="Pump is running")
    shift = day.get("/api/v1/handovers/shift/").json()
    assert [item["deed"] for item in shift["activity"]] == [
        "added a note",
        "acknowledged it",
        "took it",
    ]
    assert (shift["opened_count"], shift["notes"][0]["note"]) == (1, "Pump is running")

    net.now += timedelta(minutes=1)
    night.post("/problems/handover/", {"note": "Watch the vault at A", "to": "admin"})
    assert net.one()["owner"] == "admin"
    assert "Watch the vault at A" in day.get("/problems/").text
    net.now += timedelta(hours=20)
    net.send("A", ago=15 * 60, vault_water=False)
    net.send("L1", battery_voltage=11.5)
    day.post(f"/alarms/{Alarm.objects.get(closed=None).pk}/acknowledge/")
    since_mine = night.get("/problems/handover/").context["shift"]
    assert (since_mine.opened_count, since_mine.closed_count, since_mine.notes) == (1, 1, [])
    assert since_mine.activity[0].deed.startswith("acknowledged the alarm XX.L1")
    assert night.get("/problems/handover/?last=12h").context["shift"].closed == []


def test_a_handover_to_a_stranger_is_refused_and_keeps_the_note(net, person):
    page = person("operator").post("/problems/handover/", {"note": "Long story", "to": "nobody"})
    assert "no user who may own" in page.text
    assert "Long story" in page.text
    assert net.client.post("/api/v1/handovers/", {"note": "All quiet"}).status_code == 201
    assert net.client.get("/api/v1/handovers/").json()["count"] == 1


@pytest.mark.slow
@pytest.mark.one_database
def test_a_note_that_fits_its_box_is_kept_though_its_line_breaks_are_sent_as_two(
    net, flood, person
):
    person("operator").post("/problems/do/note/", {"ids": flood["id"], "note": "a\r\n" * 2500})
    assert net.one()["notes"][0]["note"].split("\n") == ["a"] * 2500
