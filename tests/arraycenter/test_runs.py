import json
import re

import pytest

from arraycenter import runs
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.models import Job, Run
from tests.support.records import TESTER


@pytest.fixture
def work(own_wiring):
    @runs.declare("halve")
    def halve(progress, number):
        progress(0.5, "Halving")
        if number % 2:
            raise Refusal("that number is odd")
        return f"/history/?half={number // 2}"

    return halve


def test_a_run_shows_progress_and_then_leads_to_its_result(work, person, api, run_jobs):
    run, client = work.start("Halving 8", TESTER, number=8), person("viewer")
    assert "Waiting for a worker" in client.get(run.get_absolute_url()).text
    run_jobs()
    assert client.get(run.get_absolute_url()).url == "/history/?half=4"
    assert api("viewer").get(f"/api/v1/runs/{run.pk}/").json()["state"] == "completed"


def test_a_refusal_ends_a_run_and_is_shown(work, person, run_jobs):
    run = work.start("Halving 7", TESTER, number=7)
    run_jobs()
    assert "That number is odd" in person().get(run.get_absolute_url()).text


def test_watching_a_run_uses_up_no_message_meant_for_another_page(work, person):
    address, client = work.start("", TESTER, number=8).get_absolute_url(), person()
    headers = json.loads(re.search("hx-headers='(.*?)'", client.get(address).text)[1])
    client.post("/stations/new/", {"code": "XX.C1"})
    client.get(address, headers=headers)
    assert "XX.C1 is saved" in client.get("/stations/").text


def test_a_waiting_run_is_cancelled_and_tried_again(work, person, run_jobs):
    run, client = work.start("Halving 8", TESTER, number=8), person("operator")
    address = run.get_absolute_url()
    assert "Only work that failed" in client.post(f"{address}retry/", follow=True).text
    assert "cancelled by operator" in client.post(f"{address}cancel/", follow=True).text
    assert not Job.objects.exists()
    client.post(f"{address}retry/")
    run_jobs()
    assert client.get(address).url == "/history/?half=4"
    assert client.post(f"/api/v1{address}cancel/").status_code == 400


def test_a_running_run_stops_when_it_next_reports(own_wiring, api, run_jobs):
    client, steps = api(), []

    @runs.declare("count")
    def count(progress):
        address = f"/api/v1/runs/{progress.run.pk}/"
        steps.append(client.post(f"{address}cancel/").json()["state"])
        steps.append(client.post(f"{address}retry/").json()["detail"])
        progress(0.5)
        steps.append("went on")
        return "/"

    count.start("Counting", TESTER)
    run_jobs()
    assert steps == ["cancelled", "This is still stopping. Try again in a moment."]
    assert (Run.objects.get().state, Job.objects.count()) == ("cancelled", 0)


@pytest.mark.parametrize("prefix", ["", "/api/v1"])
@pytest.mark.parametrize(
    ("owner", "action", "state"),
    [
        ("viewer", "read", "waiting"),
        # Its owner was an operator when it began.
        ("viewer", "operate", "cancelled"),
        ("another", "read", "running"),
    ],
)
def test_a_viewer_changes_only_runs_of_their_own(own_wiring, person, prefix, owner, action, state):
    run = runs.declare("report", action=action)(lambda progress: "/").start("", Actor(owner))
    Run.objects.update(state="running")
    client = person("viewer")
    answers = [client.post(f"{prefix}/runs/{run.pk}/{verb}/") for verb in ("cancel", "retry")]
    assert Run.objects.get().state == state
    assert (answers[1].status_code == 403) is (state != "waiting")
