"""The message that says that the service was down, and what happened meanwhile."""

import threading

import pytest
from django.db import OperationalError

from monitoring import tasks
from monitoring.alarms import server_uptime
from monitoring.models import Downtime, Route
from tests.support.records import take


def run(clock, seconds, web=True, workers=True):
    for _ in range(seconds // 5):
        if web:
            server_uptime.pulse()
        if workers:
            tasks.announce_downtime.run()
        clock.skip(5)


@pytest.mark.parametrize(("down", "messages"), [(115, 0), (116, 1)])
def test_a_first_start_and_a_restart_send_nothing(clock, told, down, messages):
    run(clock, 20)
    clock.skip(down)
    run(clock, 30)
    assert len(told()) == messages


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("web", "workers", "part"),
    [
        (False, False, "The whole service was"),
        (False, True, "The service's web server was"),
        (True, False, "The service's tasks were"),
    ],
)
def test_the_message_names_the_part_and_the_time(clock, told, web, workers, part):
    run(clock, 10)
    run(clock, 180, web, workers)
    run(clock, 30)
    [line] = told()
    assert line.startswith(f"Downtime: {part} down for 3 min, from 2026-01-05 10:00 to 10:03 UTC")
    assert ("Stations could not be heard" in line) == (not web)


def test_parts_that_return_one_after_the_other_are_one_message(clock, told):
    run(clock, 10)
    clock.skip(3600)
    run(clock, 90, web=False)
    run(clock, 30)
    [line] = told()
    assert "tasks were down" in line
    assert "web server was down" in line


def test_a_web_server_that_does_not_return_is_named(clock, told):
    run(clock, 10)
    clock.skip(3600)
    run(clock, 130, web=False)
    assert "The web server is still down, since 2026-01-05 10:00 UTC" in told()[0]


def test_a_running_web_server_knows_that_it_was_the_database(clock, monkeypatch):
    stopping, real_pulse = threading.Event(), server_uptime.pulse
    answers = [True, False, False, True]

    def pulse(*arguments):
        if not answers.pop(0):
            clock.skip(100)
            raise OperationalError("away")
        real_pulse(*arguments)

    monkeypatch.setattr(server_uptime, "pulse", pulse)
    monkeypatch.setattr(server_uptime.connection, "close", lambda: None)
    monkeypatch.setattr(stopping, "wait", lambda _: answers or stopping.set())
    server_uptime.record_until_stopped(stopping)
    assert Downtime.objects.get().part == "database"


@pytest.mark.slow
@pytest.mark.one_database
def test_a_crash_loop_is_no_flood_and_loses_no_downtime(clock, told):
    for _ in range(55):
        run(clock, 15)
        clock.skip(165)
    assert len(told()) == 4
    clock.skip(3 * 3600)
    run(clock, 15)
    assert "Further downtimes" in told()[4]
    assert not Downtime.objects.filter(announced=None).exists()


@pytest.mark.one_database
def test_each_recipient_hears_of_the_alarms_that_they_follow(array, clock, told):
    take("limits", "metric,severity,low\nv,warning,29\nv,critical,27\nw,warning,29\n")
    hook = {"transport": "webhook", "address": "https://chat.example.org/"}
    Route.objects.create(name="Chat", **hook)
    Route.objects.create(name="Night B", group="B ring", severity="critical", **hook)
    clock.send("A0", w=20)
    run(clock, 10)
    clock.send("A0", v=20, w=30)
    clock.send("B1", v=28)
    run(clock, 180, workers=False)
    clock.send("A0", v=30)
    run(clock, 30)
    [body] = told("Chat")
    assert [(e["event"], e["severity"]) for e in body["events"][:2]] == [
        ("downtime", "critical"),
        ("meanwhile", "critical"),
    ]
    assert [event["text"].partition("(")[2] for event in body["events"][1:]] == [
        "critical, came and went from 2026-01-05 10:00 to 10:03 UTC)",
        "warning, closed at 2026-01-05 10:00 UTC)",
        "warning, opened at 2026-01-05 10:00 UTC and still open)",
    ]
    [alone] = told("Night B")[0]["events"]
    assert "No alarm that you follow" in alone["text"]


@pytest.mark.slow
@pytest.mark.one_database
def test_the_overview_and_the_api_show_a_recent_downtime(array, clock, person, api):
    run(clock, 10)
    clock.skip(600)
    run(clock, 10)
    assert "The whole service was down for 10 min" in person("viewer").get("/").text
    [shown] = api().get("/api/v1/system/").json()["downtimes"]
    assert (shown["part"], shown["start"]) == ("everything", "2026-01-05T10:00:05Z")
    clock.skip(86400)
    assert "was down" not in person("viewer").get("/").text
