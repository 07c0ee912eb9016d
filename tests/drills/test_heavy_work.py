"""Reports that run out of memory or take long. The drills of `serve` share one installation."""

import os
import signal
from contextlib import closing

import pytest

from tests.support import servers
from tests.support.drill import until
from tests.support.heavy_work import WEASYPRINT, Installation, is_alive, pdf_of
from tests.support.site import Site


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drill")
    (folder / "weasyprint.py").write_text(WEASYPRINT)
    with (
        closing(servers.Smtp()) as smtp,
        closing(Installation(folder, smtp, PYTHONPATH=str(folder))) as made,
    ):
        made.server = made.serve()
        made.furnish()
        made.viewer = made.token("viewer")
        yield made


@pytest.fixture
def site(installation):
    for name in ("too-large", "slow"):
        (installation.folder / name).touch()
    installation.flows()
    installation.answers.clear()
    return installation


def test_a_pdf_that_runs_out_of_memory_is_given_up_and_ends_only_the_child(site):
    beside = site.start_pdf(2002)
    until(lambda: site.state(beside) == "running")
    killer = site.start_pdf(2001)
    until(lambda: "It is started again" in site.server.output)
    site.raise_alarm()
    (site.folder / "slow").unlink()
    until(lambda: site.state(killer) == "failed")
    until(lambda: site.state(beside) == "completed")
    until(lambda: site.told("Its process died 3 times"))
    (job,) = site.request("GET", "/api/v1/system/jobs/", site.key)[1]["results"]
    assert "2001" in job["title"]
    assert site.server.output.count("It is started again") == 1

    (site.folder / "too-large").unlink()
    assert site.request("POST", f"{killer}retry/", site.viewer)[0] == 202
    until(lambda: site.state(killer) == "completed")
    until(lambda: not site.sql("SELECT 1 FROM monitoring_incident WHERE closed IS NULL"))
    site.balance()
    assert set(site.answers) == {(200, None)}


def test_a_pdf_that_a_request_waits_for_ends_nothing_but_that_request(site):
    child = until(site.child)
    status, answer = site.request("GET", pdf_of(2001), site.viewer)
    assert (status, "run out of memory" in answer["detail"]) == (400, True)
    assert site.request("GET", pdf_of(2003), site.viewer) == (200, b"%PDF-")
    assert site.child() == child
    assert set(site.answers) <= {(200, None)}


def test_the_figures_are_refreshed_while_the_long_queue_is_full(site):
    held = "SELECT 1 FROM arraycenter_job WHERE name = 'carry-out-run' AND lease IS NOT NULL"
    computed = "SELECT computed FROM dashboard_snapshot WHERE name = 'availability'"
    for token in (site.viewer, site.key):
        assert site.request("POST", pdf_of(2002), token)[0] == 202
    until(lambda: len(site.sql(held)) == 2)
    before = site.sql(computed)
    site.ingest("inventory", "network,station\nXX,NEW\n")
    until(lambda: site.sql(computed) != before)
    assert len(site.sql(held)) == 2


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_child_ends_with_serve_and_its_job_is_not_blamed(site, number):
    site.start_pdf(2002)
    ours = "SELECT lease IS NOT NULL, crashes FROM arraycenter_job WHERE name = 'carry-out-run'"
    until(lambda: set(site.sql(ours)) == {(True, 0)})
    child = until(site.child)
    os.kill(site.server.popen.pid, number)
    site.server.popen.wait(60)
    until(lambda: not is_alive(child))
    assert set(site.sql(ours)) == {(False, 0)}
    assert "Traceback" not in site.server.output
    site.server = site.serve(port=site.port)


def test_a_long_worker_on_redis_keeps_the_figures_fresh_and_stops_blamelessly(tmp_path, redis):
    (tmp_path / "weasyprint.py").write_text(WEASYPRINT)
    (tmp_path / "slow").touch()
    ours = "SELECT worker, crashes FROM arraycenter_job WHERE name = 'carry-out-run'"
    with closing(Site(tmp_path, REDIS_URL=redis.url, PYTHONPATH=str(tmp_path))) as site:
        key = site.token("admin")
        site.serve("--web-only")
        worker = site.start("worker", "--queue", "long", "--concurrency", "1")
        until(lambda: site.sql(f"SELECT 1 FROM system_process WHERE pid = {worker.popen.pid}"))
        assert site.request("POST", pdf_of(2002), key)[0] == 202
        until(lambda: site.sql(ours) != [("", 0)])
        site.request("POST", "/api/v1/ingest/inventory/", key, b"network,station\nXX,NEW\n")
        site.start("beat")
        until(lambda: site.sql("SELECT 1 FROM dashboard_snapshot WHERE name = 'availability'"))
        worker.popen.terminate()
        until(lambda: site.sql(ours) == [("", 0)])
        (tmp_path / "slow").unlink()
        assert worker.popen.wait(60) == 0
        assert "Traceback" not in worker.output
