"""What was live on arrival is announced, however late the tasks get to it."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from arraycenter import outbox
from monitoring.alarms import external_alarms, incidents, server_uptime
from monitoring.formats.messages import TRIGGER, Message
from monitoring.models import Alarm, HeldMessage, Incident, Interruption, Route, Window
from monitoring.notifications import announcements, triggers
from monitoring.status import decoded_messages
from stations.models import Station
from tests.support.records import TESTER, take

HOURS = 7200
ARCHIVE = Incident.Kind.ARCHIVE


@pytest.fixture
def station(clock):
    take("inventory", "network,station\nXX,A\nXX,B\n")
    take("limits", "metric,severity,low\nv,warning,29\nv,critical,27\n")
    return Station.objects.get(code="XX.A")


@pytest.fixture
def late(clock, told):
    """`late()` lets two hours pass, runs the task, and gives the text of each item that it sent."""
    Route.objects.create(name="Chat", transport="webhook", address="https://chat.example.org/")

    def run(seconds=HOURS):
        before = len(told("Chat"))
        clock.skip(seconds)
        announcements.announce()
        triggers.announce()
        events = [event for body in told("Chat")[before:] for event in body["events"]]
        return [f"{e['severity']} {e['text']}" for e in events if e["event"] != "recovered"]

    return run


def send(clock, *values, step=60):
    for value in values:
        clock.send("A", v=value)
        clock.skip(step)


def test_an_open_alarm_is_announced_once(station, clock, late):
    send(clock, 20)
    assert (late(), late()) == (["critical XX.A: v 20, below 27"], [])


@pytest.mark.one_database
def test_an_escalation_that_came_and_went_is_announced(station, clock, late):
    send(clock, 28)
    assert len(late(0)) == 1
    send(clock, 20, 30)
    assert late() == [
        "critical XX.A: v 20, below 27 (came and went from 2026-01-05 10:00 to 10:02 UTC)"
    ]


@pytest.mark.parametrize(("values", "is_over"), [((20, 30), True), ((20, 30, 28), False)])
def test_the_subject_says_when_nothing_is_wrong_any_more(station, clock, late, values, is_over):
    send(clock, *values)
    late()
    assert ("(already over)" in outbox.waiting().get(transport="mail").subject) == is_over


@pytest.mark.one_database
def test_an_alarm_that_returned_is_not_left_as_one_that_went(station, clock, late):
    send(clock, 20, 30, 20, 30, 28)
    gone, present = late()
    assert "came and went" in gone
    assert present == "warning XX.A: v 28, below 29"


@pytest.mark.one_database
def test_a_new_alarm_does_not_hide_behind_a_recovery_that_was_never_sent(station, clock, late):
    send(clock, 20)
    late(0)
    send(clock, 30, 21, step=HOURS)
    assert late() == ["critical XX.A: v 21, below 27"]


@pytest.mark.one_database
@pytest.mark.parametrize("at", [-60, 30, 60, 90])
@pytest.mark.parametrize("value", [20, 28, 30])
def test_a_late_or_corrected_reading_takes_no_message_back(station, clock, late, at, value):
    send(clock, 20, 28, 28, 30, 28, 30)
    clock.skip(HOURS)
    clock.send("A", at=at, v=value)
    assert late()[0].startswith("critical XX.A: v 20")


@pytest.mark.one_database
def test_backfill_stays_backfill_when_it_closes_or_is_recomputed(station, clock, late):
    clock.send("A", at=-HOURS, v=28)
    clock.send("A", at=-HOURS - 60, v=20)
    clock.send("A", v=30)
    assert (late(0), late()) == ([], [])


def test_a_live_reading_makes_news_of_an_alarm_from_backfill(station, clock, late):
    clock.send("A", at=-HOURS, v=20)
    send(clock, 20, 30)
    assert len(late()) == 1


def test_an_alarm_from_backfill_costs_other_messages_no_query(station, clock):
    def queries():
        clock.skip(1)
        with CaptureQueriesContext(connection) as captured:
            clock.send("B", v=30)
        return len(captured)

    queries()
    usual = queries()
    clock.send("A", at=-HOURS, v=20)
    assert queries() == usual


@pytest.mark.parametrize(("age", "messages"), [(0, 1), (HOURS, 0)])
def test_time_in_the_inbox_does_not_count(station, clock, late, age, messages):
    clock.send("XX.NEW", at=-age, v=20)
    HeldMessage.objects.update(received=clock.now)
    clock.skip(HOURS)
    take("inventory", "network,station\nXX,NEW\n")
    assert len(late()) == messages


@pytest.mark.one_database
@pytest.mark.parametrize(("window_s", "messages"), [(30, 2), (90, 0)])
def test_what_came_and_went_within_a_window_stays_quiet(station, clock, late, window_s, messages):
    Window.objects.create(start=clock.now, end=clock.at(window_s), reason="Move")
    incidents.open_or_update(ARCHIVE, "/data", "stopped")
    send(clock, 20)
    incidents.close(ARCHIVE, "/data")
    send(clock, 30)
    assert len(late()) == messages


@pytest.mark.one_database
@pytest.mark.parametrize("is_withdrawn", [False, True])
def test_other_packages_faults_are_announced_unless_withdrawn(station, clock, late, is_withdrawn):
    external_alarms.raise_alarm(station, "latency", "warning", "late")
    incidents.open_or_update(ARCHIVE, "/data", "stopped")
    clock.skip(60)
    if is_withdrawn:
        external_alarms.withdraw_alarm(station, "latency")
        incidents.withdraw(ARCHIVE, "/data")
    else:
        external_alarms.clear_alarm(station, "latency")
        incidents.close(ARCHIVE, "/data")
    assert ["came and went" in text for text in late()] == ([] if is_withdrawn else [True, True])
    assert late() == []


@pytest.mark.parametrize(("age", "messages"), [(0, 1), (HOURS, 0)])
def test_a_trigger_is_judged_by_its_age_on_arrival(station, clock, late, age, messages):
    Route.objects.update(triggers=True)
    message = Message("XX.A", clock.at(-age), {}, events=[(TRIGGER, "0.2 g")])
    decoded_messages.store_decoded([(station.pk, message)], TESTER)
    # A window that begins afterwards does not explain it.
    Window.objects.create(start=clock.at(60), end=clock.at(2 * HOURS), reason="Repairs")
    assert len(late()) == messages


@pytest.mark.slow
@pytest.mark.one_database
@pytest.mark.parametrize(("link", "subject"), [("", "XX.A: no status"), ("R1", "Link R1")])
def test_a_silence_that_the_tasks_never_saw_is_logged_and_announced(clock, late, link, subject):
    take("inventory", f"network,station,heartbeat_s,link\nXX,A,20,{link}\nXX,B,20,{link}\n")
    for sending in [["A", "B"]] * 2 + [[]] * 5 + [["A", "B"]]:
        clock.skip(5)
        server_uptime.pulse()
        clock.skip(5)
        for code in sending:
            clock.send(code)
        server_uptime.pulse()
        server_uptime.stand_in_for_tasks()
    texts = late()
    assert len(texts) == (1 if link else 2)
    assert any(subject in text and "came and went" in text for text in texts)
    assert Interruption.objects.count() == 2


@pytest.mark.parametrize(("age", "messages"), [(0, 1), (HOURS, 0)])
def test_an_alarm_that_an_older_release_left_waiting(station, clock, late, age, messages):
    clock.send("A", at=-age, v=20)
    Alarm.objects.update(news=True, news_since=None, backfill=False)
    assert len(late(1)) == messages
    send(clock, 20)
    assert len(late()) == 1 - messages
