import json
import re

import pytest

from arraycenter import runs
from arraycenter.errors import Refusal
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
