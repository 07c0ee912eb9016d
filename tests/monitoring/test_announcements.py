"""When news of a fault and of its recovery goes out, and how incidents are told apart."""

from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps

from monitoring.alarms import external_alarms, incidents
from monitoring.models import Alarm, Announcement, Incident, Route, Window
from monitoring.notifications import announcements
from stations.models import Station
from tests.support.records import take
from waveforms.models import Archive

ARCHIVE = Incident.Kind.ARCHIVE


def after(clock, seconds):
    clock.skip(seconds)
    announcements.announce()


@pytest.fixture
def station(clock):
    take("inventory", "network,station\nXX,A\n")
    return Station.objects.get()


@pytest.mark.parametrize("is_incident", [False, True])
@pytest.mark.parametrize(("faults", "minutes"), [(1, 5), (2, 20), (3, 80), (4, 180), (7, 180)])
def test_a_recovery_waits_longer_each_time_the_fault_came_back(
    station, clock, told, is_incident, faults, minutes
):
    for _ in range(faults):
        if is_incident:
            incidents.open_or_update(ARCHIVE, "/data", "stopped")
        else:
            external_alarms.raise_alarm(station, "latency", "warning", "late")
        after(clock, 1)
        incidents.close(ARCHIVE, "/data")
        external_alarms.clear_alarm(station, "latency")
    after(clock, minutes * 60 - 1)
    assert len(told()) == 1
    after(clock, 1)
    [_, recovery] = told()
    assert recovery.startswith("Recovered")
    assert ("alarms in a day" in recovery) == (faults > 1)


@pytest.mark.one_database
def test_faults_of_more_than_a_day_ago_do_not_delay_a_recovery(station, clock, told):
    for pause in (86400, 300):
        external_alarms.raise_alarm(station, "latency", "warning", "late")
        after(clock, 1)
        external_alarms.clear_alarm(station, "latency")
        after(clock, pause)
    assert [line.split(":")[0] for line in told()] == ["Warning", "Recovered"] * 2


@pytest.mark.one_database
@pytest.mark.parametrize(("age", "messages"), [(600, 1), (601, 0)])
def test_a_breach_that_is_over_on_arrival_is_told_only_if_it_was_just_now(
    station, clock, told, age, messages
):
    take("limits", "metric,low\nv,10\n")
    take("status", f"time,station,v\n{clock.at(-age)},A,5\n{clock.now},A,15\n")
    after(clock, 0)
    text = "Warning: XX.A: v 5, below 10 (came and went from 2026-01-05 09:50 to 10:00 UTC)"
    assert told() == [text][:messages]
    assert not Alarm.objects.get().news


@pytest.mark.one_database
@pytest.mark.parametrize(("age", "messages"), [(3600, 1), (3601, 0)])
def test_an_open_breach_is_backfill_after_an_hour(station, clock, told, age, messages):
    take("limits", "metric,low\nv,10\n")
    clock.send("A", at=-age, v=5)
    after(clock, 0)
    assert len(told()) == messages


def test_a_message_leads_with_the_worst_and_ends_with_recoveries(station, clock, told):
    external_alarms.raise_alarm(station, "first", "critical", "over")
    after(clock, 0)
    external_alarms.clear_alarm(station, "first")
    clock.skip(300)
    external_alarms.raise_alarm(station, "second", "warning", "mild")
    clock.skip(1)
    external_alarms.raise_alarm(station, "third", "critical", "grave")
    Route.objects.create(name="Chat", transport="webhook", address="https://chat.example.org/")
    after(clock, 0)
    assert [(item["event"], item["metric"]) for item in told("Chat")[0]["events"]] == [
        ("opened", "third"),
        ("opened", "second"),
        ("recovered", "first"),
    ]


@pytest.mark.parametrize(("stations", "messages"), [("", 0), ("XX.A", 1)])
def test_only_a_window_over_everything_holds_an_archives_incident(clock, told, stations, messages):
    Window.objects.create(station=stations, start=clock.now, end=clock.at(60), reason="Move")
    incidents.open_or_update(ARCHIVE, "/data", "stopped")
    after(clock, 0)
    assert len(told()) == messages


def test_an_incident_is_not_taken_for_a_links_because_of_its_subject(clock, told):
    external_alarms.open_incident("Link to the data centre", "down")
    clock.run(20)
    assert Incident.objects.values_list("kind", "closed").get() == ("other", None)


def test_archives_whose_paths_end_alike_have_an_incident_each(clock, told):
    paths = [f"/{disk}/{'x' * 200}" for disk in "ab"]
    for path in paths:
        incidents.open_or_update(ARCHIVE, path, "stopped")
    incidents.close(ARCHIVE, paths[0])
    assert incidents.open_of_kind(ARCHIVE).get().about == paths[1]


def test_the_upgrade_gives_stored_incidents_their_kind_and_announces_none_again(clock, told):
    path = "/data/" + "x" * 200
    Archive.objects.create(path=path)
    expected = {
        "Link R1": ("link", "R1"),
        f"Archive {path[-190:]}": ("archive", path),
        "SeedLink server geo:18000": ("seedlink_server", "geo:18000"),
        "Streams of SeedLink server geo:18000": ("seedlink_streams", "geo:18000"),
        "Roof": ("other", ""),
    }
    for subject in expected:
        incident = Incident.objects.create(subject=subject, opened=clock.now - timedelta(hours=1))
        Announcement.objects.create(topic=subject, severity="critical", incident=incident)
    import_module("monitoring.migrations.0007_kinds_of_incident").classify_incidents(apps, None)
    assert {i.subject: (i.kind, i.about) for i in Incident.objects.all()} == expected
    after(clock, 0)
    assert told() == []
