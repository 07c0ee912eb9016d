"""The list follows undos and late edits, says what it may lack, and never waits for an import."""

from datetime import timedelta

import pytest
from django.db import OperationalError, connection

from arraycenter.intake.undo.playback import undo
from arraycenter.models import Import
from dashboard import availability_snapshot
from dashboard.models import Outlook, Problem
from dashboard.problems import tracking
from maintenance.models import WorkOrder
from monitoring.models import Defect, Interruption, Series
from tests.dashboard.problems.test_tracking import fail_check
from tests.support.records import TESTER, take

FLOODS = """
    time,station,vault_water
    2026-01-03T10:00,A,true
    2026-01-03T11:00,A,false
    2026-01-03T10:00,L1,true
    2026-01-03T11:00,L1,false
"""


def refuse_writes(execute, sql, params, many, context):
    """Answer as SQLite does once a reader has waited its time for the one writer."""
    if sql.startswith('INSERT INTO "dashboard_problem'):
        if connection.vendor == "sqlite":
            assert connection.connection.execute("PRAGMA busy_timeout").fetchone() == (1000,)
        raise OperationalError("database is locked")
    return execute(sql, params, many, context)


@pytest.mark.slow
@pytest.mark.one_database
def test_a_reader_gets_the_stored_list_while_an_import_holds_the_database(net, person):
    viewer = person("viewer")
    net.send("A", vault_water=True)
    stored = net.one()
    net.send("L1", vault_water=True)
    with connection.execute_wrapper(refuse_writes):
        answer = net.client.get("/api/v1/problems/")
        assert (answer.json()["results"], answer["ArrayCenter-Stale"]) == ([stored], "true")
        assert "not in this list yet" in viewer.get("/problems/").text
        assert "not in this list yet" in viewer.get("/").text
        assert viewer.get("/problems/handover/").status_code == 200
    assert "not in this list yet" not in viewer.get("/").text
    answer = net.client.get("/api/v1/problems/")
    assert (answer.json()["count"], answer.has_header("ArrayCenter-Stale")) == (2, False)


def test_an_undo_takes_its_old_problems_along_unless_someone_wrote_on_them(
    net, django_capture_on_commit_callbacks
):
    take("status", FLOODS)
    noted = net.do("note", net.problems("closed")[0], note="Pumped out")
    net.now += timedelta(days=30)
    with django_capture_on_commit_callbacks(execute=True):
        undo(Import.objects.filter(kind="status").get(), TESTER)
    assert list(Problem.objects.values_list("pk", "detail")) == [(noted["id"], tracking.WITHDRAWN)]


@pytest.mark.slow
def test_a_closed_problem_follows_a_later_edit_of_the_log(net):
    take("interruptions", "station,start,end\nA,2026-01-03T10:00,2026-01-03T11:00")
    assert net.one("closed")["cause"] is None
    Interruption.objects.update(cause="power")
    assert net.one("closed")["cause"] == "power"
    Interruption.objects.all().delete()
    assert net.one("closed")["detail"] == tracking.WITHDRAWN


@pytest.mark.slow
@pytest.mark.one_database
def test_two_sensors_that_disagree_are_one_problem_and_only_one_is_blamed(net, person):
    take("inventory", "network,station,location,channel,start\nXX,A,10,LHZ,2020-01-01")
    fail_check(net, ["XX.A..LHZ", "XX.A.10.LHZ"], "relative_gain")
    problem = net.one()
    assert problem["title"] == "The sensors of XX.A disagree in gain"
    assert problem["sensors_in_doubt"] == ["XX.A..LH", "XX.A.10.LH"]
    assert net.client.post(f"/api/v1/problems/{problem['id']}/confirm/", {}).status_code == 400
    operator = person("operator")
    assert 'name="sensor" value="XX.A.10.LH"' in operator.get("/problems/").text
    operator.post("/problems/do/confirm/", {"ids": problem["id"], "sensor": "XX.A.10.LH"})
    assert Defect.objects.get().channel.code == "XX.A.10.LHZ"
    assert (net.one()["id"], net.one()["needs"]) == (problem["id"], "order")


def test_an_early_warning_is_a_problem_once_it_is_near_and_joins_its_alarm(net):
    net.send("A", ago=9, battery_voltage=12.1)
    expected = net.now + timedelta(days=8)
    series = Series.objects.get()
    Outlook.objects.create(series=series, due=net.now, expected=expected, limit=11.9, per_day=-0.03)
    assert net.problems() == []
    net.now += timedelta(days=2)
    early = net.one()
    assert early["title"] == "XX.A: battery voltage is heading for its limit"
    net.send("A", battery_voltage=11.8)
    assert (net.one()["id"], net.one()["needs"]) == (early["id"], "acknowledge")


@pytest.mark.slow
@pytest.mark.one_database
def test_a_list_with_rows_still_says_that_background_work_has_stopped(net, person):
    availability_snapshot.note_quick_queue()
    net.send("A", vault_water=True)
    assert "Background work" not in person("viewer").get("/problems/").text
    net.now += timedelta(hours=1)
    assert "Background work has not run for" in person("viewer").get("/problems/").text


def test_the_list_of_stations_shows_the_order_and_who_has_it(net, person):
    viewer = person("viewer")
    net.send("A", vault_water=True)
    assert "In hand" not in viewer.get("/stations/").text
    problem = net.do("order", net.one())
    words = f"{WorkOrder.objects.get()}, with {problem['owner']}"
    assert viewer.get("/stations/").text.count(f">{words}<") == 1
    assert words not in viewer.get("/stations/?format=csv").text
