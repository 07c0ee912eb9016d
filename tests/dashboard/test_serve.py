import signal
import sqlite3
from contextlib import closing

import pytest

from tests.support.servers import create_database, eventually, free_port
from tests.support.site import LASA, Site


def test_serve_answers_mails_the_week_by_itself_and_stops_cleanly(site, smtp):
    site.env["EMAIL_URL"] = smtp.url
    site.run("subscribe", "user@example.org", "--report", "defective-channels")
    server = site.serve()
    assert "/welcome/" in server.output
    assert site.request("GET", "/healthz") == (200, {"status": "ok"})
    assert site.request("GET", "/static/plotly/plotly.min.js")[0] == 200
    status, page = site.request("GET", "/nothing/")
    assert (status, b"DEBUG" in page) == (404, False)
    assert (
        "No test result" in eventually(lambda: smtp.received)[0].get_body(("plain",)).get_content()
    )
    assert (site.home / "secret-key").stat().st_mode & 0o077 == 0
    assert server.stop(signal.SIGTERM) == 0
    assert "Traceback" not in server.output
    assert len(smtp.received) == 1
    assert not [*site.folder.glob("celerybeat*")]


def test_a_second_serve_leaves_the_links_alone_until_the_first_has_gone(site):
    first, first_url = site.serve(), site.url
    second = site.serve()
    assert f"running at {site.url}/" in second.output
    assert f"links lead to {first_url}/" in second.output
    assert (site.home / "address").read_text() == first_url
    first.kill()
    eventually(lambda: (site.home / "address").read_text() == site.url)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_demo_that_is_told_to_stop_does_not_finish_loading(tmp_path, number):
    with closing(Site(tmp_path)) as site:
        demo = site.start("serve", "--demo", "--port", free_port())
        demo.wait_for("Loading")
        assert demo.stop(number) == 0
        assert demo.output == "Loading the LASA record…\n"


@pytest.mark.slow
def test_the_worker_picks_up_what_a_command_left_for_it(tmp_path):
    with closing(Site(tmp_path)) as site:
        server = site.serve()
        site.run("ingest", "inventory", LASA / "inventory.csv")
        with closing(sqlite3.connect(site.home / "arraycenter.sqlite3")) as database:
            eventually(
                lambda: database.execute("SELECT count(*) FROM arraycenter_job").fetchone() == (0,)
            )
            assert (
                "XX.A0"
                in database.execute(
                    "SELECT figures FROM dashboard_snapshot WHERE name = 'availability'"
                ).fetchone()[0]
            )
        taken = site.run("serve", "--port", site.port, check=False)
        assert (taken.returncode, "--port" in taken.stderr) == (1, True)
        assert server.stop(signal.SIGINT) == 0
        assert "Traceback" not in server.output


@pytest.mark.drill
def test_the_same_code_runs_on_postgresql_and_redis(tmp_path, postgres, redis, smtp):
    env = {"DATABASE_URL": create_database(postgres), "REDIS_URL": redis.url, "EMAIL_URL": smtp.url}
    with closing(Site(tmp_path, **env)) as site:
        server = site.serve()
        site.run("subscribe", "user@example.org", "--report", "defective-channels")
        inventory = (LASA / "inventory.csv").read_bytes()
        assert (
            site.request("POST", "/api/v1/ingest/inventory/", site.token("operator"), inventory)[0]
            == 200
        )
        assert eventually(lambda: smtp.recipients) == [["user@example.org"]]
        assert server.stop() == 0
        assert "Traceback" not in server.output
