import pytest

from monitoring.alarms import external_alarms
from monitoring.models import Alarm, Incident, Route
from monitoring.notifications import escalation, sending
from tests.support.records import take


@pytest.fixture
def line(array, told):
    """The duty operator, after 10 minutes the chief, and after 20 more the director."""
    take("limits", "metric,severity,low\nv,warning,29\nv,critical,27\n")
    director = Route.objects.create(
        name="Director", address="director@example.org", only_escalations=True, group="B ring"
    )
    chief = Route.objects.create(
        name="Chief",
        address="chief@example.org",
        only_escalations=True,
        escalate_to=director,
        escalate_after_minutes=20,
    )
    Route.objects.filter(name="All").update(escalate_to=chief, escalate_after_minutes=10)

    def labels():
        return [
            [text.partition(":")[0] for text in told(f"{name}@example.org")]
            for name in ("duty", "chief", "director")
        ]

    return labels


@pytest.fixture
def wait(clock):
    def minutes(count):
        clock.skip(count * 60 - 10)
        clock.run(10)
        escalation.escalate()
        escalation.escalate()

    return minutes


@pytest.fixture
def alarm(line, clock):
    clock.send("A0", v=20)
    clock.run(10)
    return Alarm.objects.get()


@pytest.mark.slow
@pytest.mark.one_database
def test_it_goes_down_the_line_once_and_all_hear_of_the_recovery(alarm, line, wait, clock):
    wait(9)
    assert line() == [["Critical"], [], []]
    wait(1)
    wait(19)
    assert line() == [["Critical"], ["Unacknowledged"], []]
    wait(1)
    wait(600)
    clock.send("A0", v=30)
    wait(6)
    assert line() == [["Critical", "Recovered"]] + [["Unacknowledged", "Recovered"]] * 2

    clock.send("A0", v=20)
    wait(1)
    wait(10)
    assert [labels[2:] for labels in line()] == [["Critical"], ["Unacknowledged"], []]


def test_acknowledging_stops_it_even_if_the_fault_comes_back(alarm, line, wait, clock, api):
    wait(10)
    api("operator").post(f"/api/v1/alarms/{alarm.pk}/acknowledge/")
    wait(60)
    for value in (30, 20):
        clock.send("A0", v=value)
        wait(1)
    wait(60)
    assert line() == [["Critical"], ["Unacknowledged"], []]


@pytest.mark.one_database
def test_closing_stops_it_and_only_those_told_hear_of_the_recovery(alarm, line, wait, clock):
    wait(8)
    clock.send("A0", v=30)
    wait(3)
    wait(3)
    assert line() == [["Critical", "Recovered"], [], []]


@pytest.mark.one_database
def test_a_fault_that_comes_back_unannounced_is_still_passed_on(alarm, line, wait, clock):
    for value in (30, 20):
        clock.send("A0", v=value)
        wait(1)
    wait(8)
    assert line() == [["Critical"], ["Unacknowledged"], []]


@pytest.mark.slow
@pytest.mark.one_database
def test_the_wait_starts_when_a_warning_becomes_critical(line, wait, clock):
    clock.send("A0", v=28)
    wait(1)
    wait(60)
    clock.send("A0", v=20)
    wait(1)
    wait(9)
    assert line()[1] == []
    wait(1)
    assert line()[1] == ["Unacknowledged"]


@pytest.mark.slow
@pytest.mark.one_database
def test_a_snooze_stops_it_and_the_wait_starts_again_at_its_end(alarm, line, wait, api):
    api("operator").post(f"/api/v1/alarms/{alarm.pk}/snooze/", {"hours": 1})
    wait(30)
    wait(39)
    assert line()[1] == []
    wait(1)
    assert line()[1] == ["Unacknowledged"]


def test_a_line_that_runs_in_a_circle_ends(alarm, line, wait):
    Route.objects.filter(name="Director").update(escalate_to=Route.objects.get(name="All"))
    for _ in range(8):
        wait(30)
    assert line() == [["Critical", "Unacknowledged"], ["Unacknowledged"], ["Unacknowledged"]]


def test_an_incident_without_alarms_is_passed_on_until_it_is_acknowledged(line, wait, person):
    external_alarms.open_incident("Server one", "lost")
    wait(1)
    wait(10)
    incident, operator = Incident.objects.get(), person("operator")
    page = operator.get(incident.get_absolute_url()).text
    assert ("<button>Acknowledge</button>" in page, "Director" in page) == (True, True)
    operator.post(f"/alarms/incidents/{incident.pk}/acknowledge/")
    wait(60)
    assert line() == [["Critical"], ["Unacknowledged"], []]


@pytest.mark.slow
@pytest.mark.one_database
def test_the_page_and_the_api_say_who_was_told_and_who_is_next(alarm, wait, api, person):
    wait(10)
    found = api("viewer").get(f"/api/v1/alarms/{alarm.pk}/recipients/").json()
    assert [(one["name"], one["escalated"]) for one in found["told"]] == [
        ("All", False),
        ("Chief", True),
    ]
    assert [one["delivery"] for one in found["told"]] == ["waiting", "waiting"]
    assert found["next"] == [{"name": "Director", "due": "2026-01-05T10:30:10Z"}]
    page = person("viewer").get(alarm.get_absolute_url()).text
    assert ("Chief" in page, "Director" in page, "@example.org" in page) == (True, True, False)
    assert "Not delivered" in page


@pytest.mark.one_database
def test_a_line_that_cannot_work_is_refused_or_pointed_out(line, api, person):
    admin, chief = api(), Route.objects.get(name="Chief")
    path = f"/api/v1/notifications/{chief.pk}/"
    for values in ({"escalate_to": chief.pk}, {"escalate_after_minutes": 0}):
        assert admin.patch(path, values).status_code == 400
    admin.delete(path)
    assert "Director is told only as a next" in person().get("/alarms/notifications/").text


@pytest.mark.slow
@pytest.mark.one_database
def test_acknowledging_a_warning_does_not_answer_for_the_critical_alarm(line, wait, clock, api):
    clock.send("A0", v=28)
    wait(1)
    api("operator").post(f"/api/v1/alarms/{Alarm.objects.get().pk}/acknowledge/")
    wait(1)
    clock.send("A0", v=20)
    wait(1)
    wait(10)
    assert line()[1] == ["Unacknowledged"]


def test_a_recipient_who_changes_transport_is_told_afresh(alarm, api):
    route = Route.objects.get(name="All")
    change = {"transport": "webhook", "address": "https://chat.example.org/hook"}
    api().patch(f"/api/v1/notifications/{route.pk}/", change)
    [message] = sending.waiting_for(route)
    assert (message.transport, "Critical: XX.A0" in message.subject) == ("webhook", True)
